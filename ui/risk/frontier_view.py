"""The frontier, with the choice of its measures."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from orecast.batch.running import Answer
from orecast.charts.frontier import frontier_chart, halving_sentence
from orecast.outcome.risk import RISKS, UNCAPPED, VALUES, Risk, worth_of_uncertainty
from ui.common.drawing import draw
from ui.common.markdown import plain


def measures(adaptive: bool) -> tuple[str, Risk]:
    """Under `adaptive` routing no plant is overfed, so there is only one NPV."""
    names = [name for name in VALUES if not (adaptive and name == UNCAPPED)]
    help = "The mean over the grade scenarios, or the NPV that nine in ten of them exceed, at the expected prices."
    value = st.selectbox("Value", names, key=f"value_measure:{adaptive}", help=help, width=200, persist_state="session")
    help = "Of ore above capacity over the mine's life; under planned routing, of feed that misses a grade window."
    return value, RISKS[
        st.selectbox("Risk", list(RISKS), key="risk_measure", help=help, width=220, persist_state="session")
    ]


def frontier_view(answers: list[Answer], final: bool, on_click: Callable[[dict[str, Any]], None] | None = None) -> None:
    outcomes = [answer.result.outcome for answer in answers if answer.result and answer.result.outcome]
    if not outcomes:
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        value, risk = measures(outcomes[0].adaptive)
        some, help = (
            outcomes[0].held_out is not None,
            "These are held out of the planning, so they are the fairer test.",
        )
        held_out = st.toggle("On scenarios it was not made for", some, disabled=not some, help=help)
    draw(frontier_chart(answers, value, risk, held_out), "frontier", on_click)
    if final:
        st.markdown(plain(halving_sentence(answers, value, risk, held_out)))
    caption = "Each point is the best plan for one penalty. Up and left is better."
    if on_click is not None:
        caption += " Click a point to open its plan."
    st.caption(caption)
    own, averaged = answers[0].result, answers[-1].result
    if final and answers[-1].case.averaged and own and own.outcome and averaged and averaged.outcome:
        st.subheader("What is planning for uncertainty worth?", anchor=False)
        st.markdown(plain(" ".join([worth_of_uncertainty(own.outcome, averaged.outcome), *averaged.warnings[1:]])))
