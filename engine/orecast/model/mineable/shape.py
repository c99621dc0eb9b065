"""The limits of `[mineable]`: little rock in narrow areas, and no wall taken down too many benches in one period.

A *chain* is a run of blocks, each in the slope cone of the last. If its two ends are mined in one period, so is all of
it. So `max_benches` is precedence with a *lag*: a block must be mined in a later period than any block that a chain
leads to, `max_benches` or more benches up.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from orecast import text
from orecast.arrays import Flags, Floats, Ints, kernel
from orecast.errors import InputError
from orecast.model.mineable.width import Room
from orecast.model.precedence import Precedence
from orecast.model.schedule import Schedule

SHARE_TOLERANCE = 1e-9
MOST_LAGS = 300_000_000  # arcs; 2.4 GB with their reverse
BLOCKS_BETWEEN_CHECKS = 2_000
LAGS_IN_BOUND = 12  # for each block. Any subset gives a true bound, and more slow the closure for little gain


@dataclass(frozen=True, eq=False)
class Shape:
    precedence: Precedence
    cell: Ints  # (blocks, 3)
    tonnes: Floats  # (blocks,)
    rock: Ints  # (n, 3) every cell that is not air, whether its block is in the problem or not
    square: tuple[int, int]  # the mining width, in blocks along x and y
    narrow_share: float
    max_benches: int | None
    _lags: list[Precedence] = field(default_factory=list, init=False, repr=False)  # once they are found

    def among(self, kept: Flags, precedence: Precedence) -> "Shape":
        return replace(self, precedence=precedence, cell=self.cell[kept], tonnes=self.tonnes[kept])

    @property
    def limits_width(self) -> bool:
        return self.square != (1, 1) and self.narrow_share < 1

    @cached_property
    def room(self) -> Room:
        return Room(self.rock, self.cell, self.square)

    @cached_property
    def bench(self) -> Ints:
        return self.cell[:, 2].astype(np.int64)

    @cached_property
    def top_down(self) -> Ints:
        return np.argsort(-self.bench, kind="stable")

    @property
    def lags(self) -> Precedence:
        """For each block, the nearest of those that must be mined in an earlier period."""
        self.find_lags(stop=lambda: False)
        return self._lags[0]

    def find_lags(self, stop: Callable[[], bool]) -> bool:
        """Whether they were found before a `stop`. On a large model that takes a while."""
        blocks = len(self.cell)
        if not self._lags and (self.max_benches is None or not blocks):
            self._lags.append(Precedence.none(blocks))
        if self._lags or self.max_benches is None:
            return True
        counts, needs = [np.zeros(1, np.int64)], []
        for first in range(0, blocks, BLOCKS_BETWEEN_CHECKS):
            if stop():
                return False
            last = min(first + BLOCKS_BETWEEN_CHECKS, blocks)
            start, found = _lags(self.precedence, self.bench, self.max_benches, first, last)
            counts.append(np.diff(start))
            needs.append(found)
            if sum(map(len, needs)) > MOST_LAGS:
                raise InputError(
                    f"mineable.max_benches = {self.max_benches} links more than {MOST_LAGS:,} pairs of blocks in this "
                    "model. Lower it, leave it out, or use larger blocks."
                )
        self._lags.append(Precedence(np.concatenate(counts).cumsum(), np.concatenate(needs)))
        return True

    @cached_property
    def outer_lags(self) -> Precedence | None:
        """For the bound: those that reach furthest in each direction, since a chain runs up the pit's wall."""
        if not len(self.lags.needs):
            return None
        turn = np.arange(LAGS_IN_BOUND) * 2 * np.pi / LAGS_IN_BOUND
        reach = self.cell[:, :2] @ np.array([np.cos(turn), np.sin(turn)])
        return Precedence(*_outermost(self.lags, np.ascontiguousarray(reach)))

    def breaches(self, schedule: Schedule) -> list[str]:
        """The limits that a schedule breaks, in words."""
        if not len(schedule):
            return []
        period, found = np.full(len(self.cell), -1, np.int64), []
        period[schedule.block] = schedule.period
        if self.max_benches is not None:
            benches = int((_tops(self.precedence, self.top_down, self.bench, period) - self.bench).max()) + 1
            if benches > self.max_benches:
                found.append(f"mineable.max_benches is broken, as one period goes down through {benches} benches")
        mined = period >= 0
        narrow = Room(self.rock, self.cell[mined], self.square).narrow_in_own_period(period[mined])
        share = self.tonnes[mined][narrow].sum() / (self.tonnes[mined].sum() or 1)
        if share > self.narrow_share + SHARE_TOLERANCE:
            found.append(f"mining.width is broken, as {text.percent(share, 1)} of the rock is in narrower areas")
        return found


@kernel
def _tops(graph: Precedence, top_down: Ints, bench: Ints, period: Ints) -> Ints:
    """For each mined block, the highest bench that a chain of its own period leads to."""
    top = bench.copy()
    for block in top_down:
        for above in graph.needs[graph.start[block] : graph.start[block + 1]]:
            if period[block] >= 0 and period[above] == period[block]:
                top[block] = max(top[block], top[above])
    return top


@kernel
def _lags(graph: Precedence, bench: Ints, benches: int, first: int, last: int) -> tuple[Ints, Ints]:
    """Those of the blocks from `first` up to `last`."""
    blocks, highest = len(bench), bench.max()
    start, found, arcs = np.zeros(last - first + 1, np.int64), np.empty(2 * blocks, np.int32), 0
    seen_from, implied_for = np.full(blocks, -1, np.int32), np.full(blocks, -1, np.int32)
    stack = np.empty(blocks, np.int32)
    for block in range(first, last):
        if arcs + blocks > len(found):
            found = np.concatenate((found, np.empty(len(found) // 2 + blocks, np.int32)))
        stack[0], depth = block, 1 if bench[block] + benches <= highest else 0
        while depth:
            depth -= 1
            here = stack[depth]
            for arc in range(graph.start[here], graph.start[here + 1]):
                above = np.uint32(graph.needs[arc])
                if seen_from[above] != block:
                    seen_from[above] = block
                    if bench[above] - bench[block] >= benches:
                        found[arcs], arcs = above, arcs + 1
                    else:
                        stack[depth], depth = above, depth + 1
        # One that another of them needs is mined no later than that one, so it adds nothing.
        for other in found[start[block - first] : arcs]:
            for arc in range(graph.start[other], graph.start[other + 1]):
                implied_for[np.uint32(graph.needs[arc])] = block
        listed, arcs = arcs, start[block - first]
        for index in range(arcs, listed):
            if implied_for[found[index]] != block:
                found[arcs], arcs = found[index], arcs + 1
        start[block - first + 1] = arcs
    return start, found[:arcs].copy()


@kernel
def _outermost(lags: Precedence, reach: Floats) -> tuple[Ints, Ints]:
    blocks, directions = reach.shape
    start, found, arcs = np.zeros(blocks + 1, np.int64), np.empty(blocks * directions, np.int32), 0
    for block in range(blocks):
        own = lags.needs[lags.start[block] : lags.start[block + 1]]
        for direction in range(min(directions, len(own))):
            best = own[direction]
            for other in own[: len(own) if len(own) > directions else 0]:
                if reach[other, direction] > reach[best, direction]:
                    best = other
            if arcs == start[block] or found[arcs - 1] != best:
                found[arcs], arcs = best, arcs + 1
        start[block + 1] = arcs
    return start, found[:arcs].copy()
