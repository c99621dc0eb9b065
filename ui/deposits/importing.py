"""Upload a block model, correct how it is read, reconcile it, and save it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import streamlit as st

from orecast import Deposit
from orecast.reading.doubts import doubts_in
from orecast.reading.reader import Reading
from orecast.reading.report import reading_facts
from orecast.tick import Tick
from orecast.whatif.uploads import read_uploads
from ui.common.markdown import plain
from ui.common.pickers import remember
from ui.common.progress import background
from ui.deposits.deposit_view import deposit_view
from ui.deposits.reading_form import fill_in, reading_form
from ui.site.resources import imported_deposits, workspace
from ui.site.session import what_if


def for_the_page(message: str) -> str:
    """The reader names an option by its study key and its flag. Here it is a field of the form."""
    fields = {
        "units": "the unit",
        "columns": "the column",
        "grades": "the grade columns",
        "fill_density": "a waste density",
        "z_down": "the way that z grows",
        "cut_topography": "a tick to 'Cut to the topography'",
        "missing_values": "'Also missing'",
        "air": "'Rock types that are air'",
    }
    message = re.sub(r"give --dip-sign [^.]*", "set the sign of the dips", message)
    message = re.sub(r",? or name (it|them) with --hole-column \w+=NAME( and --element)?", "", message)
    return plain(
        re.sub(r"deposit\.(\w+) \(--[^)]*\)", lambda m: fields.get(m[1], f"the {m[1].replace('_', ' ')}"), message)
    )


def import_view() -> None:
    help = (
        "CSV or other text (also .gz or .zip), xlsx, Parquet, OMF, GSLIB or MineLib .blocks. Several files are a "
        "scenario each."
    )
    files = st.file_uploader(
        "Block model", accept_multiple_files=True, help=help, key=f"upload:{st.session_state.get('imports', 0)}"
    )
    if not files:
        return
    key, messages = "read:" + ",".join(file.file_id for file in files), st.container()
    known, last = st.session_state.get("last_reading", (None, None))
    with st.expander("Correct how it is read", expanded=True):
        options, surface, drawings = reading_form(last if known == key else None, key)

    uploads = [(file.name, file.getvalue()) for file in files]
    topography = surface and (surface.name, surface.getvalue())
    polygons = [(file.name, file.getvalue()) for file in drawings]
    with messages:
        job = background(
            "read",
            repr((key, options, surface and surface.file_id, [file.file_id for file in drawings])),
            lambda job: read_uploads(uploads, topography, options, job.tick, polygons),
        )
        if job.error:
            st.error(for_the_page(job.error))
            _fixes([job.error], key)
    reading: Reading | None = job.value
    if reading is None:
        return
    if last is not reading:
        st.session_state["last_reading"] = key, reading
        st.rerun()  # so that the form shows these guesses
    with messages:
        for question in reading.questions:
            st.error(for_the_page(question))
        if reading.draft.warnings:
            st.warning("\n".join(f"- {for_the_page(warning)}" for warning in reading.draft.warnings))
            _fixes(reading.draft.warnings, key)
    store = workspace()

    def add(deposit: Deposit, tick: Tick) -> None:
        store.add_deposit(deposit, tick=tick, original=reading.original)

    if name := save_button(reading.draft, key, add, ready=not reading.questions):
        with st.spinner("Finding the pit, to size a first study"):
            what_if().open(name)
        st.switch_page("pages/study.py")
    st.subheader("Do these match your own totals?", anchor=False)
    deposit_view(reading.draft, reading_facts(reading.draft, reading.summary()), "draft")


def _fixes(warnings: Sequence[str], key: str) -> None:
    """A button for each of the usual corrections, which fills in the form."""
    with st.container(horizontal=True):
        for doubt in doubts_in(warnings):
            for fix in doubt.fixes:
                help = "Correct the form above, and read the file again."
                st.button(
                    plain(fix.label), key=f"fix:{fix.label}", help=help, on_click=fill_in, args=(key, fix.options)
                )


def save_button(draft: Deposit, key: str, add: Callable[[Deposit, Tick], None], ready: bool = True) -> str | None:
    """The deposit's name, once it has been stored."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.text_input("Name", draft.name, key=f"{key}:name", help="What to call it in the workspace.", width=300)
        help = "Store the deposit as it is shown here, and go on to its study."
        if st.button("Save and plan", type="primary", key=f"{key}:save", disabled=not ready, help=help):
            st.session_state["saving"] = key, name.strip(), st.session_state.get("saving", (0, 0, 0))[2] + 1
    wanted, name, _ = request = st.session_state.get("saving", (None, "", 0))
    if wanted != key or not ready:
        return None
    job = background("save", repr(request), lambda job: add(replace(draft, name=name), job.tick))
    if job.error:
        st.error(plain(job.error))
    elif job.finished.is_set():
        st.session_state["imports"] = st.session_state.get("imports", 0) + 1
        for name_of_state in (
            "saving",
            "last_reading",
            "simulating",
            *(f"job:{slot}" for slot in ("read", "holes", "simulate", "save")),
        ):
            st.session_state.pop(name_of_state, None)
        imported_deposits.clear()
        remember("deposit", name)
        return name
    return None
