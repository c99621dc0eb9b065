"""A chart on the page, with its title and its numbers."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from orecast.charts.style import Chart
from orecast.outcome.sheets import to_csv
from ui.markdown import plain


def draw(chart: Chart, key: str, on_click: Callable[[dict[str, Any]], None] | None = None) -> None:
    """`on_click` gets the Plotly point that was clicked."""
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.markdown(f"**{plain(chart.title)}**", width="stretch")
        st.download_button(
            "CSV",
            lambda: to_csv(chart.table()),
            file_name=re.sub(r"\W+", "-", chart.title.lower()).strip("-") + ".csv",
            mime="text/csv",
            key=f"download:{key}",
            icon=":material/download:",
            type="tertiary",
            on_click="ignore",
            help="Download this chart's numbers.",
        )

    def selected() -> None:
        for point in st.session_state[f"chart:{key}"]["selection"]["points"][:1] if on_click else ():
            on_click(point)  # type: ignore[misc]

    clicks: dict[str, Any] = {"on_select": selected, "selection_mode": "points"} if on_click else {}
    st.plotly_chart(chart.figure, key=f"chart:{key}", config={"displayModeBar": False}, alt=chart.title, **clicks)


def draw_in_pairs(charts: Sequence[Chart], key: str, on_click: Callable[[dict[str, Any]], None] | None = None) -> None:
    for first in range(0, len(charts), 2):
        pair = charts[first : first + 2]
        for index, (column, chart) in enumerate(zip(st.columns(len(pair)), pair, strict=True), first):
            with column:
                draw(chart, f"{key}:{index}", on_click)
