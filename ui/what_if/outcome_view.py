"""An outcome's charts: value, risk and tonnage in front, and the rest one click down."""

from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from orecast import Outcome, text
from orecast.charts import grade, npv, surplus, tonnage
from orecast.charts.style import Chart
from orecast.outcome.figures import held_out_sentence, risk_sentence
from orecast.outcome.value.context import Standing
from orecast.outcome.value.worth import Sources, is_certain, worth_of
from ui.common.drawing import draw_in_pairs
from ui.common.edits import edits
from ui.common.markdown import plain
from ui.what_if.mined_view import mined_view

PICKED = "picked_scenario"


def outcome_charts(outcome: Outcome, baseline: Standing | None = None, shape: str | None = None) -> None:
    """`shape` is a sentence on what the plan's shape costs."""
    edits().apply()  # a click on a chart, where the page has no what-if
    front = st.container()
    _notes(outcome, shape)
    second = st.container()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.header("In more detail", anchor=False)
        plant = _choose("Plant", outcome.plants, "Whose ore and grades are drawn, here and above.")
        element = _choose("Element", [text.symbol(element) for element in outcome.elements], "Whose grade is drawn.")
        picked = _pick_scenario(outcome)

    def show(charts: Sequence[Chart], key: str) -> None:
        draw_in_pairs([chart.by(outcome.period_name) for chart in charts], key, _pick)

    def detail(title: str, key: str, charts: Callable[[], Sequence[Chart]]) -> None:
        box = st.expander(title, key=f"detail:{key}", on_change="rerun")
        if box.open:
            with box:
                show(charts(), key)

    # Under planned routing the tonnes are certain, and the risk is in the grades.
    by_grade = outcome.planned and bool(outcome.elements)
    with front:
        risk = (
            grade.head_grade(outcome, plant, element, picked)
            if by_grade
            else surplus.ore_by_period(outcome, plant, picked)
        )
        show([npv.cumulative_npv(outcome, baseline, picked), risk], "front")
    with second:
        spread = [] if is_certain(outcome) else [npv.npv_distribution(outcome)]
        show([*spread, tonnage.tonnes_mined(outcome, picked)], "second")
    if not outcome.planned:
        detail("Surplus in each scenario", "surplus", lambda: _surplus_charts(outcome, plant, picked))
    if outcome.elements:
        title = "Cut-off grade, head grade and metal" if outcome.adaptive else "Grade and metal risk"
        detail(title, "grade", lambda: _grade_charts(outcome, plant, element, picked))
    feed = "Feed, stock and strip ratio"
    detail(feed, "feed", lambda: [*tonnage.feed_and_stock(outcome, picked), tonnage.strip_ratio(outcome, picked)])
    mined_view(outcome)


def _notes(outcome: Outcome, shape: str | None) -> None:
    sources = Sources.of(outcome) if outcome.life else None
    st.markdown(plain(" ".join(filter(None, [risk_sentence(outcome), sources and sources.sentence()]))))
    worth = worth_of(outcome)
    no_irr = worth.irr_note if outcome.finance and outcome.life and worth.irr is None else None
    st.caption(plain(" ".join(filter(None, [no_irr, shape, held_out_sentence(outcome)]))))


def _surplus_charts(outcome: Outcome, plant: int, picked: int | None) -> list[Chart]:
    fate = [surplus.surplus_fate(outcome, picked)] if outcome.adaptive else []
    return [surplus.surplus_map(outcome, plant, picked), *fate]


def _grade_charts(outcome: Outcome, plant: int, element: int, picked: int | None) -> list[Chart]:
    charts = grade.cutoff_grades(outcome, [plant], picked)
    charts += [grade.head_grade(outcome, own, element, picked) for own in range(len(outcome.plants))]
    if outcome.windows:
        charts += [grade.window_misses(outcome, among) for among in (outcome.in_sample, outcome.held_out) if among]
    if element < len(outcome.metal_units):
        charts.append(grade.metal_recovered(outcome, element, picked))
    return charts


def _choose(label: str, names: list[str], help: str) -> int:
    if len(names) < 2:
        return 0
    return names.index(st.selectbox(label, names, key=f"choose:{label}", width=150, help=help))


def _pick(point: dict[str, Any]) -> None:
    if isinstance(scenario := point.get("customdata"), int):
        st.session_state[PICKED] = scenario


def _pick_scenario(outcome: Outcome) -> int | None:
    if outcome.scenarios < 2:
        return None
    help = "Marks one scenario in every chart. A click on a scenario's line does the same."
    options = range(1, outcome.scenarios + 1)
    number = st.selectbox("Mark a scenario", options, None, key=PICKED, help=help, placeholder="None", width=170)
    return None if number is None else number - 1
