"""The graph of which blocks must be gone before another is mined."""

from typing import NamedTuple

import numpy as np

from orecast.arrays import Flags, Ints, kernel

MOST_BLOCKS_FOR_SHORTCUTS = 20_000  # the search holds a bit for each pair of blocks


class Precedence(NamedTuple):
    """Block `b` needs the blocks `needs[start[b]:start[b + 1]]`."""

    start: Ints  # (blocks + 1,) int64
    needs: Ints  # (arcs,) int32

    @property
    def blocks(self) -> int:
        return len(self.start) - 1

    @classmethod
    def none(cls, blocks: int) -> "Precedence":
        return cls(np.zeros(blocks + 1, np.int64), np.empty(0, np.int32))

    @classmethod
    def from_arcs(cls, blocks: int, block: Ints, needed: Ints) -> "Precedence":
        start = np.zeros(blocks + 1, np.int64)
        np.cumsum(np.bincount(block, minlength=blocks), out=start[1:])
        return cls(start, needed[np.argsort(block, kind="stable")].astype(np.int32))

    def tails(self) -> Ints:
        """For each arc, the block that has the need."""
        return np.repeat(np.arange(self.blocks, dtype=np.int32), np.diff(self.start))

    def reversed(self) -> "Precedence":
        """The graph that lists, for each block, the blocks that wait for it."""
        return Precedence(*_reverse(self.start, self.needs))

    def among(self, kept: Flags) -> "Precedence":
        """The arcs between kept blocks, which are numbered afresh in the same order."""
        return Precedence(*_among(self.start, self.needs, kept))

    def order(self, priority: Ints) -> Ints:
        """The blocks in `priority`, each preceded by whatever it still needs.

        A block's whole cone comes just before it, so a cut through the order is a set of cones.
        """
        return _cones_in_order(self.start, self.needs, priority.astype(np.int32))

    def with_all_under(self, blocks: Flags) -> Flags:
        """Those blocks, and every block that needs one of them."""
        found = np.zeros(self.blocks, np.bool_)
        found[self.reversed().order(np.flatnonzero(blocks))] = True
        return found

    def deepened(self, pit: Flags, benches: int) -> Flags:
        """The pit, with the blocks that lie up to this many arcs under it, and all that they need."""
        near, tails = pit.copy(), self.tails()
        for _ in range(benches):
            near[tails[near[self.needs]]] = True
        near[self.order(np.flatnonzero(near))] = True
        return near

    def first_needed_by(self, bases: Ints) -> Ints:
        """For each block, the place in `bases` of the first that is or needs it; their number if none does."""
        order, place = self.order(bases), np.full(self.blocks, self.blocks)
        place[order] = np.arange(len(order))
        return np.searchsorted(np.maximum.accumulate(place[bases]), place)

    def without_shortcuts(self) -> "Precedence":
        """Without the arcs that longer paths imply. A graph too large for that is returned as it is."""
        if self.blocks > MOST_BLOCKS_FOR_SHORTCUTS:
            return self
        needed = _essential_arcs(self.start, self.needs, self.order(np.arange(self.blocks)))
        return Precedence.from_arcs(self.blocks, self.tails()[needed], self.needs[needed])

    def cycle(self) -> list[int]:
        """Blocks that need each other in a ring, or nothing."""
        place = np.empty(self.blocks, np.int64)
        place[self.order(np.arange(self.blocks))] = np.arange(self.blocks)
        tails = self.tails()
        backward = np.flatnonzero(place[self.needs] >= place[tails])
        if not len(backward):
            return []
        last, first = int(tails[backward[0]]), int(self.needs[backward[0]])
        reached_from, queue = {first: first}, [first]
        for block in queue:
            for needed in self.needs[self.start[block] : self.start[block + 1]].tolist():
                if needed not in reached_from:
                    reached_from[needed] = block
                    queue.append(needed)
        ring = [last]
        while ring[-1] != first:
            ring.append(reached_from[ring[-1]])
        return ring[::-1]


@kernel
def _reverse(start: Ints, needs: Ints) -> tuple[Ints, Ints]:
    blocks = len(start) - 1
    begin = np.zeros(blocks + 1, np.int64)
    for needed in needs:
        begin[needed + 1] += 1
    for block in range(blocks):
        begin[block + 1] += begin[block]
    free, waiting = begin.copy(), np.empty(len(needs), np.int32)
    for block in range(blocks):
        for arc in range(start[block], start[block + 1]):
            waiting[free[needs[arc]]] = block
            free[needs[arc]] += 1
    return begin, waiting


@kernel
def _among(start: Ints, needs: Ints, kept: Flags) -> tuple[Ints, Ints]:
    number, blocks, room = np.empty(len(kept), np.int32), 0, 0
    for block in range(len(kept)):
        number[block] = blocks
        if kept[block]:
            blocks += 1
            room += start[block + 1] - start[block]
    begin, heads, arcs = np.zeros(blocks + 1, np.int64), np.empty(room, np.int32), 0
    for block in range(len(kept)):
        if kept[block]:
            for arc in range(start[block], start[block + 1]):
                if kept[needs[arc]]:
                    heads[arcs] = number[needs[arc]]
                    arcs += 1
            begin[number[block] + 1] = arcs
    return begin, heads[:arcs]


@kernel
def _cones_in_order(start: Ints, needs: Ints, priority: Ints) -> Ints:
    blocks = len(start) - 1
    order, stack = np.empty(blocks, np.int32), np.empty(blocks, np.int32)
    seen, next_arc, placed = np.zeros(blocks, np.bool_), start.copy(), 0
    for base in priority:
        if seen[base]:
            continue
        seen[base], stack[0], depth = True, base, 0
        while depth >= 0:
            block = stack[depth]
            if next_arc[block] == start[block + 1]:
                order[placed] = block
                placed += 1
                depth -= 1
                continue
            needed = needs[next_arc[block]]
            next_arc[block] += 1
            if not seen[needed]:
                depth += 1
                seen[needed], stack[depth] = True, needed
    return order[:placed]


@kernel
def _essential_arcs(start: Ints, needs: Ints, order: Ints) -> Flags:
    above = np.zeros((len(order), len(order) // 64 + 1), np.int64)
    essential = np.ones(len(needs), np.bool_)
    for block in order:
        own = above[block]
        for arc in range(start[block], start[block + 1]):
            other = above[needs[arc]]
            for word in range(len(own)):
                own[word] |= other[word]
        for arc in range(start[block], start[block + 1]):
            word, bit = needs[arc] >> 6, np.int64(1) << (needs[arc] & 63)
            essential[arc] = own[word] & bit == 0
            own[word] |= bit
    return essential
