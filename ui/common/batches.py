"""A batch of cases on the page, shown as they finish."""

import os
from collections.abc import Sequence

import streamlit as st

from orecast import change_study
from orecast.batch.cases import Case
from orecast.batch.finished_cases import WorkspaceShelf
from orecast.batch.running import Answer, Batch
from ui.common.markdown import plain
from ui.common.progress import background
from ui.site.resources import check_size, workspace
from ui.site.session import WhatIf

FINISHED_KEPT = 4


def run_cases(state: WhatIf, cases: Sequence[Case]) -> tuple[list[Answer], bool]:
    """The answers so far under the what-if's inputs, and whether they are final."""
    key, finished = repr((state.request.key, cases)), st.session_state.setdefault("finished_batches", {})
    with st.container(height=48, border=False, vertical_alignment="center"):
        if key not in finished:
            longest = max(cases, key=lambda case: case.changes.get("schedule.periods", 0))
            for study in (state.study, change_study(state.study, longest.changes)):
                check_size(study, state.start.deposit)
            batch, shelf = Batch(state.study, state.start.deposit, state.options, cases), WorkspaceShelf(workspace())
            cluster = os.environ.get("ORECAST_CLUSTER") or None
            job = background(
                "batch",
                key,
                lambda job: batch.run(shelf, cluster, job.tick, job.show, job.give_way),
                solves=len(cases),
                batch=True,
            )
            if job.value is None:
                if job.error:
                    st.toast(plain(job.error)) if job.cancel.is_set() else st.error(plain(job.error))
                return job.so_far or [Answer(case) for case in cases], False
            finished[key] = job.value
            for old in list(finished)[:-FINISHED_KEPT]:
                del finished[old]
        st.caption(f"All {len(cases)} cases are done.")
    for case, _, error in finished[key]:
        if error:
            st.warning(plain(f"{case.label}: {error}"))
    return finished[key], True
