"""What happens if I change this?"""

import streamlit as st

from orecast import text
from ui.site import shell
from ui.site.session import what_if
from ui.what_if.controls import controls
from ui.what_if.headline import headline
from ui.what_if.outcome_view import outcome_charts
from ui.what_if.status import deposit_heading, status

shell.enter()
state = what_if()
state.collect()
outcome, kind = state.outcome()
baseline = state.baseline.outcome if state.baseline else None

deposit_heading(state)
top, figures = st.container(), st.container()
if outcome is not None:
    with figures:
        gap = text.gap(state.result.gap) if state.result and kind == "solved" else "pending"
        headline(outcome, gap, baseline, cannot_be_dug=bool(state.result and state.result.cannot_be_dug))

state.solve()
with top:
    status(state, outcome, kind)
controls(state)


if outcome is not None:
    outcome_charts(outcome, baseline)
