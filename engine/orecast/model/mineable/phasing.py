"""The rules of a bench-phase schedule (Goycoolea, Espinoza, Moreno and Rivera).

An *increment* is one bench of one phase. Its blocks are mined in equal proportion. It follows every
increment that is neither deeper nor of a later phase, so the slopes hold block by block.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from orecast.arrays import Flags, Floats, Ints
from orecast.model.precedence import Precedence
from orecast.model.schedule import Schedule

OUTSIDE = -1  # the increment of a block that is in no phase
SAME = 1e-6  # shares that differ by less are equal


@dataclass(frozen=True, eq=False)
class Phasing:
    increment: Ints  # (blocks,)
    phase: Ints  # (increments,) from 0; increments are in order of phase, and then of depth
    depth: Ints  # (increments,) benches from the top
    tonnes: Floats  # (blocks,) as feed
    flow: sparse.csr_array  # (general rows, periods × streams); stream 0 is the rock mined, and then come the plants
    partial: bool = False  # phases may share a bench
    max_benches: float | None = None
    min_lead: int = 0
    max_lead: int | None = None

    @property
    def increments(self) -> int:
        return len(self.phase)

    def among(self, kept: Flags) -> "Phasing":
        return replace(self, increment=self.increment[kept], tonnes=self.tonnes[kept])

    @cached_property
    def waits_for(self) -> Flags:
        """(increments, increments): the first is not begun until the second is finished. This is (1l)."""
        phase, depth = self.phase[:, None], self.depth[:, None]
        follows = (self.phase <= phase) & (self.depth <= depth)
        return follows & (self.depth < depth if self.partial else ~np.eye(self.increments, dtype=np.bool_))

    @cached_property
    def strict(self) -> Precedence:
        """`waits_for`, without the pairs that others imply."""
        return Precedence.from_arcs(self.increments, *np.nonzero(self.waits_for)).without_shortcuts()

    @cached_property
    def loose(self) -> tuple[Ints, Ints]:
        """More pairs in which the first is never further on than the second: (1d) on one bench, and the leads."""
        pairs = []
        for index, (phase, depth) in enumerate(zip(self.phase, self.depth, strict=True)):
            same_bench = np.flatnonzero((self.depth == depth) & (self.phase < phase))
            ahead = np.flatnonzero((self.phase == phase - 1) & (self.depth <= depth + self.min_lead))
            pairs += [(index, other) for other in {*same_bench[-1:], *ahead[-1:]}]
            if self.max_lead is not None:
                behind = np.flatnonzero((self.phase == phase + 1) & (self.depth <= depth - self.max_lead))
                pairs += [(index, other) for other in behind[-1:]]
        later, earlier = np.array(pairs, np.int64).reshape(-1, 2).T
        return later, earlier

    def mined_by(self, schedule: Schedule, periods: int) -> Floats:
        """(periods, increments): the mean share of each increment's blocks that is gone by each period's end."""
        pair = schedule.period.astype(np.int64) * self.increments + self.increment[schedule.block]
        share = np.bincount(pair, schedule.fraction, periods * self.increments).reshape(periods, -1)
        return share.cumsum(axis=0) / np.bincount(self.increment[self.increment != OUTSIDE], minlength=self.increments)

    def allows(self, schedule: Schedule, periods: int) -> bool:
        if (self.increment[schedule.block] == OUTSIDE).any():
            return False
        if not len(schedule):
            return True
        done, blocks = self.mined_by(schedule, periods), len(self.increment)
        share = np.diff(done, axis=0, prepend=0)
        own = np.bincount(
            schedule.period.astype(np.int64) * blocks + schedule.block, schedule.fraction, periods * blocks
        )
        uneven = (own.reshape(periods, blocks) - share[:, self.increment])[:, self.increment != OUTSIDE]
        benches = share @ (self.phase[:, None] == np.unique(self.phase))
        return bool(
            np.abs(uneven).max() <= SAME
            and done.max() <= 1 + SAME
            and (done[:, self.strict.needs] >= (done[:, self.strict.tails()] > 0) - SAME).all()
            and (done[:, self.loose[0]] <= done[:, self.loose[1]] + SAME).all()
            and benches.max() <= (self.max_benches or np.inf) + SAME
        )
