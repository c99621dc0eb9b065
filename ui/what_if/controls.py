"""The what-if controls: the few that a stakeholder drags, and the rest of the study under "More"."""

from dataclasses import replace
from typing import Any

import streamlit as st

from orecast import change_study, text
from orecast.inputs.study_file import parse_toml, study_from, to_toml
from orecast.solver.methods import METHODS
from orecast.whatif.changes import control_value, on_same_deposit
from orecast.whatif.request import EFFORTS
from orecast.whatif.starting import matched_capacities
from ui.common.edits import edits
from ui.common.markdown import plain
from ui.site.session import WhatIf, deposit_choices
from ui.what_if import inputs
from ui.what_if.finance_controls import MILLIONS, PERCENT, finance_controls
from ui.what_if.plant_editor import plant_editor
from ui.what_if.shape_control import shape_control

CAPACITY_SPAN, PRICE_SPAN, PENALTY_SPAN = (0.3, 2.0), (0.4, 1.8), (0.0, 4.0)
SCALE_SPAN, HIGHEST_RATE = (0.5, 1.5), 0.25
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


def _more(state: WhatIf) -> None:
    study = state.study
    st.button(
        "Match capacities to the pit",
        help="Mining at 1.20 times the pit's rock per period, and each plant at 1.05 times its ore per period.",
        on_click=inputs.on_click(
            state, lambda: state.take(change_study(state.study, matched_capacities(state.study, state.start.deposit)))
        ),
    )
    help = "Discounts the penalties. A high rate pushes risk to later periods, when more will be known."
    inputs.slider(state, "schedule.risk_discount_rate", 0, HIGHEST_RATE, help, PERCENT, study.schedule.discount_rate)
    if study.stockpile is not None and study.stockpile.capacity is not None:
        scale, _ = text.tonnes_unit(study.stockpile.capacity or MILLIONS)
        inputs.relative_slider(state, "stockpile.capacity", (0.0, 3.0), "The most ore that can wait in stock.", scale)
    if study.phases is None:
        help = "Keeps the plan inside the pit that would pay at this share of the price. A smaller pit is a safer one."
        inputs.slider(state, "mining.pit_price_factor", 0.3, 1.0, help, PERCENT, default=1.0)
    _values_by_block(state)
    finance_controls(state)
    _costs(state)
    if not study.slopes.azimuths:
        inputs.number(state, "slopes.angle", "The pit wall's steepest overall angle, from the horizontal.")
    help = "How many benches up the slope is checked. More follows the angle more closely."
    inputs.number(state, "slopes.benches", help, whole=True)
    inputs.choice(state, "schedule.timing", ("end", "middle", "start"), "When in a period its cash is counted.")
    _solver(state)
    _study_text(state)


def _costs(state: WhatIf) -> None:
    if "mining.cost" not in state.study.block_values():
        inputs.number(state, "mining.cost", "To drill, blast, load and haul a tonne of rock.")
    help = "Paid in each period of the mine's life, whatever is mined. With it, the plan chooses when to close."
    inputs.number(state, "schedule.fixed_cost", help, default=0.0, scale=MILLIONS)
    help = "Barren rock that is mined with the ore, as a share of the ore."
    inputs.number(state, "mining.dilution", help, default=0.0, scale=PERCENT)
    help = "The share of the ore that is left in the pit, or sent to waste by mistake."
    inputs.number(state, "mining.ore_loss", help, default=0.0, scale=PERCENT)
    help = "Extra mining cost for each metre below the model's top bench, as hauls get longer."
    inputs.number(state, "mining.depth_cost", help, default=0.0)
    for element in state.study.metals:
        inputs.number(state, f"metals.{element}.selling_cost", "Freight, smelting and refining.")
        help = "The share of the recovered metal that the buyer pays for."
        inputs.number(state, f"metals.{element}.payable", help, default=1.0, scale=PERCENT)
        help = "A share of the revenue, after selling costs and payability."
        inputs.number(state, f"metals.{element}.royalty", help, default=0.0, scale=PERCENT)


def _values_by_block(state: WhatIf) -> None:
    start = state.start.study.block_values()
    for key, value in state.study.block_values().items():
        help = f"It differs by {plain(value.name)}. This scales it in every block; a recovery stops at 100%."
        usual = (start[key].scale if key in start else None) or 1.0
        low, high = (usual * share for share in SCALE_SPAN)
        inputs.slider(state, f"{key}.scale", low, high, help, scale=usual * PERCENT, default=1.0)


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
