"""What every method shares while it runs: the clock, the best schedule, the best bound, and progress."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from typing import NamedTuple, TypeVar, cast

import numpy as np

from orecast import text
from orecast.arrays import Floats
from orecast.errors import InputError
from orecast.model.problem import Problem
from orecast.model.schedule import Plan, Schedule
from orecast.model.score import Score, keeps_shape, obeys_rules, score
from orecast.solver.programs.program import NumericalTrouble
from orecast.solver.threads import MOST_THREADS, USUAL_THREADS, cores, side_by_side, using

OPTIMAL_GAP = 1e-6
NOTHING, NOTHING_OF_A_BLOCK = 1e-4, 1e-9  # a bound under both, in $ and of the richest block, is 0
BRIEF_EFFORT = 0.5
MOST_UNASKED = 8  # threads; each holds its own copy of a plan and its prices
SIGNAL_SECONDS = 0.1  # Windows delivers Ctrl-C only between waits
DEFAULT_METHOD, PHASED_METHOD = "bz-anneal", "bench-phase"

_T = TypeVar("_T")
_U = TypeVar("_U")


class Status(StrEnum):
    """Why a solve ended."""

    OPTIMAL = "optimal"
    GAP_REACHED = "gap_reached"
    FINISHED = "finished"
    TIME_LIMIT = "time_limit"
    CANCELLED = "cancelled"


@dataclass(frozen=True)
class Options:
    method: str = DEFAULT_METHOD
    time_limit: float | None = None
    gap: float | None = None
    seed: int = 0
    effort: float = 1.0
    tighten: bool = True
    threads: int | None = None

    @property
    def lanes(self) -> int:
        """The threads to use. Without a time limit their usual number is fixed, so that all machines agree."""
        return self.threads or (USUAL_THREADS if self.time_limit is None else min(cores(), MOST_UNASKED))

    @property
    def brief(self) -> bool:
        """Whether to leave out all that only narrows the gap."""
        return self.time_limit is None and self.effort < BRIEF_EFFORT

    def __post_init__(self) -> None:
        if self.time_limit is not None and not 0 < self.time_limit < np.inf:
            raise InputError(f"The time limit must be a number of seconds above 0, but it is {self.time_limit:g}.")
        if self.gap is not None and not 0 <= self.gap < 1:
            raise InputError(f"The gap must be a fraction from 0 up to 1, but it is {self.gap:g}. For 1%, write 0.01.")
        if not 0 <= self.seed < 2**63:
            raise InputError(f"The seed must be a whole number from 0 to 2^63, but it is {self.seed}.")
        if not 0 < self.effort <= 1000:
            raise InputError(f"The effort must be above 0 and at most 1000, but it is {self.effort:g}.")
        if self.threads is not None and not (type(self.threads) is int and 1 <= self.threads <= MOST_THREADS):
            raise InputError(f"The threads must be a whole number from 1 to {MOST_THREADS}, but it is {self.threads}.")


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    if bound <= objective:
        return 0.0
    return (bound - objective) / abs(bound) if bound else None


@dataclass(frozen=True)
class Progress:
    """Where a solve stands. `objective` is that of the best feasible schedule so far."""

    stage: str
    done: float  # from 0 to 1; an estimate
    seconds: float
    objective: float | None = None
    bound: float | None = None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)

    @property
    def description(self) -> str:
        if self.objective is None or self.gap is None:
            return self.stage
        return f"{self.stage}: best {text.money(self.objective)}, proved gap {text.gap(self.gap)}"


class Hints(NamedTuple):
    """What an earlier solve learnt, in terms of the problem in hand."""

    schedule: Schedule | None = None  # obeys the rules, but may break side rows
    fractional: Schedule | None = None
    duals: Floats | None = None


class Search:
    """Methods `offer` schedules and `prove` bounds, from any thread, until `stopped`."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        started: float,
        report: Callable[[Progress], None],
        cancel: threading.Event,
    ) -> None:
        self.problem, self.options, self.hints = problem, options, Hints()
        self.schedule: Schedule | None = None
        self.objective: float | None = None
        self.bound: float | None = None
        self.free_objective: float | None = None  # the best of the schedules that broke only the mineable shape
        self.nearest: Score | None = None  # of the infeasible schedule that came closest
        self.notes: list[str] = []  # for the user
        self.trouble: NumericalTrouble | None = None  # the last that a method went on without
        self.history: list[tuple[float, float | None, float | None]] = []
        self._started, self._report, self.cancel = started, report, cancel
        self._nothing = min(NOTHING, NOTHING_OF_A_BLOCK * float(problem.best_value.max(initial=0)))
        self.lock, self._done, self._failed = threading.RLock(), 0.0, False

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def timed(self) -> bool:
        return self.options.time_limit is not None

    @property
    def seconds_left(self) -> float:
        return (self.options.time_limit or np.inf) - self.seconds

    @property
    def time_spent(self) -> float:
        """The share of the time limit that is gone; 0 without one."""
        return self.seconds / (self.options.time_limit or np.inf)

    @property
    def cancelled(self) -> bool:
        return self.cancel.is_set() or self._failed

    @property
    def unproved(self) -> float:
        """The gap in money; 0 until there is both a schedule and a bound."""
        objective, bound = self.objective, self.bound
        return 0.0 if objective is None or bound is None else max(bound - objective, 0.0)

    @property
    def good_enough(self) -> bool:
        gap = relative_gap(self.objective, self.bound)
        return gap is not None and gap <= max(self.options.gap or 0, OPTIMAL_GAP)

    def stopped(self) -> bool:
        """Whether to break off now. Without a time limit, one thread's luck must not stop another's work."""
        return self.cancelled or (self.timed and (self.seconds_left <= 0 or self.good_enough))

    def over(self) -> bool:
        """Whether to start nothing more. Ask only where no other thread is at work."""
        return self.stopped() or self.good_enough

    @property
    def status(self) -> Status:
        if self.good_enough:
            return (
                Status.OPTIMAL if (relative_gap(self.objective, self.bound) or 0) <= OPTIMAL_GAP else Status.GAP_REACHED
            )
        return Status.CANCELLED if self.cancelled else Status.TIME_LIMIT if self.time_spent > 0.97 else Status.FINISHED

    def offer(self, candidate: Schedule | Plan) -> bool:
        """Keep the candidate if it is feasible and the best so far. Return False if it is seen to break a limit."""
        problem = self.problem
        schedule = Schedule.from_plan(candidate, problem.periods) if isinstance(candidate, Plan) else candidate
        result = score(problem, schedule)
        with self.lock:
            if len(result.broken):
                self.nearest = min(filter(None, (self.nearest, result)), key=self._violation)
                return False
            if self.objective is None or result.objective > self.objective:
                if not obeys_rules(problem, schedule):
                    raise AssertionError("a method offered a schedule that breaks the slopes or the routing rules")
                if not keeps_shape(problem, schedule):
                    self.free_objective = max(result.objective, self.free_objective or -np.inf)
                    return False
                self.schedule, self.objective = schedule, result.objective
                self.history.append((self.seconds, self.objective, self.bound))
        return True

    def _violation(self, result: Score) -> float:
        return float((result.excess / self.problem.typical_use)[result.broken].sum())

    def prove(self, bound: float) -> None:
        if 0 < bound < self._nothing:  # what is left is the allowance for floating-point error
            bound = 0.0
        with self.lock:
            if bound < (np.inf if self.bound is None else self.bound):
                self.bound = bound
                self.history.append((self.seconds, self.objective, self.bound))

    @contextmanager
    def despite_trouble(self) -> Iterator[None]:
        """For a step that the method can do without. The result will say that it had to."""
        try:
            yield
        except NumericalTrouble as trouble:
            self.trouble = trouble

    def report(self, stage: str, done: float) -> None:
        with self.lock:
            self._done = min(max(self._done, self.time_spent if self.timed else done), 1.0)
            self._report(Progress(stage, self._done, self.seconds, self.objective, self.bound))

    def run(self, task: Callable[[], _T]) -> _T:
        """Run a whole method, on a new thread.

        HiGHS fixes its number of threads at its first run on each thread, and refuses any other afterwards.
        The caller's thread may have chosen another number already, or may want to later.
        """
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(self._with_threads, task)
            try:
                while not wait([running], SIGNAL_SECONDS).done:
                    pass
            except BaseException:  # such as KeyboardInterrupt
                self._failed = True
                raise
            return running.result()

    def _with_threads(self, task: Callable[[], _T]) -> _T:
        with using(self.options.lanes):
            return task()

    def together(self, first: Callable[[], _T], second: Callable[[], _U]) -> tuple[_T, _U]:
        one, other = self.all_together([first, second])
        return cast(_T, one), cast(_U, other)

    def all_together(self, tasks: Sequence[Callable[[], _T]]) -> list[_T]:
        """Run each task on a thread of its own. If one fails, the others are stopped."""

        def guarded(task: Callable[[], _T]) -> _T:
            try:
                return task()
            except BaseException:
                self._failed = True
                raise

        return side_by_side([partial(guarded, task) for task in tasks])
