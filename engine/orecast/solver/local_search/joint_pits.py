"""The pits at the ends of a few neighbouring periods, as one pit in a graph that has a layer for each."""

from typing import NamedTuple

import numpy as np

from orecast.arrays import Flags, Floats, Ints
from orecast.model.precedence import Precedence
from orecast.model.problem import Problem
from orecast.solver.bound.pit_values import Lots, PitValues
from orecast.solver.programs.pit_core import as_counted

NEAR, AHEAD = 9, 2  # the last pit may grow by this many benches, into this many later periods


class Outlook(NamedTuple):
    """How the later periods count."""

    duals: Floats
    # A heavier block leaves them more room. That pays only if it lets another block in, so it may be left out.
    counts_room: bool
    by_count: bool  # or the room may be counted in whole blocks, since the later periods have some to spare
    heeds_later_pits: bool  # whether a block that the plan has several periods later is priced as if it came from there


class JointPits(NamedTuple):
    """Their own periods' limits are exact, and the later periods' are priced."""

    ends: range  # the periods
    free: Flags  # the blocks that may change
    otherwise: Ints  # the period of each of those, if it is in none of the pits
    graph: Precedence
    values: PitValues
    prices: Floats
    inside: Flags  # as the plan has it

    @classmethod
    def of(cls, problem: Problem, period: Ints, ends: range, latest: int, outlook: Outlook) -> "JointPits":
        """Around a plan with these periods. Its blocks in periods after the `latest` stay there."""
        free, after = _free_blocks(problem.precedence, period, ends, latest), ends.stop
        otherwise, load, worth = np.maximum(period[free], after), problem.block_loads()[free], problem.best_value[free]
        discount = np.append(problem.discount, 0)
        prices = np.vstack([problem.by_period(outlook.duals), np.zeros(load.shape[1])])
        uncounted = 0.0 if outlook.counts_room else prices[after]
        later = otherwise if outlook.heeds_later_pits else np.full_like(otherwise, after)
        value = np.outer(discount[ends] - discount[ends.start + 1 : after + 1], worth)
        freed = as_counted(load) if outlook.by_count else load
        value[-1] += (discount[after] - discount[later]) * worth + ((prices[later] - uncounted) * freed).sum(axis=1)
        loads = np.kron(np.eye(len(ends)) - np.eye(len(ends), k=1), load)
        room, penalty = (
            problem.by_period(own)[ends].ravel() for own in (problem.limit + problem.tolerance / 4, problem.penalty)
        )
        return cls(
            ends=ends,
            free=free,
            otherwise=otherwise,
            graph=_layered(problem.precedence.among(free), len(ends)),
            values=PitValues(value.ravel(), loads, room, penalty, Lots.none()),
            prices=np.maximum(prices[ends] - uncounted, 0).ravel(),
            inside=(period[free] <= np.array(ends)[:, None]).ravel(),
        )

    def periods(self, inside: Flags) -> Ints:
        """Of the free blocks."""
        pits = inside.reshape(len(self.ends), -1)
        return np.where(pits[-1], self.ends.stop - pits.sum(axis=0), self.otherwise)


def _free_blocks(graph: Precedence, period: Ints, ends: range, latest: int) -> Flags:
    open_ = (period >= ends.start) & (period <= min(ends[-1] + AHEAD, latest))
    free = np.zeros_like(open_)
    inner = graph.among(open_)
    free[open_] = inner.deepened(period[open_] < ends.stop, NEAR) | (np.diff(inner.start) == 0)
    return free


def _layered(graph: Precedence, layers: int) -> Precedence:
    """In each layer a block has its own needs, and needs itself in the next."""
    first = graph.blocks * np.arange(layers)[:, None]
    earlier = np.arange(graph.blocks * (layers - 1))
    tails, needs = np.append(first + graph.tails(), earlier), np.append(first + graph.needs, earlier + graph.blocks)
    return Precedence.from_arcs(graph.blocks * layers, tails, needs)
