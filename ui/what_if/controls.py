"""The what-if controls: the few that a stakeholder drags, and the rest of the study under "More"."""

from dataclasses import replace
from typing import Any

import streamlit as st

from orecast import change_study, text
from orecast.charts.style import symbol
from orecast.inputs.study_file import parse_toml, study_from, to_toml
from orecast.solver.methods import METHODS
from orecast.whatif.changes import control_value, on_same_deposit
from orecast.whatif.request import EFFORTS
from orecast.whatif.starting import matched_capacities
from ui.common.edits import edits
from ui.common.markdown import plain
from ui.site.session import WhatIf, deposit_choices
from ui.what_if import inputs
from ui.what_if.plant_editor import plant_editor
from ui.what_if.shape_control import shape_control

CAPACITY_SPAN, PRICE_SPAN, PENALTY_SPAN = (0.3, 2.0), (0.4, 1.8), (0.0, 4.0)
SCALE_SPAN = (0.5, 1.5)
USUAL_PENALTY = 10.0  # $/t; half the range of its slider, where the study suggests none


def controls(state: WhatIf) -> None:
    """The sidebar. The address is kept in step with it."""
    if st.query_params.to_dict() != state.link_parameters():
        st.query_params.from_dict(state.link_parameters())
    with st.sidebar:
        titles = deposit_choices() | {state.name: deposit_choices().get(state.name, state.name)}
        help = "The block model and its grade scenarios. Add your own on the Deposits page."
        inputs.select(state, "Deposit", titles, state.name, state.open, help)
        _capacities(state)
        _economics(state)
        shape_control(state)
        help = "Add plants, and edit their limits, grade windows and stockpile rules."
        st.button(
            "Plants, grades, stockpiles",
            icon=":material/factory:",
            width="stretch",
            help=help,
            on_click=lambda: setattr(state, "editing_plants", True),
        )
        if state.editing_plants:
            plant_editor(state)
        more = st.expander("More", key="more", on_change="rerun")
        if more.open:
            with more:
                _more(state)
        st.button(
            "Reset inputs",
            icon=":material/undo:",
            help="Go back to the study that this deposit starts with.",
            on_click=inputs.on_click(state, lambda: state.take(state.start.study)),
        )


def _capacity(state: WhatIf, name: str, key: str, help: str) -> None:
    if (value := control_value(state.study, key)) is not None:
        scale, unit = text.tonnes_unit(control_value(state.start.study, key) or value or 1e6)
        if isinstance(state.study.per_period_values()[key], list):
            help += " It differs by period: this is the mean, and moving it scales every period."
        inputs.relative_slider(state, f"{name} capacity ({unit} a period)", key, CAPACITY_SPAN, help, scale)


def _capacities(state: WhatIf) -> None:
    _capacity(state, "Mining", "mining.capacity", "The most rock, ore and waste together, that the fleet can move.")
    for name, plant in state.study.plants.items():
        title = plain(name[:1].upper() + name[1:])
        _capacity(state, title, f"plants.{name}.capacity", "The most ore that this plant can treat.")
        if plant.capacity is not None:
            _penalty(state, title, name)
    if state.study.stockpile is not None and state.study.stockpile.capacity is not None:
        scale, unit = text.tonnes_unit(state.study.stockpile.capacity or 1e6)
        help = "The most ore that can wait in stock."
        inputs.relative_slider(state, f"Stockpile capacity ({unit})", "stockpile.capacity", (0.0, 3.0), help, scale)


def _penalty(state: WhatIf, title: str, name: str) -> None:
    label, key = rf"{title} surplus penalty (\$/t)", f"plants.{name}.surplus_penalty"
    help = "How hard the plan avoids mining more ore than the plant can treat. It steers the plan; it is not cash."
    if state.study.schedule.routing == "adaptive":  # no penalty is then a penalty of 0, and not a hard limit
        highest = (
            control_value(state.start.study, key)
            or control_value(state.start.study, f"plants.{name}.cost")
            or USUAL_PENALTY
        )
        inputs.slider(
            state, label, key, 0.0, 2 * highest, f"{help} At 0 the plan is made for the cash alone.", default=0.0
        )
    elif state.study.plants[name].surplus_penalty is not None:
        inputs.relative_slider(state, label, key, PENALTY_SPAN, help)


def _economics(state: WhatIf) -> None:
    study, scenarios = state.study, state.start.deposit.scenarios
    if scenarios > 1:
        help = "How many equally likely grade models the plan is made for. The rest are held out, as a fair test of it."
        inputs.slider(state, "Scenarios optimised on", "schedule.scenarios", 1, scenarios, help, default=scenarios)
    for element, metal in study.metals.items():
        label = rf"{plain(symbol(element))} price (\$/{metal.per})"
        inputs.relative_slider(
            state, label, f"metals.{element}.price", PRICE_SPAN, "The metal's price, before selling costs."
        )
    help = "How much less a dollar is worth one period later."
    inputs.slider(state, "Discount rate (%)", "schedule.discount_rate", 0, 0.25, help, scale=0.01)
    help = "Discounts the penalties. A high rate pushes risk to later periods, when more will be known."
    inputs.slider(
        state,
        "Risk discount rate (%)",
        "schedule.risk_discount_rate",
        0,
        0.25,
        help,
        0.01,
        study.schedule.discount_rate,
    )
    most = max(2 * state.start.study.schedule.periods, 20)
    inputs.slider(state, "Periods", "schedule.periods", 1, most, "The length of the plan, usually in years.")


def _more(state: WhatIf) -> None:
    st.button(
        "Match capacities to the pit",
        help="Mining at 1.20 times the pit's rock per period, and each plant at 1.05 times its ore per period.",
        on_click=inputs.on_click(
            state, lambda: state.take(change_study(state.study, matched_capacities(state.study, state.start.deposit)))
        ),
    )
    _values_by_block(state)
    if "mining.cost" not in state.study.block_values():
        inputs.number(state, r"Mining cost (\$/t)", "mining.cost", "To drill, blast, load and haul a tonne of rock.")
    help = "Paid in each period of the mine's life, whatever is mined. With it, the plan chooses when to close."
    inputs.number(state, r"Fixed cost (\$ M a period)", "schedule.fixed_cost", help, default=0.0, scale=1e6)
    help = "Barren rock that is mined with the ore, as a share of the ore."
    inputs.number(state, "Dilution (%)", "mining.dilution", help, default=0.0, scale=0.01)
    help = "The share of the ore that is left in the pit, or sent to waste by mistake."
    inputs.number(state, "Ore loss (%)", "mining.ore_loss", help, default=0.0, scale=0.01)
    help = "Extra mining cost for each metre below the model's top bench, as hauls get longer."
    inputs.number(state, r"Depth cost (\$/t per metre)", "mining.depth_cost", help, default=0.0)
    for element, metal in state.study.metals.items():
        label = rf"{plain(symbol(element))} selling cost (\$/{metal.per})"
        inputs.number(state, label, f"metals.{element}.selling_cost", "Freight, smelting and refining.")
        name, help = plain(symbol(element)), "The share of the recovered metal that the buyer pays for."
        inputs.number(state, f"{name} payable (%)", f"metals.{element}.payable", help, default=1.0, scale=0.01)
        help = "A share of the revenue, after selling costs and payability."
        inputs.number(state, f"{name} royalty (%)", f"metals.{element}.royalty", help, default=0.0, scale=0.01)
    if not state.study.slopes.azimuths:
        help = "The pit wall's steepest overall angle, from the horizontal."
        inputs.number(state, "Slope angle (degrees)", "slopes.angle", help)
    help = "How many benches up the slope is checked. More follows the angle more closely."
    inputs.number(state, "Benches in the slope cone", "slopes.benches", help, whole=True)
    help = "When in a period its cash is counted."
    inputs.choice(state, "Cash timing", "schedule.timing", ("end", "middle", "start"), help)
    _solver(state)
    _study_text(state)


def _values_by_block(state: WhatIf) -> None:
    start = state.start.study.block_values()
    for key, value in state.study.block_values().items():
        title = key.removeprefix("plants.").replace(".", " ")
        help = f"It differs by {plain(value.name)}. This scales it in every block; a recovery stops at 100%."
        usual = (start[key].scale if key in start else None) or 1.0
        low, high = (usual * share for share in SCALE_SPAN)
        label = f"{plain(title[:1].upper() + title[1:])} (% of the study's)"
        inputs.slider(state, label, f"{key}.scale", low, high, help, scale=usual / 100, default=1.0)


def _solver(state: WhatIf) -> None:
    def change(**option: Any) -> None:
        state.options = replace(state.options, **option)

    options, help = (
        state.options,
        "How the schedule is found. The first is Orecast's own, and the others are published methods.",
    )
    inputs.select(
        state, "Method", {name: name for name in METHODS}, options.method, lambda name: change(method=name), help
    )
    names = {effort: name for name, effort in EFFORTS.items()}
    help = "More effort takes longer and closes the gap. Quick builds on the starting plan."
    inputs.select(state, "Effort", names, options.effort, lambda effort: change(effort=effort), help)
    seed = inputs.bind(state, "seed", options.seed, lambda seed: change(seed=seed))
    st.number_input(
        "Seed", 0, value=options.seed, help="Another seed gives another plan of about the same value.", **seed
    )


def _study_text(state: WhatIf) -> None:
    """A refused edit stays in the box, to be corrected."""
    current = to_toml(state.study)
    key = edits().key("study", current) + ":text"

    def apply(written: str) -> None:
        def change() -> None:
            state.take(on_same_deposit(state.study, study_from(parse_toml(written, "The study"))))

        inputs.attempt(state, change)

    help = "Every key of the study, such as capacities that differ by period. Ctrl+Enter applies it."
    written = st.text_area(
        "The whole study (TOML)", current, key=key, height=260, help=help, on_change=edits().on_change(key, apply)
    )
    edits().note(key, written)
