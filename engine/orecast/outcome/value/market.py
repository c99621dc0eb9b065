"""A fixed schedule's cash under other prices. The plants choose their ore afresh, unless the routing is planned."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from orecast.arrays import Floats, Ints
from orecast.inputs.study import TONNES_PER
from orecast.inputs.table import MASS_FRACTION
from orecast.model.adaptive.plant_choice import Prices, earned_at_prices
from orecast.model.economics import REFUSED, Economics
from orecast.model.schedule import Schedule


def path_scenarios(paths: int, optimised: int, scenarios: int) -> Ints:
    """Paths take the held-out scenarios in turn, or all of them where none is held out."""
    first = optimised if optimised < scenarios else 0
    return first + np.arange(paths) % (scenarios - first)


def earnings(economics: Economics, schedule: Schedule, margins: Floats, prices: Floats, scenario: Ints) -> Floats:
    """(periods, cases) the plants' margins less rehandling, with no plant overfed.

    Each case has its (periods, metals) `prices` and its `scenario`. `margins` are at the study's prices.
    """
    metals = economics.study.metals.values()
    change = (prices - [metal.price for metal in metals]) * [metal.kept / TONNES_PER[metal.per] for metal in metals]
    recovered, earned = _recovered(economics, schedule), np.empty((economics.periods, len(scenario)))

    def in_scenario(one: int) -> None:
        cases = np.flatnonzero(scenario == one)
        own = Prices(np.ascontiguousarray(recovered[one]), np.ascontiguousarray(change[cases]))
        if economics.planned:
            earned[:, cases] = _as_planned(economics, schedule, margins[:, :, one], own)
        else:
            choice = economics.plant_choice(schedule.block, margins[:, :, one, None])
            earned[:, cases] = earned_at_prices(choice, schedule, own, best_plant_only=not economics.adaptive)

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(in_scenario, np.unique(scenario).tolist()))
    return earned


def _recovered(economics: Economics, schedule: Schedule) -> Floats:
    """(scenarios, rows, plants, metals) the tonnes of metal from a tonne of feed."""
    study, block, scenarios = economics.study, schedule.block, economics.deposit.scenarios
    recovered = np.empty((scenarios, len(block), len(study.plants), len(study.metals)))
    for m, element in enumerate(study.metals):
        content = economics.grade(element, block, scenarios) * MASS_FRACTION[economics.units[element]]
        for p, name in enumerate(study.plants):
            recovered[:, :, p, m] = (content * economics.recovery(name, element, block, scenarios)).T
    return recovered


def _as_planned(economics: Economics, schedule: Schedule, margins: Floats, prices: Prices) -> Floats:
    """The feed is the schedule's. What is above capacity is dumped as at the study's prices, the poorest first."""
    fed, tonnes = schedule.process_period, economics.feed_tonnes(schedule.block) * schedule.fraction
    rehandling = np.where(fed > schedule.period, economics.rehandling_cost(schedule.block) * schedule.fraction, 0.0)
    earned = (
        np.zeros((economics.periods, len(prices.change))) - np.bincount(fed, rehandling, economics.periods)[:, None]
    )
    for p, plant in enumerate(economics.study.plants.values()):
        sent = (schedule.destination == p + 1) & (margins[p] > REFUSED)
        for period, capacity in enumerate(economics.by_period(plant.capacity)):
            rows = np.flatnonzero(sent & (fed == period))
            rows = rows[np.argsort(-margins[p, rows], kind="stable")]
            treated = np.clip(capacity - (tonnes[rows].cumsum() - tonnes[rows]), 0, tonnes[rows])
            earned[period] += treated @ margins[p, rows] + prices.change[:, period] @ (
                treated @ prices.recovered[rows, p]
            )
    return earned
