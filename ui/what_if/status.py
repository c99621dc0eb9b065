"""Whether the figures on the What-if page answer the inputs beside them."""

import streamlit as st

from orecast import Outcome, Status, text
from orecast.outcome.comparison import shape_sentence
from orecast.whatif.changes import describe, differences
from ui.common.markdown import plain
from ui.common.progress import job_progress
from ui.common.sharing import downloads, share_button
from ui.site.session import WhatIf, deposit_choices, store_once

_LABELS = {
    "rescored": "Re-scored: the last schedule under the new inputs, not yet re-optimised.",
    "stale": "These figures are for the previous inputs.",
}


def deposit_heading(state: WhatIf, page: str | None = None) -> None:
    deposit, title = state.start.deposit, deposit_choices().get(state.name, state.name)
    facts = f"{text.count(deposit.blocks, 'block')}, {text.count(deposit.scenarios, 'grade scenario')}."
    if page:
        facts = f"{title}: {facts}"
    # In a container, so that a message does not move the widgets below, which would drop what is being typed.
    with st.container():
        st.title(plain(page or title), anchor=False)
        st.caption(plain(f"{facts} {deposit.source.label}"))
        if state.refusal:
            st.error(plain(state.refusal))


def status(state: WhatIf, outcome: Outcome | None, kind: str) -> None:
    """One line, and any warnings under it."""
    label = "" if outcome is None else _LABELS.get(kind, "")
    with st.container(vertical_alignment="center", key="status"):
        if state.job is not None:
            job_progress(state.job, state.watcher, f"{label} ".lstrip())
        elif kind == "solved":
            _solved(state)
        else:
            with st.container(horizontal=True, vertical_alignment="center"):
                st.markdown(label, width="stretch")
                _again(state)
    if state.failure and not state.solving:
        st.error(plain(state.failure))
    if outcome is not None and kind == "rescored" and outcome.breaches:
        st.warning(plain(f"The last schedule is not feasible under these inputs: {'; '.join(outcome.breaches)}."))
    for warning in state.result.warnings if state.result and kind == "solved" else ():
        if warning not in state.start.deposit.source.caveats():  # the heading has those
            st.warning(plain(warning))
    if state.result and kind == "solved" and (sentence := shape_sentence(state.result)):
        st.caption(plain(sentence))
    if state.start.assumed:
        st.info("This deposit came with no study, so it starts from placeholder prices and costs. Enter your own.")


def _again(state: WhatIf) -> None:
    st.button("Solve again", help="Run the solve to its end.", on_click=lambda: setattr(state, "answered", None))


def _solved(state: WhatIf) -> None:
    result, baseline = state.result, state.baseline
    assert result is not None and result.study is not None
    stopped = result.status is Status.CANCELLED
    line = (
        "Stopped early, by you or by the server's time limit: this is the best so far."
        if stopped
        else f"Optimised in {result.seconds:.1f} s."
    )
    if baseline is result:
        line += " This is the baseline: move a control to compare."
    elif baseline is not None and baseline.study is not None:
        changed = list(differences(baseline.study, result.study))
        line += (
            f" Changed from the baseline: {text.listed(changed, 3)}." if changed else " The inputs are the baseline's."
        )
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(plain(line), width="stretch")
        if stopped:
            _again(state)
        share_button("run", lambda: [store_once(result, describe(state.start.study, state.study))])
        with st.popover("Download", icon=":material/download:", help="A report, tables, the schedule and the study."):
            downloads(result)
        st.button(
            "Pin as baseline",
            icon=":material/push_pin:",
            disabled=baseline is result,
            help="Show later figures as changes from this plan.",
            on_click=lambda: setattr(state, "baseline", result),
        )
