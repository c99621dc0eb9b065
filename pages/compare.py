"""Which plan is better?"""

import streamlit as st

from orecast.charts.compare import LETTERS
from ui import shell
from ui.comparison_view import comparison_view
from ui.session import stored_run, visible_runs, what_if
from ui.sharing import share_button

shell.enter()
st.title("Compare", anchor=False)
state, runs = what_if(), {run.id: run for run in visible_runs()}
pinned = [result.run for result in (state.baseline, state.result) if result and result.run in runs]
recent = [run.id for run in runs.values() if run.deposit == state.start.deposit.name]
if "compared" in st.session_state and not set(st.session_state["compared"]) <= set(runs):
    del st.session_state["compared"]
with st.container(horizontal=True, vertical_alignment="bottom"):
    chosen = st.multiselect(
        "Runs",
        list(runs),
        list(dict.fromkeys([*pinned, *recent]))[:2],
        lambda run: runs[run].title,
        key="compared",
        max_selections=len(LETTERS),
        help="Two to five plans. Every what-if and every case of the Risk vs NPV page is a run.",
    )
    if len(chosen) > 1:
        share_button("comparison", lambda: chosen)
if len(chosen) < 2:
    st.info("Choose at least two runs. To make more, move a control on the What-if page.")
else:
    comparison_view([stored_run(run) for run in chosen], [runs[run].name or run[:8] for run in chosen])
