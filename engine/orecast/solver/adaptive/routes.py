"""At given prices, each block's best route in each scenario: waste, a plant at once, or a plant later from stock.

A route is `period fed × plants + plant`, or WASTE. Money is discounted, and is one scenario's share of the mean.
"""

from typing import NamedTuple

import numpy as np

from orecast.arrays import Floats, Ints, kernel
from orecast.model.adaptive.plant_choice import NO_ROWS, PlantChoice
from orecast.model.problem import Problem
from orecast.model.schedule import Schedule

WASTE = -1
SAMPLE = 500


class Routes(NamedTuple):
    worth: Floats  # (blocks, periods mined) what the block earns, less the prices of the capacity that it takes
    earned: Floats  # (blocks, periods mined) before those prices
    route: Ints  # (blocks, periods mined, scenarios)


def choice_of(problem: Problem) -> PlantChoice:
    assert problem.choice is not None
    return problem.choice


def typical_margin(choice: PlantChoice, schedule: Schedule) -> float:
    """Of a tonne of the schedule's ore, from a sample of its blocks."""
    margin = choice.margin[schedule.block[:: len(schedule) // SAMPLE + 1]].max(axis=2)
    return float(np.median(margin[margin > 0])) if (margin > 0).any() else 1.0


def feed_rows(problem: Problem) -> Ints:
    """(scenarios, periods, plants + 1): the side row of each plant, and last of the stock; or NO_ROWS."""
    choice = choice_of(problem)
    scenario, period = np.ogrid[: choice.scenarios, : problem.periods]
    row = (period * len(problem.resources) + scenario)[..., None] + choice.resource
    return np.where(choice.resource == NO_ROWS, NO_ROWS, row)


def feed_prices(problem: Problem, duals: Floats) -> Floats:
    """The duals in the shape of `feed_rows`."""
    return np.append(duals, 0.0)[feed_rows(problem)]


def with_closed_plants(problem: Problem, duals: Floats) -> Floats:
    """A plant with no capacity in a period gets the price that turns all ore away, which costs the bound nothing."""
    rows, duals = feed_rows(problem), duals.copy()
    rows = rows[rows != NO_ROWS]
    closed = rows[problem.limit[rows] == 0]
    duals[closed] = problem.penalty[closed]
    return duals


def routes_at(problem: Problem, duals: Floats) -> Routes:
    choice = choice_of(problem)
    routes = Routes(
        worth=np.zeros((problem.blocks, problem.periods)),
        earned=np.zeros((problem.blocks, problem.periods)),
        route=np.full((problem.blocks, problem.periods, choice.scenarios), WASTE, np.int16),
    )
    _find_routes(choice, problem.discount / choice.scenarios, feed_prices(problem, duals), routes)
    return routes


def earned_after_room(problem: Problem, duals: Floats, routes: Routes) -> Floats:
    """`routes.earned`, less the price of the room that the blocks take in stock."""
    choice = choice_of(problem)
    if choice.resource[-1] == NO_ROWS:
        return routes.earned
    earned = routes.worth.copy()
    for scenario, price in enumerate(feed_prices(problem, duals)):
        earned += choice.tonnes[:, None] * np.append(price[:, :-1], 0.0)[routes.route[..., scenario]]
    return earned


def gains_in_first_period(problem: Problem, duals: Floats) -> Floats:
    """(blocks, scenarios, plants): what a tonne of the first period gains by being fed at once, and not later."""
    choice, price = choice_of(problem), feed_prices(problem, duals)
    weight, later = problem.discount / choice.scenarios, np.zeros(choice.margin.shape[:2])
    for period in reversed(range(1, problem.periods) if choice.room > 0 else ()):
        reclaimed = weight[period] * (choice.margin - choice.rehandling) - price[:, period, :-1]
        later = np.maximum(np.maximum(later, reclaimed.max(axis=2)) - price[:, period - 1, -1], 0)
    return weight[0] * choice.margin - later[..., None]


@kernel
def _find_routes(choice: PlantChoice, weight: Floats, price: Floats, routes: Routes) -> None:
    """From the last period back, keeping the best that a tonne in stock can still do."""
    blocks, scenarios, plants = choice.margin.shape
    for block in range(blocks):
        tonnes = choice.tonnes[block]
        for scenario in range(scenarios):
            is_ore = False
            for plant in range(plants):
                is_ore |= choice.margin[block, scenario, plant] > 0
            if not is_ore:
                continue
            later, later_earned, later_route = 0.0, 0.0, WASTE
            for period in range(len(weight) - 1, -1, -1):
                later -= price[scenario, period, plants]
                if later <= 0:
                    later, later_earned, later_route = 0.0, 0.0, WASTE
                best, earned, route = later, later_earned, later_route
                for plant in range(plants):
                    direct = weight[period] * choice.margin[block, scenario, plant]
                    reclaimed, charge = direct - weight[period] * choice.rehandling, price[scenario, period, plant]
                    if direct - charge > best:
                        best, earned, route = direct - charge, direct, period * plants + plant
                    if choice.room > 0 and reclaimed - charge > later:
                        later, later_earned, later_route = reclaimed - charge, reclaimed, period * plants + plant
                routes.worth[block, period] += tonnes * best
                routes.earned[block, period] += tonnes * earned
                routes.route[block, period, scenario] = route
