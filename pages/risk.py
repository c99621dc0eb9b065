"""What does safety cost?"""

from typing import Any

import streamlit as st

from orecast import text
from orecast.batch import designs, sensitivity
from orecast.batch.running import Answer
from orecast.charts.frontier import frontier_chart, scenario_charts
from orecast.charts.sensitivity import capacity_chart, tornado_chart
from orecast.outcome.risk import RISKS, VALUES, Risk, worth_of_uncertainty
from orecast.whatif.changes import control_value
from ui import shell
from ui.batches import run_cases
from ui.controls import controls
from ui.drawing import draw, draw_in_pairs
from ui.markdown import plain
from ui.session import what_if
from ui.status import deposit_heading

shell.enter()
state = what_if()
_WITHIN_GAP = "≈ marks a change that is within the proved gap: it may be the solver's noise."


def measures() -> tuple[str, Risk]:
    help = "Capped NPV dumps the ore that no plant can treat. Expected NPV counts it, so it flatters a low penalty."
    value = st.selectbox("Value", list(VALUES), key="value_measure", help=help, width=200, persist_state="session")
    help = "Of ore above capacity over the mine's life; under planned routing, of feed that misses a grade window."
    return value, RISKS[
        st.selectbox("Risk", list(RISKS), key="risk_measure", help=help, width=220, persist_state="session")
    ]


def open_plan(answers: list[Answer], point: dict[str, Any]) -> None:
    if isinstance(index := point.get("customdata"), int) and (result := answers[index].result):
        state.adopt(result, answers[index].case.label)
        st.session_state["opened_plan"] = True


def frontier() -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        value, risk = measures()
        held_out = (state.study.schedule.scenarios or state.start.deposit.scenarios) < state.start.deposit.scenarios
        help = "Measure each plan on the scenarios that it has not seen."
        held_out = st.toggle("On held-out scenarios", held_out, disabled=not held_out, help=help)
    answers, final = run_cases(state, designs.frontier(state.study))
    if any(answer.result for answer in answers):
        draw(frontier_chart(answers, value, risk, held_out), "frontier", lambda point: open_plan(answers, point))
        st.caption(
            "Each point is the best plan for one penalty. Up and left is better. Click a point to open its plan."
        )
    own, averaged = answers[0].result, answers[-1].result
    if final and own and own.outcome and averaged and averaged.outcome:
        st.subheader("What is planning for uncertainty worth?", anchor=False)
        st.markdown(plain(" ".join([worth_of_uncertainty(own.outcome, averaged.outcome), *averaged.warnings[1:]])))


def scenarios() -> None:
    with st.container(horizontal=True):
        value, risk = measures()
    answers, _ = run_cases(state, designs.scenario_counts(state.start.deposit))
    if any(answer.result for answer in answers):
        draw_in_pairs(scenario_charts(answers, value, risk), "scenarios")
        st.caption(
            "There are enough where the held-out line stops improving. The solid line also moves with the luck "
            "of the draw."
        )


def tornado() -> None:
    swing = st.select_slider(
        "Swing (%)", (5, 10, 20, 30), 10, help="How far each input is lowered and raised.", width=250
    )
    answers, _ = run_cases(state, designs.tornado(state.study, swing / 100))
    if answers[0].result and len(answers) > 1:
        draw(tornado_chart(sensitivity.tornado_table(answers)), "tornado")
        st.caption(_WITHIN_GAP)


def capacities() -> None:
    with st.container(horizontal=True):
        plant = st.selectbox("Plant", list(state.study.plants), help="The plant whose size is in question.", width=160)
        help = "Paid now for each extra tonne a period of capacity, and saved for each tonne less."
        fleet, mill = (
            st.number_input(rf"{name} capital (\$ per t a period)", 0.0, step=1.0, help=help, width=240)
            for name in ("Mining", "Plant")
        )
    answers, final = run_cases(state, designs.capacity_grid(state.study, plant))
    sizes = [control_value(state.study, key) for key in ("mining.capacity", f"plants.{plant}.capacity")]
    table = sensitivity.capacity_table(answers, sizes[0], sizes[1], (fleet, mill))
    if final:
        st.markdown(plain(sensitivity.capacity_sentence(table, plant)))
    if table["change"].notna().any():
        draw(capacity_chart(table, plant), "capacities")
        st.caption(f"From the present {text.tonnes(sizes[0])} and {text.tonnes(sizes[1])}. {_WITHIN_GAP}")


if st.session_state.pop("opened_plan", False):
    st.switch_page("pages/what_if.py")
deposit_heading(state, "Risk vs NPV")
controls(state)
views = {"Frontier": frontier, "Enough scenarios?": scenarios, "Sensitivities": tornado, "Bigger mill?": capacities}
for tab, view in zip(st.tabs(list(views), key="question", on_change="rerun"), views.values(), strict=True):
    if tab.open:
        with tab:
            view()
