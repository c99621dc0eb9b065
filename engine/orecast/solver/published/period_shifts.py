"""A whole-block plan with one destination, and what moving blocks between periods gains, exactly."""

from typing import NamedTuple

import numpy as np

from orecast.arrays import Floats, Ints, hot_kernel, kernel, uint64
from orecast.model.precedence import Precedence
from orecast.model.problem import Problem
from orecast.model.schedule import Plan
from orecast.solver.closure.cones import Cones, take_cone
from orecast.solver.programs.highs import Stop

HARD = 1e200  # the penalty of a hard row; finite, so that the sum over rows needs no test


class Ledger(NamedTuple):
    """Arrays over periods have one more, for what stays in the ground."""

    period: Ints
    amount: Floats  # (blocks, resources + 1): the loads, and then the undiscounted value
    excess: Floats  # (periods + 1, resources) load less limit
    penalty: Floats  # (periods + 1, resources)
    discount: Floats

    @classmethod
    def of(cls, problem: Problem, period: Ints) -> "Ledger":
        loads, padding = problem.block_loads(), ((0, 1), (0, 0))
        excess = -np.pad(problem.by_period(problem.limit + np.where(problem.hard, problem.tolerance / 2, 0)), padding)
        np.add.at(excess, period, loads)
        penalty, amount = (
            np.pad(problem.by_period(np.minimum(problem.penalty, HARD)), padding),
            np.column_stack([loads, problem.best_value]),
        )
        return cls(period.astype(np.int32), amount, excess, penalty, np.append(problem.discount, 0))

    def plan(self) -> Plan:
        return Plan(self.period.copy(), np.zeros_like(self.period), self.period.copy())


@hot_kernel
def shift_gain(ledger: Ledger, amount: Floats, source: int, target: int) -> float:
    """The change in the objective if `amount` moved between two periods; -inf if that breaks a hard limit."""
    total = (ledger.discount[target] - ledger.discount[source]) * amount[-1]
    for row in range(uint64(ledger.excess.shape[1])):
        into, out_of = ledger.excess[target, row], ledger.excess[source, row]
        total -= ledger.penalty[target, row] * (max(into + amount[row], 0.0) - max(into, 0.0))
        total -= ledger.penalty[source, row] * (max(out_of - amount[row], 0.0) - max(out_of, 0.0))
    return total if total > -np.sqrt(HARD) else -np.inf


@hot_kernel
def shift(ledger: Ledger, block: int, target: int) -> None:
    for row in range(ledger.excess.shape[1]):
        ledger.excess[ledger.period[block], row] -= ledger.amount[block, row]
        ledger.excess[target, row] += ledger.amount[block, row]
    ledger.period[block] = target


def cones_in(ledger: Ledger, graph: Precedence, period: int, stop: Stop) -> Cones:
    return Cones.of(graph, ledger.period == period, ledger.amount, stop)


@hot_kernel
def best_cone(ledger: Ledger, cones: Cones, source: int, target: int, order: Ints) -> tuple[int, float]:
    """The base whose cone gains most by moving, and that gain. Of equals, the first in `order`."""
    choice, best = -1, -np.inf
    for base in order:
        gain = shift_gain(ledger, cones.sums[base], source, target) if cones.present[base] else -np.inf
        if gain > best:
            choice, best = base, gain
    return choice, best


@kernel
def shift_cone(ledger: Ledger, cones: Cones, base: int, target: int) -> None:
    for member in take_cone(cones, base):
        shift(ledger, cones.blocks[member], target)
