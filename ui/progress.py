"""A running job on the page."""

import streamlit as st

from orecast.whatif.jobs import Job
from ui.markdown import plain
from ui.session import jobs

POLL_SECONDS = 0.2


def job_progress(job: Job, watcher: str, prefix: str = "") -> None:
    """A progress bar with a Stop button. The page runs again when the job ends."""
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        with st.container(width="stretch"):
            _bar(job, watcher, prefix)
        # Outside the fragment, whose next tick could swallow the click.
        help = "Stop now, and keep what has been found."
        st.button("Stop here", icon=":material/stop:", help=help, on_click=job.cancel.set)


@st.fragment(run_every=POLL_SECONDS)
def _bar(job: Job, watcher: str, prefix: str) -> None:
    if job.finished.is_set():
        st.rerun()
    if not job.cancel.is_set():
        jobs().watch(watcher, job)
    st.progress(job.done, plain(prefix + job.description))
