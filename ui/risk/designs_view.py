"""The frontier of mine designs, with the choice of its downside."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from orecast.batch import mine_designs
from orecast.batch.running import Answer
from orecast.charts.mine_designs import designs_chart
from orecast.outcome.value.worth import what_it_includes
from ui.common.drawing import draw
from ui.common.markdown import plain


def designs_view(answers: list[Answer], final: bool, on_click: Callable[[dict[str, Any]], None] | None = None) -> None:
    designs = mine_designs.standings(answers)
    if not designs:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        help = "How a bad outcome is measured."
        measure = st.selectbox("Downside", list(mine_designs.DOWNSIDES), key="downside", help=help, width=230)
        words = mine_designs.choice_sentence(list(designs.values()), measure) if final else ""
        st.markdown(plain(words), width="stretch")
    draw(designs_chart(designs, measure), "designs", on_click)
    caption = (
        "Each point is a whole plan, for a fleet and plant of that size, with the life that it needs. A pit at a share "
        "of the price leaves out ore that needs a good one. Up and right is better."
    )
    if on_click is not None:
        caption += " Click a point to open its plan."
    outcome = next(result.outcome for _, result, _ in answers if result and result.outcome)
    st.caption(plain(f"{caption} {what_it_includes(outcome, of_many=True)}"))
