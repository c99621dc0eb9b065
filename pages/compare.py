"""Which plan is better?"""

import streamlit as st

from orecast.charts.compare import LETTERS
from orecast.solver.methods import METHODS
from orecast.whatif.race import race
from ui.common.markdown import plain
from ui.common.pickers import pick_many, remember
from ui.common.progress import background
from ui.common.sharing import share_button
from ui.runs.comparison_view import comparison_view
from ui.site import download_guard, shell
from ui.site.resources import check_size, stored_run, workspace
from ui.site.session import visible_runs, what_if

shell.enter()
st.title("Compare", anchor=False)
state = what_if()
# The choice starts afresh after the visitor's own new what-if or baseline, and not after anyone else's run.
picker = f"compared:{state.name}:{[result.run for result in (state.baseline, state.result) if result]}"


def methods() -> None:
    """Run some on the what-if's inputs, and choose their runs."""
    with (
        st.expander("Compare methods on the What-if inputs"),
        st.container(horizontal=True, vertical_alignment="bottom"),
    ):
        help = "The default, and the published methods. Each runs alone, one after another."
        names = st.multiselect("Methods", list(METHODS), list(METHODS)[:3], max_selections=len(LETTERS), help=help)
        seconds = st.number_input("Seconds for each", 1, 600, 5, help="A method may finish sooner.", width=150)
        if st.button("Run them", disabled=len(names) < 2, help="Solve, and show value against time."):
            check_size(state.study, state.start.deposit)
            st.session_state["race"] = state.request, names, seconds
    if "race" not in st.session_state:
        return
    (request, names, seconds), store = st.session_state["race"], workspace()
    job = background(
        "race",
        repr((request.key, names, seconds)),
        lambda job: race(request, names, seconds, store, job),
        solves=len(names),
        batch=True,
    )
    if job.finished.is_set():
        del st.session_state["race"], st.session_state["job:race"]
        for message in filter(None, [job.error, *(job.value.refusals if job.value else ())]):
            st.warning(plain(message))
        if job.value:
            state.seen |= {result.run: result.method for result in job.value.results}
            remember(picker, [result.run for result in job.value.results])


with st.container():
    methods()
runs = {run.id: run for run in visible_runs()}
pinned = [result.run for result in (state.baseline, state.result) if result and result.run in runs]
recent = [run.id for run in runs.values() if run.deposit == state.start.deposit.name]
pair = list(dict.fromkeys([*pinned, *recent]))[:2]
with st.container(horizontal=True, vertical_alignment="bottom"):
    chosen = pick_many(
        "Runs",
        picker,
        {run.id: run.title for run in runs.values()},
        usual=pair if len(pair) == 2 else [],
        max_selections=len(LETTERS),
        help="Two to five plans. Every what-if and every case of the Risk vs NPV page is a run.",
    )
    if len(chosen) > 1:
        share_button("comparison", lambda: chosen)
if len(chosen) < 2:
    st.info("Choose at least two runs. To make more, move a control on the What-if page.")
else:
    download_guard.require_runs(chosen)
    comparison_view([stored_run(run) for run in chosen], [runs[run].name or run[:8] for run in chosen])
