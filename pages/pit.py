"""Where do we dig, and when?"""

import streamlit as st

from orecast import Result
from orecast.charts import pit
from orecast.charts.deposit import Colouring, grade_colouring
from orecast.charts.style import symbol
from orecast.model.economics import Economics
from orecast.outcome import blocks
from ui import shell
from ui.controls import controls
from ui.deposit_view import slice_view
from ui.drawing import draw
from ui.markdown import plain
from ui.progress import background
from ui.session import what_if
from ui.status import deposit_heading, status

shell.enter()
state = what_if()
IN_PIT = "Chance of lying in the ultimate pit"


def colouring(result: Result, economics: Economics) -> Colouring | None:
    deposit = economics.deposit
    grades = {f"{symbol(element)} grade": element for element in deposit.grades}
    help = (
        "Destinations and chances are over all the scenarios; under cut-off routing, the likeliest destination is "
        "shown."
    )
    by = st.selectbox("Colour by", ["Period", "Destination", *grades, "Ore probability", IN_PIT], help=help, width=300)
    if by == "Period":
        return pit.period_colouring(blocks.block_periods(deposit, result.schedule), economics.periods)
    if by == "Destination":
        return pit.destination_colouring(
            blocks.block_destinations(economics, result.schedule), list(economics.study.plants)
        )
    if by == "Ore probability":
        return pit.chance_colouring(by, blocks.ore_probability(economics))
    if by in grades:
        return grade_colouring(deposit, grades[by])
    job = background(
        "pits", repr((economics.study, deposit.content_hash)), lambda job: blocks.pit_probability(economics, job.tick)
    )
    if job.error:
        st.error(plain(job.error))
    return None if job.value is None else pit.chance_colouring("In the ultimate pit", job.value)


state.collect()
deposit_heading(state, "Pit")
state.solve()
status(state, state.result.outcome if state.result else None, "stale" if state.solving or state.failure else "solved")
controls(state)

if (result := state.result) and result.study and result.deposit:
    economics = Economics(result.study, result.deposit)
    with st.container(horizontal=True, gap="large"):
        with st.container(width=300):
            colours = colouring(result, economics)
        until = st.slider(
            "End of period", 0, economics.periods, economics.periods, help="How far the mine has got. 0 is today."
        )
    if colours:
        draw(
            pit.pit_surface(result.deposit, blocks.block_periods(result.deposit, result.schedule), until, colours),
            "pit",
        )
        st.caption(
            "Drag to turn it. The floor has the colour of the last block dug there. The plan and section show "
            "every period."
        )
        plan, section = st.columns(2, vertical_alignment="bottom")
        with plan:
            slice_view(result.deposit, colours, 2, "pit")
        with section:
            along = st.radio(
                "Section along", ["grid x", "grid y"], horizontal=True, help="The direction in which it runs."
            )
            slice_view(result.deposit, colours, 1 if along == "grid x" else 0, "pit")
