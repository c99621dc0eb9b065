"""Sums over each block's cone, in which every block counts once however many paths lead to it."""

from typing import NamedTuple

import numpy as np

from orecast.arrays import Flags, Floats, Ints, hot_kernel, kernel, uint64
from orecast.model.precedence import Precedence
from orecast.solver.programs.highs import Stop

WORDS = 4  # of 64 blocks, which are followed through the graph at a time; `_marks_in_cones` names each of the four


def cone_sums(graph: Precedence, amount: Floats, stop: Stop = lambda: False) -> Floats:
    """The (blocks, columns) amounts, summed over each block and all that it needs. After `stop`, over some of them."""
    order = graph.order(np.arange(graph.blocks))
    place = np.empty(graph.blocks, np.int32)
    place[order] = np.arange(graph.blocks)
    ordered = Precedence.from_arcs(graph.blocks, place[graph.tails()], place[graph.needs])
    amount, sums = np.ascontiguousarray(amount[order], np.float64), np.zeros(amount.shape)
    for first in range(0, graph.blocks, 64 * WORDS):
        if stop():
            break
        _add_batch(ordered, amount, first, sums)
    return sums[place]


@kernel
def _add_batch(graph: Precedence, amount: Floats, first: int, sums: Floats) -> None:
    """Each block inherits a bit for each of the batch that it needs, and a table turns each byte into a sum."""
    blocks, columns = amount.shape
    table, bits = np.zeros((8 * WORDS, 256, columns)), np.zeros((blocks, WORDS), np.uint64)
    for member in range(min(64 * WORDS, blocks - first)):
        bits[first + member, member >> 6] = np.uint64(1) << np.uint64(member & 63)
        low = 1 << (member & 7)
        for byte in range(low):
            for column in range(columns):
                table[member >> 3, low + byte, column] = (
                    table[member >> 3, byte, column] + amount[first + member, column]
                )
    for block in range(first, blocks):
        own = bits[block]
        for arc in range(uint64(graph.start[block]), uint64(graph.start[block + 1])):
            other = np.uint32(graph.needs[arc])
            for word in range(WORDS):
                own[word] |= bits[other, word]
        for word in range(WORDS):
            for part in range(8 if own[word] else 0):
                byte = uint64((own[word] >> np.uint64(8 * part)) & np.uint64(255))
                for column in range(columns):
                    sums[block, column] += table[8 * word + part, byte, column]


@hot_kernel
def collect_cone(graph: Precedence, inside: Ints, base: int, found: Ints) -> int:
    """List the base and all that it needs among the blocks whose `inside` is 1, and return how many."""
    found[0], inside[base], count, done = base, 2, 1, 0
    while done < count:
        block = found[done]
        done += 1
        for arc in range(uint64(graph.start[block]), uint64(graph.start[block + 1])):
            other = np.uint32(graph.needs[arc])
            if inside[other] == 1:
                found[count], inside[other] = other, 2
                count += 1
    for index in range(count):
        inside[found[index]] = 1
    return count


class Cones(NamedTuple):
    """Some blocks, each with the sums over its cone among those that are still present."""

    blocks: Ints
    inward: Precedence  # from a base to the rest of its cone
    outward: Precedence
    amount: Floats
    sums: Floats
    present: Ints  # 1 or 0

    @classmethod
    def of(cls, graph: Precedence, inside: Flags, amount: Floats, stop: Stop = lambda: False) -> "Cones":
        inward, own = graph.among(inside), amount[inside]
        present = np.ones(len(own), np.int8)
        return cls(np.flatnonzero(inside), inward, inward.reversed(), own, cone_sums(inward, own, stop), present)


@kernel
def take_cone(cones: Cones, base: int) -> Ints:
    """Take a cone out of every other that it overlaps, and return its blocks."""
    cone, holders = np.empty((2, len(cones.blocks)), np.int32)
    members = cone[: collect_cone(cones.inward, cones.present, base, cone)]
    for member in members:
        for holder in holders[: collect_cone(cones.outward, cones.present, member, holders)]:
            for column in range(cones.amount.shape[1]):
                cones.sums[holder, column] -= cones.amount[member, column]
    for member in members:
        cones.present[member] = 0
    return members


@kernel
def by_ratio(cones: Cones) -> Ints:
    """Take the cone with most of the first amount for the second, again and again. Return each block's turn."""
    turn = np.zeros(len(cones.blocks), np.int32)
    for now in range(len(turn)):
        choice, best = -1, -np.inf
        for base in range(len(turn)):
            if cones.present[base] and cones.sums[base, 0] > best * cones.sums[base, 1]:
                choice, best = base, cones.sums[base, 0] / cones.sums[base, 1]
        if choice < 0:
            break
        for member in take_cone(cones, choice):
            turn[member] = now
    return turn


def sampled_cone_sums(graph: Precedence, order: Ints, amount: Floats) -> Floats:
    """An estimate of `cone_sums` for one positive amount, in one pass: from blocks at even steps of its total."""
    total = amount[order].cumsum()
    step = total[-1] / (64 * WORDS)
    marks = order[np.searchsorted(total, (np.arange(64 * WORDS) + 0.5) * step)]
    return _marks_in_cones(graph, order, marks) * step + amount / 2


def most_in_cones(graph: Precedence, order: Ints, members: Ints, amount: Floats) -> Floats:
    """No less than the members' amounts in the cone of each block in `order`. Each counts as the most of its batch."""
    ranked, sums = np.argsort(-amount)[: np.count_nonzero(amount)], np.zeros(graph.blocks)
    for first in range(0, len(ranked), 64 * WORDS):
        batch = ranked[first : first + 64 * WORDS]
        sums += amount[batch[0]] * _marks_in_cones(graph, order, members[batch].astype(np.int32))
    return sums


@hot_kernel
def _ones(word: int) -> int:
    """The compiler knows this loop, and makes one instruction of it."""
    count = 0
    while word:
        word &= word - 1
        count += 1
    return count


@kernel
def _marks_in_cones(graph: Precedence, order: Ints, marks: Ints) -> Floats:
    blocks = len(graph.start) - 1
    bits, counts = np.zeros((blocks, WORDS), np.int64), np.zeros(blocks)
    for number, block in enumerate(marks):
        bits[block, number >> 6] |= 1 << (number & 63)
    for place in range(len(order)):
        block = np.uint32(order[place])
        a, b, c, d = bits[block, 0], bits[block, 1], bits[block, 2], bits[block, 3]  # in registers
        for arc in range(uint64(graph.start[block]), uint64(graph.start[block + 1])):
            other = np.uint32(graph.needs[arc])
            a, b, c, d = a | bits[other, 0], b | bits[other, 1], c | bits[other, 2], d | bits[other, 3]
        bits[block, 0], bits[block, 1], bits[block, 2], bits[block, 3] = a, b, c, d
        counts[block] = _ones(a) + _ones(b) + _ones(c) + _ones(d)
    return counts
