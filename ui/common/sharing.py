"""Buttons that share a result, or take it away as files."""

from collections.abc import Callable
from urllib.parse import urlsplit

import streamlit as st

from orecast import Result
from orecast.sharing import exports
from orecast.sharing.report import report_html
from orecast.spreadsheets import to_csv
from orecast.store import links
from orecast.store.workspace import LONGEST_NAME
from ui.common.take_home import take_home
from ui.site import access, download_guard
from ui.site.resources import workspace


def link_address(token: str) -> str:
    site, base = urlsplit(st.context.url or ""), st.get_option("server.baseUrlPath").strip("/")
    path = f"/{base}/" if base else "/"
    return f"{site.scheme}://{site.netloc}{path}?share={token}"


@st.dialog("Share this result")
def _show_link(token: str, run: str | None) -> None:
    """A single `run` can be named here."""
    if run is not None:
        entry = workspace().entry(run)
        help = "The title of the shared page and of its report. Press Enter to keep it."
        name = st.text_input("Name", entry.name, max_chars=LONGEST_NAME, key=f"share-name:{run}", help=help)
        if name.strip() != entry.name:
            access.require_editor()
            workspace().describe_run(run, name, entry.note)
            st.caption("Renamed.")
    st.code(link_address(token), language=None, wrap_lines=True)
    st.caption(
        "Anyone who can reach this server and has the link sees this result, and nothing else. Revoke it on the "
        "Runs page."
    )


def share_button(kind: links.Kind, runs: Callable[[], list[str]], key: str | None = None) -> None:
    """For editors. `runs` stores what is not yet stored, and gives the ids. A `key` ties the click to one run."""
    if access.can_edit() and st.button(
        "Share", key=key, icon=":material/link:", help="Save this, and get a link that always shows it."
    ):
        stored = runs()
        _show_link(links.share(workspace(), kind, stored), stored[0] if kind == "run" else None)


def downloads(result: Result, name: str = "", note: str = "") -> None:
    """Those that show blocks are offered only for a result that has its deposit."""
    files: dict[str, tuple[str, Callable[[], str | bytes], str]] = {
        "Report": (
            "report.html",
            lambda: report_html(result, name, note),
            "One HTML file for a board paper, or to print.",
        ),
        "Tables": (
            "tables.xlsx",
            lambda: exports.workbook(result, name),
            "By period and by scenario, for a spreadsheet. With capital and tax, the cash flow has live formulas.",
        ),
    }
    if result.deposit is not None:
        files |= {
            "Schedule": (
                "schedule.csv",
                lambda: to_csv(result.table()),
                "Each block's period, in the source's coordinates.",
            ),
            "Surfaces": (
                "surfaces.zip",
                lambda: exports.surfaces(result),
                "The ground after each period, as x, y, z points.",
            ),
            "Study": (
                "study.toml",
                lambda: exports.study_toml(result),
                "The inputs, with the command that solves them.",
            ),
        }
    download_guard.require_deposit(result)
    with st.container(horizontal=True):
        for label, (file, content, help) in files.items():
            download_guard.download_button(label, content, file, help=help, icon=":material/download:")
    if result.deposit is not None:
        take_home(result)
