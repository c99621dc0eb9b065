"""A running job on the page."""

import secrets
import time
from collections.abc import Callable
from typing import Any

import streamlit as st

from orecast.whatif.jobs import Job
from ui.markdown import plain
from ui.session import jobs, time_allowed

POLL_SECONDS = 0.25


def background(slot: str, key: str, work: Callable[[Job], Any], solves: int = 1) -> Job:
    """The session's job for `key`, with its progress while it runs. A new key in a `slot` cancels the old job."""
    watcher = f"{slot}:{st.session_state.setdefault('visitor', secrets.token_hex(8))}"
    job: Job | None = st.session_state.get(f"job:{slot}")
    if job is None or job.key != key:
        job = st.session_state[f"job:{slot}"] = jobs().submit(watcher, key, work, solves * time_allowed())
    if not job.finished.wait(0.1):
        job_progress(job, watcher)
    elif job.cancel.is_set():
        st.button(
            "Start again",
            key=f"again:{slot}",
            help="It was stopped.",
            on_click=st.session_state.pop,
            args=(f"job:{slot}",),
        )
    return job


def job_progress(job: Job, watcher: str, prefix: str = "") -> None:
    """A progress bar with a switch to stop. The page runs again when the job ends, or has more to show."""
    _bar(job, watcher, prefix, time.monotonic(), job.so_far)


@st.fragment(run_every=POLL_SECONDS)
def _bar(job: Job, watcher: str, prefix: str, drawn: float, shown: Any) -> None:
    # The wait lets the page that drew this bar finish.
    if job.finished.is_set() or (job.so_far is not shown and time.monotonic() - drawn > POLL_SECONDS):
        st.rerun()
    jobs().watch(watcher, job)
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.progress(job.done, plain(prefix + job.description))
        # Not a button: a click can be lost among the ticks of a busy server, and a state cannot.
        if st.toggle("Stop here", key=f"stop:{job.id}", help="Stop now, and keep what has been found."):
            job.cancel.set()
