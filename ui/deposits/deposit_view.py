"""A deposit's totals and pictures."""

import numpy as np
import pandas as pd
import streamlit as st

from orecast import Deposit
from orecast.charts.deposit import Colouring, grade_colouring, grade_tonnage, slice_chart
from orecast.text import symbol
from ui.common.drawing import draw, draw_in_pairs
from ui.common.markdown import plain


def facts_table(facts: dict[str, str]) -> None:
    table = pd.DataFrame({"Figure": map(plain, facts), "Value": map(plain, facts.values())})
    st.table(table, hide_index=True, hide_header=True, border="horizontal")


def slice_view(deposit: Deposit, colouring: Colouring, axis: int, key: str) -> None:
    """A slider, and the bench plan or section that it picks. It starts where there is most to see."""
    index = deposit.cell[:, axis]
    start, label = (
        int(np.bincount(index, np.nan_to_num(colouring.values + bool(colouring.names))).argmax()),
        "Bench" if axis == 2 else "Section",
    )
    if index.max():
        help = "Counted from the model's floor." if axis == 2 else "Counted across the model's grid."
        start = (
            st.slider(label, 1, int(index.max()) + 1, start + 1, key=f"slice:{key}:{axis}:{deposit.name}", help=help)
            - 1
        )
    draw(slice_chart(deposit, colouring, axis, start), f"{key}:{axis}")


def plan_and_section(deposit: Deposit, colouring: Colouring, key: str) -> None:
    plan, section = st.columns(2, vertical_alignment="bottom")
    with plan:
        slice_view(deposit, colouring, 2, key)
    with section:
        along = st.radio("Section along", ["grid x", "grid y"], horizontal=True, help="The direction in which it runs.")
        slice_view(deposit, colouring, 1 if along == "grid x" else 0, key)


def first_look(deposit: Deposit) -> None:
    """Something to look at until there is a plan. It has no controls, since it is soon gone."""
    for element in list(deposit.grades)[:1]:
        colouring = grade_colouring(deposit, element)
        richest = [int(np.bincount(deposit.cell[:, axis], colouring.values).argmax()) for axis in range(3)]
        draw_in_pairs([slice_chart(deposit, colouring, axis, richest[axis]) for axis in (2, 1)], "first-look")


def deposit_view(deposit: Deposit, facts: dict[str, str], key: str) -> None:
    left, right = st.columns(2)
    with left:
        facts_table(facts)
    with right:
        help = "The grade that the bench plan and the curves show."
        element = st.selectbox("Element", list(deposit.grades), format_func=symbol, key=f"element:{key}", help=help)
        slice_view(deposit, grade_colouring(deposit, element), 2, key)
    draw_in_pairs(grade_tonnage(deposit, element), f"curves:{key}")
