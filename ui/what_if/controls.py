"""The what-if controls: the few that a stakeholder drags. The Study page has the rest."""

from dataclasses import replace
from typing import Any

import streamlit as st

from orecast import text
from orecast.solver.methods import METHODS
from orecast.whatif.changes import control_value
from orecast.whatif.request import EFFORTS
from ui.site.session import WhatIf
from ui.what_if import inputs
from ui.what_if.inputs import MILLIONS, PERCENT
from ui.what_if.keeping import deposit_and_study, reset_button
from ui.what_if.shape_control import shape_control

CAPACITY_SPAN, PRICE_SPAN, PENALTY_SPAN = (0.3, 2.0), (0.4, 1.8), (0.0, 4.0)
HIGHEST_RATE = 0.25
USUAL_PENALTY = 10.0  # $/t; half the range of its slider, where the study suggests none


def controls(state: WhatIf) -> None:
    """The sidebar."""
    with st.sidebar:
        deposit_and_study(state)
        _capacities(state)
        _economics(state)
        typed = inputs.bind(state, "typed", _is_typed(), lambda on: st.session_state.update({inputs.TYPED: on}))
        st.toggle("Type the values", _is_typed(), help="Boxes in place of the sliders, which take any value.", **typed)
        shape_control(state)
        st.page_link("pages/study.py", label="All the inputs", icon=":material/edit_note:", help="On the Study page.")
        solver = st.expander("Solver", key="solver", on_change="rerun")
        if solver.open:
            with solver:
                _solver(state)
        reset_button(state)


def _is_typed() -> bool:
    return bool(st.session_state.get(inputs.TYPED))


def _capacity(state: WhatIf, key: str, help: str) -> None:
    if (value := control_value(state.study, key)) is not None:
        scale, _ = text.tonnes_unit(control_value(state.start.study, key) or value or MILLIONS)
        if isinstance(state.study.per_period_values()[key], list):
            help += " It differs by period: this is the mean, and moving it scales every period."
        inputs.relative_slider(state, key, CAPACITY_SPAN, help, scale)


def _capacities(state: WhatIf) -> None:
    _capacity(state, "mining.capacity", "The most rock, ore and waste together, that the fleet can move.")
    for name, plant in state.study.plants.items():
        _capacity(state, f"plants.{name}.capacity", "The most ore that this plant can treat.")
        if plant.capacity is not None:
            _penalty(state, name)
    if (scenarios := state.start.deposit.scenarios) > 1:
        help = "How many equally likely grade models the plan is made for. The rest are held out, as a fair test of it."
        inputs.slider(state, "schedule.scenarios", 1, scenarios, help, default=scenarios)


def _penalty(state: WhatIf, name: str) -> None:
    key, start = f"plants.{name}.surplus_penalty", state.start.study
    help = "How hard the plan avoids mining more ore than the plant can treat. It steers the plan; it is not cash."
    if state.study.schedule.routing == "adaptive":  # no penalty is then a penalty of 0, and not a hard limit
        usual = max(control_value(start, key) or 0, control_value(start, f"plants.{name}.cost") or USUAL_PENALTY)
        inputs.slider(state, key, 0.0, 2 * usual, f"{help} At 0 the plan is made for the cash alone.", default=0.0)
    elif state.study.plants[name].surplus_penalty is not None:
        inputs.relative_slider(state, key, PENALTY_SPAN, help)


def _economics(state: WhatIf) -> None:
    for element in state.study.metals:
        inputs.relative_slider(state, f"metals.{element}.price", PRICE_SPAN, "The metal's price, before selling costs.")
    help = "How much less a dollar is worth one period later."
    inputs.slider(state, "schedule.discount_rate", 0, HIGHEST_RATE, help, PERCENT)
    most = max(2 * state.start.study.schedule.periods, 20)
    inputs.slider(state, "schedule.periods", 1, most, "The longest life that the plan may have.")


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
