"""How the plants would answer a change in what is mined: the next best routes of the ore that a schedule mines.

A *detour* moves some ore from its best route to another. Lots that make the same move at about the same loss are
one detour, so there are some hundreds for each scenario however many blocks there are.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from orecast.arrays import Floats, Ints, hot_kernel, int64, kernel
from orecast.model.adaptive.plant_choice import NO_ROWS, PlantChoice
from orecast.model.problem import Problem
from orecast.model.schedule import Schedule
from orecast.solver.adaptive.routes import (
    WASTE,
    Routes,
    choice_of,
    feed_prices,
    feed_rows,
    typical_margin,
    with_closed_plants,
)

# Losses are grouped in steps that double, from this share of the typical margin. So a price is found to within a
# third of how far it has to move, and is nearly exact once it has settled.
LEAST_LOSS, LOSS_STEPS = 2.0**-8, 10
NO_ROUTE = -2


class Pooling(NamedTuple):
    """Scenarios that share their rows in a program: the leader's row stands for a weighted mean of them all."""

    leader: Ints  # (scenarios,)
    weight: Floats  # (scenarios, periods, plants + 1), which adds up to 1 over a leader's scenarios

    @classmethod
    def none(cls, problem: Problem) -> "Pooling":
        rows = feed_rows(problem)
        return cls(np.arange(len(rows)), np.ones(rows.shape))

    @classmethod
    def of(cls, problem: Problem, duals: Floats, pools: int) -> "Pooling":
        """Scenarios with like prices are pooled, and keep the proportions of their prices."""
        price = feed_prices(problem, duals)
        leader = np.empty(len(price), np.int64)
        weight = np.empty(price.shape)
        for members in np.array_split(np.argsort(price.sum(axis=(1, 2)), kind="stable"), min(pools, len(price))):
            leader[members], total = members[0], price[members].sum(axis=0)
            weight[members] = np.where(total > 0, price[members] / np.where(total > 0, total, 1), 1 / len(members))
        return cls(leader, weight)

    def penalty(self, problem: Problem, penalty: Floats) -> Floats:
        """With 0 for the rows that are pooled away, which leaves them out of a program."""
        rows, pooled = feed_rows(problem), penalty.copy()
        real = rows != NO_ROWS
        pooled[rows[real]] = 0
        np.add.at(pooled, rows[self.leader][real], penalty[rows[real]])
        return pooled

    def spread(self, problem: Problem, duals: Floats) -> Floats:
        """The duals of a pooled program, for every scenario's own rows."""
        rows, spread = feed_rows(problem), duals.copy()
        real = rows != NO_ROWS
        spread[rows[real]] = (self.weight * feed_prices(problem, duals)[self.leader])[real]
        return with_closed_plants(problem, spread)


class Detours(NamedTuple):
    """Each taken in full."""

    gain: Floats  # what it changes the earnings by
    load: sparse.csr_array  # (side rows, detours)


def detours_of(problem: Problem, schedule: Schedule, duals: Floats, routes: Routes, pooling: Pooling) -> Detours:
    """`routes` are the best at `duals`."""
    choice, periods = choice_of(problem), problem.periods
    weight = problem.discount / choice.scenarios
    typical = weight * typical_margin(choice, schedule)
    dug = _Dug(schedule.block.astype(np.int64), schedule.period.astype(np.int64), schedule.fraction)
    market = _Market(weight, feed_prices(problem, duals), typical)
    move, sums = _gather(choice, dug, routes.route, market, pooling)

    scenario, source, target = move.T
    rows, plants, detour = feed_rows(problem), choice.plants, np.arange(len(move))
    entries = []
    for route, amount in ((source, -sums[:, _LEAVING]), (target, sums[:, _ARRIVING])):
        row = np.where(route == WASTE, NO_ROWS, rows[scenario, route // plants, route % plants])
        entries.append((row, detour, amount))
    if choice.resource[plants] != NO_ROWS:
        entries.append((rows[scenario, :, plants].ravel(), np.repeat(detour, periods), sums[:, _STOCK:].ravel()))
    row, column, amount = map(np.concatenate, zip(*entries, strict=True))
    real = (row != NO_ROWS) & (amount != 0)
    return Detours(
        gain=sums[:, _GAIN],
        load=sparse.csr_array((amount[real], (row[real], column[real])), (len(problem.limit), len(move))),
    )


# The columns of a detour's sums. From _STOCK on there is one for each period, where the stock is limited.
_GAIN, _LEAVING, _ARRIVING, _STOCK = range(4)


class _Dug(NamedTuple):
    block: Ints
    period: Ints
    fraction: Floats


class _Market(NamedTuple):
    weight: Floats  # (periods,) of a margin
    price: Floats  # (scenarios, periods, plants + 1)
    typical: Floats  # (periods,)


class _Offers(NamedTuple):
    """For one tonne, by route. The last place, which WASTE indexes, stays 0."""

    worth: Floats
    earned: Floats


@kernel
def _gather(choice: PlantChoice, dug: _Dug, route: Ints, market: _Market, pooling: Pooling) -> tuple[Ints, Floats]:
    """Each detour's (leader, from, to), and its sums. Every lot adds to two: its second and its third best route."""
    _, scenarios, plants = choice.margin.shape
    periods = len(market.weight)
    places, limited = periods * plants + 1, choice.resource[plants] != NO_ROWS
    offers = _Offers(np.zeros(places), np.zeros(places))
    number = {int64(-1): int64(-1)}  # of each detour, by its key; the first entry gives numba the types
    move, sums = np.empty((1024, 3), np.int64), np.zeros((1024, _STOCK + (periods if limited else 0)))
    for row in range(len(dug.block)):
        block, period = dug.block[row], dug.period[row]
        tonnes = choice.tonnes[block] * dug.fraction[row]
        for scenario in range(scenarios):
            source = int64(route[block, period, scenario])
            for target in _next_best(choice, market, block, period, scenario, source, offers):
                if target == NO_ROUTE:
                    break
                loss = max(offers.worth[source] - offers.worth[target], 0.0) / market.typical[period]
                step, edge = 0, LEAST_LOSS
                while loss > edge and step < LOSS_STEPS - 1:
                    step, edge = step + 1, 2 * edge
                leader = pooling.leader[scenario]
                key = ((leader * places + source + 1) * places + target + 1) * LOSS_STEPS + step
                key = key * periods + (period if limited else 0)
                if key not in number:
                    new = len(number) - 1
                    if new == len(move):
                        move, sums = np.concatenate((move, move)), np.concatenate((sums, np.zeros_like(sums)))
                    move[new, 0], move[new, 1], move[new, 2] = leader, source, target
                    number[key] = new
                at = number[key]
                sums[at, _GAIN] += tonnes * (offers.earned[target] - offers.earned[source])
                for end, column, sign in ((source, _LEAVING, -1.0), (target, _ARRIVING, 1.0)):
                    if end != WASTE:
                        sums[at, column] += tonnes * pooling.weight[scenario, end // plants, end % plants]
                        for waiting in range(period, end // plants if limited else 0):
                            sums[at, _STOCK + waiting] += sign * tonnes * pooling.weight[scenario, waiting, plants]
    return move[: len(number) - 1], sums[: len(number) - 1]


@hot_kernel
def _next_best(
    choice: PlantChoice, market: _Market, block: int, period: int, scenario: int, best: int, offers: _Offers
) -> tuple[int, int]:
    """The two best routes but for `best`, or NO_ROUTE. It fills in the `offers` of all three."""
    plants = choice.margin.shape[2]
    second, third = (NO_ROUTE if best == WASTE else WASTE), NO_ROUTE
    for plant in range(plants):
        margin, room = choice.margin[block, scenario, plant], 0.0
        for fed in range(period, len(market.weight) if choice.room > 0 else period + 1):
            net = margin - (choice.rehandling if fed > period else 0.0)
            if net <= 0:
                break
            route = fed * plants + plant
            offers.earned[route] = market.weight[fed] * net
            worth = offers.worth[route] = offers.earned[route] - market.price[scenario, fed, plant] - room
            room += market.price[scenario, fed, plants]
            if route == best:
                continue
            if second == NO_ROUTE or worth > offers.worth[second]:
                second, third = route, second
            elif third == NO_ROUTE or worth > offers.worth[third]:
                third = route
    return second, third


def route_loads(
    problem: Problem, rows: Schedule, group: Ints, groups: int, routes: Routes, pooling: Pooling
) -> sparse.csr_array:
    """The (groups, side rows) loads of each group of a schedule's rows, with every lot on its best route."""
    choice = choice_of(problem)
    leaders, pool = np.unique(pooling.leader, return_inverse=True)
    load = np.zeros((groups, len(leaders), problem.periods, choice.plants + 1))
    dug = _Dug(rows.block.astype(np.int64), rows.period.astype(np.int64), rows.fraction)
    _add_loads(choice, dug, group.astype(np.int64), routes.route, Pooling(pool, pooling.weight), load)
    side = feed_rows(problem)[leaders].ravel()
    load = load.reshape(groups, len(side))[:, side != NO_ROWS]
    owner, place = np.nonzero(load)
    amount = load[owner, place]
    return sparse.csr_array((amount, (owner, side[side != NO_ROWS][place])), (groups, len(problem.limit)))


@kernel
def _add_loads(choice: PlantChoice, dug: _Dug, group: Ints, route: Ints, pooling: Pooling, load: Floats) -> None:
    _, scenarios, plants = choice.margin.shape
    limited = choice.resource[plants] != NO_ROWS
    for row in range(len(dug.block)):
        block, period = dug.block[row], dug.period[row]
        tonnes = choice.tonnes[block] * dug.fraction[row]
        for scenario in range(scenarios):
            taken = route[block, period, scenario]
            if taken != WASTE:
                fed, plant = (int64(taken), 0) if plants == 1 else divmod(int64(taken), plants)
                pool = pooling.leader[scenario]
                load[group[row], pool, fed, plant] += tonnes * pooling.weight[scenario, fed, plant]
                for waiting in range(period, fed if limited else 0):
                    load[group[row], pool, waiting, plants] += tonnes * pooling.weight[scenario, waiting, plants]
