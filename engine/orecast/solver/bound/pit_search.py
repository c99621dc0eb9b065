"""Branch and bound on one pit: the best that could stand at the end of some period.

The pit must keep within the capacities of all the periods so far, taken together, or pay for the excess. For any
prices y on those, between 0 and their penalties, no pit is worth more than y · room + a maximum closure. Each node
looks for its best prices by cutting planes. The relaxation is weak because it blends a small pit with a large one, so a
branch takes a block that lies between the two with its cone, or drops it with all that lie under it.
"""

import copy
import heapq
import itertools
import threading
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from orecast.arrays import Bits, Flags, Floats, Ints
from orecast.model.precedence import Precedence
from orecast.solver.bound.pit_reach import Reach
from orecast.solver.bound.pit_values import PitValues
from orecast.solver.closure.cones import sampled_cone_sums
from orecast.solver.closure.pseudoflow import ClosureSolver
from orecast.solver.programs.highs import SOLVED, Highs, Stop

SMOOTHING = 0.5  # the share of a node's best prices in those that are tried next
SETTLED = 0.15  # a node is split once better prices could gain no more than this share of what is left to gain
EXACT = 1e-6  # of the values' size; or this little
MOST_PRICINGS = 40  # of one node
FULL_ENOUGH = 0.5  # of a frame's blocks are free
TAKING_POWER = 1.5  # the cost of dropping is overstated, since the cover is saved too
LEAST_NET = 0.02
USED = 1e-7  # a smaller share of a blend is rounding error
PRICING_WORK, ARC_WORK, LOAD_WORK = 1e-3, 2e-8, 1e-9  # rough seconds


class _Pit(NamedTuple):
    blocks: Bits  # a long search holds many thousands of pits
    prices: Floats  # at which its blocks chose their routes
    value: float
    load: Floats


@dataclass(order=True)
class _Node:
    rank: tuple[float, int]  # its bound, negated, and a tie-break
    taken: Ints = field(compare=False)
    free: Bits = field(compare=False)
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


class _Frame:
    """Some of a search's blocks, as a graph of their own. A closure takes longer on a graph that is mostly shut."""

    def __init__(self, graph: Precedence, values: PitValues, inside: Flags) -> None:
        self.inside, self.blocks = inside, np.flatnonzero(inside).astype(np.int32)
        self.graph, self.values = graph.among(inside), values.among(self.blocks)
        self.solver = ClosureSolver(self.graph)

    def suits(self, free: Flags) -> bool:
        return bool(np.count_nonzero(free) >= FULL_ENOUGH * len(self.blocks) and not (free & ~self.inside).any())


class PitSearch:
    """Its `bound` holds after every step. Several threads may take steps at once."""

    def __init__(self, graph: Precedence, values: PitValues, reach: Reach, prices: Floats) -> None:
        self._graph, self._under, self._values, self._reach = graph, graph.reversed(), values, reach
        self._numbers, self._lock = itertools.count(), threading.Condition()
        self._own = threading.local()  # each thread's program
        self._frames = threading.local()
        self._order = graph.order(np.arange(graph.blocks))
        earned = values.weights(0 * prices)
        self._pays, self._scale = earned > 0, float(np.maximum(earned, 0).sum()) or 1.0
        self._size = np.maximum(np.abs(values.room), 1e-9 * values.load.sum(axis=0) + 1e-9)
        self.work, self.branches = 0.0, 0
        nothing, prices = np.empty(0, np.int32), np.minimum(prices, values.most_price)
        every = np.packbits(np.ones(graph.blocks, np.bool_))
        self._open = [_Node((-np.inf, 0), nothing, every, prices, [self._pit(nothing, prices)])]
        self._best: tuple[float, Ints] = (-np.inf, nothing)
        self._busy: list[float] = []  # the bounds of the nodes that threads have in hand
        self._closed = -np.inf  # the highest of those that cannot be split
        self.shares: Floats = np.zeros(graph.blocks)  # of each block, in the last blend that was split or found whole
        self.first_prices = prices  # the best that were found before any branch
        self.met: list[tuple[float, Floats]] = []  # the value and the load of each pit that a pricing has found

    @property
    def bound(self) -> float:
        with self._lock:
            return max(self._closed, *self._busy, self._open[0].bound if self._open else -np.inf)

    @property
    def is_finished(self) -> bool:
        """Whether nothing that can be split has the highest bound."""
        return self.bound <= self._closed

    @property
    def best_pit(self) -> Ints:
        """The blocks of the one that earns most, of the whole pits that have been met."""
        return self._best[1]

    @property
    def earned(self) -> float:
        """By that pit. The bound can fall no lower."""
        return self._best[0]

    @property
    def gap(self) -> float:
        """Between the two, as a share of the bound."""
        return (self.bound - self.earned) / max(abs(self.bound), 1e-300)

    def _pit(self, blocks: Ints, prices: Floats) -> _Pit:
        inside = np.zeros(self._graph.blocks, np.bool_)
        inside[blocks] = True
        return _Pit(np.packbits(inside), prices, *self._values.of_pit(blocks, prices))

    def _unpacked(self, bits: Bits) -> Flags:
        return np.unpackbits(bits, count=self._graph.blocks).view(np.bool_)

    def step(self, to_gain: float, stop: Stop) -> None:
        """Price the node with the highest bound, or split it. `to_gain` is about how far that bound may yet fall."""
        with self._lock:
            self._lock.wait_for(lambda: self._open or not self._busy)
            if not self._open:
                return
            node = heapq.heappop(self._open)
            self._busy.append(before := node.bound)
        nodes = []
        try:
            nodes = self._advance(node, to_gain, stop)
        finally:  # or the other threads would wait for ever
            with self._lock:
                self._busy.remove(before)
                for own in nodes:
                    heapq.heappush(self._open, own)
                if not nodes:
                    self._closed = max(self._closed, before)
                self._lock.notify_all()

    def _advance(self, node: _Node, to_gain: float, stop: Stop) -> list[_Node]:
        """The nodes that take its place; none, if no more can be done with it."""
        if node.bound == np.inf:
            return [self._priced(node, node.prices, stop)]
        blend = self._blend(node)
        if blend is None:
            return []
        doubt = node.bound - blend.value if node.pricings < MOST_PRICINGS else 0.0
        if doubt > max(SETTLED * to_gain, EXACT * self._scale) or not node.pricings:
            return [self._priced(node, SMOOTHING * node.prices + (1 - SMOOTHING) * blend.prices, stop)]
        used = [(pit, share) for pit, share in zip(node.pits, blend.shares, strict=True) if share > USED]
        shares = np.zeros(self._graph.blocks)
        for pit, share in used:
            shares[self._unpacked(pit.blocks)] += share
        self.shares = shares
        split = (shares > USED) & (shares < 1 - 10 * USED) & self._unpacked(node.free)
        if split.any():
            return self._split(node, self._between(split, node.prices), [pit for pit, _ in used])
        return [self._priced(node, blend.prices, stop)] if doubt > EXACT * self._scale else []

    def keep_best(self, count: int) -> None:
        """Forget all other nodes, once each has been priced. The bound then holds no longer."""
        if self._open and self._open[0].pricings:
            self._open = heapq.nsmallest(count, self._open)

    def fork(self, count: int) -> "PitSearch":
        """A search of its own below this many of the best nodes. Its bound holds only for those."""
        other = copy.copy(self)
        with self._lock:
            other._open = [replace(node, pits=list(node.pits)) for node in heapq.nsmallest(count, self._open)]
        other._lock, other._own, other._busy = threading.Condition(), threading.local(), []
        other.free_memory()
        other._closed, other.work, other.branches, other.met = -np.inf, 0.0, 0, []
        return other

    def free_memory(self) -> None:
        """Drop the frames, which are most of it. A later step makes them again."""
        self._frames = threading.local()

    def _frame(self, free: Flags) -> _Frame:
        """A thread keeps two: the largest that it has used, and the last."""
        kept: list[_Frame] = getattr(self._frames, "kept", [])
        frame = next((own for own in reversed(kept) if own.suits(free)), None)
        if frame is None:
            whole = np.count_nonzero(free) >= FULL_ENOUGH * len(free)
            frame = _Frame(self._graph, self._values, np.ones_like(free) if whole else free)
            self._frames.kept = [max(*kept, frame, frame, key=lambda own: len(own.blocks)), frame]
        return frame

    def _priced(self, node: _Node, prices: Floats, stop: Stop) -> _Node:
        free = self._unpacked(node.free)
        frame = self._frame(free)
        weight = frame.values.weights(prices)
        closure = frame.solver.solve(weight[None], free[None, frame.blocks], stop)
        if closure is None:
            return node
        self.work += PRICING_WORK + ARC_WORK * len(frame.graph.needs) + LOAD_WORK * frame.values.load.size
        node.pricings += 1
        blocks = np.append(node.taken, frame.blocks[closure.chosen[0]])
        node.pits.append(pit := self._pit(blocks, prices))
        self.met.append((pit.value, pit.load))
        earned = pit.value - float(self._values.most_price @ np.maximum(pit.load - self._values.room, 0))
        if earned > self._best[0]:
            self._best = earned, blocks
        taken = self._values.among(node.taken)
        held = taken.weights(prices)
        bound = closure.value + float(held.sum() + prices @ taken.room)
        bound += frame.values.rounding_error(prices, weight) + taken.rounding_error(prices, held)
        if bound < node.own_bound:
            node.own_bound, node.prices = bound, prices
            self.first_prices = self.first_prices if self.branches else prices
        if bound < node.bound:
            node.rank = (-bound, next(self._numbers))
        return node

    def _blend(self, node: _Node) -> _Blend | None:
        """By the dual program: the least z + y · room, where z + y · load is no less than any pit's value.

        It only steers, so numerical trouble in it just ends the search.
        """
        values, scale, size = self._values, self._scale, self._size
        loads = np.array([np.append(1.0, pit.load / size) for pit in node.pits])
        worth = np.array([pit.value for pit in node.pits]) / scale
        if not hasattr(self._own, "program"):
            lower, upper = np.append(-np.inf, 0 * size), np.append(np.inf, values.most_price * size / scale)
            self._own.program = Highs(np.append(1.0, values.room / size), lower, upper, presolve="off")
        program: Highs = self._own.program
        program.replace_rows(loads, worth)
        if program.run() not in SOLVED:
            return None
        solution = program.native.getSolution()
        prices = np.clip(np.array(solution.col_value[1:]) * scale / size, 0, values.most_price)
        return _Blend(program.native.getObjectiveValue() * scale, np.array(solution.row_dual), prices)

    def _between(self, split: Flags, prices: Floats) -> int:
        """The split block that costs most to take, with its cone, and to drop, with all that lie under it."""
        blocks, inner = np.flatnonzero(split), self._graph.among(split)
        weight = self._values.among(blocks).weights(prices)
        to_take, to_drop = _net_sums(inner, -weight), _net_sums(inner.reversed(), weight)
        return int(blocks[np.argmax(to_take**TAKING_POWER * to_drop)])

    def _split(self, node: _Node, block: int, pits: list[_Pit]) -> list[_Node]:
        self.branches += 1
        self.work += PRICING_WORK + ARC_WORK * len(self._graph.needs)
        free, base = self._unpacked(node.free), np.array([block])
        cone = self._graph.order(base)
        taken, without = np.append(node.taken, cone[free[cone]]), free.copy()
        free[cone] = without[self._under.order(base)] = False
        children = [self._child(node, node.taken, without, pits)]
        if len(self._reach.room):
            inside = free.copy()
            inside[taken] = True
            reach = self._reach.beyond(self._graph, taken, self._order[inside[self._order]])
            if (reach.room < 0).any():
                return children
            free[self._under.order(np.flatnonzero(reach.too_large & free))] = False
            needed = np.zeros_like(free)
            needed[self._graph.order(np.flatnonzero(free & self._pays))] = True
            free &= needed
        return [self._child(node, taken, free, pits), *children]

    def _child(self, node: _Node, taken: Ints, free: Flags, pits: list[_Pit]) -> _Node:
        """It starts with the node's pits, made to fit."""
        fitted = []
        for pit in pits:
            kept = np.flatnonzero(self._unpacked(pit.blocks) & free)
            fitted.append(self._pit(np.append(taken, kept.astype(np.int32)), pit.prices))
        fitted.append(self._pit(taken, node.prices))
        return _Node((-node.bound, next(self._numbers)), taken, np.packbits(free), node.prices, fitted)


def _net_sums(graph: Precedence, amount: Floats) -> Floats:
    """Roughly, over each block's cone; and never below a small share of its positive amounts."""
    order = graph.order(np.arange(graph.blocks))
    plus, minus = (sampled_cone_sums(graph, order, np.maximum(sign * amount, 0) + 1e-9) for sign in (1, -1))
    return np.maximum(plus - minus, LEAST_NET * plus)
