"""An outcome's three groups of charts: risk, tonnage and NPV."""

from typing import Any

import streamlit as st

from orecast import Outcome
from orecast.charts import grade, npv, surplus, tonnage
from orecast.charts.style import symbol
from ui.common.drawing import draw, draw_in_pairs
from ui.common.edits import edits
from ui.what_if.mined_view import mined_view

PICKED = "picked_scenario"


def outcome_charts(outcome: Outcome, baseline: Outcome | None = None) -> None:
    edits().apply()  # a click on a chart, where the page has no what-if
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.header("Grade and metal risk" if outcome.planned else "Ore-surplus risk", anchor=False)
        plant = 0 if outcome.planned else _choose("Plant", outcome.plants, "Whose feed and grades are drawn.")
        element = _choose("Element", [symbol(element) for element in outcome.elements], "Whose grade is drawn.")
        picked = _pick_scenario(outcome)
    plants = range(len(outcome.plants))
    grades = [
        grade.head_grade(outcome, p, element, picked)
        for p in (plants if outcome.planned else [plant])
        if outcome.elements
    ]
    metal = [grade.metal_recovered(outcome, element, picked)] if element < len(outcome.metal_units) else []
    groups = [outcome.in_sample, *filter(None, [outcome.held_out])]
    misses = [grade.window_misses(outcome, scenarios) for scenarios in groups if outcome.windows]
    if outcome.planned:
        draw_in_pairs(grades, "grade", _pick)
        draw_in_pairs(misses + metal, "risk", _pick)
        profile = [*tonnage.feed_and_stock(outcome), tonnage.strip_ratio(outcome)]
    else:
        risk = [surplus.ore_by_period(outcome, plant, picked), surplus.surplus_map(outcome, plant, picked), *misses]
        profile = [tonnage.strip_ratio(outcome, picked), *grades]
        if outcome.adaptive:
            risk += [surplus.surplus_fate(outcome, picked), *grade.cutoff_grades(outcome, [plant], picked)]
            profile = [*tonnage.feed_and_stock(outcome, picked), *profile]
        draw_in_pairs(risk, "risk", _pick)

    st.header("Tonnage profile", anchor=False)
    draw(tonnage.tonnes_mined(outcome, picked), "rock")
    draw_in_pairs(profile, "profile", _pick)
    mined_view(outcome)

    st.header("Cumulative NPV", anchor=False)
    draw(npv.cumulative_npv(outcome, baseline, picked), "npv", _pick)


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
