"""Solving and re-scoring, from a study or a file to a `Result`."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from os import PathLike

import numpy as np

from orecast.design.phased import problem_of
from orecast.design.pushbacks import Design, pushbacks
from orecast.errors import Cancelled, InputError
from orecast.inputs.demo_studies import locate
from orecast.inputs.deposit import Deposit
from orecast.inputs.study import Phases, Study
from orecast.inputs.study_file import load_study
from orecast.model import minelib
from orecast.model.build import build_problem, deposit_precedence
from orecast.model.economics import Economics
from orecast.model.problem import Problem
from orecast.model.schedule_transfer import carry
from orecast.model.score import obeys_slopes
from orecast.outcome.advice import advice
from orecast.outcome.evaluate import evaluate
from orecast.outcome.outcome import Outcome
from orecast.outcome.picture import picture_of
from orecast.outcome.result import Result
from orecast.outcome.scatter import scatter_of
from orecast.reading.doubts import doubts_about, with_doubts
from orecast.reading.reader import read_deposit
from orecast.solver.memory import Memory
from orecast.solver.methods import method_name
from orecast.solver.search import DEFAULT_METHOD, Options, Progress, Status
from orecast.solver.solve import nothing_mined, solve_problem
from orecast.solver.warm_up import warm_up
from orecast.store.workspace import Workspace

DESIGN_SHARE = 0.4  # of a time limit; after it, the best phases so far are scheduled
_UNDESIGNED = "The solve ended before the phases were designed, so nothing is mined. Allow it more time."


def solve(
    source: Study | str | PathLike[str],
    *,
    deposit: Deposit | None = None,
    method: str = DEFAULT_METHOD,
    time_limit: float | None = None,
    gap: float | None = None,
    seed: int = 0,
    effort: float = 1.0,
    tighten: bool = True,
    start: Result | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
    threads: int | None = None,
) -> Result:
    """Schedule a study, a study file, or a MineLib instance.

    `deposit` stands in for the study's own, and saves reading it again. `start` is an earlier result
    on the same blocks. `progress` may be called from any thread. Setting `cancel` ends the solve with
    the best schedule so far. docs/api.md has the rest.
    """
    options = Options(method_name(method), time_limit, gap, seed, effort, tighten, threads)
    report = progress or (lambda _: None)
    report(Progress("Reading the input", 0.0, 0.0))
    study, instance, warnings = read_source(source)
    economics = None if study is None else Economics(study, deposit or load_deposit(study))
    report(Progress("Loading the solver (it is compiled on first use)", 0.0, 0.0))
    warm_up(options.method, adaptive=bool(economics and economics.adaptive), mineable=bool(study and study.mineable))

    started = time.perf_counter()
    design, cancel = None, cancel or threading.Event()
    if economics is not None and economics.study.phases is not None:
        design = _design(economics, time_limit, report, cancel, started)
    if economics is not None and design is not None and _UNDESIGNED in design.warnings:
        solved = nothing_mined(build_problem(economics), options, cancel, started)
    else:
        problem = instance if economics is None else problem_of(economics, design.phase if design else None)
        assert problem is not None
        solved = solve_problem(problem, options, _memory(start, problem, economics), progress, cancel, started)
    outcome, scatter = None, None
    if economics is not None:
        outcome = evaluate(economics, solved.schedule)
        # A solve that was cut short shows nothing about what a shape allows.
        free_objective = None if solved.status is Status.CANCELLED else solved.free_objective
        warnings = advice(economics, solved.pit, solved.schedule, outcome, free_objective)
        scatter = scatter_of(economics, solved.schedule)
        if design is not None:
            warnings = [*design.warnings, *warnings]
        if economics.study.deposit.file is not None:
            warnings = [*economics.deposit.warnings, *warnings]
        else:
            warnings = with_doubts(warnings, doubts_about(economics.deposit, economics.study))
    return Result(
        objective=solved.objective,
        bound=solved.bound,
        status=solved.status,
        seconds=time.perf_counter() - started,
        warnings=[*(economics.deposit.source.caveats() if economics else ()), *warnings, *solved.notes],
        options=options,
        schedule=solved.schedule,
        history=solved.history,
        study=study,
        deposit=None if economics is None else economics.deposit,
        source=None if economics is None else economics.deposit.source,
        outcome=outcome,
        scatter=scatter,
        picture=None if economics is None else picture_of(economics.deposit, solved.schedule),
        phase=design and design.phase,
        block_bound=solved.block_bound,
        free_objective=solved.free_objective,
        memory=solved.memory,
        warm_started=start is not None,
    )


def _design(
    economics: Economics,
    time_limit: float | None,
    report: Callable[[Progress], None],
    cancel: threading.Event,
    started: float,
) -> Design:
    """The study's phases; or none, if the solve is stopped or out of time before there are any."""

    def time_spent() -> float:
        return (time.perf_counter() - started) / (time_limit or np.inf)

    def tick(stage: str, _: float) -> None:
        report(Progress(stage, 0.0, time.perf_counter() - started))
        if cancel.is_set() or time_spent() >= 1:
            raise Cancelled

    try:
        return pushbacks(economics, tick, hurry=lambda: time_spent() > DESIGN_SHARE)
    except Cancelled:
        if not (cancel.is_set() or time_spent() >= 1):  # the caller's own `progress` raised it
            raise
        return Design(np.zeros(economics.deposit.blocks, np.int32), [_UNDESIGNED])


def rescore(result: Result, study: Study) -> Outcome:
    """The result's schedule under another study. The outcome's `breaches` say if it is no longer feasible."""
    if result.study is None or result.deposit is None:
        raise InputError("Only the result of a study can be re-scored, not that of a MineLib instance.")
    rows = carry(result.schedule, result.study, study)
    outcome = evaluate(Economics(study, result.deposit), rows)
    if study.slopes != result.study.slopes and not obeys_slopes(deposit_precedence(result.deposit, study.slopes), rows):
        outcome = replace(outcome, breaches=["the pit walls are too steep for these slopes", *outcome.breaches])
    if study.phases is not None and _without_flows(study.phases) != _without_flows(result.study.phases):
        outcome = replace(outcome, breaches=["it was not made for these phases", *outcome.breaches])
    return outcome


def _without_flows(phases: Phases | None) -> dict[str, object] | None:
    return None if phases is None else phases.model_dump(exclude={"mode", "max_increase", "max_decrease"})


def read_source(source: Study | str | PathLike[str]) -> tuple[Study | None, Problem | None, list[str]]:
    """A study, from a file or a demo's name; or else a MineLib instance with its warnings."""
    if isinstance(source, Study):
        return source, None, []
    path = locate(source)
    if path.suffix.lower() in minelib.SUFFIXES:
        return None, *minelib.read_minelib(path)
    if path.suffix.lower() != ".toml":
        raise InputError(
            f"{path.name} is neither a study (.toml) nor a MineLib instance ({', '.join(minelib.SUFFIXES)}). "
            "To schedule a block model, name it as deposit.file in a study; 'orecast new' writes one."
        )
    return load_study(path), None, []


def load_deposit(study: Study) -> Deposit:
    """The study's blocks. If it pins their content hash, they are those blocks or none."""
    source = study.deposit
    if source.file is None:
        return Workspace().deposit(source.name or "", source.content_hash)
    deposit = read_deposit(source.file, **study.reading())
    if source.content_hash is not None:
        source.check_pin(deposit.name, deposit.content_hash)
    return deposit


def _memory(start: Result | None, problem: Problem, economics: Economics | None) -> Memory | None:
    if start is None:
        return None
    if economics is None or start.deposit is None:
        same = economics is start.deposit and start.schedule.block.max(initial=0) < problem.blocks
    else:
        same = np.array_equal(start.deposit.cell, economics.deposit.cell)
    if not same:
        raise InputError(
            "The result to start from is of other blocks. Start from one on the same deposit, or from none."
        )
    return start.memory or Memory(start.schedule)
