"""Annealing runs that start from the relaxation, or from the best schedule so far."""

import itertools
import threading
from collections.abc import Callable, Iterable
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

import numpy as np

from orecast.arrays import Floats
from orecast.model.schedule import Plan, Schedule
from orecast.model.score import obeys_rules, score
from orecast.solver.bound.pricing import Priced, Pricer
from orecast.solver.bound.relaxation import Relaxation
from orecast.solver.default.budget import Budget
from orecast.solver.local_search.annealing import Annealer, Hurry
from orecast.solver.local_search.rounding import cone_ranks, preferred_routes, round_schedule
from orecast.solver.programs.exact import best_splits
from orecast.solver.search import Search

BLENDING_HEAT = 0.4  # of the usual heat; a cooler start keeps the relaxation's blends
RANK_NOISE = 0.3  # the spread of the log of the factor on each block's value, for a random start
ANNEALING_TIME, ANNEALING_TIME_BEFORE_SPLITS = 0.98, 0.9  # of the time that is left
UNSETTLED_GAP = 1e-4  # a slow relaxation with a wider gap can still gain from annealing's prices
BESIDE_PROGRESS = (0.3, 0.5)

Span = tuple[float, float]  # the shares of the whole solve that are done before and after a chain


class Origin(Enum):
    """Where a chain starts."""

    CONES = auto()  # the relaxation, rounded with its shells ranked by cones in the better of two ways
    OTHER_CONES = auto()  # in the other way
    RANDOM = auto()  # ranked at random
    BEST = auto()  # the best schedule so far


class Kind(NamedTuple):
    heat: float  # in typical blocks' values
    origin: Origin
    narrow_price: float | None = None  # at first, for a mineable shape; a chain without one ignores the shape


# Successive chains take these in turn. No one kind is best on every mine.
KINDS = (
    Kind(0.08, Origin.CONES),
    Kind(0.2, Origin.OTHER_CONES),
    Kind(0.05, Origin.BEST),
    Kind(0.15, Origin.BEST),
    Kind(0.04, Origin.RANDOM),
    Kind(0.06, Origin.CONES),
)


class Chains:
    """They start from the `guide`. That is the `relaxation` itself, unless it had to keep to fewer stockpiles."""

    def __init__(self, search: Search, budget: Budget, guide: Relaxation, relaxation: Relaxation) -> None:
        self._search, self._budget = search, budget
        self._guide, self._relaxation = guide, relaxation
        self._annealer = Annealer(guide.problem)
        self._numbers = itertools.count()
        self._time_share = 1.0  # of the time that is left, for one chain
        self._fractional = Schedule.empty()
        self._priced: list[Priced] = []
        self.follow_guide()

    def follow_guide(self) -> None:
        """Take up the guide as it stands, if it has moved, and go through the kinds of chain afresh."""
        if self._guide.fractional is self._fractional:
            return
        search, problem = self._search, self._annealer.problem
        self._kinds = itertools.cycle(KINDS)
        self._fractional, self._duals = self._guide.fractional, self._guide.duals
        work = self._budget.ranking_work(search.seconds_left)

        def rounded(peel: bool) -> Plan:
            ranks = cone_ranks(problem, self._fractional, self._duals, peel=peel, work=work, stop=search.stopped)
            return round_schedule(problem, self._fractional, ranks)

        def objective(plan: Plan) -> float:
            return score(problem, Schedule.from_plan(plan, problem.periods)).objective

        worse, better = sorted(search.together(partial(rounded, False), partial(rounded, True)), key=objective)
        self._starts = {Origin.CONES: better, Origin.OTHER_CONES: worse}
        search.offer(better)
        self._find_prices = self._relaxation.master_is_slow and self._relaxation.gap > UNSETTLED_GAP

    def pair(self, sweeps: int, progress: Span) -> None:
        """Anneal on both threads."""
        self._take(self._search.together(self._task(sweeps, progress), self._task(sweeps, progress)))

    def beside(self, work: Callable[[], None], sweeps: int) -> None:
        """Anneal while `work` runs: once, or, given a time limit, for as long as it takes."""
        search, done = self._search, threading.Event()

        def working() -> list[Schedule]:
            work()
            done.set()
            return []

        def annealing() -> list[Schedule]:
            found = self._task(sweeps, BESIDE_PROGRESS)()
            while search.timed and not (done.is_set() or search.stopped()):
                self.follow_guide()
                found = self._task(sweeps, BESIDE_PROGRESS)()
            return found

        self._take(search.together(working, annealing))

    def _take(self, results: Iterable[list[Schedule]]) -> None:
        """Offer the chains' schedules, and the best of the bounds that their prices proved."""
        for schedule in itertools.chain(*results):
            self._search.offer(schedule)
        found, self._priced = self._priced, []
        if found:
            priced = min(found, key=lambda priced: priced.bound)
            self._relaxation.adopt(priced)
            self._search.prove(priced.bound)
            self._duals = self._relaxation.duals

    def _task(self, sweeps: int, progress: Span) -> Callable[[], list[Schedule]]:
        """The next chain, or the next few. They are numbered now, so that threads cannot swap them."""
        chains = [(next(self._numbers), next(self._kinds)) for _ in range(self._budget.restarts)]

        def run() -> list[Schedule]:
            found = []
            for number, kind in chains:
                if not self._search.stopped():
                    found += self._run(number, kind, sweeps, progress)
            return found

        return run

    def _start(self, origin: Origin, random: np.random.Generator) -> Plan:
        problem, best = self._annealer.problem, self._search.schedule
        if origin is Origin.BEST and best and obeys_rules(problem, best):
            return preferred_routes(problem, best)
        if origin in self._starts:
            return self._starts[origin]
        ranks = -problem.best_value * random.lognormal(0, RANK_NOISE, problem.blocks)
        return round_schedule(problem, self._fractional, ranks)

    def _anneal(self, start: Plan, kind: Kind, sweeps: int, seed: int, hurry: Hurry) -> tuple[Plan, Floats]:
        """A plan, and the prices that go with it."""
        problem = self._annealer.problem
        annealed = self._annealer.run(start, self._duals, hot=kind.heat, sweeps=sweeps, seed=seed, hurry=hurry)
        return annealed.best or round_schedule(
            problem, Schedule.from_plan(annealed.last, problem.periods)
        ), annealed.prices

    def _run(self, number: int, kind: Kind, sweeps: int, progress: Span) -> list[Schedule]:
        search, problem = self._search, self._annealer.problem
        random = np.random.default_rng([search.options.seed, number])
        start = self._start(kind.origin, random)
        if not problem.less_is_never_worse:
            kind = kind._replace(heat=kind.heat * BLENDING_HEAT)
        share = ANNEALING_TIME_BEFORE_SPLITS if problem.splits else ANNEALING_TIME
        began, allowed = search.seconds, max(search.seconds_left * share * self._time_share, 1e-9)

        def hurry(done: float) -> float:
            search.report("Improving", progress[0] + done * (progress[1] - progress[0]))
            return 1.0 if search.stopped() else (search.seconds - began) / allowed

        plan, prices = self._anneal(start, kind, sweeps, int(random.integers(2**63)), hurry)
        found = [Schedule.from_plan(plan, problem.periods)]
        if problem.splits and (split := best_splits(problem, plan, search.stopped)):
            found.append(split)
        if self._find_prices and (priced := Pricer(search.problem).price(prices, search.stopped)):
            self._priced.append(priced)
        if search.timed:
            self._take([found])
        return found
