"""Whether the figures on the What-if page answer the inputs beside them."""

import streamlit as st

from orecast import Outcome, Status, text
from orecast.inputs.words.labels import label_of, without_keys
from orecast.outcome.effort import effort_sentence
from orecast.reading.doubts import OPENING
from orecast.whatif.changes import changes_in_words
from ui.common.markdown import plain
from ui.common.progress import job_progress
from ui.common.sharing import downloads, share_button
from ui.site import access
from ui.site.resources import deposit_choices, store_once
from ui.site.session import WhatIf
from ui.what_if import inputs
from ui.what_if.doubts_view import doubts_view
from ui.what_if.keeping import unsaved_mark

GAP_HELP = (
    "The proved gap: no schedule within the same limits can earn more than this above the plan. It is a share of the "
    "operating NPV less penalties, before capital and tax. The effort is under Solver, in the sidebar."
)
_LABELS = {
    "rescored": "Re-scored: the last schedule under the new inputs, not yet re-optimised.",
    "stale": "These figures are for the previous inputs.",
}


def deposit_heading(state: WhatIf, page: str | None = None, with_save: bool = True) -> None:
    deposit, title = state.start.deposit, deposit_choices().get(state.name, state.name)
    facts = f"{text.count(deposit.blocks, 'block')}, {text.count(deposit.scenarios, 'grade scenario')}."
    if page:
        facts = f"{title}: {facts}"
    # In a container, so that a message does not move the widgets below, which would drop what is being typed.
    with st.container():
        with st.container(horizontal=True, vertical_alignment="center", key="heading"):
            st.title(plain(page or title), anchor=False, width="content")
            st.caption(plain(f"{facts} {deposit.source.label}"), width="stretch")
            if with_save:
                unsaved_mark(state)
        if state.refusal:
            st.error(plain(state.refusal))
        doubts_view(state)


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
        breaches = without_keys("; ".join(outcome.breaches), state.study)
        st.warning(plain(f"The last schedule is not feasible under these inputs: {breaches}."))
    for warning in state.result.warnings if state.result and kind == "solved" else ():
        if warning not in state.start.deposit.source.caveats() and not warning.startswith(OPENING):  # in the heading
            st.warning(plain(without_keys(warning, state.study)))
    if guessed := [label_of(key, state.study).title for key in state.draft.placeholders]:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.info(plain(f"These figures rest on placeholders: {text.listed(guessed, 4)}."), width="stretch")
            st.page_link("pages/study.py", label="Enter your own", icon=":material/edit_note:")


def _again(state: WhatIf) -> None:
    st.button("Solve again", help="Run the solve to its end.", on_click=lambda: setattr(state, "answered", None))


def _solved(state: WhatIf) -> None:
    result, baseline = state.result, state.baseline
    assert result is not None and result.study is not None
    stopped = result.status is Status.CANCELLED
    line = f"Optimised in {result.seconds:.1f} s."
    if stopped:
        line = "Stopped early, by you or by the server's time limit: this is the best so far."
    if result.gap is not None:
        line += f" Proved within {text.gap(result.gap)} of the best plan."
    if not stopped and (outlook := effort_sentence(result)):
        line += f" {outlook}"
    if baseline is result:
        line += " This is the baseline."
    elif baseline is not None and baseline.study is not None:
        changed = changes_in_words(baseline.study, result.study)
        line += (
            f" Changed from the baseline: {text.listed(changed, 3)}." if changed else " The inputs are the baseline's."
        )
    with st.container(horizontal=True, vertical_alignment="center", key="solved"):
        st.caption(plain(line), width="stretch", help=GAP_HELP)
        if stopped:
            _again(state)
        name, with_context = state.title, state.with_context(result)
        share_button("run", lambda: [store_once(with_context, name)])
        with st.popover(
            "Download", icon=":material/download:", help="A report, tables, and the plan for your own software."
        ):
            downloads(with_context)
        st.button(
            "Pin as baseline",
            icon=":material/push_pin:",
            disabled=baseline is result and (state.kept.baseline == result.run or not access.can_edit()),
            help="Save this plan, and show later figures as changes from it.",
            on_click=inputs.on_click(state, lambda: state.pin(result)),
        )
