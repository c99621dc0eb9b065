"""Passes through the periods that choose each one's pit afresh, and fill its capacities to the brim.

A chain leaves about half a block of each hard capacity idle, and what one period leaves idle no later one makes up.
In a pass, one to three pits at a time are solved nearly exactly, with the later periods' capacities priced.
All the pits that are found are then crossed.
"""

import itertools
import threading
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from orecast.arrays import Flags, Floats, Ints
from orecast.model.capacities import hard_capacities, is_only_pits
from orecast.model.problem import Problem
from orecast.model.schedule import Plan
from orecast.solver.bound.pit_reach import Reach
from orecast.solver.bound.pit_search import PitSearch
from orecast.solver.local_search.crossing import PitPool
from orecast.solver.local_search.diving import descend
from orecast.solver.local_search.joint_pits import JointPits, Outlook
from orecast.solver.programs.pit_core import best_in_core, core_of
from orecast.solver.programs.shared_variables import NOISE
from orecast.solver.search import Search

# The chances of each choice in a pass. No one way is best, and crossing keeps the best of each.
GUIDED = 0.08  # it starts from the bound's pits
GOES_ON = 0.5  # or else from where the last pass ended, and not from the best schedule
SEARCHED = 0.08  # it looks for each pit by branching, and not only near the one that it has
COUNTS_ROOM, HEEDS_LATER_PITS = 0.7, 0.4
WIDTHS = (1, 1, 2, 3)  # pits at a time, unless it is searched
FIRST_PASSES = 2  # these are searched, and guided if there are guides
ANCHORS = 4  # of the first guides, one is kept whole

CORES, SEARCHED_CORE = (150, 550), 250  # blocks
PATIENCE, MOST_SPLIT, MOST_WORK, PRECISION = 25, 80, 1.5, 1e-4  # of `descend`
FINE = 2e-3  # of the proved gap; HiGHS looks for no smaller gain
MOST_BLOCKS = 300_000  # choosing a core takes time in the square of a pit's wall
MOST_HARD = 3  # capacities; more of them are scenarios, which no pit can fill all at once
_STREAM = 2  # tells these random numbers from the chains' and the windows'


def suits(problem: Problem, duals: Floats) -> bool:
    """Whether a schedule is no more than its pits, and is held back mostly by a few hard capacities."""
    if not is_only_pits(problem):
        return False
    worth, is_few = duals * problem.limit, len(hard_capacities(problem)) <= MOST_HARD
    return is_few and problem.blocks <= MOST_BLOCKS and worth[problem.hard].sum() > worth.sum() / 2


class _Manner(NamedTuple):
    anchor: int  # the period whose guide is kept whole, or -1
    searched: bool
    width: int  # pits at a time
    outlook: Outlook
    precision: float


class Refitter:
    def __init__(self, search: Search) -> None:
        self._search, self._problem = search, search.problem
        self._numbers, self._lock = itertools.count(), threading.Lock()
        self._last: Ints | None = None

    @cached_property
    def _pool(self) -> PitPool:
        return PitPool(self._problem)

    def task(self, duals: Floats, guides: Mapping[int, Flags]) -> Callable[[], Ints]:
        """The next pass, which gives each block's period. It is drawn now, so that threads cannot swap two."""
        search, problem, number = self._search, self._problem, next(self._numbers)
        random, best = np.random.default_rng([search.options.seed, number, _STREAM]), search.schedule
        assert best is not None
        period, anchor = best.to_plan(problem.blocks, problem.periods).period, -1
        is_first = number < FIRST_PASSES
        if guides and (is_first or random.random() < GUIDED):
            anchor = int(random.choice(list(guides)[:ANCHORS]))
            period = _nested(period, problem.periods, guides, anchor)
        elif self._last is not None and random.random() < GOES_ON:
            period = self._last.copy()
        searched = is_first or anchor >= 0 or random.random() < SEARCHED
        width = 1 if searched else int(random.choice(WIDTHS))
        outlook = Outlook(duals, random.random() < COUNTS_ROOM, not searched or random.random() < HEEDS_LATER_PITS)
        precision = FINE * max((search.bound or 0) - (search.objective or 0), 0)
        return partial(self._pass, period, _Manner(anchor, searched, width, outlook, precision), random)

    def _pass(self, period: Ints, manner: _Manner, random: np.random.Generator) -> Ints:
        search, problem = self._search, self._problem
        for end in range(problem.periods):
            if (period == end).any() and not search.stopped():
                search.report("Polishing", 1.0)
                ends = range(end, min(end + manner.width, problem.periods))
                latest = manner.anchor if end < manner.anchor else problem.periods
                pits = JointPits.of(problem, period, ends, latest, manner.outlook)
                period[pits.free] = pits.periods(self._refitted(pits, manner, random))
        return period

    def take(self, period: Ints) -> None:
        search, problem = self._search, self._problem
        assert search.schedule is not None
        with self._lock:
            self._pool.add(period)
            self._pool.add(search.schedule.to_plan(problem.blocks, problem.periods).period)
            crossed, self._last = self._pool.cross(), period
        if crossed is not None:
            search.offer(Plan(crossed, np.zeros_like(crossed), crossed))

    def _refitted(self, pits: JointPits, manner: _Manner, random: np.random.Generator) -> Flags:
        graph, values, prices, stop = pits.graph, pits.values, pits.prices, self._search.stopped
        shares: Floats = pits.inside.astype(np.float64)
        if searched := manner.searched and pits.ends.start != manner.anchor:
            branching = PitSearch(graph, values.softened(prices), Reach.unlimited(graph.blocks), prices)
            descend(branching, PATIENCE, MOST_SPLIT, MOST_WORK, PRECISION, stop)
            shares = branching.shares
        size = SEARCHED_CORE if searched else int(random.integers(*CORES))
        core = core_of(graph, values, prices, shares, size, random, stop)
        if stop() or not core.any():
            return pits.inside
        found = best_in_core(graph, values, prices, shares > 1 - NOISE, core, manner.precision, stop)
        return pits.inside if found is None else max(pits.inside, found, key=values.earned_by)


def _nested(period: Ints, periods: int, guides: Mapping[int, Flags], anchor: int) -> Ints:
    """With the `guides` in the place of those periods' pits. The others give way to the `anchor`'s."""
    pits = np.array([guides.get(end, period <= end) for end in range(periods)])
    pits[: anchor + 1] = np.logical_and.accumulate(pits[anchor::-1])[::-1]
    pits[anchor:] = np.logical_or.accumulate(pits[anchor:])
    return np.asarray(periods - pits.sum(axis=0), np.int32)
