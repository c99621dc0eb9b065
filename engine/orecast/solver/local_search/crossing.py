"""The best schedule that can be put together from the pits of many others.

Where a block has one route, a schedule is no more than the pit at the end of each period. Any pits make one if each
lies within the next, and what a period earns depends only on the pits before and after it. The best is a longest path.
"""

from typing import NamedTuple

import numpy as np

from orecast.arrays import Bits, Flags, Floats, Ints
from orecast.model.problem import Problem

MOST_PITS = 48  # for each period


class Pits(NamedTuple):
    """The oldest come first."""

    bits: Bits  # (pits, blocks)
    value: Floats  # (pits,) undiscounted
    load: Floats  # (pits, resources)

    def inside(self, blocks: int) -> Flags:
        return np.unpackbits(self.bits, axis=1, count=blocks).view(np.bool_)

    def only(self, kept: Flags | Ints) -> "Pits":
        return Pits(self.bits[kept], self.value[kept], self.load[kept])


class PitPool:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._load = problem, problem.block_loads()
        self._ground = self._one(np.zeros(problem.blocks, np.bool_))
        self.pits = [self._ground] * problem.periods  # by period

    def _one(self, inside: Flags) -> Pits:
        value, load = self._problem.best_value[inside].sum(), self._load[inside].sum(axis=0)
        return Pits(np.packbits(inside)[None], np.array([value]), load[None])

    def add(self, period: Ints) -> None:
        """The pits of a plan with these periods. It need not be feasible."""
        for end, known in enumerate(self.pits):
            new = self._one(period <= end)
            others = known.only((known.bits != new.bits).any(axis=1))
            self.pits[end] = Pits(*(np.concatenate(parts) for parts in zip(others, new, strict=True)))

    def _earned(self, period: int, before: Pits, after: Pits) -> Floats:
        """(before, after): in a period that begins with one pit and ends with the other; -inf if none can."""
        problem = self._problem
        limit, tolerance, penalty = (
            problem.by_period(own)[period] for own in (problem.limit, problem.tolerance, problem.penalty)
        )
        excess = after.load - before.load[:, None] - limit
        paid = np.where(excess > tolerance / 2, penalty, 0.0) * np.maximum(excess, 1e-300)
        earned = problem.discount[period] * (after.value - before.value[:, None]) - paid.sum(axis=2)
        for row, bits in enumerate(before.bits):
            possible = np.flatnonzero(earned[row] > -np.inf)
            earned[row, possible[(bits & ~after.bits[possible]).any(axis=1)]] = -np.inf
        return np.asarray(earned)

    def cross(self) -> Ints | None:
        """Each block's period in the best schedule, if there is any. Where pits are too many, some are forgotten."""
        pits, periods = self.pits, self._problem.periods
        steps = [self._earned(end, *pair) for end, pair in enumerate(zip([self._ground, *pits], pits, strict=False))]
        so_far, to_come = [np.zeros(1)], [np.zeros(len(pits[-1].value))]
        for forward, backward in zip(steps, steps[::-1], strict=True):
            so_far.append((so_far[-1][:, None] + forward).max(axis=0))
            to_come.insert(0, (backward + to_come[0]).max(axis=1))
        self.pits = [_fewer(own, so_far[end + 1] + to_come[end + 1]) for end, own in enumerate(pits)]
        if to_come[0][0] == -np.inf:
            return None
        period, chosen = np.full(self._problem.blocks, periods, np.int32), 0
        for end in range(periods):
            chosen = int(np.argmax(steps[end][chosen] + to_come[end + 1]))
            period -= pits[end].only(np.array([chosen])).inside(len(period))[0]
        return period


def _fewer(pits: Pits, best_through: Floats) -> Pits:
    """The newest, and those that the best schedules go through."""
    rank = best_through.copy()
    rank[-MOST_PITS // 3 :] = np.inf
    return pits.only(np.sort(np.argsort(-rank, kind="stable")[:MOST_PITS]))
