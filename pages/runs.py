"""Where is that result?"""

import streamlit as st

from orecast import text
from orecast.sharing import bundle
from orecast.store import links
from orecast.store.workspace import RunEntry
from ui.common.markdown import plain
from ui.common.pickers import pick_many, pick_one
from ui.common.sharing import link_address, share_button
from ui.runs.run_view import run_summary
from ui.site import access, download_guard, shell
from ui.site.resources import imported_deposits, stored_run, workspace
from ui.site.session import visible_runs, what_if

shell.enter()


@st.dialog("Delete this run?")
def delete(run: RunEntry) -> None:
    shown = sum(run.id in link.runs for link in links.links(workspace()))
    st.markdown(
        plain(f"'{run.name or run.id[:8]}' will be gone for good, and {text.count(shown, 'link')} will stop working.")
    )
    if st.button("Delete it", type="primary", help="This cannot be undone."):
        access.require_editor()
        workspace().delete_run(run.id)
        st.rerun()


def details(run: RunEntry) -> None:
    result, editor = stored_run(run.id), access.can_edit()
    caption = f"Run {run.id}, of {run.created:%d %B %Y, %H:%M} UTC."
    if not run.saved:
        caption += " It is not saved, and will expire."
    st.caption(plain(caption))
    if editor:
        with st.form(f"describe:{run.id}", border=False), st.container(horizontal=True, vertical_alignment="bottom"):
            name = st.text_input(
                "Name", run.name, max_chars=100, help="The title of its report and its link.", width=300
            )
            note = st.text_area(
                "Note", run.note, height="content", max_chars=5000, help="Shown with its report and its link."
            )
            if st.form_submit_button("Save", help="Keep this run, with this name and note."):
                workspace().describe_run(run.id, name, note)
                st.rerun()
    elif run.note:
        st.markdown(plain(run.note))

    def button(label: str, icon: str, help: str) -> bool:
        """A click counts only for the run that was on show, which someone else may have deleted since."""
        return st.button(label, key=f"{label}:{run.id}", icon=f":material/{icon}:", help=help)

    with st.container(horizontal=True):
        if button("Open in What-if", "tune", "Start from this plan and its inputs."):
            what_if().show_run(result, run.deposit)
            st.switch_page("pages/what_if.py")
        if button("Pin as baseline", "push_pin", "Save this run. What-if then shows changes from it."):
            what_if().pin(result)
            st.toast("Pinned as the baseline.")
        share_button("run", lambda: [run.id], key=f"share:{run.id}")
        if editor and button("Delete", "delete", "With the links that show it."):
            delete(run)
    run_summary(result, run.name, run.note)


def share_links(runs: dict[str, RunEntry]) -> None:
    st.header("Links", anchor=False)
    every = links.links(workspace())
    if not every:
        st.caption("Nothing is shared.")
    for link in every:
        with st.container(horizontal=True, vertical_alignment="center"):
            names = text.listed([runs[run].name or run[:8] for run in link.runs if run in runs], 2)
            st.markdown(plain(f"{link.kind.capitalize()} of {link.created:%d %b %Y}: {names}"), width=320)
            st.code(link_address(link.token), language=None)
            if st.button("Revoke", key=f"revoke:{link.token}", help="The link stops working. Its runs stay."):
                links.revoke(workspace(), link.token)
                st.rerun()


def bundles(runs: dict[str, RunEntry]) -> None:
    st.header("Move runs between workspaces", anchor=False)
    out, into = st.columns(2)
    help = "The bundle holds their whole block models."
    store = workspace()
    with out:
        chosen = pick_many("Runs to bundle", "bundle", {run.id: run.title for run in runs.values()}, [], help=help)
    with out:
        download_guard.download_button(
            "Bundle", lambda: bundle.pack(store, chosen), "orecast-bundle.zip", disabled=not chosen, help=help
        )
    file = into.file_uploader(
        "A bundle from elsewhere", "zip", help="Its runs and deposits are added. Nothing is replaced."
    )
    if into.button("Add its runs", disabled=file is None, help="All of them, or none.") and file:
        with st.spinner("Adding the runs"):
            bundle.unpack(store, file.getvalue())
        imported_deposits.clear()
        st.rerun()


st.title("Runs", anchor=False)
runs = {run.id: run for run in visible_runs()}
with st.container(horizontal=True, vertical_alignment="bottom"):
    words = st.text_input("Search", type="search", help="In names, notes, deposits and ids.", width=300).lower().split()
    unsaved = st.toggle(
        "Include unsaved what-ifs",
        not any(run.saved for run in runs.values()),
        key="include_unsaved",
        help="They expire after a week.",
    )
found = [
    run
    for run in runs.values()
    if (run.saved or unsaved) and all(word in f"{run.name} {run.note} {run.deposit} {run.id}".lower() for word in words)
]
if found:
    help = "Newest first: its name, deposit and NPV."
    picked = pick_one(f"Run ({len(found)} found)", "run", {run.id: run.title for run in found}, help=help)
    details(runs[picked])
else:
    st.info("No run matches. Runs are made on the What-if page.")
if access.can_edit():
    share_links(runs)
    bundles(runs)
