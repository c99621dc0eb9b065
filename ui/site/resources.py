"""What all visitors share: the workspace, the jobs, and the limits on them."""

import hashlib
import json
import math

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from orecast import Deposit, Result, Study
from orecast.sharing.policy import Limits, Role
from orecast.store.workspace import Workspace
from orecast.whatif.jobs import Jobs
from orecast.whatif.starting import demos
from ui.site import access


@st.cache_resource(show_spinner=False)
def workspace() -> Workspace:
    return Workspace()


@st.cache_resource(show_spinner=False)
def jobs() -> Jobs:
    limits = access.hosting().limits or Limits()
    return Jobs(limits.solvers, limits.queue, present=_connected)


def watcher(slot: str) -> str:
    """The name under which this session waits for a job."""
    context = get_script_run_ctx()
    assert context is not None
    return f"{slot}:{context.session_id}"


def _connected(watcher: str) -> bool:
    """Whether its tab is open. A hidden tab's timers sleep, but its connection stays."""
    return runtime.exists() and runtime.get_instance().is_active_session(watcher.partition(":")[2])


def time_allowed() -> float:
    """For one solve."""
    limits = access.hosting().limits
    return math.inf if limits is None else limits.seconds


def check_size(study: Study, deposit: Deposit) -> None:
    if limits := access.hosting().limits:
        limits.check(study, deposit)


@st.cache_resource(max_entries=20, ttl=600, show_spinner=False)
def stored_run(run: str, with_blocks: bool = True) -> Result:
    """The caller must first have found `run` among `visible_runs`, or in a link."""
    return workspace().run(run, with_blocks)


@st.cache_data(ttl=10, max_entries=1, show_spinner=False)
def imported_deposits() -> list[str]:
    return [entry.name for entry in workspace().deposits() if entry.name not in demos()]


def deposit_choices() -> dict[str, str]:
    """The titles of what this visitor may open, by name, the demos first."""
    imported = imported_deposits() if access.role() >= Role.VIEWER else []
    return {name: demo.title for name, demo in demos().items()} | {name: name for name in imported}


def store_once(result: Result, name: str) -> str:
    """The id of a result's run, which is stored now if it never was, or has expired.

    A run never changes, so one with a context is stored apart from the same plan without.
    """
    if result.context is not None:
        request = hashlib.sha256(json.dumps(result.record()).encode()).hexdigest() + f":{result.run}"
        return workspace().find_run(request) or workspace().add_run(result, saved=False, name=name, request=request)
    if result.run is not None and any(run.id == result.run for run in workspace().runs()):
        return result.run
    return workspace().add_run(result, saved=False, name=name, request="adopted")
