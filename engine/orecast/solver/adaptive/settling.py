"""The prices at which one schedule's ore just fills the plants, and how steeply they rise with more ore.

In each scenario they minimise the ore's worth after the prices, plus the prices of all the capacity. That is convex,
and a damped Newton's method finds its least. Any prices give a true bound, so these need not be exact.
"""

from typing import NamedTuple

import numpy as np

from orecast.arrays import Flags, Floats
from orecast.model.adaptive.plant_choice import NO_ROWS
from orecast.model.problem import Problem
from orecast.model.schedule import Schedule
from orecast.solver.adaptive.ore_classes import Classes, classes_of, shares_at
from orecast.solver.adaptive.routes import (
    choice_of,
    feed_prices,
    feed_rows,
    routes_at,
    typical_margin,
    with_closed_plants,
)

SCENARIOS_AT_ONCE = 20  # they are independent, so this only bounds the memory
BLURS = (0.1, 0.02, 0.004)  # in typical margins: a wide one finds the prices from afar, and a narrow one sharpens them
MOST_STEPS = 15  # at each blur
SETTLED = 2e-5  # of the ore's worth: a step that promises less is not taken
NEAR = 3e-3  # likewise: prices that are this near to the best need no wide blur
FIRST_DAMPING, LEAST_DAMPING, EASING, TIGHTENING = 0.1, 1e-3, 0.3, 6  # in a period's ore for each typical margin
THINNEST = 0.05  # of a period's ore for each typical margin: the least that is taken to lie near a cut-off


class Settled(NamedTuple):
    duals: Floats
    stiffness: Floats  # (side rows,) by how much a tonne more raises the price; 0 but on the plants' and stock's rows
    spare: Floats  # (side rows,) the capacity that the ore leaves


class _Point(NamedTuple):
    """By scenario, and then by period and plant. Money is in discounted typical margins."""

    price: Floats
    value: Floats
    spare: Floats  # capacity less load, which is the value's gradient
    slope: Floats  # its second derivatives


class _Market:
    """The ore of some scenarios, and the capacities that it competes for."""

    def __init__(self, problem: Problem, classes: Classes, scenarios: int) -> None:
        choice, periods = choice_of(problem), problem.periods
        rows = feed_rows(problem)[0].ravel()
        self.limited: Flags = rows != NO_ROWS
        self.capacity = np.append(problem.limit, 0.0)[rows]
        self.classes, self.discount = classes, problem.discount
        self.period_s_ore = float(classes.tonnes.sum()) / (periods * scenarios) or 1.0
        # Ore pays for room in stock from the period of its mining to that of its feeding. So every place is charged
        # for all the periods before its own, and each lot gets back those before it was mined.
        period, plant = np.divmod(np.arange(len(rows)), choice.plants + 1)
        is_room = plant == choice.plants
        self.charges = np.diag(~is_room) + (is_room[:, None] & (period[:, None] < period)).astype(np.float64)
        self._mined = np.zeros((scenarios, len(rows)))  # by the place of the period's waste
        np.add.at(self._mined, (classes.scenario, classes.period * (choice.plants + 1) + choice.plants), classes.tonnes)

    def at(self, price: Floats, blur: float) -> _Point:
        charge, mined = price @ self.charges, self._mined
        shares = shares_at(self.classes, self.discount, charge, blur)
        return _Point(
            price=price,
            value=shares.worth + (mined * charge).sum(axis=1) + price @ self.capacity,
            spare=self.capacity - (shares.tonnes - mined) @ self.charges.T,
            slope=self.charges @ shares.slope @ self.charges.T,
        )

    def newton(self, point: _Point, damping: Floats) -> tuple[Floats, float]:
        """The change of prices, and the share of the value that it promises to save."""
        free = self.limited & ((point.price > 0) | (point.spare < 0))
        spare = np.where(free, point.spare, 0.0)
        slope = np.where(free[:, :, None] & free[:, None, :], point.slope, 0.0)
        slope += self.period_s_ore * damping[:, None, None] * np.eye(spare.shape[1])
        step = -np.linalg.solve(slope, spare[..., None])[..., 0]
        return step, float(-(step * spare).sum() / (2 * max(point.value.sum(), self.period_s_ore)))

    def settled(self, price: Floats) -> _Point:
        point = self.at(price, BLURS[-1])
        if self.newton(point, np.full(len(price), FIRST_DAMPING))[1] <= NEAR:
            return self._descend(point, BLURS[-1])
        for blur in BLURS:
            point = self._descend(self.at(point.price, blur), blur)
        return point

    def _descend(self, point: _Point, blur: float) -> _Point:
        damping = np.full(len(point.price), FIRST_DAMPING)
        for _ in range(MOST_STEPS):
            step, promise = self.newton(point, damping)
            if promise <= SETTLED:
                break
            tried = self.at(np.maximum(point.price + step, 0), blur)
            better = tried.value <= point.value
            for kept, new in zip(point, tried, strict=True):
                kept[better] = new[better]
            damping = np.where(better, np.maximum(EASING * damping, LEAST_DAMPING), TIGHTENING * damping)
        return point


def settle(problem: Problem, schedule: Schedule, duals: Floats, with_stiffness: bool = False) -> Settled:
    """`duals`, with the plants' and the stock's prices moved to suit the schedule."""
    choice, duals = choice_of(problem), with_closed_plants(problem, duals)
    settled, typical = Settled(duals, np.zeros(len(duals)), np.zeros(len(duals))), typical_margin(choice, schedule)
    unit = typical / choice.scenarios
    rows = feed_rows(problem).reshape(choice.scenarios, -1)
    prices = feed_prices(problem, duals).reshape(rows.shape)
    for first in range(0, choice.scenarios, SCENARIOS_AT_ONCE):
        some = range(first, min(first + SCENARIOS_AT_ONCE, choice.scenarios))
        market = _Market(problem, classes_of(choice, schedule, some, typical), len(some))
        point = market.settled(prices[some] / unit)
        own = rows[some][:, market.limited]
        settled.duals[own] = np.minimum(unit * point.price[:, market.limited], problem.penalty[own])
        settled.spare[own] = point.spare[:, market.limited]
        if with_stiffness:
            moving = np.diagonal(market.at(point.price, BLURS[0]).slope, axis1=1, axis2=2)
            settled.stiffness[own] = unit / np.maximum(moving, THINNEST * market.period_s_ore)[:, market.limited]
    return settled


def value_with_foresight(problem: Problem, schedule: Schedule) -> float:
    """About what the schedule would earn, before penalties, if the plants saw their whole scenario in advance."""
    duals = settle(problem, schedule, np.zeros(len(problem.limit))).duals
    at = schedule.block, schedule.period
    worth = (
        routes_at(problem, duals).worth[at] + problem.discount[schedule.period] * problem.mining_value[schedule.block]
    )
    return float(worth @ schedule.fraction + duals @ problem.limit)
