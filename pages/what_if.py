"""What happens if I change this?"""

import streamlit as st

from orecast.outcome.comparison import shape_sentence
from orecast.outcome.value.worth import is_certain
from ui.common.certainty import no_uncertainty
from ui.deposits.deposit_view import first_look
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
baseline = state.baseline_standing

deposit_heading(state)
top, figures = st.container(), st.container()
if outcome is not None:
    with figures:
        headline(outcome, baseline, cannot_be_dug=bool(state.result and state.result.cannot_be_dug))
        if is_certain(outcome) and outcome.scenarios == 1 and outcome.life:
            no_uncertainty()

state.solve()
with top:
    status(state, outcome, kind)
controls(state)

with st.container():
    if outcome is not None:
        outcome_charts(outcome, baseline, shape_sentence(state.result) if state.result and kind == "solved" else None)
    elif state.job is not None and not state.job.finished.wait(1):  # the solver may be compiling
        first_look(state.start.deposit)
