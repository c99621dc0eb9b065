"""Downloads of a plan for the planner's own software."""

from functools import partial

import streamlit as st

from orecast import Deposit, InputError, Result
from orecast.reading.own_rows import own_rows
from orecast.sharing.take_home.formats import ROW_FORMATS, came_from_a_file, exported
from orecast.store.workspace import Workspace
from orecast.whatif.jobs import Job
from orecast.whatif.uploads import match_uploads
from ui.common.progress import background
from ui.deposits.importing import for_the_page
from ui.deposits.reading_form import reading_form
from ui.site import access, download_guard
from ui.site.resources import workspace

_ADDED = "with its period, its phase, its likeliest destination and its chance of being ore"


def take_home(result: Result) -> None:
    deposit, store = result.deposit, workspace()
    assert deposit is not None
    has_file = came_from_a_file(deposit) and store.has_original(deposit.name)
    rows, help = "Your rows", f"Every row of the file that was imported, in its order, {_ADDED}."
    if not has_file:
        rows, help = "Blocks", f"A row for each block that was scheduled, {_ADDED}."
    files = {
        ".csv": (f"{rows} (CSV)", help),
        ".parquet": (f"{rows} (Parquet)", help),
        ".dxf": ("Pit (DXF)", "The pit at the end of each period, as triangles, on a layer each."),
        ".omf": ("Model and pit (OMF)", "The scheduled blocks with the plan, and the pit's surfaces."),
    }
    st.caption("For your own software")
    with st.container(horizontal=True):
        for suffix, (label, help) in files.items():
            content = partial(_content, store, result, suffix, has_file)
            disabled = suffix == ".dxf" and not len(result.schedule)
            download_guard.download_button(
                label, content, f"plan{suffix}", help=help, icon=":material/download:", disabled=disabled
            )
    if came_from_a_file(deposit) and not has_file:
        _ask_for_the_file(deposit)


def _content(store: Workspace, result: Result, suffix: str, has_file: bool) -> bytes:
    assert result.deposit is not None
    rows = None
    if has_file and suffix in ROW_FORMATS:
        name = store.deposit(result.deposit.name, result.deposit.content_hash).name  # it may have been renamed
        original = store.original(name)
        if original is None:
            raise InputError("That deposit has been deleted.")
        rows = own_rows(original, lambda *_: None)
    return exported(result, suffix, rows)


def _ask_for_the_file(deposit: Deposit) -> None:
    words = "The workspace does not have this deposit's own file, so it cannot give the plan in your own rows."
    if not access.can_edit():
        st.caption(f"{words} An editor can add it.")
        return
    st.caption(f"{words} Add it once, and it is kept.")
    key, help = f"original:{deposit.name}", "It is checked against the deposit, which does not change."
    files = st.file_uploader("The file that it was imported from", accept_multiple_files=True, key=key, help=help)
    if not files:
        return
    with st.expander("Correct how it is read"):
        options = reading_form(None, key).options
    uploads, store = [(file.name, file.getvalue()) for file in files], workspace()

    def attach(job: Job) -> bool:
        store.add_original(deposit.name, match_uploads(uploads, options, deposit, job.tick))
        return True

    job = background("attach", repr((key, [file.file_id for file in files], options)), attach)
    if job.error:
        st.error(for_the_page(job.error))
    elif job.value and store.has_original(deposit.name):
        st.rerun()
