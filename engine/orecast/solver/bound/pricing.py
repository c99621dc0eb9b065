"""The Lagrangian sub-problem: with a price on each side row, what is left is a maximum closure.

For any prices 0 ≤ π ≤ penalty, no schedule is worth more than

    π · limit + max over closed schedules of Σ (value − π · load),

so every priced solve proves a bound. Each block takes its best route for each period in which it
could be mined, which keeps the closure at blocks × periods nodes however many routes there are.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from orecast.arrays import Floats, Ints, kernel
from orecast.model.problem import Problem, Usage
from orecast.model.schedule import Plan
from orecast.solver.adaptive.routes import routes_at
from orecast.solver.closure.pseudoflow import ClosureSolver, LaggedClosures, NestedClosures
from orecast.solver.precision import pricing_error


class Offers(NamedTuple):
    """What each block is worth at some prices. A route is `destination × periods + period fed`."""

    worth: Floats  # (periods, blocks) if mined then, by its best route
    route: Ints  # (periods, blocks) that route
    feed_worth: Floats  # (blocks, destinations, periods fed), before rehandling


class Priced(NamedTuple):
    duals: Floats
    bound: float
    plan: Plan  # the best closed schedule at these prices; it ignores the side rows
    offers: Offers


def offers_at(problem: Problem, duals: Floats) -> Offers:
    general = np.empty((0, 0, 0))
    if problem.general is not None:
        general = (problem.general @ duals[-problem.general.shape[1] :]).reshape(problem.blocks, -1, problem.periods)
    piles, feed_value = problem.stockpiles, problem.feed_value
    if problem.choice is not None:
        feed_value = np.zeros_like(feed_value)
    arrays = (problem.discount, problem.mining_value, feed_value, piles.rehandling, piles.opens)
    offers = Offers(*_offers(*arrays, problem.usage, problem.by_period(duals), general))
    if problem.choice is not None:
        offers.worth[:] += routes_at(problem, duals).worth.T
    return offers


class Pricer:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._closures: NestedClosures | LaggedClosures
        if problem.lags is None:
            self._closures = NestedClosures(problem.precedence, problem.periods)
        else:
            self._closures = LaggedClosures(problem.precedence, problem.periods, problem.lags)
        self._pits = None if problem.less_is_never_worse else ClosureSolver(problem.precedence)

    def price(self, duals: Floats, stop: Callable[[], bool]) -> Priced | None:
        problem, free = self._problem, np.ones(self._problem.blocks, np.bool_)
        offers = offers_at(problem, duals)
        if self._pits is not None:
            # At fixed prices there are no side rows, so this pit holds a best schedule.
            pit = self._pits.solve((offers.worth / problem.discount[:, None]).max(axis=0, keepdims=True), stop=stop)
            if pit is None:
                return None
            free = pit.chosen[0]
        weight = offers.worth.copy()
        weight[:-1] -= offers.worth[1:]
        closure = self._closures.solve(weight, free, stop)
        if closure is None:
            return None
        period = (problem.periods - closure.chosen.sum(axis=0)).astype(np.int32)
        bound = closure.value + float((duals * problem.limit).sum()) + pricing_error(problem, duals, offers.worth)
        return Priced(duals, bound, routed(period, offers), offers)


def routed(period: Ints, offers: Offers) -> Plan:
    """Each block by its best route for its period."""
    periods = len(offers.route)
    destination, fed = np.divmod(offers.route[np.minimum(period, periods - 1), np.arange(len(period))], periods)
    return Plan(period.astype(np.int32), destination, np.maximum(fed, period).astype(np.int32))


@kernel
def _charge(usage: Usage, block: int, span: int, price: Floats) -> float:
    amount, first, total = usage.amount[block, usage.column[span] :], price[usage.resource[span] :], 0.0
    for index in range(usage.width[span]):
        total += amount[index] * first[index]
    return total


@kernel
def _offers(
    discount: Floats,
    mining_value: Floats,
    feed_value: Floats,
    rehandling: Floats,
    opens: Ints,
    usage: Usage,
    price: Floats,
    general: Floats,
) -> tuple[Floats, Ints, Floats]:
    (blocks, destinations), periods = feed_value.shape, len(discount)
    worth, route = np.empty((periods, blocks)), np.zeros((periods, blocks), np.int32)
    feed_worth = np.empty((blocks, destinations, periods))
    for b in range(blocks):
        for d in range(destinations):
            for u in range(periods):
                feed_worth[b, d, u] = discount[u] * feed_value[b, d] - _charge(usage, b, d, price[u])
        for t in range(periods):
            best = -np.inf
            for d in range(destinations):
                for u in range(t, periods):
                    if opens[d, u] > t:
                        continue
                    offer = feed_worth[b, d, u] - (discount[u] * rehandling[b] if u > t else 0.0)
                    if general.size:
                        offer -= general[b, d, t]
                    if offer > best:
                        best, route[t, b] = offer, d * periods + u
            worth[t, b] = best + discount[t] * mining_value[b] - _charge(usage, b, destinations, price[t])
    return worth, route, feed_worth
