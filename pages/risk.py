"""What does safety cost?"""

from dataclasses import replace
from typing import Any

import streamlit as st

from orecast.batch import designs, mine_designs, sensitivity
from orecast.batch.running import Answer
from orecast.charts.frontier import scenario_charts
from orecast.charts.sensitivity import capacity_chart, tornado_chart
from orecast.store.links import Kind
from ui.common.batches import run_cases
from ui.common.certainty import no_uncertainty
from ui.common.drawing import draw, draw_in_pairs
from ui.common.markdown import plain
from ui.common.sharing import share_button
from ui.risk.designs_view import designs_view
from ui.risk.frontier_view import frontier_view, measures
from ui.site import shell
from ui.site.resources import store_once
from ui.site.session import what_if
from ui.what_if.controls import controls
from ui.what_if.status import deposit_heading

shell.enter()
state = what_if()
_WITHIN_GAP = "≈ marks a change that is so small that a better search might undo it."


def open_plan(answers: list[Answer], point: dict[str, Any]) -> None:
    if isinstance(index := point.get("customdata"), int) and (result := answers[index].result):
        state.adopt(result, answers[index].case.label)
        st.session_state["opened_plan"] = True


def share(kind: Kind, answers: list[Answer]) -> None:
    if answers[0].result:
        share_button(kind, lambda: [store_once(replace(r, run=None), case.label) for case, r, _ in answers if r])


def mine_size() -> None:
    if not mine_designs.has_risk(state.study, state.start.deposit):
        no_uncertainty()
    elif not mine_designs.has_capital(state.study):
        st.info("A bigger mine always looks better until it is paid for. Turn on Capital and tax, on the Study page.")
    else:
        answers, final = run_cases(state, mine_designs.cases(state.study, state.start.deposit))
        designs_view(answers, final, lambda point: open_plan(answers, point))
        if final:
            state.designs[state.request.key] = list(mine_designs.standings(answers).values())
            share("designs", answers)


def frontier() -> None:
    if state.start.deposit.scenarios == 1:
        no_uncertainty(with_prices=False)
        return
    answers, final = run_cases(state, designs.frontier(state.study, state.start.deposit))
    frontier_view(answers, final, lambda point: open_plan(answers, point))
    if final:
        share("frontier", answers)


def scenarios() -> None:
    if state.start.deposit.scenarios == 1:
        no_uncertainty(with_prices=False)
        return
    with st.container(horizontal=True):
        value, risk = measures(state.study.schedule.routing == "adaptive")
    answers, _ = run_cases(state, designs.scenario_counts(state.start.deposit))
    if any(answer.result for answer in answers):
        draw_in_pairs(scenario_charts(answers, value, risk), "scenarios")
        st.caption(
            "The dotted line is for scenarios that no plan was made for. There are enough where it stops improving. "
            "The solid line also moves with the luck of the draw."
        )


def tornado() -> None:
    swing = st.select_slider(
        "Swing (%)", (5, 10, 20, 30), 10, help="How far each input is lowered and raised.", width=250
    )
    answers, final = run_cases(state, designs.tornado(state.study, swing / 100))
    if answers[0].result and len(answers) > 1:
        swings = sensitivity.swings(answers)
        draw(tornado_chart(swings), "tornado")
        st.caption(_WITHIN_GAP)
        if final:
            state.tornadoes[state.request.key] = swings


def capacities() -> None:
    help = "The plant whose size is in question."
    plant = st.selectbox("Plant", list(state.study.plants), key="sized_plant", help=help, width=160)
    answers, final = run_cases(state, designs.capacity_grid(state.study, plant))
    table = sensitivity.capacity_table(answers, plant)
    if final:
        st.markdown(plain(sensitivity.capacity_sentence(table, plant)))
    if table["change"].notna().any():
        draw(capacity_chart(table, plant), "capacities")
        st.caption(f"The CSV has the capital at which each size breaks even. {_WITHIN_GAP}")


if st.session_state.pop("opened_plan", False):
    st.switch_page("pages/what_if.py")
deposit_heading(state, "Risk vs NPV")
controls(state)
views = {
    "Size of the mine": mine_size,
    "Surplus": frontier,
    "Sensitivities": tornado,
    "Bigger mill?": capacities,
    "Enough scenarios?": scenarios,
}
first = "Size of the mine" if mine_designs.has_capital(state.start.study) else "Surplus"
tabs = st.tabs(list(views), default=first, key=f"question:{first}", on_change="rerun")
for tab, view in zip(tabs, views.values(), strict=True):
    if tab.open:
        with tab:
            view()
