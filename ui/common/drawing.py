"""A chart on the page, with its title and its numbers."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from orecast.charts.style import Chart
from orecast.spreadsheets import to_csv
from ui.common.edits import edits
from ui.common.markdown import plain
from ui.site import download_guard


def draw(chart: Chart, key: str, on_click: Callable[[dict[str, Any]], None] | None = None) -> None:
    """`on_click` gets the Plotly point that was clicked."""
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.markdown(f"**{plain(chart.title)}**", width="stretch")
        download_guard.download_button(
            "CSV",
            lambda: to_csv(chart.table()),
            file_name=re.sub(r"\W+", "-", chart.title.lower()).strip("-") + ".csv",
            mime="text/csv",
            key=f"download:{key}",
            icon=":material/download:",
            type="tertiary",
            help="Download this chart's numbers.",
        )

    key = f"chart:{key}"
    options: dict[str, Any] = {"key": key, "config": {"displayModeBar": False}, "alt": chart.title}
    if on_click is None:
        st.plotly_chart(chart.figure, **options)
        return

    def selected(event: Any) -> None:
        for point in event["selection"]["points"][:1]:
            on_click(point)

    on_select = edits().on_change(key, selected)
    edits().note(key, st.plotly_chart(chart.figure, on_select=on_select, selection_mode="points", **options))


def draw_in_pairs(charts: Sequence[Chart], key: str, on_click: Callable[[dict[str, Any]], None] | None = None) -> None:
    for first in range(0, len(charts), 2):
        pair = charts[first : first + 2]
        for index, (column, chart) in enumerate(zip(st.columns(len(pair)), pair, strict=True), first):
            with column:
                draw(chart, f"{key}:{index}", on_click)
