"""What happens if I change this?"""

import streamlit as st

from orecast import text
from ui import shell
from ui.controls import controls
from ui.headline import headline
from ui.markdown import plain
from ui.outcome_view import outcome_charts
from ui.session import deposit_choices, what_if
from ui.status import status

shell.enter()
state = what_if()
state.collect()
outcome, kind = state.outcome()
baseline = state.baseline.outcome if state.baseline else None
deposit = state.start.deposit

st.title(plain(deposit_choices().get(state.name, state.name)), anchor=False)
st.caption(
    f"{text.count(deposit.blocks, 'block')}, {text.count(deposit.scenarios, 'grade scenario')}."
    + " Synthetic data: this is not a real mine." * deposit.synthetic
)
top, figures = st.container(), st.container()
if outcome is not None:
    with figures:
        headline(outcome, text.gap(state.result.gap) if state.result and kind == "solved" else "pending", baseline)

state.solve()
with top:
    status(state, outcome, kind)
controls(state)
if st.query_params.to_dict() != state.link_parameters():
    st.query_params.from_dict(state.link_parameters())

if outcome is not None:
    outcome_charts(outcome, baseline)
