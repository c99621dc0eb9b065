"""Run a method on a `Problem`: reduce it, start from an earlier solve, and say how it ended."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from orecast.arrays import Flags, Floats, Ints
from orecast.errors import NoScheduleError
from orecast.model.phasing import OUTSIDE
from orecast.model.problem import Problem
from orecast.model.schedule import Schedule
from orecast.model.score import describe_breaches, obeys_rules
from orecast.solver.closure import best_pit
from orecast.solver.methods import method_for
from orecast.solver.multipliers import nested_start
from orecast.solver.relaxation import Relaxation, remedy
from orecast.solver.rounding import within_piles
from orecast.solver.search import Hints, Options, Progress, Search, Status

BLOCK_BOUND_GAP, BLOCK_BOUND_WORK = 1e-3, 40.0
ROUNDING = 1e-6  # how far below a schedule the solvers' tolerances can put a bound


class Memory(NamedTuple):
    """What a solve leaves for the next on the same blocks. Prices are by limit: (periods, scenarios)."""

    schedule: Schedule
    fractional: Schedule | None = None
    prices: dict[str, Floats] | None = None


@dataclass(frozen=True, eq=False)
class Solved:
    schedule: Schedule
    objective: float
    bound: float | None
    status: Status
    notes: list[str]
    seconds: float
    history: list[tuple[float, float | None, float | None]]  # (seconds, objective, bound)
    pit: Flags  # the ultimate pit, by each block's best expected value
    memory: Memory
    block_bound: float | None = None  # for a phased problem, the bound without its phases


def solve_problem(
    problem: Problem,
    options: Options,
    memory: Memory | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
    started: float | None = None,
) -> Solved:
    """`started` is the `time.perf_counter()` from which the time limit counts."""
    started, method = time.perf_counter() if started is None else started, method_for(options.method, problem)
    pit = best_pit(problem.precedence, problem.best_value)
    kept = pit if problem.less_is_never_worse else np.ones(problem.blocks, np.bool_)
    if problem.phasing is not None:
        kept = problem.phasing.increment != OUTSIDE
    reduced = problem if kept.all() else problem.among(kept)
    search = Search(reduced, options, started, progress or (lambda _: None), cancel or threading.Event())

    search.prove(float(problem.discount[0] * problem.best_value[pit].sum()) if reduced.blocks else 0.0)
    search.offer(Schedule.empty())
    if problem.periods == 1 and problem.phasing is None:
        blocks = np.flatnonzero(pit[kept])
        first = np.zeros_like(blocks)
        search.offer(Schedule(blocks, first, reduced.feed_value[blocks].argmax(axis=1), first, np.ones(len(blocks))))
    if memory is not None and reduced.blocks:
        search.hints = _hints(reduced, kept, memory)
        if search.hints.schedule:
            search.offer(search.hints.schedule)
    block_bound = None
    if problem.phasing is not None and reduced.blocks:
        block_bound = search.together(lambda: method(search), lambda: _block_bound(problem.unphased(), pit, search))[1]
    elif reduced.blocks and not search.over():
        method(search)

    if search.schedule is None or search.objective is None:
        raise NoScheduleError(_none_found(search))
    bound = search.bound
    if bound is not None:
        if bound < search.objective - ROUNDING * max(
            abs(search.objective), np.abs(problem.best_value[pit]).max(initial=1)
        ):
            raise AssertionError("the bound lies below a feasible schedule")
        bound = max(bound, search.objective)
    search.report("Done", 1.0)
    number = np.flatnonzero(kept).astype(np.int32)
    schedule = _renumbered(search.schedule, number)
    schedule = schedule.rows(np.lexsort((schedule.destination, schedule.block, schedule.period)))
    fractional, duals = search.hints.fractional, search.hints.duals
    prices = (
        None
        if duals is None
        else {name: reduced.by_period(duals)[:, rows] for name, rows in reduced.by_limit().items()}
    )
    memory = Memory(schedule, None if fractional is None else _renumbered(fractional, number), prices)
    return Solved(
        schedule,
        search.objective,
        bound,
        search.status,
        search.notes,
        search.seconds,
        search.history,
        pit,
        memory,
        block_bound,
    )


def _block_bound(problem: Problem, pit: Flags, search: Search) -> float | None:
    """What no schedule can beat, whatever its shape."""

    def stop() -> bool:
        return search.cancelled or search.time_spent > 0.9

    problem = problem.among(pit) if problem.less_is_never_worse and pit.any() else problem
    relaxation = Relaxation(problem, nested_start(problem, stop))
    work = BLOCK_BOUND_WORK * search.options.effort
    while not (relaxation.converged or relaxation.gap < BLOCK_BOUND_GAP or relaxation.work > work or stop()):
        relaxation.step(stop)
    return relaxation.bound if relaxation.steps else None


def _none_found(search: Search) -> str:
    when = "before the solve was cancelled" if search.cancelled else "in time" if search.timed else "with this effort"
    nearest = f" In the nearest, {describe_breaches(search.problem, search.nearest)}." if search.nearest else ""
    return (
        f"No schedule that meets the hard limits was found {when}, though one may exist.{nearest} "
        f"{remedy(search.problem)} Or allow a longer time limit."
    )


def _renumbered(schedule: Schedule, number: Ints) -> Schedule:
    return replace(schedule, block=number[schedule.block])


def _hints(problem: Problem, kept: Flags, memory: Memory) -> Hints:
    """As much of `memory` as still applies, after any change of limits, prices, periods or scenarios."""

    def carried(schedule: Schedule) -> Schedule:
        rows = schedule.rows(kept[schedule.block] & (schedule.period < problem.periods))
        rows = _renumbered(rows, np.cumsum(kept) - 1)
        destination = np.minimum(rows.destination, problem.destinations - 1)
        allowed = np.isfinite(problem.feed_value[rows.block, destination])
        destination = np.where(allowed, destination, problem.feed_value[rows.block].argmax(axis=1))
        return within_piles(problem, replace(rows, destination=destination))

    schedule, duals = carried(memory.schedule), np.zeros(len(problem.limit))
    for name, rows in problem.by_limit().items():
        if (prices := (memory.prices or {}).get(name)) is not None:
            if prices.shape[1] != len(rows):
                prices = prices.sum(axis=1, keepdims=True) / len(rows)
            problem.by_period(duals)[: len(prices), rows] = prices[: problem.periods]
    if not obeys_rules(problem, schedule):
        return Hints(duals=duals)
    return Hints(schedule, None if memory.fractional is None else carried(memory.fractional), duals)
