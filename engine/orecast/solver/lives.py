"""With a fixed cost in each period of its life, when should the mine close?

A *life* of L periods is the problem cut off after period L, with no fixed cost, less what those L periods cost. Every
schedule has some life, so the highest of the lives' bounds is a bound on them all. Few lives need a solve of their own:

- a bound for one life holds for every shorter one, before their fixed costs;
- at the prices that prove it, a shorter life also loses the worth of the capacity that it leaves unused.

The lives whose bounds stay highest are given to the method, one after another.
"""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from orecast.arrays import Floats
from orecast.errors import NoScheduleError
from orecast.model.problem import Problem
from orecast.model.schedule import Plan, Schedule
from orecast.model.score import score
from orecast.solver.bench_phase.method import bound_phases
from orecast.solver.default.bz_anneal import bound_roughly, priced_with_lags
from orecast.solver.memory import Memory, hints_from, memory_of
from orecast.solver.search import OPTIMAL_GAP, Search, relative_gap

BOUNDING_TIME = 0.4  # of a time limit, for choosing among the lives
SHARE_OF_REST = 0.6  # of the time that is left, for a life that has rivals
LAST_RUN = 0.85  # of a time limit; a life that is begun later gets all the time that is left
LEAST_SECONDS = 1e-3  # a time limit must be above 0
LAST_MOMENTS = 0.03  # of a time limit; no further life is begun in them
BRIEF_BOUNDINGS = 4  # at a low effort, the most lives of a block-by-block problem that get their own bound
RUNS, RUNS_IF_SMALL, SMALL = 2, 4, 2_000  # the most lives that are solved without a time limit; blocks
CLOSE = 1e-3  # a life needs no bound of its own if it is within this share of one that has


def shorter_lives(problem: Problem, bound: float, duals: Floats | None) -> Floats:
    """For each life from 0 to all its periods, a bound before fixed costs. `duals` are those that prove `bound`."""
    if duals is None:
        return np.full(problem.periods + 1, bound)
    unused = _from_each_period_on(problem.by_period(duals * problem.limit).sum(axis=1))
    return bound - unused - _idle_penalty(problem)


def _from_each_period_on(amount: Floats) -> Floats:
    return np.append(amount[::-1].cumsum()[::-1], 0.0)


def _idle_penalty(problem: Problem) -> Floats:
    """By life: the penalties for the minimums that are missed after it; inf if one of those is hard."""
    missed = problem.by_period(problem.limit) < 0
    charge = np.zeros(missed.shape)
    charge[missed] = -problem.by_period(problem.limit)[missed] * problem.by_period(problem.penalty)[missed]
    return _from_each_period_on(charge.sum(axis=1))


def with_best_life(method: Callable[[Search], None], search: Search) -> None:
    _Lives(method, search).run()


class _Life(Search):
    """The search for one life. Its schedules and its progress go to the whole search."""

    def __init__(self, lives: "_Lives", periods: int, seconds: float | None) -> None:
        self._lives, self._whole = lives, lives.search
        options = replace(self._whole.options, time_limit=seconds)
        problem = self._whole.problem.closed_after(periods)
        super().__init__(problem, options, time.perf_counter(), lambda _: None, self._whole.cancel)

    @property
    def cancelled(self) -> bool:
        return super().cancelled or self._whole.cancelled

    @property
    def good_enough(self) -> bool:
        return not self._lives.is_open(self.problem.periods)

    def offer(self, candidate: Schedule | Plan) -> bool:
        schedule = Schedule.from_plan(candidate, self.problem.periods) if isinstance(candidate, Plan) else candidate
        before, kept = (self.objective, self.free_objective), super().offer(schedule)
        if (self.objective, self.free_objective) != before:
            self._whole.offer(schedule)
        return kept

    def prove(self, bound: float) -> None:
        super().prove(bound)
        self._lives.prove(self.problem, bound)

    def report(self, stage: str, done: float) -> None:
        first, last = self._lives.progress
        self._whole.report(stage, first + done * (last - first))


class _Lives:
    def __init__(self, method: Callable[[Search], None], search: Search) -> None:
        self.search, self._method, problem = search, method, search.problem
        self.progress = (0.0, 0.0)
        self._idle, self._cost = _idle_penalty(problem), problem.fixed_costs
        self._bound = np.where(np.isinf(self._idle), -np.inf, np.inf)  # by life, before its fixed cost
        self._bound[0] = -self._idle[0]
        self._every = np.ones(problem.blocks, np.bool_)
        self._memories: dict[int, Memory] = {}  # by life, the last that was learnt
        self._bounded: list[int] = []
        self._start = memory_of(search, search.hints.schedule, self._every) if search.hints.schedule else None
        self._runs: list[int] = []

    @property
    def _net(self) -> Floats:
        return self._bound - self._cost

    def prove(self, cut: Problem, bound: float, duals: Floats | None = None) -> None:
        """From a bound on the problem that is `cut` off after some period."""
        lives = slice(cut.periods + 1)
        with self.search.lock:
            found = shorter_lives(cut, bound, duals) - self._idle[cut.periods]
            self._bound[lives] = np.minimum(self._bound[lives], found)
            if np.isfinite(highest := float(self._net.max())):
                self.search.prove(highest)

    def is_open(self, life: int) -> bool:
        """Whether it may still beat the best schedule by more than the gap that is asked for."""
        net = float(self._net[life])
        if not np.isfinite(net):
            return net > 0
        gap = relative_gap(self.search.objective, net)
        return gap is None or gap > max(self.search.options.gap or 0, OPTIMAL_GAP)

    def run(self) -> None:
        search = self.search
        while not search.over() and search.time_spent < BOUNDING_TIME and (life := self._next_to_bound()):
            self._bound_life(life)
        while not search.over() and search.time_spent < 1 - LAST_MOMENTS and (life := self._next_to_solve()):
            self._solve_life(life)
        if search.schedule is None and (self._bound == -np.inf).all():
            raise NoScheduleError("Proved infeasible: no life of the mine can meet the hard limits.", proved=True)
        if self._memories and search.schedule is not None:
            nearest = self._nearest_memory(score(search.problem, search.schedule).life)
            search.hints = hints_from(search.problem, self._every, nearest)

    def _open_lives(self) -> list[int]:
        """The one with the highest bound first."""
        lives = [life for life in range(self.search.problem.periods, 0, -1) if self.is_open(life)]
        return sorted(lives, key=lambda life: -self._net[life])

    def _next_to_bound(self) -> int | None:
        problem = self.search.problem
        if not self._bounded:
            return problem.periods
        leader = max(self._net[life] for life in self._bounded)
        lives = [life for life in self._open_lives() if self._net[life] > leader + CLOSE * abs(leader)]
        if problem.phasing is not None:  # its bounds come with no prices, so the longest says most about the others
            return max(lives, default=None)
        if self.search.options.brief and len(self._bounded) >= BRIEF_BOUNDINGS:
            return None
        # The prices of a long life overrate the short ones. So try halfway from the best to the longest that is left.
        return min(lives, key=lambda life: abs(2 * life - lives[0] - max(lives)), default=None)

    def _next_to_solve(self) -> int | None:
        search = self.search
        lives = sorted(self._open_lives(), key=lambda life: life not in self._bounded and not self._runs)
        fresh = [life for life in lives if life not in self._runs]
        if search.timed:
            return next(iter(fresh + lives), None)
        most = 1 if search.options.brief else RUNS_IF_SMALL if search.problem.blocks <= SMALL else RUNS
        return next(iter(fresh), None) if len(self._runs) < most or search.schedule is None else None

    def _nearest_memory(self, life: int) -> Memory:
        return self._memories[min(self._memories, key=lambda other: (abs(other - life), -other))]

    def _bound_life(self, life: int) -> None:
        def bound(search: Search) -> None:
            if search.problem.phasing is not None:
                bound_phases(search)
            elif (relaxation := bound_roughly(search)).steps:
                self.prove(search.problem, relaxation.bound, relaxation.duals)
                if priced := priced_with_lags(search, relaxation):
                    self.prove(search.problem, priced.bound, priced.duals)

        self._bounded.append(life)
        self.progress = (self.progress[1], BOUNDING_TIME * len(self._bounded) / (len(self._bounded) + 2))
        self._work_on(life, bound, self.search.seconds_left)

    def _solve_life(self, life: int) -> None:
        self._runs.append(life)
        self.progress = (self.progress[1], self.progress[1] + SHARE_OF_REST * (1 - self.progress[1]))
        # A mineable shape needs all the time that it can get, and its gap keeps every life open.
        has_rivals = len(self._open_lives()) > 1 and self.search.problem.shape is None
        share = SHARE_OF_REST if has_rivals and self.search.time_spent < LAST_RUN else 1.0
        self._work_on(life, self._method, share * self.search.seconds_left)

    def _work_on(self, life: int, work: Callable[[Search], None], seconds: float) -> None:
        whole = self.search
        search = _Life(self, life, max(seconds, LEAST_SECONDS) if whole.timed else None)
        if memory := self._nearest_memory(life) if self._memories else self._start:
            search.hints = hints_from(search.problem, self._every, memory)
        elif whole.hints.duals is not None:
            search.hints = whole.hints
        search.offer(Schedule.empty())
        if search.hints.schedule:
            search.offer(search.hints.schedule)
        try:
            work(search)
        except NoScheduleError as error:
            if life == whole.problem.periods or not error.proved:
                raise
            self.prove(search.problem, -np.inf)
        whole.trouble = whole.trouble or search.trouble
        whole.nearest = whole.nearest or (search.nearest if life == whole.problem.periods else None)
        self._memories[life] = memory_of(search, search.schedule or Schedule.empty(), self._every)
