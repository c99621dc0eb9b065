"""Adaptive routing: the plants see the grades when the rock is dug, and take the best ore at hand.

In each scenario, period by period and with no sight of later ones:

1. The plants take the ore, newly mined or in stock, that earns most within their capacities. Stock earns
   its margin less rehandling, and a block may be split.
2. New ore that is left goes to stock if its best margin is above the rehandling cost: the best first,
   while there is room. The rest is waste.
"""

from typing import NamedTuple

import numpy as np

from orecast.arrays import Flags, Floats, Ints, hot_kernel, kernel
from orecast.model.adaptive.best_feed import best_feed
from orecast.model.schedule import Schedule

NO_ROWS = -1
CRUMB = 1e-9  # of a lot's tonnes; what is left of it below this is rounding error


class PlantChoice(NamedTuple):
    """What the plants choose from, and within which limits."""

    tonnes: Floats  # (blocks,)
    margin: Floats  # (blocks, scenarios, plants) $ per tonne of feed
    capacity: Floats  # (periods, plants) t; inf without a limit
    rehandling: float  # $ per tonne
    room: float  # t of stock; 0 without a stockpile, and inf without a limit
    # (plants + 1,) In a `Problem`, the resource that limits each plant in the first scenario, and last the
    # stockpile's; or NO_ROWS. Those of the other scenarios follow it.
    resource: Ints

    @property
    def scenarios(self) -> int:
        return self.margin.shape[1]

    @property
    def plants(self) -> int:
        return self.margin.shape[2]

    def among(self, kept: Flags | Ints) -> "PlantChoice":
        return self._replace(tonnes=self.tonnes[kept], margin=self.margin[kept])


class Flows(NamedTuple):
    """Where the ore goes. Tonnes are (plants, periods, scenarios). Ore that is not fed counts for its best plant."""

    offered: Floats  # the ore that is mined
    feed: Floats  # direct and reclaimed
    reclaimed: Floats
    stockpiled: Floats
    stock: Floats  # at the period's end
    poorest: Floats  # the least of the tally's `grade` that is fed; inf where nothing is
    tallied: Floats  # (groups, measures, plants, periods, scenarios) feed × each of the tally's measures
    earned: Floats  # (periods, scenarios) margins less rehandling


class Tally(NamedTuple):
    """What to record about the feed, beyond its tonnes and its earnings."""

    measure: Floats  # (blocks, scenarios, measures) for a tonne of feed
    group: Ints  # (blocks, groupings) int64: the groups that each block counts in
    groups: int
    grade: Floats  # (blocks, scenarios, plants)


class Prices(NamedTuple):
    """Paths of prices that differ from the study's."""

    recovered: Floats  # (blocks, plants, metals) tonnes of metal from a tonne of feed
    change: Floats  # (paths, periods, metals) $ more for a tonne of metal


def life_with_stock(schedule: Schedule, net: Floats) -> int:
    """After the last block is mined, the plants go on for as long as gives most. `net` is discounted, by period."""
    return schedule.life + int(np.append(0.0, net[schedule.life :].cumsum()).argmax())


def follow_rule(choice: PlantChoice, schedule: Schedule, tally: Tally | None = None) -> Flows:
    if tally is None:
        tally = Tally(np.empty((0, 0, 0)), np.empty((0, 0), np.int64), 0, np.empty((0, 0, 0)))
    shape, dug = (choice.plants, len(choice.capacity), choice.scenarios), _Dug.of(choice, schedule, schedule.block)
    flows = Flows(
        offered=np.zeros(shape),
        feed=np.zeros(shape),
        reclaimed=np.zeros(shape),
        stockpiled=np.zeros(shape),
        stock=np.zeros(shape),
        poorest=np.full(shape, np.inf),
        tallied=np.zeros((tally.groups, tally.measure.shape[2], *shape)),
        earned=np.zeros(shape[1:]),
    )
    for scenario in range(choice.scenarios):
        _follow(choice, dug, tally, scenario, flows)
    return flows


def earned_at_prices(choice: PlantChoice, schedule: Schedule, prices: Prices, best_plant_only: bool) -> Floats:
    """(periods, paths) in one scenario. `choice` is over the schedule's rows.

    The plants choose at each period's prices, and the stockpile at the study's. With `best_plant_only`, ore that its
    best plant has no room for is dumped, as under cut-off routing.
    """
    highest = choice.margin[:, 0] + prices.recovered @ np.maximum(prices.change.max(axis=(0, 1)), 0)
    rows = np.flatnonzero((highest > 0).any(axis=1))  # the rest is waste on every path
    dug, earned = _Dug.of(choice, schedule.rows(rows), rows), np.zeros((len(choice.capacity), len(prices.change)))
    _follow_prices(choice, dug, prices, best_plant_only, earned)
    return earned


class _Dug(NamedTuple):
    """A schedule's rows, in order of period."""

    block: Ints
    tonnes: Floats
    first: Ints  # (periods + 1,) each period's first row

    @classmethod
    def of(cls, choice: PlantChoice, schedule: Schedule, block: Ints) -> "_Dug":
        """`block` is each row's place in the `choice`."""
        order = np.argsort(schedule.period, kind="stable")
        first = np.searchsorted(schedule.period[order], np.arange(len(choice.capacity) + 1))
        return cls(block[order].astype(np.int64), (choice.tonnes[block] * schedule.fraction)[order], first)


class _Lots(NamedTuple):
    """The ore at hand in one scenario: first the stock, and then what is newly mined."""

    block: Ints
    tonnes: Floats
    margin: Floats  # (lots, plants), less rehandling for stock
    best: Ints  # the plant with the best margin


@kernel
def _follow(choice: PlantChoice, dug: _Dug, tally: Tally, scenario: int, flows: Flows) -> None:
    most, plants = len(dug.block), choice.margin.shape[2]
    lots = _Lots(np.empty(most, np.int64), np.empty(most), np.empty((most, plants)), np.empty(most, np.int64))
    stocked = 0
    for period in range(len(choice.capacity)):
        count = _add_new_ore(choice, dug, period, scenario, lots, stocked, 0.0)
        for lot in range(stocked, count):
            flows.offered[lots.best[lot], period, scenario] += lots.tonnes[lot]
        taken = best_feed(lots.margin[:count], lots.tonnes[:count], choice.capacity[period])
        for lot in range(count):
            for plant in range(plants):
                fed = taken[lot, plant]
                if fed > CRUMB * lots.tonnes[lot]:
                    at, block = (plant, period, scenario), lots.block[lot]
                    flows.feed[at] += fed
                    flows.earned[period, scenario] += fed * lots.margin[lot, plant]
                    if lot < stocked:
                        flows.reclaimed[at] += fed
                    if tally.groups:
                        _count(tally, block, fed, at, flows)
            left = taken[lot, plants]
            lots.tonnes[lot] = left if left > CRUMB * lots.tonnes[lot] else 0.0
        if choice.room > 0:
            _stockpile(choice, lots, stocked, count)
            for lot in range(count):
                flows.stock[lots.best[lot], period, scenario] += lots.tonnes[lot]
                if lot >= stocked:
                    flows.stockpiled[lots.best[lot], period, scenario] += lots.tonnes[lot]
            stocked = _drop_empty(lots, count)


@kernel
def _follow_prices(choice: PlantChoice, dug: _Dug, prices: Prices, best_plant_only: bool, earned: Floats) -> None:
    most, plants = len(dug.block), choice.margin.shape[2]
    lots = _Lots(np.empty(most, np.int64), np.empty(most), np.empty((most, plants)), np.empty(most, np.int64))
    margin = np.empty((most, plants))  # at the period's prices
    for path in range(len(prices.change)):
        stocked = 0
        for period in range(len(choice.capacity)):
            count = _add_new_ore(choice, dug, period, 0, lots, stocked, -np.inf)
            _reprice(lots, count, prices.recovered, prices.change[path, period], best_plant_only, margin)
            taken = best_feed(margin[:count], lots.tonnes[:count], choice.capacity[period])
            for lot in range(count):
                for plant in range(plants):
                    earned[period, path] += taken[lot, plant] * max(margin[lot, plant], 0.0)
                left = taken[lot, plants]
                lots.tonnes[lot] = left if left > CRUMB * lots.tonnes[lot] else 0.0
            if choice.room > 0:
                _stockpile(choice, lots, stocked, count)
                stocked = _drop_empty(lots, count)


@hot_kernel
def _reprice(lots: _Lots, count: int, recovered: Floats, change: Floats, best_plant_only: bool, margin: Floats) -> None:
    for lot in range(count):
        best = 0
        for plant in range(margin.shape[1]):
            margin[lot, plant] = lots.margin[lot, plant]
            for metal in range(len(change)):
                margin[lot, plant] += recovered[lots.block[lot], plant, metal] * change[metal]
            if margin[lot, plant] > margin[lot, best]:
                best = plant
        for plant in range(margin.shape[1] if best_plant_only else 0):
            if plant != best:
                margin[lot, plant] = 0.0


@hot_kernel
def _count(tally: Tally, block: int, fed: float, at: tuple[int, int, int], flows: Flows) -> None:
    plant, period, scenario = at
    flows.poorest[at] = min(flows.poorest[at], tally.grade[block, scenario, plant])
    for grouping in range(tally.group.shape[1]):
        group = tally.group[block, grouping]
        for measure in range(tally.measure.shape[2]):
            flows.tallied[group, measure, plant, period, scenario] += fed * tally.measure[block, scenario, measure]


@kernel
def _add_new_ore(
    choice: PlantChoice, dug: _Dug, period: int, scenario: int, lots: _Lots, count: int, least: float
) -> int:
    """Put the period's rock with a margin above `least` after the first `count` lots, and count them all."""
    for row in range(dug.first[period], dug.first[period + 1]):
        block, best = dug.block[row], 0
        for plant in range(choice.margin.shape[2]):
            lots.margin[count, plant] = choice.margin[block, scenario, plant]
            if lots.margin[count, plant] > lots.margin[count, best]:
                best = plant
        if lots.margin[count, best] > least:
            lots.block[count], lots.tonnes[count], lots.best[count] = block, dug.tonnes[row], best
            count += 1
    return count


@kernel
def _stockpile(choice: PlantChoice, lots: _Lots, stocked: int, count: int) -> None:
    """Cut the new lots down to what goes to stock. The stockpile chooses as one plant would."""
    worth = np.empty((count - stocked, 1))
    for lot in range(stocked, count):
        for plant in range(lots.margin.shape[1]):
            lots.margin[lot, plant] -= choice.rehandling
        worth[lot - stocked, 0] = lots.margin[lot, lots.best[lot]]
    room = np.full(1, max(choice.room - lots.tonnes[:stocked].sum(), 0.0))
    kept = best_feed(worth, lots.tonnes[stocked:count], room)
    for lot in range(stocked, count):
        lots.tonnes[lot] = kept[lot - stocked, 0]


@kernel
def _drop_empty(lots: _Lots, count: int) -> int:
    kept = 0
    for lot in range(count):
        if lots.tonnes[lot] > 0:
            lots.block[kept], lots.tonnes[kept], lots.best[kept] = lots.block[lot], lots.tonnes[lot], lots.best[lot]
            for plant in range(lots.margin.shape[1]):
                lots.margin[kept, plant] = lots.margin[lot, plant]
            kept += 1
    return kept
