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
from orecast.solver.bound.period_branching import Branching
from orecast.solver.bound.pricing import Priced, Pricer
from orecast.solver.bound.relaxation import Relaxation
from orecast.solver.default.budget import ROUND_TIME, SMALL, Budget
from orecast.solver.default.dives import Dives
from orecast.solver.default.finishing import Finisher
from orecast.solver.default.polishing import Polisher
from orecast.solver.default.refitting import Guides
from orecast.solver.local_search.annealing import Annealer, Hurry, Scope
from orecast.solver.local_search.rounding import cone_ranks, preferred_routes, round_schedule
from orecast.solver.programs.exact import best_splits
from orecast.solver.search import Search
from orecast.solver.threads import USUAL_THREADS

BLENDING_HEAT = 0.4  # of the usual heat; a cooler start keeps the relaxation's blends
RICH_HEAT = 0.4  # likewise, after a dive into a mine that stays small: it takes only rich blocks, which differ little
RANK_NOISE = 0.3  # the spread of the log of the factor on each block's value, for a random start
ANNEALING_TIME, ANNEALING_TIME_BEFORE_SPLITS = 0.98, 0.9  # of the time that is left
UNSETTLED_GAP = 1e-4  # a slow relaxation with a wider gap can still gain from annealing's prices
BESIDE_PROGRESS = (0.3, 0.5)
LONGER, LONGEST = 1.2, 3  # times; while the bound is branched on, each chain is longer than the last
LITTLE = 0.1  # of the gap; after each chain that gains no more, its thread does other work for longer
POLISHING_TIME = 0.7  # of a time limit; no chain begins after that
MOST_MORE_SWEEPS = 2  # times as many, for a chain that keeps to a small part of the blocks

Span = tuple[float, float]  # the shares of the whole solve that are done before and after a chain


class Origin(Enum):
    """Where a chain starts."""

    CONES = auto()  # the relaxation, rounded with its shells ranked by cones in the better of two ways
    OTHER_CONES = auto()  # in the other way
    RANDOM = auto()  # ranked at random
    BEST = auto()  # the best schedule so far
    FREE = auto()  # for a mineable shape, the plan that was made without it
    DIVE = auto()  # whole pits in the place of the relaxation's slices, from one period's outward


class Kind(NamedTuple):
    heat: float  # in typical blocks' values
    origin: Origin
    narrow_price: float | None = None  # at first, for a mineable shape; a chain without one ignores the shape
    anchor: int = 0  # for a dive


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
        self._finisher = Finisher(search, budget, Polisher(search, self._annealer, self._heat_share))
        self._dives: Dives | None = None
        self.has_annealed = False  # whether any chain's schedule has been offered
        self._lanes = max(search.options.lanes, USUAL_THREADS)  # one thread gives the same schedule as two
        self.follow_guide()

    def follow_guide(self) -> None:
        """Take up the guide as it stands, if it has moved, and go through the kinds of chain afresh."""
        if self._guide.fractional is self._fractional:
            return
        search, problem = self._search, self._annealer.problem
        self._kinds = itertools.cycle(KINDS if self._dives is None else DIVING_KINDS)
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

    def dive_into(self, branching: Branching, work: float) -> None:
        """From now on, most chains start from whole pits. Each draws the period whose pit is chosen first."""
        if self._guide is self._relaxation and self._search.problem.blocks > SMALL:
            self._dives, self._kinds = Dives(self._search, branching, work), itertools.cycle(DIVING_KINDS)
            self._finisher.guides = lambda: Guides(branching.terms.periods, branching.good_pits())

    def on_all_threads(self, sweeps: int, progress: Span) -> None:
        self._take(self._search.all_together([self._task(sweeps, progress) for _ in range(self._lanes)]))

    def round(self, sweeps: int, progress: Span) -> bool:
        """Chains on all threads. Return whether there was time for them, and for polishing after."""
        self._time_share = ROUND_TIME if self._finisher.can_work else 1.0
        until = self._search.seconds + 0.9 * self._time_share * self._search.seconds_left
        self.on_all_threads(sweeps, progress)
        return self._search.seconds < until or not self._finisher.can_work

    def beside(self, work: Callable[[], None], sweeps: int) -> None:
        """Anneal while `work` runs: once, or, given a time limit, for as long as it takes."""
        search, done = self._search, threading.Event()

        def working() -> list[Schedule]:
            work()
            done.set()
            return []

        def annealing(first: Callable[[], list[Schedule]], leads: bool) -> list[Schedule]:
            found, longer, rests, rests_until = first(), float(sweeps), 0, 0.0
            while search.timed and not (done.is_set() or search.stopped()):
                is_resting = search.seconds < rests_until or self.is_late or (self._dives and self.are_outdone)
                if is_resting and self._do_other_work():
                    continue
                if leads:
                    self.follow_guide()
                longer = min(longer * (1 if self._dives is None else LONGER), LONGEST * sweeps)
                began, before, dives = search.seconds, search.objective, self._dives
                found = self._task(round(longer), BESIDE_PROGRESS)()
                if dives and (self._has_gained_little(before) or dives.branching.has_much_left):
                    rests += 1
                    rests_until = search.seconds + rests * (search.seconds - began)
            return found

        chains = [partial(annealing, self._task(sweeps, BESIDE_PROGRESS), not lane) for lane in range(self._lanes - 1)]
        self._take(search.all_together([working, *chains]))

    def _has_gained_little(self, before: float | None) -> bool:
        now = self._search.objective
        return now is not None and before is not None and now - before <= LITTLE * self._search.unproved

    def _do_other_work(self) -> bool:
        """A step for the bound, or a turn at finishing the best schedule. Return whether there was either."""
        branching, finisher = self._dives and self._dives.branching, self._finisher
        finishes = finisher.can_work
        is_better = finishes and (self.are_outdone or finisher.is_paying or not (branching and branching.has_much_left))
        if branching and not is_better and branching.step(self._search.stopped):
            return True
        if finishes:
            finisher.take_a_turn(self._duals)
        return finishes

    @property
    def is_late(self) -> bool:
        """Whether so little of the time limit is left that finishing gains more than another chain."""
        has_dived = self._dives is None or self._dives.has_ended_one
        return self._search.time_spent > POLISHING_TIME and self._finisher.can_work and has_dived

    @property
    def are_outdone(self) -> bool:
        """Whether the time is better spent on finishing the best schedule."""
        return self._finisher.refits(self._duals)

    def finish(self) -> None:
        self._finisher.finish(self._duals, self._lanes)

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
        chains = [(next(self._numbers), self._next_kind()) for _ in range(self._budget.restarts)]

        def run() -> list[Schedule]:
            found = []
            for number, kind in chains:
                if not self._search.stopped():
                    found += self._run(number, kind, sweeps, progress)
            return found

        return run

    def _next_kind(self) -> Kind:
        kind = next(self._kinds)
        if kind.origin is Origin.DIVE and self._dives is not None:
            return kind._replace(anchor=self._dives.next_anchor())
        return kind

    def _start(self, kind: Kind, random: np.random.Generator) -> Plan:
        problem, best, origin = self._annealer.problem, self._search.schedule, kind.origin
        if origin is Origin.BEST and best and obeys_rules(problem, best):
            return preferred_routes(problem, best)
        if origin is Origin.DIVE and self._dives is not None:
            return self._dives.plan(kind.anchor, self._fractional)
        if origin in self._starts:
            return self._starts[origin]
        ranks = -problem.best_value * random.lognormal(0, RANK_NOISE, problem.blocks)
        return round_schedule(problem, self._fractional, ranks)

    def _anneal(self, start: Plan, kind: Kind, sweeps: int, seed: int, hurry: Hurry) -> tuple[Plan, Floats]:
        """A plan, and the prices that go with it."""
        problem = self._annealer.problem
        scope = Scope.around(problem, start)
        sweeps = round(sweeps * min(problem.blocks / max(len(scope.blocks), 1), MOST_MORE_SWEEPS))
        heat = kind.heat * (RICH_HEAT if kind.origin is Origin.DIVE and len(scope.blocks) < problem.blocks else 1)
        annealed = self._annealer.run(start, self._duals, heat, sweeps, seed, hurry, scope=scope)
        return annealed.best or round_schedule(
            problem, Schedule.from_plan(annealed.last, problem.periods)
        ), annealed.prices

    def _run(self, number: int, kind: Kind, sweeps: int, progress: Span) -> list[Schedule]:
        search, problem = self._search, self._annealer.problem
        random = np.random.default_rng([search.options.seed, number])
        start, could_dive = self._start(kind, random), bool(self._dives)
        if kind.origin is Origin.DIVE and search.stopped():
            return []
        kind = kind._replace(heat=kind.heat * self._heat_share)
        share = ANNEALING_TIME_BEFORE_SPLITS if problem.splits else ANNEALING_TIME
        began, allowed = search.seconds, max(search.seconds_left * share * self._time_share, 1e-9)

        def hurry(done: float) -> float:
            search.report("Improving", progress[0] + done * (progress[1] - progress[0]))
            is_overtaken = search.timed and self._dives and not could_dive  # a dive is a far better start
            return 1.0 if search.stopped() or is_overtaken else (search.seconds - began) / allowed

        plan, prices = self._anneal(start, kind, sweeps, int(random.integers(2**63)), hurry)
        found = [Schedule.from_plan(plan, problem.periods)]
        if problem.splits and (split := best_splits(problem, plan, search.stopped)):
            found.append(split)
        if self._find_prices and (priced := Pricer(search.problem).price(prices, search.stopped)):
            self._priced.append(priced)
        if search.timed:
            self._take([found])
        return found
