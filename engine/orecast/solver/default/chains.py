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
from orecast.solver.bound.period_terms import PeriodTerms
from orecast.solver.bound.pricing import Priced, Pricer
from orecast.solver.bound.relaxation import Relaxation
from orecast.solver.default.budget import ROUND_TIME, SMALL, Budget
from orecast.solver.default.polishing import Patch, Polisher
from orecast.solver.local_search.annealing import Annealer, Hurry, Scope
from orecast.solver.local_search.diving import dive
from orecast.solver.local_search.rounding import cone_ranks, preferred_routes, round_schedule
from orecast.solver.programs.exact import best_splits
from orecast.solver.search import Search
from orecast.solver.threads import USUAL_THREADS

BLENDING_HEAT = 0.4  # of the usual heat; a cooler start keeps the relaxation's blends
RANK_NOISE = 0.3  # the spread of the log of the factor on each block's value, for a random start
ANNEALING_TIME, ANNEALING_TIME_BEFORE_SPLITS = 0.98, 0.9  # of the time that is left
UNSETTLED_GAP = 1e-4  # a slow relaxation with a wider gap can still gain from annealing's prices
BESIDE_PROGRESS = (0.3, 0.5)
ANCHOR_STEP = 0.618  # of the periods, from one chain to the next: the golden ratio spreads any number evenly
LONGER, LONGEST = 1.3, 4  # times; while the bound is branched on, each chain is longer than the last
POLISHING_TIME = 0.75  # of a time limit; from then on, the threads that wait for the bound polish
# Where a mine takes only a small part of its ultimate pit, chains keep near to it, and make more sweeps of that.
NEAR, MOST_NEAR, MOST_MORE_SWEEPS = 3, 0.5, 5  # benches around it; and a share of the blocks

Span = tuple[float, float]  # the shares of the whole solve that are done before and after a chain


class Origin(Enum):
    """Where a chain starts."""

    CONES = auto()  # the relaxation, rounded with its shells ranked by cones in the better of two ways
    OTHER_CONES = auto()  # in the other way
    RANDOM = auto()  # ranked at random
    BEST = auto()  # the best schedule so far
    DIVE = auto()  # whole pits in the place of the relaxation's slices, from one period's outward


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
DIVING_KINDS = (
    Kind(0.06, Origin.DIVE),
    Kind(0.1, Origin.DIVE),
    Kind(0.1, Origin.BEST),
    Kind(0.06, Origin.DIVE),
    Kind(0.08, Origin.CONES),
    Kind(0.05, Origin.BEST),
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
        self._heat_share = 1.0 if guide.problem.less_is_never_worse else BLENDING_HEAT
        self._polisher = Polisher(search, self._annealer, self._heat_share)
        self._terms: PeriodTerms | None = None
        self._dives: dict[int, Plan] = {}  # by anchor
        self._diving_work = 0.0
        self.has_annealed = False  # whether any chain's schedule has been offered
        self._first_anchor = np.random.default_rng(search.options.seed).random()
        self._lanes = max(search.options.lanes, USUAL_THREADS)  # one thread gives the same schedule as two
        self.follow_guide()

    def follow_guide(self) -> None:
        """Take up the guide as it stands, if it has moved, and go through the kinds of chain afresh."""
        if self._guide.fractional is self._fractional:
            return
        search, problem = self._search, self._annealer.problem
        self._kinds = itertools.cycle(KINDS if self._terms is None else DIVING_KINDS)
        self._fractional, self._duals = self._guide.fractional, self._guide.duals
        work = self._budget.ranking_work(search.seconds_left)

        def rounded(peel: bool) -> Plan:
            ranks = cone_ranks(problem, self._fractional, self._duals, peel=peel, work=work, stop=search.stopped)
            return round_schedule(problem, self._fractional, ranks)

        def objective(plan: Plan) -> float:
            return score(problem, Schedule.from_plan(plan, problem.periods)).objective

        worse, better = sorted(search.together(partial(rounded, False), partial(rounded, True)), key=objective)
        self._starts = {Origin.CONES: better, Origin.OTHER_CONES: worse}
        self._near = self._scope_around(better)
        search.offer(better)
        self._find_prices = self._relaxation.master_is_slow and self._relaxation.gap > UNSETTLED_GAP

    def _scope_around(self, plan: Plan) -> Scope:
        problem, graph = self._annealer.problem, self._annealer.problem.precedence
        near = plan.period < problem.periods
        if problem.blocks <= SMALL or near.mean() > MOST_NEAR:
            return Scope.whole(problem)
        tails = graph.tails()
        for _ in range(NEAR):
            near[tails[near[graph.needs]]] = True
        near[self._fractional.block] = True
        blocks = np.sort(graph.order(np.flatnonzero(near)))
        return Scope(blocks.astype(np.int32), 0, problem.periods)

    def dive_into(self, terms: PeriodTerms, work: float) -> None:
        """From now on, most chains start from whole pits. Each draws the period whose pit is chosen first."""
        if self._guide is self._relaxation and self._search.problem.blocks > SMALL:
            self._terms, self._diving_work, self._kinds = terms, work, itertools.cycle(DIVING_KINDS)

    def on_all_threads(self, sweeps: int, progress: Span) -> None:
        self._take(self._search.all_together([self._task(sweeps, progress) for _ in range(self._lanes)]))

    def round(self, sweeps: int, progress: Span) -> bool:
        """Chains on all threads. Return whether there was time for them, and for polishing after."""
        self._time_share = ROUND_TIME if self._polisher.can_work else 1.0
        until = self._search.seconds + 0.9 * self._time_share * self._search.seconds_left
        self.on_all_threads(sweeps, progress)
        return self._search.seconds < until or not self._polisher.can_work

    def beside(self, work: Callable[[], None], sweeps: int) -> None:
        """Anneal while `work` runs: once, or, given a time limit, for as long as it takes."""
        search, done = self._search, threading.Event()

        def working() -> list[Schedule]:
            work()
            done.set()
            return []

        def annealing(first: Callable[[], list[Schedule]], leads: bool) -> list[Schedule]:
            found, longer = first(), float(sweeps)
            while search.timed and not (done.is_set() or search.stopped()):
                if search.time_spent > POLISHING_TIME and search.problem.shape is None and self._polisher.can_work:
                    self._polisher.take(self._window()())
                    continue
                if leads:
                    self.follow_guide()
                longer = min(longer * (1 if self._terms is None else LONGER), LONGEST * sweeps)
                found = self._task(round(longer), BESIDE_PROGRESS)()
            return found

        chains = [partial(annealing, self._task(sweeps, BESIDE_PROGRESS), not lane) for lane in range(self._lanes - 1)]
        self._take(search.all_together([working, *chains]))

    def polish(self) -> None:
        """Until the time is up; or without a limit, for the budget's number of windows."""
        search, polisher = self._search, self._polisher

        def polishing() -> None:
            while not search.stopped():
                polisher.take(self._window()())

        if search.over() or not polisher.can_work:
            return
        if search.timed:
            search.all_together([polishing] * self._lanes)
        for _ in range(0 if search.timed else self._budget.windows(search.problem.periods)):
            if search.over():
                break
            for patch in search.all_together([self._window() for _ in range(self._lanes)]):
                polisher.take(patch)

    def _window(self) -> Callable[[], Patch | None]:
        return self._polisher.task(self._near, self._duals)

    def _take(self, results: Iterable[list[Schedule]]) -> None:
        """Offer the chains' schedules, and the best of the bounds that their prices proved."""
        for schedule in itertools.chain(*results):
            self._search.offer(schedule)
            self.has_annealed = True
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

    def _start(self, origin: Origin, number: int, random: np.random.Generator) -> Plan:
        problem, best = self._annealer.problem, self._search.schedule
        if origin is Origin.BEST and best and obeys_rules(problem, best):
            return preferred_routes(problem, best)
        if origin is Origin.DIVE and self._terms is not None:
            anchor = int(len(self._terms.periods) * ((ANCHOR_STEP * (number + 1) + self._first_anchor) % 1))
            if anchor not in self._dives:
                work, stop = self._diving_work, self._search.stopped
                self._dives[anchor] = round_schedule(problem, dive(self._terms, anchor, self._fractional, work, stop))
            return self._dives[anchor]
        if origin in self._starts:
            return self._starts[origin]
        ranks = -problem.best_value * random.lognormal(0, RANK_NOISE, problem.blocks)
        return round_schedule(problem, self._fractional, ranks)

    def _anneal(self, start: Plan, kind: Kind, sweeps: int, seed: int, hurry: Hurry) -> tuple[Plan, Floats]:
        """A plan, and the prices that go with it."""
        problem = self._annealer.problem
        scope = self._scope_around(start)
        sweeps = round(sweeps * min(problem.blocks / max(len(scope.blocks), 1), MOST_MORE_SWEEPS))
        annealed = self._annealer.run(start, self._duals, kind.heat, sweeps, seed, hurry, scope=scope)
        return annealed.best or round_schedule(
            problem, Schedule.from_plan(annealed.last, problem.periods)
        ), annealed.prices

    def _run(self, number: int, kind: Kind, sweeps: int, progress: Span) -> list[Schedule]:
        search, problem = self._search, self._annealer.problem
        random = np.random.default_rng([search.options.seed, number])
        start = self._start(kind.origin, number, random)
        kind = kind._replace(heat=kind.heat * self._heat_share)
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
