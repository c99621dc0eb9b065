"""A schedule's ore in classes of like margin, and how they share themselves out among the routes at given prices.

A class does not take only its best route: it spreads over those within a *blur* of the best. That makes the ore's
worth smooth in the prices, so that Newton's method can find them.

A *place* is where ore ends up: `period × (plants + 1) + plant`, with the last plant for that period's waste.
"""

from typing import NamedTuple

import numpy as np

from orecast.arrays import Floats, Ints, kernel
from orecast.model.adaptive.plant_choice import PlantChoice
from orecast.model.schedule import Schedule

LEVELS = 48  # of the best margin, half of them below the typical one
RIVAL_LEVELS = 6  # of the second best plant's margin, as a share of the best
FAR = 12  # blurs; a route that is so much worse than the best takes nothing


class Classes(NamedTuple):
    scenario: Ints
    period: Ints
    tonnes: Floats
    margin: Floats  # (classes, plants), in typical margins
    rehandling: float  # in typical margins; inf without a stockpile


class Shares(NamedTuple):
    worth: Floats  # (scenarios,) of all the ore, less the charges
    tonnes: Floats  # (scenarios, places)
    slope: Floats  # (scenarios, places, places) the tonnes that leave one place as the charge at another rises


def classes_of(choice: PlantChoice, schedule: Schedule, scenarios: range, typical: float) -> Classes:
    rivals = RIVAL_LEVELS if choice.plants > 1 else 1
    sums = np.zeros((len(scenarios), len(choice.capacity), choice.plants, LEVELS, rivals, choice.plants + 1))
    block, period = schedule.block.astype(np.int64), schedule.period.astype(np.int64)
    _classify(choice.margin, block, period, choice.tonnes[block] * schedule.fraction, scenarios.start, typical, sums)
    found = np.nonzero(sums[..., -1])
    tonnes = sums[found][:, -1].copy()
    return Classes(
        scenario=found[0].copy(),
        period=found[1].copy(),
        tonnes=tonnes,
        margin=sums[found][:, :-1] / (typical * tonnes[:, None]),
        rehandling=choice.rehandling / typical if choice.room > 0 else np.inf,
    )


@kernel
def _classify(
    margin: Floats, block: Ints, period: Ints, tonnes: Floats, first: int, typical: float, sums: Floats
) -> None:
    """Add up each class's tonnes × margin for each plant, and last its tonnes."""
    scenarios, _, plants, levels, rivals, _ = sums.shape
    for row in range(len(block)):
        for scenario in range(scenarios):
            plant, best, rival = 0, 0.0, 0.0
            for other in range(plants):
                own = margin[block[row], first + scenario, other]
                if own > best:
                    plant, best, rival = other, own, best
                elif own > rival:
                    rival = own
            if best > 0:
                level = min(int(levels * best / (best + typical)), levels - 1)
                share = min(int(rivals * rival / best), rivals - 1)
                for other in range(plants):
                    earned = tonnes[row] * max(margin[block[row], first + scenario, other], 0.0)
                    sums[scenario, period[row], plant, level, share, other] += earned
                sums[scenario, period[row], plant, level, share, plants] += tonnes[row]


def shares_at(classes: Classes, discount: Floats, charge: Floats, blur: float) -> Shares:
    """`charge` is (scenarios, places), in discounted typical margins for a tonne."""
    shares = Shares(np.zeros(len(charge)), np.zeros(charge.shape), np.zeros((*charge.shape, charge.shape[1])))
    _share_out(classes, discount, np.ascontiguousarray(charge), blur, shares)
    return shares


@kernel
def _share_out(classes: Classes, discount: Floats, charge: Floats, blur: float, shares: Shares) -> None:
    plants = classes.margin.shape[1]
    place, worth = np.empty(charge.shape[1], np.int64), np.empty(charge.shape[1])
    for lot in range(len(classes.tonnes)):
        scenario, period, tonnes = classes.scenario[lot], classes.period[lot], classes.tonnes[lot]
        place[0] = period * (plants + 1) + plants
        worth[0] = best = -charge[scenario, place[0]]
        routes, width = 1, blur * discount[period]
        for plant in range(plants):
            for fed in range(period, len(discount)):
                net = classes.margin[lot, plant] - (classes.rehandling if fed > period else 0.0)
                if net <= 0:
                    break
                place[routes] = fed * (plants + 1) + plant
                worth[routes] = discount[fed] * net - charge[scenario, place[routes]]
                best, routes = max(best, worth[routes]), routes + 1

        near, total = 0, 0.0  # the near routes move to the front, and their worth gives way to their weight
        for route in range(routes):
            if worth[route] > best - FAR * width:
                place[near], worth[near] = place[route], np.exp((worth[route] - best) / width)
                total, near = total + worth[near], near + 1
        shares.worth[scenario] += tonnes * (best + width * np.log(total))
        for route in range(near):
            sent = tonnes * worth[route] / total
            shares.tonnes[scenario, place[route]] += sent
            shares.slope[scenario, place[route], place[route]] += sent / width
            for other in range(near):
                shares.slope[scenario, place[route], place[other]] -= sent / width * worth[other] / total
