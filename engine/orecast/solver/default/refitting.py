"""Passes through the periods that choose each one's pit afresh, and fill its capacities to the brim.

A chain leaves about half a block of each hard capacity idle, and what one period leaves idle no later one makes up.
In a pass, one to three pits at a time are solved nearly exactly, with the later periods' capacities priced.
All the pits that are found are then crossed.
"""

import itertools
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orecast.arrays import Flags, Floats, Ints
from orecast.model.capacities import hard_capacities, is_only_pits
from orecast.model.problem import Problem
from orecast.model.schedule import Plan, Schedule
from orecast.model.score import score
from orecast.solver.bound.pit_reach import Reach
from orecast.solver.bound.pit_search import PitSearch
from orecast.solver.local_search.crossing import PitPool
from orecast.solver.local_search.diving import descend
from orecast.solver.local_search.joint_pits import JointPits, Outlook
from orecast.solver.programs.pit_core import as_counted, best_in_core, core_of, is_odd
from orecast.solver.programs.shared_variables import NOISE
from orecast.solver.search import Search

# The chances of each choice in a pass. No one way is best, and crossing keeps the best of each.
GOES_ON = 0.5  # in the main line, it starts from where the last pass ended, and not from the best schedule
SEARCHED, SEARCHED_IF_ALIKE = 0.1, 0.7  # it looks for each pit by branching, and not only near the one that it has
GUIDED = 0.3  # or else it looks near the bound's pits
COUNTS_ROOM, BY_COUNT, HEEDS_LATER_PITS = 0.85, 0.7, 0.4
# Times the price: how much more the search for a pit favours light blocks, so that one more may fit.
LURES = (0, 0, 1, 2)
WIDTHS = (1, 1, 2, 3)  # pits at a time, unless it is searched

# Each of the first guides begins a line, in which it is kept whole at first. The best line gets the next pass.
ANCHORS, FIRST_LINES = 4, 2  # so many begin at once
NOTABLE, STALE = 0.01, 0.03  # of the proved gap: a line counts as this much worse for each pass that gains less
BEFORE_NEW_LINE = 3  # such passes

CORES, SEARCHED_CORE = (200, 750), 250  # blocks
PATIENCE, MOST_SPLIT, MOST_WORK, PRECISION = 25, 80, 1.5, 1e-4  # of `descend`
FINE = 2e-3  # of the proved gap; HiGHS looks for no smaller gain, until a line goes stale
FEW_ODD = 0.01  # of the blocks that load a capacity
MOST_BLOCKS = 300_000  # choosing a core takes time in the square of a pit's wall
MOST_HARD = 3  # capacities; more of them are scenarios, which no pit can fill all at once
_STREAM = 2  # tells these random numbers from the chains' and the windows'


def suits(problem: Problem, duals: Floats) -> bool:
    """Whether a schedule is no more than its pits, and is held back mostly by a few hard capacities."""
    if not is_only_pits(problem):
        return False
    worth, is_few = duals * problem.limit, len(hard_capacities(problem)) <= MOST_HARD
    return is_few and problem.blocks <= MOST_BLOCKS and worth[problem.hard].sum() > worth.sum() / 2


class Guides(NamedTuple):
    """From the bound's own search."""

    periods: Sequence[int] = ()  # that it searches
    pits: Mapping[int, Flags] = {}  # the good ones that it has found so far


class _Manner(NamedTuple):
    anchor: int  # the period whose guide is kept whole, or -1
    searched: bool
    width: int  # pits at a time
    outlook: Outlook
    precision: float
    guides: Mapping[int, Flags]  # near which it looks for those periods' pits


@dataclass(eq=False)
class _Line:
    """Passes that each go on from where the last ended, though that may be worse than where it began."""

    period: Ints | None  # None for the best schedule's
    best: float = -np.inf
    stale: int = 0  # passes that have begun since its best was reached

    def reach(self, value: float, notable: float) -> None:
        if value > self.best + notable:
            self.stale = 0
        self.best = max(self.best, value)


class Pass(NamedTuple):
    line: _Line
    period: Ints  # of each block


class Refitter:
    def __init__(self, search: Search) -> None:
        self._search, self._problem = search, search.problem
        self._numbers, self._lock = itertools.count(), threading.Lock()
        self._main = _Line(None)
        self._guided: dict[int, _Line] = {}  # by anchor

    @cached_property
    def _pool(self) -> PitPool:
        return PitPool(self._problem)

    @cached_property
    def _are_alike(self) -> Flags:
        """By resource: whether no blocks are odd enough to fill it to the brim, so that only their number counts."""
        load = self._problem.block_loads()
        return np.asarray(is_odd(load).sum(axis=0) <= FEW_ODD * np.count_nonzero(load, axis=0))

    def task(self, duals: Floats, guides: Guides) -> Callable[[], Pass]:
        """The next pass. It is drawn now, so that threads cannot swap two."""
        search, problem, number = self._search, self._problem, next(self._numbers)
        random, gap = np.random.default_rng([search.options.seed, number, _STREAM]), search.unproved
        assert search.schedule is not None
        period = search.schedule.to_plan(problem.blocks, problem.periods).period
        with self._lock:
            line, anchor = self._next_line(period, guides, random)
            line.stale += 1
            if line.period is not None and (line is not self._main or random.random() < GOES_ON):
                period = line.period.copy()
        alike = bool(self._are_alike[problem.by_period(duals).any(axis=0)].all())
        searched = anchor >= 0 or not number or random.random() < (SEARCHED_IF_ALIKE if alike else SEARCHED)
        guided = not searched and bool(guides.pits) and random.random() < GUIDED
        width = 1 if searched or guided else int(random.choice(WIDTHS))
        counts_room, by_count = random.random() < COUNTS_ROOM, alike and random.random() < BY_COUNT
        outlook = Outlook(duals, counts_room, by_count, not searched or random.random() < HEEDS_LATER_PITS)
        precision = FINE * gap / max(line.stale, 1)
        manner = _Manner(anchor, searched, width, outlook, precision, guides.pits if guided else {})
        return lambda: Pass(line, self._pass(period, manner, random))

    def _next_line(self, period: Ints, guides: Guides, random: np.random.Generator) -> tuple[_Line, int]:
        """The best; or a new one from the plan with these periods, and then its anchor."""
        gap = self._search.unproved
        line = max([self._main, *self._guided.values()], key=lambda own: own.best - STALE * own.stale * gap)
        untried = [own for own in guides.periods[:ANCHORS] if own in guides.pits and own not in self._guided]
        if not untried or (len(self._guided) >= FIRST_LINES and line.stale < BEFORE_NEW_LINE):
            return line, -1
        anchor = int(random.choice(untried))
        self._guided[anchor] = _Line(_nested(period, self._problem.periods, guides.pits, anchor))
        return self._guided[anchor], anchor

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

    def take(self, done: Pass) -> None:
        search, problem, (line, period) = self._search, self._problem, done
        assert search.schedule is not None
        result = score(problem, Schedule.from_plan(_plan(period), problem.periods))
        with self._lock:
            self._pool.add(period)
            self._pool.add(search.schedule.to_plan(problem.blocks, problem.periods).period)
            if (crossed := self._pool.cross()) is not None:
                search.offer(_plan(crossed))
            assert search.objective is not None
            line.period, notable = period, NOTABLE * search.unproved
            line.reach(-np.inf if len(result.broken) else result.objective, notable)
            self._main.reach(search.objective, notable)

    def _refitted(self, pits: JointPits, manner: _Manner, random: np.random.Generator) -> Flags:
        graph, values, prices, stop = pits.graph, pits.values, pits.prices, self._search.stopped
        guide = manner.guides.get(pits.ends.start)
        shares: Floats = (pits.inside if guide is None else guide[pits.free]).astype(np.float64)
        lure, lured = random.choice(LURES), values
        if lure and manner.outlook.by_count:
            lured = replace(values, value=values.value + lure * (as_counted(values.load) - values.load) @ prices)
        if searched := manner.searched and pits.ends.start != manner.anchor:
            branching = PitSearch(graph, lured.softened(prices), Reach.unlimited(graph.blocks), prices)
            descend(branching, PATIENCE, MOST_SPLIT, MOST_WORK, PRECISION, stop)
            shares = branching.shares
        size = SEARCHED_CORE if searched or guide is not None else int(random.integers(*CORES))
        core = core_of(graph, lured, prices, shares, size, random, stop)
        if stop() or not core.any():
            return pits.inside
        found = best_in_core(graph, values, prices, shares > 1 - NOISE, core, manner.precision, stop)
        return pits.inside if found is None else max(pits.inside, found, key=values.earned_by)


def _plan(period: Ints) -> Plan:
    return Plan(period, np.zeros_like(period), period)


def _nested(period: Ints, periods: int, guides: Mapping[int, Flags], anchor: int) -> Ints:
    """With the `guides` in the place of those periods' pits. The others give way to the `anchor`'s."""
    pits = np.array([guides.get(end, period <= end) for end in range(periods)])
    pits[: anchor + 1] = np.logical_and.accumulate(pits[anchor::-1])[::-1]
    pits[anchor:] = np.logical_or.accumulate(pits[anchor:])
    return np.asarray(periods - pits.sum(axis=0), np.int32)
