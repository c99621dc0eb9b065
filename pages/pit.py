"""Where do we dig, and when?"""

import streamlit as st

from orecast import Result
from orecast.charts import phases, pit
from orecast.charts.deposit import Colouring, grade_colouring
from orecast.model.economics import Economics
from orecast.outcome import blocks
from orecast.outcome.comparison import shape_sentence
from orecast.text import symbol
from ui.common.drawing import draw
from ui.common.markdown import plain
from ui.common.progress import background
from ui.deposits.deposit_view import plan_and_section
from ui.site import shell
from ui.site.session import what_if
from ui.what_if.controls import controls
from ui.what_if.status import deposit_heading, status

shell.enter()
state = what_if()
IN_PIT = "Chance of lying in the ultimate pit"


def colouring(result: Result, economics: Economics) -> Colouring | None:
    deposit = economics.deposit
    grades = {f"{symbol(element)} grade": element for element in deposit.grades}
    help = (
        "Destinations and chances are over all the scenarios. Unless the routing is planned, the likeliest "
        "destination is shown."
    )
    choices = ["Period", "Destination", *grades, "Ore probability", IN_PIT]
    if result.phase is not None:
        choices.insert(1, "Phase")
    by = st.selectbox("Colour by", choices, key="colour_by", help=help, width=300)
    if by == "Phase" and result.phase is not None:
        return phases.phase_colouring(result.phase)
    if by == "Period":
        return pit.period_colouring(blocks.block_periods(deposit, result.schedule), economics.periods)
    if by == "Destination" and result.outcome is not None:
        destinations = blocks.block_destinations(economics, result.schedule, result.outcome.life)
        return pit.destination_colouring(destinations, list(economics.study.plants))
    if by == "Ore probability":
        return pit.chance_colouring(by, blocks.ore_probability(economics))
    if by in grades:
        return grade_colouring(deposit, grades[by])
    job = background(
        "pits",
        repr((economics.study, deposit.content_hash)),
        lambda job: blocks.pit_probability(economics, job.tick),
        batch=True,
    )
    if job.error:
        st.error(plain(job.error))
    return None if job.value is None else pit.chance_colouring("In the ultimate pit", job.value)


state.collect()
deposit_heading(state, "Pit")
state.solve()
with st.container():
    kind = "stale" if state.solving or state.failure else "solved"
    status(state, state.result.outcome if state.result else None, kind)
controls(state)

if (result := state.result) and result.study and result.deposit:
    economics = Economics(result.study, result.deposit)
    with st.container(horizontal=True, gap="large"):
        with st.container(width=300):
            colours = colouring(result, economics)
        periods = blocks.block_periods(result.deposit, result.schedule)
        playing = st.session_state["colour_by"] == "Period" and len(result.schedule) > 0
        if not playing:
            help = "How far the mine has got. 0 is today."
            until = st.slider("End of period", 0, economics.periods, economics.periods, help=help)
    if playing:
        draw(pit.cutbacks(result.deposit, periods).by(result.study.schedule.period_name), "cutbacks")
        st.caption(
            "Drag to turn it, and press Play to see each period's cutback. Under All, two sections stand in the final "
            "pit, and each spot of its wall has the colour of the period that dug most there."
        )
    elif colours:
        draw(pit.pit_surface(result.deposit, periods, until, colours), "pit")
        st.caption("Drag to turn it. The floor has the colour of the last block dug there.")
    if colours:
        plan_and_section(result.deposit, colours, "pit")
    if result.scatter is not None:
        st.header("Can it be dug?", anchor=False)
        st.markdown(plain(" ".join(filter(None, [result.scatter.sentence(), shape_sentence(result)]))))
        for index, (column, chart) in enumerate(zip(st.columns(3), phases.scatter_charts(result.scatter), strict=True)):
            with column:
                draw(chart.by(result.study.schedule.period_name), f"scatter:{index}")
