"""A bound below the relaxation's, where a hard capacity binds.

At fixed prices a schedule is worth a sum over periods, each term a closure: what is mined by that period's
end. The relaxation fills a period with a slice of a large pit, which no whole-block schedule can. So each
term is bounded on its own, by branch and bound, as one closure within the capacity so far. A branch takes a
block with its cone, or drops it with all that lie under it; ten or twenty of those settle most of the term.

For that, part μ of the capacity's price is taken back out of the weights. A schedule's unused capacity is
charged at the price π in the Lagrangian, so this is valid for any μ ≥ 0 with Σ μ[t:] ≤ π[t].
"""

import heapq
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from orecast.arrays import Floats, Ints
from orecast.model.capacities import least_loads
from orecast.model.precedence import Precedence
from orecast.model.problem import Problem
from orecast.model.schedule import Schedule
from orecast.solver.bound.critical_multipliers import critical_multipliers
from orecast.solver.bound.master_cells import mined_by
from orecast.solver.bound.pricing import offers_at
from orecast.solver.closure.cones import cone_sums
from orecast.solver.closure.pseudoflow import ClosureSolver
from orecast.solver.precision import pricing_error
from orecast.solver.programs.highs import Stop

SLICED = 0.3  # a term is worth branching on if the relaxation splits this share of a period's blocks
MOST_FOR_CONES = 30_000  # blocks; cone sums grow with their square
PATIENCE, WORTHWHILE = 6, 1e-5  # a term is left once this many branches lower the bound by less than this share
NODE_WORK, ARC_WORK = 1e-3, 3e-7  # rough seconds


class _Node(NamedTuple):
    rank: tuple[float, int]  # its bound, negated, and a tie-break
    graph: Precedence
    blocks: Ints  # those still open
    room: float
    value: float  # of those taken
    branch: int  # an index into `blocks`, or -1 if nothing is split


class _Term:
    """The best closure of `weight` whose `use` is within some room."""

    def __init__(self, graph: Precedence, weight: Floats, use: Floats, room: float, stop: Stop) -> None:
        self._weight, self._use, self._stop, self._count, self.work = weight, use, stop, itertools.count(), 0.0
        self._open = [self._node(graph, np.arange(graph.blocks), room, 0.0, np.inf)]

    @property
    def bound(self) -> float:
        return -self._open[0].rank[0]

    def _node(self, graph: Precedence, blocks: Ints, room: float, value: float, above: float) -> _Node:
        """If the search is stopped, the node keeps the bound from `above` it."""
        self.work += NODE_WORK + ARC_WORK * len(graph.needs)
        pit = ClosureSolver(graph).solve(self._weight[None, blocks], stop=self._stop)
        if pit is None:
            return _Node((-above, next(self._count)), graph, blocks, room, value, -1)
        graph, blocks = graph.among(pit.chosen[0]), blocks[pit.chosen[0]]
        weight, use = self._weight[blocks], self._use[blocks]
        found = critical_multipliers(graph, weight, use, np.array([room]), np.ones(1), self._stop)
        bound, branch = above if found is None else min(value + found.bound, above), -1
        if (
            found is not None
            and 0 < (split := (found.mined_by[0] > 0) & (found.mined_by[0] < 1)).sum() <= MOST_FOR_CONES
        ):
            inner = graph.among(split)
            over, under = (cone_sums(way, use[split, None])[:, 0] for way in (inner, inner.reversed()))
            branch = int(np.flatnonzero(split)[np.argmax(over * under)])
        return _Node((-bound, next(self._count)), graph, blocks, room, value, branch)

    def branch(self) -> bool:
        """Split the node with the highest bound, if it can be."""
        (above, _), graph, blocks, room, value, branch = self._open[0]
        if branch < 0:
            return False
        heapq.heappop(self._open)
        for way, taken in ((graph, True), (graph.reversed(), False)):
            rest = np.ones(len(blocks), np.bool_)
            rest[way.order(np.array([branch]))] = False
            gained = used = 0.0
            if taken:
                gained, used = float(self._weight[blocks[~rest]].sum()), float(self._use[blocks[~rest]].sum())
            if used <= room:
                if rest.sum() <= MOST_FOR_CONES:
                    rest[rest] = cone_sums(graph.among(rest), self._use[blocks[rest], None])[:, 0] <= room - used
                heapq.heappush(
                    self._open, self._node(graph.among(rest), blocks[rest], room - used, value + gained, -above)
                )
        return True


def layered_bounds(problem: Problem, fractional: Schedule, duals: Floats, work: float, stop: Stop) -> Iterator[float]:
    """Ever lower bounds, until nothing more is to be had or the `work` is done."""
    mining = np.r_[problem.usage.span(problem.destinations)[1]]
    loads = {r: load for r, load in least_loads(problem).items() if r in mining or not problem.has_routes}
    if not loads:
        return
    resources = list(loads)
    price = np.minimum.accumulate(problem.by_period(duals)[:, resources], axis=0)
    back = price - np.vstack([price[1:], 0 * price[:1]])
    room = problem.by_period(problem.limit + problem.tolerance)[:, resources].cumsum(axis=0)
    done = mined_by(problem, fractional)
    split = ((done > 1e-6) & (done < 1 - 1e-6)).sum(axis=1)
    promising = back.any(axis=1) & (split > SLICED * done[-1].sum() / problem.periods) & (split <= MOST_FOR_CONES)
    if not promising.any():
        return
    worth = offers_at(problem, duals).worth
    total = float(duals @ (problem.limit + problem.tolerance)) + pricing_error(problem, duals, worth)
    terms = []
    for period, weight in enumerate(worth - np.vstack([worth[1:], 0 * worth[:1]])):
        which = int(np.argmax(back[period] * room[period]))
        use: Floats = np.zeros(problem.blocks)
        rebate = 0.0
        if promising[period]:
            use, rebate = loads[resources[which]], back[period, which]
        terms.append(_Term(problem.precedence, weight + rebate * use, use, room[period, which], stop))
        total -= rebate * room[period, which]

    def bound() -> float:
        return total + sum(term.bound for term in terms)

    active = list(terms)
    while active and not stop() and sum(term.work for term in terms) < work:
        term = active.pop(0)
        before = term.bound
        if all(term.branch() for _ in range(PATIENCE)) and before - term.bound > WORTHWHILE * abs(bound()):
            active.append(term)
        yield bound()
