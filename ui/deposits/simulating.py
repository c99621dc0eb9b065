"""Make scenarios from drill holes or from one estimate, check them, and save them."""

from collections.abc import Callable, Sequence
from typing import Any, get_args

import streamlit as st

from orecast import Deposit, text
from orecast.charts.deposit import grade_tonnage
from orecast.charts.simulation import histogram_chart, spread_colouring, variogram_charts
from orecast.inputs.read_options import METRES, ReadOptions
from orecast.inputs.simulation_options import HoleRole, SimulationOptions
from orecast.inputs.study_file import validated
from orecast.inputs.table import MASS_FRACTION
from orecast.reading.geometry.frame import frame_of
from orecast.reading.report import deposit_facts
from orecast.sharing.report import checks_html
from orecast.simulation import conditional, stress
from orecast.simulation.scenario_deposit import Made, block_table
from orecast.simulation.variogram import SHAPES, Variogram
from orecast.spreadsheets import to_csv
from orecast.text import symbol
from orecast.tick import Tick
from orecast.whatif.jobs import Job
from orecast.whatif.starting import demos
from orecast.whatif.successors import add_scenarios
from orecast.whatif.uploads import prepare_uploads
from ui.common.drawing import draw_in_pairs
from ui.common.markdown import plain
from ui.common.progress import background
from ui.deposits.deposit_view import facts_table, slice_view
from ui.deposits.importing import for_the_page, save_button
from ui.deposits.reading_form import parse_numbers
from ui.site import download_guard
from ui.site.resources import workspace
from ui.site.session import what_if

_ERRORS = {"percent": "One percentage", "class": "Resource class", "variance": "Variance column"}
_DIP_SIGNS = {
    "negative-down": "Negative is down",
    "positive-down": "Positive is down",
    "all-down": "Every hole points down",
}
_A_GRID = ""  # among the deposits' names
SOLVES = 5  # a simulation may take as long as this many


def simulate_view(names: list[str]) -> None:
    help = (
        "Drill holes give a conditional simulation. One estimate gives only a stress test, with errors that you assume."
    )
    if st.radio("Start from", ["Drill holes", "One estimate"], horizontal=True, help=help) == "Drill holes":
        _from_holes(names)
    else:
        _from_estimate(names)


def _value(slot: str, key: str, work: Callable[[Job], Any]) -> Any:
    job = background(slot, key, work, SOLVES)
    if job.error:
        st.error(for_the_page(job.error))
    return job.value


def _given(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _from_holes(names: list[str]) -> None:
    help = "Collars, surveys and assays, apart or in one table or workbook; or composites. Any block model's format."
    files = st.file_uploader(
        "Drill holes", accept_multiple_files=True, help=help, key=f"holes:{st.session_state.get('imports', 0)}"
    )
    if not files:
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        help = "A block model in the holes' coordinates. It gives the blocks and their tonnes, and is not changed."
        is_open = what_if().name  # a demo is open until something else is, and no user's holes are in a demo
        name = (
            st.selectbox(
                "Blocks",
                [_A_GRID, *names],
                1 + names.index(is_open) if is_open in names and is_open not in demos() else 0,
                format_func=lambda own: own or "A grid around the holes",
                key=f"blocks_of_holes:{is_open}",
                help=help,
                width=240,
            )
            or None
        )
        elements = st.text_input(
            "Elements", placeholder="All, or such as cu ni", help="Columns of the assays.", width=180
        )
        reading: dict[str, Any] = {
            "length_unit": st.selectbox(
                "Lengths are in", list(METRES), None, placeholder="m", help="The holes' unit.", width=120
            )
        }
        if name is None:
            size = st.text_input(
                "Block size",
                placeholder="Such as 20 20 10",
                help="Along x, y and z. By default, it suits the drilling.",
                width=160,
            )
            density = st.number_input("Density (t/m³)", 0.1, 30.0, 2.7, help="Of all the rock.", width=140)
            reading |= _given(block_size=parse_numbers("Block size", size), density=density)
        with st.popover("More", help="Compositing, declustering and the names of columns."):
            composite = st.number_input(
                "Composite length",
                0.01,
                value=None,
                placeholder="A block's height",
                help="Assays are averaged over this length.",
            )
            help = "Rock is usually left unassayed because it is barren. Leaving it out raises the grade."
            unsampled = st.radio(
                "Unsampled intervals are",
                ["zero", "skip"],
                format_func={"zero": "Barren", "skip": "Left out"}.get,
                help=help,
            )
            dip_sign = st.selectbox(
                "Dip sign",
                list(_DIP_SIGNS),
                None,
                format_func=_DIP_SIGNS.__getitem__,
                placeholder="Detect",
                help="By default, the sign that most holes have is down.",
            )
            cell = st.number_input(
                "Declustering cell",
                0.01,
                value=None,
                placeholder="The hole spacing",
                help="Samples in one cell share one weight.",
            )
            help = f"For each element whose unit was guessed wrongly: {', '.join(MASS_FRACTION)}."
            written = st.text_input("Grade units", placeholder="Such as cu=% au=g/t", help=help)
            reading["units"] = dict(pair.partition("=")[::2] for pair in written.split())
            columns = {
                role: st.text_input(f"Column of {role}", placeholder="Detect", help="Its name in the files.")
                for role in get_args(HoleRole)
            }
    if name is not None and not _may_replace(workspace().deposit(name)):
        return
    given = _given(
        elements=elements.replace(",", " ").split(),
        composite=composite,
        unsampled=unsampled,
        cell=cell,
        dip_sign=dip_sign,
    )
    options = validated(
        SimulationOptions, given | {"hole_columns": {role: column for role, column in columns.items() if column}}
    )
    uploads, store, read = (
        [(file.name, file.getvalue()) for file in files],
        workspace(),
        validated(ReadOptions, reading),
    )
    key = repr(([file.file_id for file in files], name, read, options))
    data: conditional.Prepared | None = _value(
        "holes",
        key,
        lambda job: prepare_uploads(uploads, store.deposit(name) if name else None, read, options, job.tick),
    )
    if data is None:
        return
    _notes(notes := [*data.notes, *map(str, data.findings)])
    st.subheader("Variogram", anchor=False)
    st.caption(
        f"Fitted to the normal scores of {text.count(len(data.xyz), 'composite')}. Change it if you know better."
    )
    unit = frame_of(data.model).unit
    shape = _variogram_inputs(data.variogram, unit, key)
    draw_in_pairs(
        variogram_charts(unit, data.variogram.with_options(validated(SimulationOptions, shape)), data.measured),
        "fitted",
    )
    _run(
        name,
        key,
        shape,
        lambda options, job: conditional.simulate(data, options, job.tick),
        [*notes, *data.model.warnings],
    )


def _from_estimate(names: list[str]) -> None:
    st.info(
        "This makes assumed uncertainty: a stress test, and not a conditional simulation. Every result will say so."
    )
    is_open = what_if().start.deposit.name
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.selectbox(
            "Estimate",
            names,
            names.index(is_open) if is_open in names else 0,
            key=f"estimate:{is_open}",
            help="It is not changed. Several scenarios are taken as their mean.",
            width=240,
        )
        model = workspace().deposit(name)
        elements = st.multiselect(
            "Elements", list(model.grades), list(model.grades), symbol, help="Those that get errors.", width=240
        )
        help = "A class or a variance is offered if the block model was imported with such a column."
        sources = [source for source in _ERRORS if source == "percent" or source in model.attributes]
        given: dict[str, Any] = {
            "elements": elements,
            "error_from": st.selectbox(
                "Errors sized by", sources, format_func=_ERRORS.__getitem__, help=help, width=180
            ),
        }

        def percent(label: str, usual: float) -> float:
            return st.number_input(
                f"{label} (%)", 0.0, 200.0, usual, 5.0, help="The standard deviation of a block's grade.", width=140
            )

        if given["error_from"] == "percent":
            given["error"] = percent("Error", stress.USUAL_ERROR)
        elif given["error_from"] == "class":
            given["class_errors"] = list(map(percent, ("Measured", "Indicated", "Inferred"), stress.CLASS_ERRORS))
    if not _may_replace(model):
        return
    shape = _variogram_inputs(stress.usual_variogram(model), frame_of(model).unit, model.content_hash)
    _run(
        name,
        repr((name, model.content_hash)),
        given | shape,
        lambda options, job: stress.stress_test(model, options, job.tick),
        model.warnings,
    )


def _may_replace(model: Deposit) -> bool:
    if model.scenarios == 1:
        return True
    st.warning(
        plain(
            f"'{model.name}' has {model.scenarios} scenarios already, and can be planned on as it is. New ones would "
            "take the place of those, in a new deposit. Did you mean another deposit?"
        )
    )
    help = "The deposit itself is not changed."
    return st.checkbox("Make new scenarios all the same", key=f"replace:{model.content_hash}", help=help)


def _variogram_inputs(start: Variogram, unit: str, key: str) -> dict[str, Any]:
    def number(label: str, low: float, high: float | None, value: float, help: str) -> float:
        return st.number_input(label, low, high, value, format="%g", key=f"{label}:{hash(key)}", help=help, width=165)

    reach = "Beyond this distance, two values are unrelated."
    with st.container(horizontal=True):
        return {
            "model": st.selectbox(
                "Shape",
                SHAPES,
                SHAPES.index(start.model),
                key=f"shape:{hash(key)}",
                help="Of the variogram.",
                width=150,
            ),
            "nugget": number("Nugget", 0.0, 0.99, start.nugget, "The share of the variance that has no continuity."),
            "ranges": [
                number(f"Range {name} ({unit})", 1e-3, None, value, reach)
                for name, value in zip(("along", "across", "vertical"), start.ranges, strict=True)
            ],
            "azimuth": number("Azimuth (°)", -360.0, 360.0, start.azimuth, "Of the first range, clockwise from north."),
            "dip": number("Dip (°)", -90.0, 90.0, start.dip, "Of the second range, down to the right of the azimuth."),
        }


def _run(
    model: str | None,
    source: str,
    given: dict[str, Any],
    work: Callable[[SimulationOptions, Job], Made],
    shown: Sequence[str],
) -> None:
    """`model` is the deposit that gives the blocks, if one does."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        scenarios = st.number_input(
            "Scenarios", 2, 1000, 30, help="Twenty to plan on, and some to hold out, is usual.", width=150
        )
        seed = st.number_input("Seed", 0, value=0, help="The same seed gives the same scenarios.", width=150)
        options = validated(SimulationOptions, given | {"scenarios": scenarios, "seed": seed})
        key = repr((source, options))
        if st.button("Make scenarios", type="primary", help="Nothing is stored until you save them."):
            st.session_state["simulating"] = key
    if st.session_state.get("simulating") == key and (made := _value("simulate", key, lambda job: work(options, job))):
        _checks(made, f"made:{hash(key)}", shown)
        _save(made.deposit, model, f"made:{hash(key)}")


def _save(deposit: Deposit, model: str | None, key: str) -> None:
    """It inherits the model's studies. Of demos that have the same blocks, those of the one that is open."""
    state, store = what_if(), workspace()
    is_open = model == state.start.deposit.name
    source = state.name if is_open else model

    def add(named: Deposit, tick: Tick) -> None:
        if source is None:
            store.add_deposit(named, tick=tick)
        else:
            add_scenarios(store, named, source, tick)

    if source is not None:
        st.caption(plain(f"It takes over the studies of '{source}', so that only the grades differ."))
    if name := save_button(deposit, key, add):
        with st.spinner("Opening it"):
            if source is not None and not is_open:
                state.open(source)
            if source is None:
                state.open(name)
            else:
                state.carry_to(name)
        st.switch_page("pages/study.py" if source is None else "pages/what_if.py")


def _notes(notes: list[str]) -> None:
    if notes:
        st.warning("\n".join(f"- {for_the_page(note)}" for note in notes))


def _checks(made: Made, key: str, shown: Sequence[str]) -> None:
    deposit = made.deposit
    st.subheader("Do they look like the data?", anchor=False)
    _notes([*deposit.source.caveats(), *(note for note in deposit.warnings if note not in shown)])
    element = st.selectbox(
        "Element checked", made.elements, format_func=symbol, help="Whose charts are drawn.", width=170
    )
    draw_in_pairs(
        [
            *variogram_charts(made.length_unit, made.variogram, made.measured, made.simulated),
            histogram_chart(made, element),
            *grade_tonnage(deposit, element),
        ],
        "checks",
    )
    left, right = st.columns(2)
    with left:
        facts_table(deposit_facts(deposit))
    with right:
        slice_view(deposit, spread_colouring(deposit, element), 2, "spread")
    files: dict[str, tuple[str, Callable[[], str]]] = {
        "Block model": ("scenarios.csv", lambda: to_csv(block_table(deposit))),
        "Checks": ("checks.html", lambda: checks_html(made)),
    } | ({"All findings": ("findings.csv", lambda: to_csv(made.findings_table()))} if made.findings else {})
    with st.container(horizontal=True):
        for label, (file, content) in files.items():
            download_guard.download_button(plain(label), content, file, icon=":material/download:", help=f"As {file}.")
