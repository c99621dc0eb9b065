"""Maximum closure by the lowest-label pseudoflow algorithm (Hochbaum, 2008).

The graph has one layer of nodes for each period: node (t, b) means "block b is mined by t". It
needs (t, p) for each block p that b needs, and (t + 1, b). One layer gives the ultimate pit. With *lags*, it also
needs (t − 1, a) for each block a that must be mined in an earlier period.

These arcs have no capacity, so only the arcs of a forest carry flow, and the others are never
stored. A tree whose root has an excess is *strong*. Strong trees push their excess into trees that
they need, until they need only each other; they are then the maximum closure.

Weights are scaled to integers and rounded up, so the value is never below the true maximum.
The forest is kept between solves, which makes a solve with similar weights cheap.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from orecast.arrays import Flags, Floats, Ints, hot_kernel, kernel
from orecast.model.precedence import Precedence
from orecast.solver.threads import side_by_side

NONE = -1
SHUT = -2  # the label of a node that is left out
TOTAL_WEIGHT = 2.0**60
ROOTS_BETWEEN_CHECKS = 100_000


_NO_LAGS = Precedence.none(0)


class Forest(NamedTuple):
    """Arrays over nodes, and from `queue_head` on over labels."""

    parent: Ints
    first_child: Ints
    next_sibling: Ints  # for a strong root: the next in its queue
    previous_sibling: Ints
    needs_parent: Flags  # the tree arc points up; otherwise the parent needs this node
    mass: Ints  # the weight of the subtree: a root's excess, or the flow up to the parent
    label: Ints
    next_arc: Ints
    next_child: Ints
    queue_head: Ints
    label_count: Ints
    lowest: Ints  # (1,): no queue below this label holds a root


class Closure(NamedTuple):
    chosen: Flags  # (layers, blocks)
    value: float


class ClosureSolver:
    """Solves closures on one graph, each starting from the forest of the last."""

    def __init__(self, precedence: Precedence, layers: int = 1, lags: Precedence | None = None) -> None:
        self._precedence, self._lags = precedence, _NO_LAGS if lags is None else lags
        nodes = layers * precedence.blocks

        def links(size: int = nodes) -> Ints:
            return np.full(size, NONE, np.int32)

        self._forest = Forest(
            *(links(), links(), links(), links()),
            *(np.zeros(nodes, np.bool_), np.zeros(nodes, np.int64)),
            *(links(), links(), links(), links(nodes + 3), links(nodes + 3), links(1)),
        )  # fmt: skip

    def solve(
        self, weight: Floats, free: Flags | None = None, stop: Callable[[], bool] = lambda: False
    ) -> Closure | None:
        """The best closure under the (layers, blocks) `weight`, or None if `stop` came first.

        Nodes that are not `free` are left out, with their arcs.
        """
        forest = self._forest
        free = np.ones(weight.shape, np.bool_) if free is None else free
        whole, scale = _reset(forest, np.ascontiguousarray(weight, np.float64).ravel(), np.array(free).ravel())
        if stop():
            return None
        _replant(forest)
        while not (lowest := _grow(forest, self._precedence, self._lags, ROOTS_BETWEEN_CHECKS)):
            if stop():
                return None
        chosen = forest.label >= lowest
        return Closure(chosen.reshape(weight.shape), float(whole[chosen].sum() / scale))


class NestedClosures:
    """The same as a `ClosureSolver` with layers, but sooner where the layers nearly nest by themselves.

    One thread goes forward, and gives each layer its best closure that holds the last one's. Cutting any
    solution down to those loses nothing. The other goes backward, each closure inside the last, and adding
    those to any solution loses nothing. Only what lies between the two is solved with all layers together.
    """

    def __init__(self, precedence: Precedence, layers: int) -> None:
        self._precedence = precedence
        self._forward, self._backward = ([ClosureSolver(precedence) for _ in range(layers)] for _ in range(2))
        self._together: ClosureSolver | None = None

    def solve(self, weight: Floats, free: Flags, stop: Callable[[], bool]) -> Closure | None:
        """`free` is over blocks."""

        def sweep(forward: bool) -> Closure | None:
            chosen, left, value = np.zeros(weight.shape, np.bool_), free, 0.0
            for layer in range(len(weight))[:: 1 if forward else -1]:
                found = (self._forward if forward else self._backward)[layer].solve(
                    weight[None, layer], left[None], stop
                )
                if found is None:
                    return None
                left = left & ~found.chosen[0] if forward else found.chosen[0]
                chosen[layer] = free & ~left if forward else left
                value += found.value
            return Closure(chosen, value)

        if len(weight) == 1:
            return self._forward[0].solve(weight, free[None], stop)
        inner, outer = side_by_side([lambda: sweep(False), lambda: sweep(True)])
        if inner is None or outer is None:
            return None
        # The inner layers keep the rounded weights that they were chosen by, or the sum would be no bound.
        if not (between := outer.chosen & ~inner.chosen).any():
            return inner
        self._together = self._together or ClosureSolver(self._precedence, len(weight))
        rest = self._together.solve(weight, between, stop)
        return rest and Closure(inner.chosen | rest.chosen, inner.value + rest.value)


class LaggedClosures:
    """With lags, a layer needs the one before it as well as the one after, so all are solved together."""

    def __init__(self, precedence: Precedence, layers: int, lags: Precedence) -> None:
        self._solver = ClosureSolver(precedence, layers, lags)
        # A block can be mined in a period only if all that it lags can be mined in the one before.
        self._possible = np.zeros((layers, precedence.blocks), np.bool_)
        waiting, tails = np.ones(precedence.blocks, np.bool_), lags.tails()
        for layer in range(layers):
            held = np.zeros(precedence.blocks, np.bool_)
            held[tails[waiting[lags.needs]]] = True
            waiting = precedence.with_all_under(held) if held.any() else held
            self._possible[layer] = ~waiting

    def solve(self, weight: Floats, free: Flags, stop: Callable[[], bool]) -> Closure | None:
        """`free` is over blocks."""
        return self._solver.solve(weight, self._possible & free, stop)


def best_pit(precedence: Precedence, value: Floats) -> Flags:
    """The set of blocks of greatest total `value` that respects precedence."""
    closure = ClosureSolver(precedence).solve(value[None, :])
    assert closure is not None
    return closure.chosen[0]


@kernel
def _reset(f: Forest, weight: Floats, free: Flags) -> tuple[Ints, float]:
    """Clear all but the old trees, and give each node its weight as a whole number. Return those, and their scale."""
    gains, total = 0.0, 0.0
    for node in range(len(weight)):
        gains += max(weight[node], 0.0) if free[node] else 0.0
    least = -(2 * gains + 1)  # no closure gains from a node that costs more; capping keeps precision
    for node in range(len(weight)):
        total += abs(max(weight[node], least)) if free[node] else 0.0
    scale, whole = 2.0 ** np.floor(np.log2(TOTAL_WEIGHT / max(total, 1e-200))), np.empty(len(weight), np.int64)
    for node in range(len(weight)):
        whole[node] = f.mass[node] = np.ceil(max(weight[node], least) * scale) if free[node] else 0
        f.label[node] = 0 if free[node] else SHUT
    f.first_child[:] = f.queue_head[:] = NONE
    f.next_arc[:] = f.next_child[:] = f.label_count[:] = f.lowest[:] = 0
    return whole, scale


@hot_kernel
def _attach(f: Forest, child: int, parent: int) -> None:
    sibling = f.first_child[parent]
    f.parent[child], f.next_sibling[child], f.previous_sibling[child] = parent, sibling, NONE
    if sibling != NONE:
        f.previous_sibling[sibling] = child
    f.first_child[parent] = child


@hot_kernel
def _detach(f: Forest, child: int) -> None:
    before, after = f.previous_sibling[child], f.next_sibling[child]
    if before == NONE:
        f.first_child[f.parent[child]] = after
    else:
        f.next_sibling[before] = after
    if after != NONE:
        f.previous_sibling[after] = before
    f.parent[child] = NONE


@hot_kernel
def _enqueue(f: Forest, root: int) -> None:
    label = f.label[root]
    f.next_sibling[root], f.queue_head[label], f.lowest[0] = f.queue_head[label], root, min(f.lowest[0], label)


@hot_kernel
def _replant(f: Forest) -> None:
    """Send new weights up the old trees, leaves first, cutting each arc that cannot carry its flow."""
    nodes, unsummed = len(f.parent), f.next_child
    for node in range(nodes):
        parent = f.parent[node]
        if parent != NONE and (f.label[node] == SHUT or f.label[parent] == SHUT):
            f.parent[node] = NONE
        elif parent != NONE:
            unsummed[parent] += 1
    for leaf in range(nodes):
        node = leaf
        while node != NONE and unsummed[node] == 0 and f.label[node] != SHUT:
            unsummed[node], parent = -1, f.parent[node]
            f.label_count[0] += 1
            if parent != NONE:
                unsummed[parent] -= 1
            if parent != NONE and (f.mass[node] > 0) == f.needs_parent[node]:
                f.mass[parent] += f.mass[node]
                _attach(f, node, parent)
            else:
                f.parent[node] = NONE
                if f.mass[node] > 0:
                    _enqueue(f, node)
            node = parent


@hot_kernel
def _needed_with_label(f: Forest, graph: Precedence, lags: Precedence, node: int, label: int) -> int:
    """A node with `label` that `node` needs. Labels only rise, so the search resumes where it left off."""
    blocks = len(graph.start) - 1
    block = np.uint32(node) % np.uint32(blocks)
    layer, first, last = node - block, graph.start[block], graph.start[block + 1]
    if node + blocks < len(f.label) and f.label[node + blocks] == label:
        return node + blocks
    for arc in range(first + f.next_arc[node], last):
        other = layer + graph.needs[np.uint64(arc)]
        if f.label[np.uint64(other)] == label:
            f.next_arc[node] = arc - first
            return other
    searched = max(f.next_arc[node], last - first)
    if len(lags.needs) and layer > 0:
        for arc in range(lags.start[block] + searched - (last - first), lags.start[block + 1]):
            other = layer - blocks + lags.needs[np.uint64(arc)]
            if f.label[np.uint64(other)] == label:
                f.next_arc[node] = searched
                return other
            searched += 1
    f.next_arc[node] = searched
    return NONE


@hot_kernel
def _merge(f: Forest, root: int, node: int, needed: int) -> None:
    """Hang the tree of `root` from `needed` by `node`, and push its excess to the new root."""
    excess = f.mass[root]
    parent, mass, upward = needed, 0, True
    while node != NONE:
        old_parent, old_mass, was_upward = f.parent[node], f.mass[node], f.needs_parent[node]
        if old_parent != NONE:
            _detach(f, node)
        _attach(f, node, parent)
        f.mass[node], f.needs_parent[node] = mass, upward
        parent, node, mass, upward = node, old_parent, -old_mass, not was_upward
    node = root
    while excess > 0:
        parent, before = f.parent[node], f.mass[node]
        f.mass[node] += excess
        if parent == NONE:
            if before <= 0 < f.mass[node]:
                _enqueue(f, node)
            return
        if not f.needs_parent[node] and f.mass[node] > 0:
            excess = -before
            _detach(f, node)
            _enqueue(f, node)
        node = parent


@hot_kernel
def _process(f: Forest, graph: Precedence, lags: Precedence, root: int) -> None:
    """Merge the tree through one of its lowest nodes, or else raise their labels."""
    label, node, entering = f.label[root], root, True
    while True:
        if entering:
            needed = _needed_with_label(f, graph, lags, node, label - 1) if label > 0 else NONE
            if needed != NONE:
                _merge(f, root, node, needed)
                return
            f.next_child[node] = f.first_child[node]
        child = f.next_child[node]
        while child != NONE and f.label[child] != label:
            child = f.next_sibling[child]
        entering = child != NONE
        if entering:
            f.next_child[node], node = f.next_sibling[child], child
            continue
        f.label[node], f.next_arc[node] = label + 1, 0
        f.label_count[label] -= 1
        f.label_count[label + 1] += 1
        if node == root:
            _enqueue(f, root)
            return
        node = f.parent[node]


@hot_kernel
def _grow(f: Forest, graph: Precedence, lags: Precedence, roots: int) -> int:
    """Process up to `roots` strong roots. Return 0, or when done the label from which the nodes are the closure."""
    for _ in range(roots):
        lowest = f.lowest[0]
        while f.queue_head[lowest] == NONE:
            if f.label_count[lowest] == 0:
                return lowest + 1
            lowest += 1
        root, f.lowest[0] = f.queue_head[lowest], lowest
        f.queue_head[lowest] = f.next_sibling[root]
        _process(f, graph, lags, root)
    return 0
