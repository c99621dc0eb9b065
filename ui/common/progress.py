"""A running job on the page."""

import logging
import threading
from collections.abc import Callable
from typing import Any

import streamlit as st

from orecast.whatif.jobs import Job
from ui.common.markdown import plain
from ui.site.resources import jobs, time_allowed, watcher

POLL_SECONDS = 0.25
# On a busy server, ticks would take the time that the queue is waiting for. So they are fewer the further back a job
# stands, and each waits for it to end.
SECONDS_A_PLACE, LONGEST_POLL_SECONDS = 0.75, 5.0

# A browser goes on ticking until it hears that the bar is gone. Streamlit rightly drops those ticks, and logs each.
logging.getLogger("streamlit.runtime.app_session").addFilter(
    lambda record: not str(record.msg).startswith("The fragment with id")
)


def background(slot: str, key: str, work: Callable[[Job], Any], solves: int = 1, batch: bool = False) -> Job:
    """The session's job for `key`, with its progress while it runs.

    A new key in a `slot` cancels the old job, and a batch cancels the session's other batch.
    """
    name = watcher("batch" if batch else slot)
    job: Job | None = st.session_state.get(f"job:{slot}")
    if job is None or job.key != key or job.dropped:
        job = st.session_state[f"job:{slot}"] = jobs().submit(name, key, work, solves * time_allowed(), batch)
    if not job.finished.wait(0.1):
        job_progress(job, name)
    elif job.cancel.is_set() or (batch and job.error):
        st.button(
            "Start again",
            key=f"again:{slot}",
            help="It did not finish.",
            on_click=lambda: setattr(job, "dropped", True),
        )
    return job


def job_progress(job: Job, watcher: str, prefix: str = "") -> None:
    """A progress bar with a switch to stop. The page runs again when the job ends, or has more to show."""
    wait = min(SECONDS_A_PLACE * job.place, LONGEST_POLL_SECONDS)
    st.fragment(_bar, run_every=POLL_SECONDS + wait)(job, watcher, prefix, threading.Event(), job.so_far, wait)


def _bar(job: Job, watcher: str, prefix: str, drawn: threading.Event, shown: Any, wait: float) -> None:
    # Only on a tick: to start again within the page's own run would lose a click on a button further down.
    is_tick = drawn.is_set()
    if is_tick and (job.finished.is_set() or job.so_far is not shown):
        st.rerun()
    drawn.set()
    jobs().watch(watcher, job)
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        description = "Paused while the server answers a moved control" if job.paused else job.description
        st.progress(job.done, plain(prefix + description))
        if st.toggle("Stop here", key=f"stop:{job.id}", help="Stop now, and keep what has been found."):
            job.cancel.set()
    if is_tick and wait and (job.finished.wait(wait) or job.seconds_run > LONGEST_POLL_SECONDS):
        st.rerun()
