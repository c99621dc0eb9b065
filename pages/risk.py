"""What does safety cost?"""

from dataclasses import replace
from typing import Any

import streamlit as st

from orecast import text
from orecast.batch import designs, sensitivity
from orecast.batch.running import Answer
from orecast.charts.frontier import scenario_charts
from orecast.charts.sensitivity import capacity_chart, tornado_chart
from orecast.whatif.changes import control_value
from ui.common.batches import run_cases
from ui.common.drawing import draw, draw_in_pairs
from ui.common.markdown import plain
from ui.common.sharing import share_button
from ui.risk.frontier_view import frontier_view, measures
from ui.site import shell
from ui.site.session import store_once, what_if
from ui.what_if.controls import controls
from ui.what_if.status import deposit_heading

shell.enter()
state = what_if()
_WITHIN_GAP = "≈ marks a change that is within the proved gap: it may be the solver's noise."


def open_plan(answers: list[Answer], point: dict[str, Any]) -> None:
    if isinstance(index := point.get("customdata"), int) and (result := answers[index].result):
        state.adopt(result, answers[index].case.label)
        st.session_state["opened_plan"] = True


def frontier() -> None:
    answers, final = run_cases(state, designs.frontier(state.study, state.start.deposit))
    frontier_view(answers, final, lambda point: open_plan(answers, point))
    if final and answers[0].result:
        share_button("frontier", lambda: [store_once(replace(r, run=None), case.label) for case, r, _ in answers if r])


def scenarios() -> None:
    with st.container(horizontal=True):
        value, risk = measures(state.study.schedule.routing == "adaptive")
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
        help = "The plant whose size is in question."
        plant = st.selectbox("Plant", list(state.study.plants), key="sized_plant", help=help, width=160)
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
