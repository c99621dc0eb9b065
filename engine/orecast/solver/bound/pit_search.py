"""Branch and bound on one pit: the best that could stand at the end of some period.

The pit must keep within the capacities of all the periods so far, taken together, or pay for the excess. For any
prices y on those, between 0 and their penalties, no pit is worth more than y · room + a maximum closure. Each node
looks for its best prices by cutting planes. The relaxation is weak because it blends a small pit with a large one, so a
branch takes a block that lies between the two with its cone, or drops it with all that lie under it.
"""

import heapq
import itertools
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse

from orecast.arrays import Flags, Floats, Ints
from orecast.model.precedence import Precedence
from orecast.solver.bound.pit_values import PitValues
from orecast.solver.closure.cones import sampled_cone_sums
from orecast.solver.closure.pseudoflow import ClosureSolver
from orecast.solver.programs.highs import SOLVED, Highs, Stop

SMOOTHING = 0.5  # the share of a node's best prices in those that are tried next
SETTLED = 0.15  # a node is split once better prices could gain no more than this share of what is left to gain
EXACT = 1e-6  # of the values' size; or this little
MOST_PRICINGS = 40  # of one node
USED = 1e-7  # a smaller share of a blend is rounding error
PRICING_WORK, ARC_WORK, LOAD_WORK = 1e-3, 2e-8, 1e-9  # rough seconds


class _Pit(NamedTuple):
    blocks: Ints
    prices: Floats  # at which its blocks chose their routes
    value: float
    load: Floats


@dataclass(order=True)
class _Node:
    rank: tuple[float, int]  # its bound, negated, and a tie-break
    taken: Ints = field(compare=False)
    free: Flags = field(compare=False)
    prices: Floats = field(compare=False)  # those that prove the bound
    pits: list[_Pit] = field(compare=False)
    pricings: int = field(default=0, compare=False)
    own_bound: float = field(default=np.inf, compare=False)

    @property
    def bound(self) -> float:
        return -self.rank[0]


class _Blend(NamedTuple):
    """The best blend of a node's pits."""

    value: float
    shares: Floats
    prices: Floats


class PitSearch:
    """Its `bound` holds after every step."""

    def __init__(self, graph: Precedence, values: PitValues, prices: Floats) -> None:
        self._graph, self._under, self._values = graph, graph.reversed(), values
        self._solver, self._numbers = ClosureSolver(graph), itertools.count()
        self._scale = float(np.maximum(values.weights(0 * prices), 0).sum()) or 1.0
        self._size = np.maximum(np.abs(values.room), 1e-9 * values.load.sum(axis=0) + 1e-9)
        self.work, self.branches = 0.0, 0
        self.is_finished = False  # nothing that can be split has the highest bound
        nothing, prices = np.empty(0, np.int64), np.minimum(prices, values.most_price)
        root = _Node((-np.inf, 0), nothing, np.ones(graph.blocks, np.bool_), prices, [self._pit(nothing, prices)])
        self._open = [root]
        self.shares: Floats = np.zeros(graph.blocks)  # of each block, in the last blend that was split or found whole

    @property
    def bound(self) -> float:
        return self._open[0].bound

    def _pit(self, blocks: Ints, prices: Floats) -> _Pit:
        return _Pit(blocks, prices, *self._values.of_pit(blocks, prices))

    def step(self, to_gain: float, stop: Stop) -> None:
        """Price the node with the highest bound, or split it. `to_gain` is about how far that bound may yet fall."""
        node = self._open[0]
        if not node.pricings:
            self._price(node, node.prices, stop)
            return
        blend = self._blend(node)
        if blend is None:
            self.is_finished = True
            return
        doubt = node.bound - blend.value if node.pricings < MOST_PRICINGS else 0.0
        if doubt > max(SETTLED * to_gain, EXACT * self._scale):
            self._price(node, SMOOTHING * node.prices + (1 - SMOOTHING) * blend.prices, stop)
            return
        used = [(pit, share) for pit, share in zip(node.pits, blend.shares, strict=True) if share > USED]
        self.shares = np.zeros(self._graph.blocks)
        for pit, share in used:
            self.shares[pit.blocks] += share
        split = (self.shares > USED) & (self.shares < 1 - 10 * USED) & node.free
        if split.any():
            self._split(node, self._between(split, node.prices), [pit for pit, _ in used])
        elif doubt > EXACT * self._scale:
            self._price(node, blend.prices, stop)
        else:
            self.is_finished = True

    def keep_best(self, count: int) -> None:
        """Forget all other nodes, once each has been priced. The bound then holds no longer."""
        if self._open[0].pricings:
            self._open = heapq.nsmallest(count, self._open)

    def _price(self, node: _Node, prices: Floats, stop: Stop) -> None:
        values, weight = self._values, self._values.weights(prices)
        closure = self._solver.solve(weight[None], node.free[None], stop)
        if closure is None:
            return
        self.work += PRICING_WORK + ARC_WORK * len(self._graph.needs) + LOAD_WORK * values.load.size
        node.pricings += 1
        node.pits.append(self._pit(np.append(node.taken, np.flatnonzero(closure.chosen[0])), prices))
        bound = closure.value + float(weight[node.taken].sum() + prices @ values.room)
        bound += values.rounding_error(prices, weight)
        if bound < node.own_bound:
            node.own_bound, node.prices = bound, prices
        if bound < node.bound:
            node.rank = (-bound, next(self._numbers))
            heapq.heapreplace(self._open, node)

    def _blend(self, node: _Node) -> _Blend | None:
        """By the dual program: the least z + y · room, where z + y · load is no less than any pit's value.

        It only steers, so numerical trouble in it just ends the search.
        """
        values, scale, size = self._values, self._scale, self._size
        loads = np.array([np.append(1.0, pit.load / size) for pit in node.pits])
        worth = np.array([pit.value for pit in node.pits]) / scale
        lower, upper = np.append(-np.inf, 0 * size), np.append(np.inf, values.most_price * size / scale)
        program = Highs(np.append(1.0, values.room / size), lower, upper, presolve="off")
        program.add_rows(sparse.csr_array(loads), worth, np.full(len(worth), np.inf))
        if program.run() not in SOLVED:
            return None
        solution = program.native.getSolution()
        prices = np.clip(np.array(solution.col_value[1:]) * scale / size, 0, values.most_price)
        return _Blend(program.native.getObjectiveValue() * scale, np.array(solution.row_dual), prices)

    def _between(self, split: Flags, prices: Floats) -> int:
        """The split block with most of the priced load both over and under it, so that each branch changes much."""
        blocks, inner = np.flatnonzero(split), self._graph.among(split)
        use = self._values.load[blocks] @ prices
        use += 0.05 * use.mean() or 1.0
        over, under = (sampled_cone_sums(way, use) for way in (inner, inner.reversed()))
        return int(blocks[np.argmax(over * under)])

    def _split(self, node: _Node, block: int, pits: list[_Pit]) -> None:
        """Each child starts with the node's pits, made to fit."""
        self.branches += 1
        heapq.heappop(self._open)
        for way in (self._graph, self._under):
            cone, free = way.order(np.array([block])), node.free.copy()
            free[cone] = False
            taken = np.append(node.taken, cone[node.free[cone]]) if way is self._graph else node.taken
            fitted = [self._pit(np.append(taken, pit.blocks[free[pit.blocks]]), pit.prices) for pit in pits]
            fitted.append(self._pit(taken, node.prices))
            heapq.heappush(self._open, _Node((-node.bound, next(self._numbers)), taken, free, node.prices, fitted))
