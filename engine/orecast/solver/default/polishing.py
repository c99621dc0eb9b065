"""Annealing a few neighbouring periods of the best schedule at a time.

A whole chain is luckier than the last in some periods and less so in others, so longer ones gain little. Here each
part keeps only its own good luck.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from orecast.arrays import Floats
from orecast.model.schedule import Plan
from orecast.model.score import obeys_rules
from orecast.solver.local_search.annealing import SMALL_PART, Annealer, Scope
from orecast.solver.local_search.rounding import preferred_routes
from orecast.solver.search import Search

WIDTHS, HEATS = (2, 2, 3, 3, 5), (0.02, 0.02, 0.06, 0.06, 0.2)  # periods; and typical blocks' values
SWEEPS, VISITS = (1000, 3000), 1e6  # the fewest and the most; between those, a window gets this many visits
EARLINESS = 0.7  # a period is picked in proportion to this power of its discount
LAST_WALLS = 5  # times as likely, for the last period of a mine that leaves most of its pit in the ground
_STREAM = 1  # tells these random numbers from the chains'


class Patch(NamedTuple):
    scope: Scope
    before: Plan
    after: Plan


class Polisher:
    def __init__(self, search: Search, annealer: Annealer, heat_share: float) -> None:
        self._search, self._annealer, self._heat_share = search, annealer, heat_share
        self._numbers = itertools.count()

    @property
    def can_work(self) -> bool:
        """A plan cannot hold blocks that are split between destinations."""
        problem, best = self._annealer.problem, self._search.schedule
        if not best or problem.periods == 1 or problem.splits:
            return False
        return problem.stockpiles is self._search.problem.stockpiles or obeys_rules(problem, best)

    def task(self, duals: Floats) -> Callable[[], Patch | None]:
        """The next window. It is drawn now, so that threads cannot swap two."""
        search, problem = self._search, self._annealer.problem
        random, best = np.random.default_rng([search.options.seed, next(self._numbers), _STREAM]), search.schedule
        assert best is not None
        chances = problem.discount[: best.life] ** EARLINESS
        if len(best) < SMALL_PART * problem.blocks:
            chances[-1] *= LAST_WALLS
        width, centre = int(random.choice(WIDTHS)), int(random.choice(best.life, p=chances / chances.sum()))
        first = max(centre - int(random.integers(width)), 0)
        last = min(first + width - 1, problem.periods)
        heat, seed = self._heat_share * float(random.choice(HEATS)), int(random.integers(2**63))

        def run() -> Patch | None:
            before = preferred_routes(problem, best)
            near = Scope.around(problem, before, benches=1).blocks
            scope = Scope(near[_inside(before, first, last)[near]], first, last)
            sweeps = int(np.clip(VISITS / max(len(scope.blocks), 1), *SWEEPS))
            annealed = self._annealer.run(before, duals, heat, sweeps, seed, hurry, scope=scope)
            return annealed.best and Patch(scope, before, annealed.best)

        def hurry(_: float) -> float:
            search.report("Polishing", 1.0)
            return float(search.stopped())

        return run

    def take(self, patch: Patch | None) -> None:
        """Into the best schedule as it is by now, unless another thread has changed the same periods."""
        search, problem = self._search, self._annealer.problem
        if patch is None or search.schedule is None:
            return
        _, first, last = patch.scope
        with search.lock:
            plan = preferred_routes(problem, search.schedule)
            inside = _inside(plan, first, last)
            if np.array_equal(inside, _inside(patch.before, first, last)):
                for now, patched in zip(plan, patch.after, strict=True):
                    now[inside] = patched[inside]
            else:
                plan = patch.after
            search.offer(plan)


def _inside(plan: Plan, first: int, last: int) -> np.ndarray:
    return (plan.period >= first) & (plan.period <= last)
