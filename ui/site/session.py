"""What all visitors share, and what each one's session remembers between runs of a page."""

import hashlib
import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from orecast import Deposit, InputError, Outcome, Result, Study, rescore
from orecast.inputs.demo_studies import DEFAULT_DEMO, FIRST_DEFAULT_DEMO
from orecast.model.economics import Economics
from orecast.outcome.value.context import Context, Standing, Swing
from orecast.sharing.policy import Limits, Role
from orecast.solver.methods import method_name
from orecast.solver.search import Options
from orecast.store.workspace import RunEntry, Workspace
from orecast.whatif.changes import changes_in_words, describe, from_settings, has_settings, to_settings
from orecast.whatif.jobs import Job, Jobs
from orecast.whatif.request import EFFORTS, Request
from orecast.whatif.starting import Start, demos, starting_point
from ui.common.edits import edits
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


def visible_runs() -> list[RunEntry]:
    """A guest sees only the runs of this session."""
    runs, seen = workspace().runs(), what_if().seen
    return (
        runs if access.role() >= Role.VIEWER else [r._replace(name=seen[r.id], note="") for r in runs if r.id in seen]
    )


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


@dataclass
class WhatIf:
    """The inputs on the controls, and the last result, which may be for earlier ones."""

    name: str
    start: Start
    study: Study
    options: Options = field(default_factory=lambda: Options(effort=EFFORTS["Quick"]))
    result: Result | None = None
    answered: str | None = None  # the key of the request that `result`, or `failure`, answers
    failure: str | None = None
    refusal: str | None = None  # why the last change to the inputs was not taken
    baseline: Result | None = None
    job: Job | None = None
    seen: dict[str, str] = field(default_factory=dict)  # the names of this session's runs, by id
    watcher: str = field(default_factory=lambda: watcher("what-if"))
    editing_plants: bool = False
    # What the Risk vs NPV page has found, by the key of the request that it started from.
    designs: dict[str, list[Standing]] = field(default_factory=dict)
    tornadoes: dict[str, list[Swing]] = field(default_factory=dict)

    @property
    def baseline_standing(self) -> Standing | None:
        """None while the baseline is itself the answer to the inputs."""
        baseline = self.baseline
        if baseline is None or baseline.outcome is None or (baseline is self.result and not self.solving):
            return None
        return Standing.of(baseline.outcome)

    def with_context(self, result: Result) -> Result:
        """The result for the inputs, with what it has been compared with, for a link or a report."""
        key, baseline = self.request.key, self.baseline_standing
        changes = []
        if baseline is not None and self.baseline is not None and self.baseline.study is not None:
            changes = changes_in_words(self.baseline.study, self.study)
        context = Context(
            baseline=baseline, changes=changes, designs=self.designs.get(key, []), tornado=self.tornadoes.get(key, [])
        )
        return result if context == Context() else replace(result, context=context)

    @property
    def request(self) -> Request:
        return Request(self.study, self.start.deposit, self.options)

    @property
    def solving(self) -> bool:
        return self.answered != self.request.key

    def open(self, name: str) -> None:
        if name not in deposit_choices():
            raise InputError("There is no such deposit here. Choose one from the list.")
        self.start = starting_point(workspace(), name)
        self.name, self.study, self.baseline = name, self.start.study, None

    def take(self, study: Study) -> None:
        """Make `study` the inputs, if it fits the deposit."""
        study.deposit.check_pin(self.start.deposit.name, self.start.deposit.content_hash)
        Economics(study, self.start.deposit)
        check_size(study, self.start.deposit)
        self.study = study

    def adopt(self, result: Result, name: str) -> None:
        """Make a plan from elsewhere the one on show."""
        assert result.study is not None
        self.take(result.study)
        result = replace(result, context=None)
        result = replace(result, run=store_once(result, name))
        self.seen[result.run or ""] = name
        self.result, self.answered, self.failure, self.job = result, self.request.key, None, None

    def show_run(self, result: Result, deposit: str) -> None:
        """Go to a stored run's deposit, inputs and plan."""
        assert result.study is not None
        if self.start.deposit.name != deposit:
            self.open(deposit)
        source = self.start.study.deposit.model_copy(update={"units": result.study.deposit.units})
        self.adopt(replace(result, study=result.study.model_copy(update={"deposit": source})), "")

    def collect(self) -> None:
        """Take in the job's answer, if it has come and is still wanted."""
        job = self.job
        if job is None or not job.finished.is_set():
            return
        self.job = None
        if job.key == self.request.key and not job.dropped:
            self.answered, self.failure = job.key, job.error
            if job.value:
                self.result, self.baseline = job.value, self.baseline or job.value
                self.seen[job.value.run] = describe(self.start.study, self.study)

    def solve(self) -> None:
        """Have the inputs solved, if they are not. This cancels a solve of older ones."""
        request, start, store = self.request, self.start.study, workspace()
        if not self.solving:
            jobs().leave(self.watcher)
            self.job = None
        elif self.job is None or self.job.key != request.key:
            try:
                check_size(self.study, self.start.deposit)
            except InputError as error:
                self.answered, self.failure = request.key, str(error)
                return
            self.job = jobs().submit(
                self.watcher, request.key, lambda job: request.answer(store, job, start), time_allowed()
            )

    def outcome(self) -> tuple[Outcome | None, str]:
        """What to draw, and whether it is `solved`, `rescored` under the inputs, or `stale`."""
        if self.result is None or self.result.deposit is None:
            return None, "stale"
        if not self.solving and not self.failure:
            return self.result.outcome, "solved"
        try:
            if self.result.deposit.content_hash == self.start.deposit.content_hash:
                return rescore(self.result, self.study), "rescored"
        except InputError:
            pass  # the old schedule has no meaning under these inputs
        return self.result.outcome, "stale"

    def link_parameters(self) -> dict[str, str]:
        parameters = {"deposit": self.name} | to_settings(self.start.study, self.study)
        usual = Options(effort=EFFORTS["Quick"])
        return parameters | {
            key: str(getattr(self.options, key))
            for key in _OPTIONS
            if getattr(self.options, key) != getattr(usual, key)
        }

    def follow_link(self, parameters: dict[str, str]) -> None:
        try:
            if parameters.get("deposit", self.name) != self.name:
                self.open(parameters["deposit"])
            self.take(from_settings(self.start.study, parameters))
            self.options = replace(
                self.options, **{key: kind(parameters[key]) for key, kind in _OPTIONS.items() if key in parameters}
            )
        except (InputError, ValueError) as error:
            self.refusal = f"This link could not be followed, so other inputs are shown. {error}"


def _effort(written: str) -> float:
    return min(EFFORTS.values(), key=lambda effort: abs(effort - float(written)))


_OPTIONS: dict[str, Callable[[str], Any]] = {"method": method_name, "effort": _effort, "seed": int}


def forget_deposit(name: str) -> None:
    """After it was renamed or deleted."""
    imported_deposits.clear()
    stored_run.clear()
    if "what_if" in st.session_state and st.session_state["what_if"].name == name:
        del st.session_state["what_if"]


def what_if() -> WhatIf:
    """The session's what-if, with every edit so far. The first call reads the inputs from the address."""
    if "what_if" not in st.session_state or st.session_state["what_if"].name not in deposit_choices():
        with st.spinner("Loading the deposit"):
            parameters = st.query_params.to_dict()
            if "deposit" in parameters and parameters["deposit"] not in deposit_choices():
                imported_deposits.clear()  # another program may have imported it a moment ago
            has_inputs = has_settings(parameters) or parameters.keys() & _OPTIONS.keys()
            name = parameters.get("deposit", FIRST_DEFAULT_DEMO if has_inputs else DEFAULT_DEMO)
            name = name if name in deposit_choices() else DEFAULT_DEMO
            start = starting_point(workspace(), name)
            state = WhatIf(name, start, start.study)
            state.follow_link(parameters)
        st.session_state["what_if"] = state
    edits().apply()
    return st.session_state["what_if"]
