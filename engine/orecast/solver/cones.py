"""Sums over each block's cone, in which every block counts once however many paths lead to it."""

import numpy as np

from orecast.arrays import Floats, Ints, hot_kernel, kernel, uint64
from orecast.model.precedence import Precedence
from orecast.solver.program import Stop

WORDS = 4  # of 64 blocks, which are followed through the graph at a time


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
