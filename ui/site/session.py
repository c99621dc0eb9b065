"""What each visitor's session remembers between runs of a page."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import streamlit as st

from orecast import Deposit, InputError, Outcome, Result, Study, rescore
from orecast.inputs.demo_studies import DEFAULT_DEMO, FIRST_DEFAULT_DEMO
from orecast.inputs.words.labels import label_of
from orecast.model.economics import Economics
from orecast.outcome.value.context import Context, Standing, Swing
from orecast.reading.doubts import Doubt, doubts_about, with_doubts
from orecast.sharing.policy import Role
from orecast.solver.methods import method_name
from orecast.solver.search import Options
from orecast.store import studies
from orecast.store.study_rows import FIRST, Studies
from orecast.store.workspace import LONGEST_NAME, RunEntry
from orecast.whatif.changes import changes_in_words, describe, from_settings, has_settings, to_settings
from orecast.whatif.jobs import Job
from orecast.whatif.placeholders import Draft
from orecast.whatif.request import EFFORTS, Request
from orecast.whatif.starting import Start, demos, deposit_of, starting_point
from orecast.whatif.successors import refitted
from ui.common.edits import edits
from ui.site import access
from ui.site.resources import (
    check_size,
    deposit_choices,
    imported_deposits,
    jobs,
    store_once,
    stored_run,
    time_allowed,
    watcher,
    workspace,
)

USUAL_STUDY_NAME = "Base case"


@dataclass
class Visit:
    """How a session left a deposit."""

    version: str | None = None  # the id of the study that was open
    drafts: dict[str, Draft] = field(default_factory=dict)  # the unsaved edits to each, by its id
    baseline: Result | None = None  # without its blocks, which may be large


def _visit(name: str, deposit: Deposit) -> Visit:
    """A name may come to mean other blocks."""
    return st.session_state.setdefault("visits", {}).setdefault((name, deposit.content_hash), Visit())


def _studies_of(name: str) -> Studies:
    """A guest sees no saved study, even of a demo."""
    return studies.of(workspace(), name) if access.role() >= Role.VIEWER else Studies([])


@dataclass
class WhatIf:
    """The inputs on the controls, and the last result, which may be for earlier ones."""

    name: str
    start: Start
    draft: Draft
    kept: Studies
    options: Options = field(default_factory=lambda: Options(effort=EFFORTS["Quick"]))
    result: Result | None = None
    answered: str | None = None  # the key of the request that `result`, or `failure`, answers
    failure: str | None = None
    refusal: str | None = None  # why the last change to the inputs was not taken
    baseline: Result | None = None
    job: Job | None = None
    seen: dict[str, str] = field(default_factory=dict)  # the names of this session's runs, by id
    watcher: str = field(default_factory=lambda: watcher("what-if"))
    first_needs_no_id: bool = True  # in an address, as it is what one without a study has always meant
    # What the Risk vs NPV page has found, by the key of the request that it started from.
    designs: dict[str, list[Standing]] = field(default_factory=dict)
    tornadoes: dict[str, list[Swing]] = field(default_factory=dict)

    @classmethod
    def of(cls, name: str, version: str | None) -> "WhatIf":
        kept = _studies_of(name)
        start = starting_point(workspace(), name, kept.known_or_opening(version), kept)
        state = cls(name, start, Draft(start.study, start.saved.placeholders), kept)
        state._arrive(name, start, kept)
        return state

    @property
    def study(self) -> Study:
        return self.draft.study

    @property
    def unsaved(self) -> bool:
        return self.study != self.start.study or self.draft.placeholders != self.start.saved.placeholders

    @property
    def doubts(self) -> list[Doubt]:
        return doubts_about(self.start.deposit, self.study)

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
            baseline=baseline,
            changes=changes,
            designs=self.designs.get(key, []),
            tornado=self.tornadoes.get(key, []),
            placeholders=[label_of(guessed, self.study).title for guessed in self.draft.placeholders],
        )
        result = replace(result, warnings=with_doubts(result.warnings, self.doubts))
        return result if context == Context() else replace(result, context=context)

    @property
    def request(self) -> Request:
        return Request(self.study, self.start.deposit, self.options)

    @property
    def solving(self) -> bool:
        return self.answered != self.request.key

    def open(self, name: str, version: str | None = None) -> None:
        """A deposit, as this session left it, or with the study of this id. Unsaved edits wait for its return."""
        if name not in deposit_choices():
            raise InputError("There is no such deposit here. Choose one from the list.")
        self.leave()
        kept = _studies_of(name)
        if version is None:
            version = kept.known_or_opening(_visit(name, deposit_of(workspace(), name)).version)
        self._arrive(name, starting_point(workspace(), name, version or kept.opening, kept), kept)

    def leave(self) -> None:
        visit, baseline = _visit(self.name, self.start.deposit), self.baseline
        visit.version = self.start.saved.id
        visit.baseline = baseline and replace(baseline, deposit=None, memory=None)
        visit.drafts.pop(visit.version, None)
        if self.unsaved:
            visit.drafts[visit.version] = self.draft

    def _arrive(self, name: str, start: Start, kept: Studies) -> None:
        visit = _visit(name, start.deposit)
        draft = visit.drafts.get(start.saved.id, Draft(start.study, start.saved.placeholders))
        self.name, self.start, self.kept = name, start, kept
        self.draft = replace(draft, study=self._on_this_deposit(draft.study))  # it may have been renamed
        self.first_needs_no_id = _has_old_addresses(name)
        self.baseline = visit.baseline or (stored_run(kept.baseline, with_blocks=False) if kept.baseline else None)
        self._recognise_baseline()

    def _on_this_deposit(self, study: Study) -> Study:
        source = self.start.study.deposit.model_copy(update={"units": study.deposit.units})
        return study.model_copy(update={"deposit": source})

    def _recognise_baseline(self) -> None:
        if self.baseline and self.result and self.result.run and self.baseline.run == self.result.run:
            self.baseline = self.result

    def has_unsaved(self, version: str) -> bool:
        if version == self.start.saved.id:
            return self.unsaved
        return version in _visit(self.name, self.start.deposit).drafts

    def carry_to(self, name: str) -> None:
        """Open a deposit that was made from this one, with the same study and the same unsaved edits."""
        old, draft, unsaved = self.start, self.draft, self.unsaved
        inherited = _studies_of(name).current.get(old.saved.name)
        self.open(name, inherited and inherited.id)
        if unsaved:
            self.edit(refitted(draft, old.deposit, self.start.deposit))

    def take(self, study: Study) -> None:
        """Make `study` the inputs, if it fits the deposit."""
        self.edit(replace(self.draft, study=study))

    def edit(self, draft: Draft) -> None:
        draft.study.deposit.check_pin(self.start.deposit.name, self.start.deposit.content_hash)
        Economics(draft.study, self.start.deposit)
        check_size(draft.study, self.start.deposit)
        self.draft = draft

    def reset(self) -> None:
        self.edit(Draft(self.start.study, self.start.saved.placeholders))

    def save(self, name: str | None = None) -> None:
        """Under the study's own name, unless it is the starting study; or under a new one.

        The plan for it is saved too, if there is one, so that the study goes on showing the same figures.
        """
        access.require_editor()
        store, own = workspace(), self.start.saved
        if name is None and own.id == FIRST:
            numbered = (f"{USUAL_STUDY_NAME} {number}" for number in itertools.count(2))
            taken = _studies_of(self.name).current
            name = next(free for free in itertools.chain([USUAL_STUDY_NAME], numbered) if free not in taken)
        after = own.id if name in (None, own.name) else None
        saved = studies.save(
            store, self.name, own.name if name is None else name, self.study, self.draft.placeholders, after
        )
        _visit(self.name, self.start.deposit).drafts.pop(own.id, None)
        self.start, self.kept = self.start._replace(saved=saved), _studies_of(self.name)
        if (run := store.find_run(self.request.key)) and not store.entry(run).saved:
            store.describe_run(run, saved.name, "")

    def delete_study(self) -> None:
        access.require_editor()
        studies.delete(workspace(), self.name, self.start.saved.name)
        self.open(self.name)

    def open_with_this(self) -> None:
        access.require_editor()
        studies.open_with(workspace(), self.name, self.start.saved.name)
        self.kept = _studies_of(self.name)

    def dismiss(self, doubt: Doubt) -> None:
        dismiss(self.name, doubt)
        self.start = self.start._replace(deposit=workspace().deposit(self.name))

    def pin(self, result: Result) -> None:
        """An editor's pin also saves the run, and the deposit opens with it from then on."""
        self.baseline = result
        if access.can_edit():
            name = self.seen.get(result.run or "", "")[:LONGEST_NAME]
            studies.pin(workspace(), self.name, store_once(replace(result, context=None), name))
            self.kept = _studies_of(self.name)
        self._recognise_baseline()

    def adopt(self, result: Result, name: str) -> None:
        """Make a plan from elsewhere the one on show."""
        assert result.study is not None
        self.take(result.study)
        result = replace(result, context=None)
        result = replace(result, run=store_once(result, name))
        self.seen[result.run or ""] = name
        self.result, self.answered, self.failure, self.job = result, self.request.key, None, None
        self._recognise_baseline()

    def show_run(self, result: Result, deposit: str) -> None:
        """Go to a stored run's deposit, inputs and plan."""
        assert result.study is not None
        if self.start.deposit.name != deposit:
            self.open(deposit)
        self.adopt(replace(result, study=self._on_this_deposit(result.study)), "")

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
                self.seen[job.value.run] = self.title
                self._recognise_baseline()

    @property
    def title(self) -> str:
        """Of a run on these inputs."""
        if self.study == self.start.study:
            return self.start.saved.name
        return describe(self.start.study, self.study)

    def solve(self) -> None:
        """Have the inputs solved, if they are not. This cancels a solve of older ones."""
        request, start, store, title = self.request, self.start.study, workspace(), self.title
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
                self.watcher, request.key, lambda job: request.answer(store, job, start, title), time_allowed()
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
        parameters = {"deposit": self.name}
        if not (self.start.saved.id == FIRST and self.first_needs_no_id):
            parameters["study"] = self.start.saved.id
        parameters |= to_settings(self.start.study, self.study)
        usual = Options(effort=EFFORTS["Quick"])
        return parameters | {
            key: str(getattr(self.options, key))
            for key in _OPTIONS
            if getattr(self.options, key) != getattr(usual, key)
        }

    def follow_link(self, parameters: dict[str, str]) -> None:
        try:
            name, version = parameters.get("deposit", self.name), parameters.get("study", self.start.saved.id)
            if (name, version) != (self.name, self.start.saved.id):
                self.open(name, version)
            self.take(from_settings(self.start.study, parameters))
            self.options = replace(
                self.options, **{key: kind(parameters[key]) for key, kind in _OPTIONS.items() if key in parameters}
            )
        except (InputError, ValueError) as error:
            self.refusal = f"This link could not be followed, so other inputs are shown. {error}"


def _effort(written: str) -> float:
    return min(EFFORTS.values(), key=lambda effort: abs(effort - float(written)))


_OPTIONS: dict[str, Callable[[str], Any]] = {"method": method_name, "effort": _effort, "seed": int}


def _has_inputs(parameters: dict[str, str]) -> bool:
    return bool(has_settings(parameters) or parameters.keys() & _OPTIONS.keys())


def _has_old_addresses(name: str) -> bool:
    return name in demos() or not workspace().vintage(name).has_named_studies


def _version_meant(name: str, parameters: dict[str, str]) -> str | None:
    """An address's inputs are changes from the starting study unless it names another, whatever is saved since."""
    if "study" in parameters:
        return parameters["study"]
    return FIRST if _has_inputs(parameters) or ("deposit" in parameters and _has_old_addresses(name)) else None


def dismiss(deposit: str, doubt: Doubt, dismissed: bool = True) -> None:
    access.require_editor()
    workspace().dismiss(deposit, doubt.key, dismissed)
    stored_run.clear()


def forget_deposit(name: str, renamed: str | None = None) -> None:
    """After it was deleted; or `renamed`, which keeps its unsaved edits."""
    imported_deposits.clear()
    stored_run.clear()
    state = st.session_state.get("what_if")
    was_open = state is not None and state.name == name
    if state is not None and was_open:
        state.leave()
        del st.session_state["what_if"]
    visits = st.session_state.setdefault("visits", {})
    for key in [key for key in visits if key[0] == name]:
        visit = visits.pop(key)
        if renamed is not None:
            visits[renamed, key[1]] = visit
    if state is not None and was_open and renamed is not None:
        st.session_state["what_if"] = WhatIf.of(renamed, state.start.saved.id)


def what_if() -> WhatIf:
    """The session's what-if, with every edit so far. The first call reads the inputs from the address."""
    if "what_if" not in st.session_state or st.session_state["what_if"].name not in deposit_choices():
        with st.spinner("Loading the deposit"):
            parameters = st.query_params.to_dict()
            if "deposit" in parameters and parameters["deposit"] not in deposit_choices():
                imported_deposits.clear()  # another program may have imported it a moment ago
            name = parameters.get("deposit", FIRST_DEFAULT_DEMO if _has_inputs(parameters) else DEFAULT_DEMO)
            name = name if name in deposit_choices() else DEFAULT_DEMO
            state = WhatIf.of(name, _version_meant(name, parameters))
            state.follow_link(parameters)
        st.session_state["what_if"] = state
    edits().apply()
    return st.session_state["what_if"]


def visible_runs() -> list[RunEntry]:
    """A guest sees only the runs of this session."""
    runs, seen = workspace().runs(), what_if().seen
    return (
        runs if access.role() >= Role.VIEWER else [r._replace(name=seen[r.id], note="") for r in runs if r.id in seen]
    )
