"""When each block is mined, and where and when it is fed."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orecast.arrays import Flags, Floats, Ints


class Plan(NamedTuple):
    """A whole-block schedule as the kernels hold it: int32 arrays over all blocks.

    A block that stays in the ground has the number of periods as its period.
    """

    period: Ints
    destination: Ints
    process_period: Ints

    def copy(self) -> "Plan":
        return Plan(*(array.copy() for array in self))


@dataclass(frozen=True, eq=False)
class Schedule:
    """One row for each mined block, or for each part of a split one. Everything counts from 0."""

    block: Ints
    period: Ints
    destination: Ints
    process_period: Ints
    fraction: Floats

    @classmethod
    def empty(cls) -> "Schedule":
        none = np.empty(0, np.int32)
        return cls(none, none, none, none, np.empty(0))

    @classmethod
    def from_plan(cls, plan: Plan, periods: int) -> "Schedule":
        block = np.flatnonzero(plan.period < periods).astype(np.int32)
        return cls(block, plan.period[block], plan.destination[block], plan.process_period[block], np.ones(len(block)))

    def to_plan(self, blocks: int, periods: int) -> Plan:
        """Each block as its largest part has it."""
        plan = Plan(np.full(blocks, periods, np.int32), np.zeros(blocks, np.int32), np.full(blocks, periods, np.int32))
        rows = self.rows(np.argsort(self.fraction, kind="stable"))
        for array, column in zip(plan, (rows.period, rows.destination, rows.process_period), strict=True):
            array[rows.block] = column
        return plan

    @property
    def life(self) -> int:
        """The periods up to the last in which it mines or feeds a block."""
        return int(self.process_period.max(initial=-1)) + 1

    def rows(self, which: Flags | Ints) -> "Schedule":
        return Schedule(
            self.block[which],
            self.period[which],
            self.destination[which],
            self.process_period[which],
            self.fraction[which],
        )

    def __len__(self) -> int:
        return len(self.block)
