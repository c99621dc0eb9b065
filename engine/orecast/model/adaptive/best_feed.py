"""What earns most in one period: lots of ore, shared out among plants of limited capacity.

This is a transport problem with few destinations, which successive shortest paths solve exactly. Every lot starts
at its best plant. While a plant is over its capacity, ore leaves it by the cheapest chain of moves that ends at a
plant with room, or in not being fed. A heap for each pair of places holds the lot that loses least by that move.
"""

from typing import NamedTuple

import numpy as np

from orecast.arrays import Flags, Floats, Ints, hot_kernel, kernel

CHEAPER = 1e-12  # of the margins; a chain must gain this much, or rounding could lead it round in a circle


class _Heaps(NamedTuple):
    """By plant and other place: the lots at that plant, with the least loss from moving there first."""

    lot: Ints  # (plants, places, lots)
    loss: Floats  # (plants, places, lots) $ per tonne
    size: Ints  # (plants, places)
    listed: Flags  # (plants, places, lots), by lot


@kernel
def best_feed(margin: Floats, tonnes: Floats, capacity: Floats) -> Floats:
    """(lots, plants + 1) tonnes from (lots, plants) margins. The last place holds what is not fed."""
    lots, plants = margin.shape
    taken, load, largest = np.zeros((lots, plants + 1)), np.zeros(plants + 1), 0.0
    for lot in range(lots):
        place, best = plants, 0.0
        for plant in range(plants):
            if margin[lot, plant] > best:
                place, best = plant, margin[lot, plant]
        taken[lot, place] = tonnes[lot]
        load[place] += tonnes[lot]
        largest = max(largest, best)
    spare = np.full(plants + 1, np.inf)
    for plant in range(plants):
        spare[plant] = capacity[plant] - load[plant]
    if spare.min() >= 0:
        return taken
    if plants == 1:
        _turn_away_poorest(margin, taken, -spare[0])
        return taken

    shape = (plants, plants + 1, lots)
    heaps = _Heaps(np.empty(shape, np.int32), np.empty(shape), np.zeros(shape[:2], np.int64), np.zeros(shape, np.bool_))
    for lot in range(lots):
        for plant in range(plants):
            if taken[lot, plant] > 0:
                _list(heaps, margin, lot, plant)
    cost, before = np.empty(plants + 1), np.empty(plants + 1, np.int64)
    for plant in range(plants):
        while spare[plant] < 0:
            end = _cheapest_chain(heaps, taken, spare, plant, cost, before, CHEAPER * largest)
            if end < 0:  # it is empty, and over its capacity only by rounding error
                break
            _move_along(heaps, margin, taken, spare, before, plant, end)
    return taken


@kernel
def _turn_away_poorest(margin: Floats, taken: Floats, excess: float) -> None:
    """With one plant it is enough to find the cut-off, as quickselect does, without sorting."""
    lot = np.flatnonzero(taken[:, 0])
    low, high = 0, len(lot)  # the lots before `low` are turned away, and those from `high` on are fed
    while low < high and excess > 0:
        pivot = margin[lot[(low + high) // 2], 0]
        poorer = _to_front(margin, lot, low, high, pivot)
        tonnes = 0.0
        for at in range(low, poorer):
            tonnes += taken[lot[at], 0]
        if tonnes > excess:
            high = poorer
            continue
        no_richer = _to_front(margin, lot, poorer, high, np.nextafter(pivot, np.inf))
        for at in range(low, no_richer):
            left = min(taken[lot[at], 0], max(excess, 0.0))
            taken[lot[at], 0] -= left
            taken[lot[at], 1], excess = left, excess - left
        low = no_richer


@hot_kernel
def _to_front(margin: Floats, lot: Ints, low: int, high: int, limit: float) -> int:
    """Bring the lots with a margin below `limit` to the front of their range, and return where they end."""
    for at in range(low, high):
        this = lot[at]
        lot[at], lot[low] = lot[low], this
        low += margin[this, 0] < limit
    return low


@hot_kernel
def _cheapest_chain(
    heaps: _Heaps, taken: Floats, spare: Floats, start: int, cost: Floats, before: Ints, least_gain: float
) -> int:
    """Bellman and Ford's search from an overfull plant. Return the nearest place with room, or −1."""
    plants = len(spare) - 1
    for place in range(plants + 1):
        cost[place] = 0.0 if place == start else np.inf
    for _ in range(plants):
        for plant in range(plants):
            for place in range(plants + 1):
                if cost[plant] == np.inf or place in (plant, start):
                    continue
                while heaps.size[plant, place] and taken[heaps.lot[plant, place, 0], plant] <= 0:
                    _pop(heaps, plant, place)
                if heaps.size[plant, place] and cost[plant] + heaps.loss[plant, place, 0] < cost[place] - least_gain:
                    cost[place], before[place] = cost[plant] + heaps.loss[plant, place, 0], plant
    end = -1
    for place in range(plants + 1):
        if spare[place] > 0 and cost[place] < np.inf and (end < 0 or cost[place] < cost[end]):
            end = place
    return end


@hot_kernel
def _move_along(
    heaps: _Heaps, margin: Floats, taken: Floats, spare: Floats, before: Ints, start: int, end: int
) -> None:
    amount, place = min(-spare[start], spare[end]), end
    while place != start:
        plant = before[place]
        amount, place = min(amount, taken[heaps.lot[plant, place, 0], plant]), plant
    spare[start] += amount
    spare[end] -= amount
    place = end  # backward, so that a lot which arrives at a plant cannot take the place of the one that leaves it
    while place != start:
        plant = before[place]
        lot = heaps.lot[plant, place, 0]
        taken[lot, plant] -= amount
        taken[lot, place] += amount
        if place < margin.shape[1]:
            _list(heaps, margin, lot, place)
        place = plant


@hot_kernel
def _list(heaps: _Heaps, margin: Floats, lot: int, plant: int) -> None:
    """Enter a lot that is at `plant` in that plant's heaps."""
    plants = margin.shape[1]
    for place in range(plants + 1):
        if place == plant or heaps.listed[plant, place, lot] or (place < plants and margin[lot, place] <= 0):
            continue
        loss = margin[lot, plant] - (margin[lot, place] if place < plants else 0.0)
        heaps.listed[plant, place, lot] = True
        lots, losses, at = heaps.lot[plant, place], heaps.loss[plant, place], heaps.size[plant, place]
        heaps.size[plant, place] += 1
        while at and losses[(at - 1) // 2] > loss:
            parent = (at - 1) // 2
            lots[at], losses[at], at = lots[parent], losses[parent], parent
        lots[at], losses[at] = lot, loss


@hot_kernel
def _pop(heaps: _Heaps, plant: int, place: int) -> None:
    lots, losses = heaps.lot[plant, place], heaps.loss[plant, place]
    heaps.listed[plant, place, lots[0]] = False
    heaps.size[plant, place] -= 1
    size, at = heaps.size[plant, place], 0
    lot, loss = lots[size], losses[size]
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and losses[child + 1] < losses[child]:
            child += 1
        if losses[child] >= loss:
            break
        lots[at], losses[at], at = lots[child], losses[child], child
    lots[at], losses[at] = lot, loss
