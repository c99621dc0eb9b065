"""Run a method on a `Problem`: reduce it, start from an earlier solve, and say how it ended."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from orecast.arrays import Flags
from orecast.errors import NoScheduleError
from orecast.model.mineable.phasing import OUTSIDE
from orecast.model.problem import Problem
from orecast.model.schedule import Schedule
from orecast.model.score import describe_breaches, score
from orecast.solver.adaptive.settling import value_with_foresight
from orecast.solver.bound.critical_multipliers import nested_start
from orecast.solver.bound.relaxation import Relaxation, remedy
from orecast.solver.lives import shorter_lives, with_best_life
from orecast.solver.memory import Memory, hints_from, memory_of
from orecast.solver.methods import method_for
from orecast.solver.precision import ultimate_pit, within_reach
from orecast.solver.programs.highs import SolverError
from orecast.solver.search import Options, Progress, Search, Status

BLOCK_BOUND_GAP, BLOCK_BOUND_WORK = 1e-3, 40.0
ROUNDING = 1e-6  # how far below a schedule the solvers' tolerances can put a bound
WIDE_GAP = 0.01
SMALL_MINE = 1_000  # blocks
_TROUBLED = (
    "The solver met numerical trouble, and went on without that step. The schedule is feasible and the bound holds, "
    "but the gap may be wider than it need be. Look for a value or a limit that is far from the rest in size."
)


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
    free_objective: float | None = None  # for a mineable shape, that of the best plan found without it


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
    if problem.fixed_cost:
        method = partial(with_best_life, method)
    reachable = within_reach(problem)
    pit, pit_value = ultimate_pit(problem, reachable)
    kept = _worth_keeping(problem, pit, reachable)
    reduced = problem if kept.all() else problem.among(kept)
    search = Search(reduced, options, started, report=progress or (lambda _: None), cancel=cancel or threading.Event())
    search.prove(float(problem.discount[0]) * pit_value if reduced.blocks else 0.0)
    _offer_plain_starts(search, pit, kept, memory)

    block_bound = None
    if problem.phasing is not None and reduced.blocks:
        tasks = partial(method, search), partial(_block_bound, problem.unphased(), pit, reachable, search)
        _, block_bound = search.run(partial(search.together, *tasks))
    elif reduced.blocks and not search.over():
        search.run(partial(method, search))

    if search.trouble is not None and not search.good_enough:
        if not search.schedule:
            raise search.trouble
        search.notes.append(_TROUBLED)
    if search.schedule is None or search.objective is None:
        raise _none_found(search)
    bound = _checked_bound(search)
    free_objective = _free_objective(problem, search)
    search.notes += _foresight_notes(reduced, search.schedule, free_objective or search.objective, bound)
    search.report("Done", 1.0)
    learnt = memory_of(search, search.schedule, kept)
    return Solved(
        schedule=learnt.schedule,
        objective=search.objective,
        bound=bound,
        status=search.status,
        notes=search.notes,
        seconds=search.seconds,
        history=search.history,
        pit=pit,
        memory=learnt,
        block_bound=block_bound,
        free_objective=free_objective,
    )


def _free_objective(problem: Problem, search: Search) -> float | None:
    if problem.shape is None:
        return None
    return max(value for value in (search.objective, search.free_objective) if value is not None)


def _foresight_notes(problem: Problem, schedule: Schedule, objective: float, bound: float | None) -> list[str]:
    """Under adaptive routing with a stockpile, say so if a wide gap is largely the bound's own foresight."""
    if problem.choice is None or not problem.choice.room or not bound or bound - objective < WIDE_GAP * abs(bound):
        return []
    result = score(problem, schedule)
    before_fixed_costs = result.value + float(problem.fixed_costs[result.life])
    if problem.fixed_cost:
        problem = problem.closed_after(max(result.life, 1))
    foresight = min(value_with_foresight(problem, schedule) - before_fixed_costs, bound - objective)
    if foresight < (bound - objective) / 3:
        return []
    return [
        f"About {foresight / abs(bound):.1%} of the bound is what this schedule would gain if the plants knew the "
        "grades of later periods. The bound allows that and the rule does not, so more effort is unlikely to close "
        "that part of the gap."
    ]


def _worth_keeping(problem: Problem, pit: Flags, reachable: Flags) -> Flags:
    """The blocks that some best schedule keeps to."""
    if problem.phasing is not None:
        return problem.phasing.increment != OUTSIDE
    if not problem.less_is_never_worse:
        return reachable
    if problem.shape is None or not pit.any():
        return pit
    # A pit may have to be widened. The bound ignores width, so any blocks around the ultimate pit leave it true.
    if problem.blocks <= SMALL_MINE:
        return reachable
    x, y = (side // 2 + 1 for side in problem.shape.square)
    kept = np.zeros_like(pit)
    kept[problem.precedence.order(np.flatnonzero(problem.shape.room.near(pit, (x, y, 1)) & reachable))] = True
    return kept


def _offer_plain_starts(search: Search, pit: Flags, kept: Flags, memory: Memory | None) -> None:
    """Mining nothing; the whole pit, where there is one period; and the schedule of an earlier solve."""
    problem = search.problem
    search.offer(Schedule.empty())
    if problem.periods == 1 and problem.phasing is None:
        blocks = np.flatnonzero(pit[kept])
        first = np.zeros_like(blocks)
        search.offer(Schedule(blocks, first, problem.feed_value[blocks].argmax(axis=1), first, np.ones(len(blocks))))
    if memory is not None and problem.blocks:
        search.hints = hints_from(problem, kept, memory)
        if search.hints.schedule:
            search.offer(search.hints.schedule)


def nothing_mined(problem: Problem, options: Options, cancel: threading.Event, started: float) -> Solved:
    """The answer of a solve that is over before it can begin. Its bound takes every block that pays, at once."""
    search = Search(problem, options, started, lambda _: None, cancel)
    search.prove(float(problem.discount[0] * np.maximum(problem.best_value, 0).sum()))
    search.offer(Schedule.empty())
    if search.schedule is None or search.objective is None:
        raise _none_found(search)
    return Solved(
        schedule=search.schedule,
        objective=search.objective,
        bound=search.bound,
        status=search.status,
        notes=[],
        seconds=search.seconds,
        history=search.history,
        pit=np.zeros(problem.blocks, np.bool_),
        memory=Memory(search.schedule),
    )


def _block_bound(problem: Problem, pit: Flags, reachable: Flags, search: Search) -> float | None:
    """What no schedule can beat, whatever its shape."""

    def stop() -> bool:
        return search.cancelled or search.time_spent > 0.9

    kept = pit if problem.less_is_never_worse and pit.any() else reachable
    fixed_costs, problem = problem.fixed_costs, problem.among(kept)
    relaxation = Relaxation(problem, nested_start(problem, stop))
    work = BLOCK_BOUND_WORK * search.options.effort
    while not (relaxation.converged or relaxation.gap < BLOCK_BOUND_GAP or relaxation.work > work or stop()):
        relaxation.step(stop)
    if not relaxation.steps:
        return None
    if not problem.fixed_cost:
        return relaxation.bound
    return float((shorter_lives(problem, relaxation.bound, relaxation.duals) - fixed_costs).max())


def _checked_bound(search: Search) -> float | None:
    """The bound, which only tolerances may put below the schedule."""
    problem, schedule, bound = search.problem, search.schedule, search.bound
    assert schedule is not None and search.objective is not None
    if bound is None or bound >= search.objective:
        return bound
    result = score(problem, schedule)
    gross = np.abs(problem.values(schedule)).sum() + result.penalty
    at_the_brim = (result.excess[problem.hard] > 0).any()  # over a limit, by less than its tolerance
    if bound < search.objective - ROUNDING * gross and not at_the_brim:
        raise SolverError("its bound lies below a feasible schedule")
    return search.objective


def _none_found(search: Search) -> NoScheduleError:
    nearest = f" In the nearest, {describe_breaches(search.problem, search.nearest)}." if search.nearest else ""
    if not search.problem.blocks:
        return NoScheduleError(
            f"Proved infeasible: no block can be mined to meet the hard limits.{nearest} {remedy(search.problem)}",
            proved=True,
        )
    when = "before the solve was cancelled" if search.cancelled else "in time" if search.timed else "with this effort"
    return NoScheduleError(
        f"No schedule that meets the hard limits was found {when}, though one may exist.{nearest} "
        f"{remedy(search.problem)} Or allow a longer time limit."
    )
