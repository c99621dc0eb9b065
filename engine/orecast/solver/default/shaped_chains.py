"""Annealing runs for a mineable shape."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from orecast.arrays import Floats
from orecast.model.schedule import Plan, Schedule
from orecast.model.score import keeps_shape, obeys_rules, score
from orecast.solver.bound.period_branching import Branching
from orecast.solver.bound.relaxation import Relaxation
from orecast.solver.default.budget import Budget
from orecast.solver.default.chains import BESIDE_PROGRESS, Chains, Kind, Origin, Span
from orecast.solver.local_search.annealing import Annealer, Hurry
from orecast.solver.local_search.carving import carve, held_back
from orecast.solver.local_search.rounding import preferred_routes
from orecast.solver.search import Search

FORMING = (Kind(0.12, Origin.CONES, 0.03), Kind(0.15, Origin.OTHER_CONES, 0.04))
# Where the relaxation mines slices, it is no guide. Dives find a better plan, with and without the shape.
DIVING = (Kind(0.12, Origin.DIVE, 0.03), Kind(0.08, Origin.DIVE))
FORMING_AFTER_DIVES = (Kind(0.12, Origin.FREE, 0.03), Kind(0.15, Origin.FREE, 0.04))
REFINING = (Kind(0.2, Origin.BEST, 0.6), Kind(0.1, Origin.BEST, 0.35))

# A chain that forms a shape first moves single blocks, under `max_benches` alone. Those moves are cheap, and at this
# heat they can turn shells that run down a whole wall into steps.
SINKING_HEAT, SINKING_SHARE = 0.3, 0.12  # the share is of the chain's time
SINKING_SWEEPS = 0.5  # for each of the chain's
FORMED_SHARE = 0.85  # of the bound: an earlier plan that is worth less is no better a start than none
MOST_EXCESS = 0.25  # nor is one that is further than this share over a hard limit
FIRST_TIME, FORMING_TIME = 0.5, 0.8  # of the time that is left


class ShapedChains(Chains):
    def __init__(self, search: Search, budget: Budget, guide: Relaxation, relaxation: Relaxation) -> None:
        assert search.problem.shape is not None
        self._shape, self._earlier = search.problem.shape, _earlier_shape(search)
        self._shaper = Annealer(replace(guide.problem, shape=self._shape))
        self.free: Schedule | None = None  # the best plan without the shape
        self.has_formed = False  # whether any chain has ended within the limits
        super().__init__(search, budget, guide, relaxation)
        self._find_prices = False

    def first_shape(self, work: Callable[[], None]) -> None:
        """One thread runs a chain without the shape, which shows what that costs, and then does the `work`."""
        free = self._task(self._budget.first_sweeps, BESIDE_PROGRESS)
        self._kinds, self._time_share = itertools.cycle(REFINING if self._earlier else FORMING), FIRST_TIME
        sweeps = self._budget.reshaping_sweeps if self._earlier else self._budget.first_shaping_sweeps

        def free_and_work() -> list[Schedule]:
            found = free()
            work()
            return found

        shaping = [self._task(sweeps, BESIDE_PROGRESS) for _ in range(self._lanes - 1)]
        self._take(self._search.all_together([free_and_work, *shaping]))
        self._kinds, self._earlier = itertools.cycle(FORMING), None

    def dive_into(self, branching: Branching, work: float) -> None:
        super().dive_into(branching, work)
        self._kinds = itertools.cycle(FORMING if self._dives is None else DIVING)

    def form(self, sweeps: int, progress: Span) -> None:
        self._kinds = itertools.cycle(FORMING if self._dives is None else FORMING_AFTER_DIVES)
        self._time_share = FORMING_TIME
        self.on_all_threads(sweeps, progress)

    def refine(self, sweeps: int, progress: Span) -> None:
        self._kinds, self._time_share = itertools.cycle(REFINING if self._search.schedule else FORMING), 1.0
        self.on_all_threads(sweeps, progress)

    def _start(self, kind: Kind, random: np.random.Generator) -> Plan:
        if kind.origin is Origin.BEST and self._earlier:
            return preferred_routes(self._shaper.problem, self._earlier)
        if kind.origin is Origin.FREE and self.free:
            return preferred_routes(self._shaper.problem, self.free)
        return super()._start(kind, random)

    def _anneal(self, start: Plan, kind: Kind, sweeps: int, seed: int, hurry: Hurry) -> tuple[Plan, Floats]:
        if kind.narrow_price is None:
            plan, prices = super()._anneal(start, kind, sweeps, seed, hurry)
            self._keep_free(Schedule.from_plan(plan, self._annealer.problem.periods))
            return plan, prices
        problem, shape, duals, begun = self._shaper.problem, self._shape, self._duals, 0.0
        start = held_back(shape, start, problem.periods)
        if not shape.limits_width:
            heat = kind.heat if kind.origin is Origin.BEST else SINKING_HEAT
            annealed = self._shaper.run(start, duals, heat, round(sweeps / SINKING_SHARE), seed, hurry)
        else:
            if kind.origin is not Origin.BEST and shape.max_benches is not None:
                begun, sinking = SINKING_SHARE, _part_of(hurry, 0.0, SINKING_SHARE)
                start = self._shaper.run(start, duals, SINKING_HEAT, round(SINKING_SWEEPS * sweeps), seed, sinking).last
            rest = _part_of(hurry, begun, 1.0)
            annealed = self._shaper.run(start, duals, kind.heat, sweeps, seed, rest, kind.narrow_price)
        self.has_formed |= annealed.best is not None
        return annealed.best or carve(problem, shape, annealed.last), annealed.prices

    def _keep_free(self, schedule: Schedule) -> None:
        problem = self._annealer.problem
        with self._search.lock:
            self.free = max(self.free or schedule, schedule, key=lambda own: score(problem, own).objective)


def _earlier_shape(search: Search) -> Schedule | None:
    """The search's hint, if that has the shape and is still worth starting from."""
    problem, hint = search.problem, search.hints.schedule
    if not (hint and obeys_rules(problem, hint) and keeps_shape(problem, hint)):
        return None
    result = score(problem, hint)
    nearly_fits = (result.excess <= MOST_EXCESS * np.abs(problem.limit))[result.broken].all()
    return hint if nearly_fits and result.objective >= FORMED_SHARE * (search.bound or 0) else None


def _part_of(hurry: Hurry, first: float, last: float) -> Hurry:
    """For a run that is the part of a chain between two shares."""
    return lambda done: (hurry(first + done * (last - first)) - first) / (last - first)
