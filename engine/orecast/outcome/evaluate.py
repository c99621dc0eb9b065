"""The evaluator: any schedule, under any study, in every scenario of the deposit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from orecast import text
from orecast.arrays import Floats, Ints
from orecast.inputs.study import TONNES_PER
from orecast.inputs.table import MASS_FRACTION
from orecast.model.economics import Economics
from orecast.model.plant_choice import follow_rule
from orecast.model.schedule import Schedule
from orecast.model.score import broken_stockpile_rules
from orecast.outcome.outcome import NEGLIGIBLE, Outcome, Window


class _Fed(NamedTuple):
    """What the plants make of a schedule. The fields are those of `Outcome`, but for the cash."""

    feed: Floats
    content: Floats
    stockpiled: Floats
    reclaimed: Floats
    earned: Floats  # (periods, scenarios) margins less rehandling
    lost: Floats  # (periods, scenarios) the part of that which comes from feed above capacity
    by_scenario: dict[str, Floats]  # the fields that only adaptive routing has


def _total(economics: Economics, period: Ints, amount: Floats) -> Floats:
    return np.bincount(period, amount, economics.periods).astype(np.float64)


def _fed_as_scheduled(economics: Economics, schedule: Schedule, margins: Floats, grades: list[Floats]) -> _Fed:
    periods, (plants, _, scenarios) = economics.periods, margins.shape
    block, mined, fed = schedule.block, schedule.period, schedule.process_period
    tonnes = economics.deposit.tonnes[block] * schedule.fraction
    goes_to = schedule.destination[:, None] - 1 if economics.planned else economics.cutoff_plant(margins)
    when_fed = sparse.csr_array((np.ones(len(block)), (fed, np.arange(len(block)))), (periods, len(block)))
    feed, content = np.empty((plants, periods, scenarios)), np.empty((len(grades), plants, periods, scenarios))
    stockpiled, reclaimed = np.empty((2, plants, periods))
    rehandling = np.where(fed > mined, economics.rehandling_cost(block) * schedule.fraction, 0.0)
    earned, lost = np.zeros((2, periods, scenarios))
    earned -= _total(economics, fed, rehandling)[:, None]
    for p, plant in enumerate(economics.study.plants.values()):
        sent = np.broadcast_to(np.where(goes_to == p, tonnes[:, None], 0.0), margins[p].shape)
        feed[p] = when_fed @ sent
        for e, grade in enumerate(grades):
            content[e, p] = when_fed @ (sent * grade)
        earned += when_fed @ (sent * margins[p])
        waiting = np.where(fed > mined, sent[:, 0], 0.0)
        stockpiled[p], reclaimed[p] = _total(economics, mined, waiting), _total(economics, fed, waiting)
        capacity = economics.by_period(plant.capacity)
        for t in np.flatnonzero((feed[p] > capacity[:, None]).any(axis=1)):
            rows = (fed == t) & sent.any(axis=1)
            lost[t] += _poorest_margin(sent[rows], margins[p][rows], feed[p, t] - capacity[t])
    return _Fed(feed, content, stockpiled, reclaimed, earned, lost, {})


def _fed_by_choice(economics: Economics, schedule: Schedule, margins: Floats, grades: list[Floats]) -> _Fed:
    rows = replace(schedule, block=np.arange(len(schedule)))
    stacked = np.ascontiguousarray(np.stack(grades, axis=2)) if grades else None
    flows = follow_rule(economics.plant_choice(schedule.block, margins), rows, stacked)
    # The life is the same in every scenario: it ends once the optimised ones have no more stock worth feeding.
    optimised = slice(economics.optimised)
    working = _total(economics, schedule.period, schedule.fraction) + flows.earned[:, optimised].sum(axis=1)
    life = int(np.flatnonzero(working).max(initial=-1)) + 1
    for array in (flows.feed, flows.reclaimed, flows.content, flows.earned):
        array[..., life:, :] = 0
    flows.poorest[:, life:] = np.inf
    flows.stock[:, life:] = flows.stock[:, max(life - 1, 0), None]
    return _Fed(
        feed=flows.feed,
        content=flows.content,
        stockpiled=flows.stockpiled[..., optimised].mean(axis=2),
        reclaimed=flows.reclaimed[..., optimised].mean(axis=2),
        earned=flows.earned,
        lost=np.zeros_like(flows.earned),
        by_scenario={
            "ore_mined": flows.offered,
            "stockpiled_by_scenario": flows.stockpiled,
            "reclaimed_by_scenario": flows.reclaimed,
            "stock_by_scenario": flows.stock,
            "poorest_grade": economics.equivalent_grade(flows.poorest),
        },
    )


def evaluate(economics: Economics, schedule: Schedule) -> Outcome:
    study, periods, scenarios = economics.study, economics.periods, economics.deposit.scenarios
    block, plants = schedule.block, list(study.plants.values())
    grades = [economics.grade(element, block, scenarios) for element in study.elements]
    feeding = _fed_by_choice if economics.adaptive else _fed_as_scheduled
    fed = feeding(economics, schedule, economics.margins(block, scenarios), grades)
    feed, content = fed.feed, fed.content
    offered = fed.by_scenario.get("ore_mined", feed)
    cash = fed.earned - _total(economics, schedule.period, economics.mining_cost(block) * schedule.fraction)[:, None]

    metal = np.empty((len(study.metals), periods, scenarios))
    for e, (element, sold) in enumerate(study.metals.items()):
        recovery = np.array([plant.recovery.get(element, 0.0) for plant in plants])
        per_unit = MASS_FRACTION[economics.units[element]] / TONNES_PER[sold.per]
        metal[e] = (recovery[:, None, None] * content[e]).sum(axis=0) * per_unit

    rock = _total(economics, schedule.period, economics.deposit.tonnes[block] * schedule.fraction)
    mining_capacity = economics.by_period(study.mining.capacity)
    penalty, breaches = _misses(economics, offered, content)
    breaches[:0] = _breach("mining.capacity", (rock - mining_capacity)[:, None], rock[:, None], tonnes=True)
    streams = np.vstack([rock, offered[..., : economics.optimised].mean(axis=2)]).T
    for key, (sign, factor) in study.phases.flow_limits().items() if study.phases else ():
        change = np.vstack([0 * streams[:1], sign * (streams[1:] - factor * streams[:-1])])
        breaches += _breach(key, change, rock.sum(keepdims=True), tonnes=True)
    breaches += [
        f"stockpile.{key} is exceeded" for key in broken_stockpile_rules(economics.stockpiles(block), schedule)
    ]
    return Outcome(
        plants=list(study.plants),
        elements=study.elements,
        grade_units=[economics.units.get(element, "") for element in study.elements],
        metal_units={element: sold.per for element, sold in study.metals.items()},
        windows=[
            Window(name, element, window.min, window.max)
            for name, plant in study.plants.items()
            for element, window in plant.grades.items()
        ],
        planned=economics.planned,
        optimised=economics.optimised,
        breaches=breaches,
        discount=economics.discount,
        mining_capacity=mining_capacity,
        plant_capacity=np.array([economics.by_period(plant.capacity) for plant in plants]),
        min_feed=np.array([economics.by_period(plant.min_feed or 0) for plant in plants]),
        rock=rock,
        stockpiled=fed.stockpiled,
        reclaimed=fed.reclaimed,
        feed=feed,
        content=content,
        metal=metal,
        cash=cash,
        capped_cash=cash - fed.lost,
        penalty=penalty,
        **fed.by_scenario,
    )


def _poorest_margin(tonnes: Floats, margin: Floats, surplus: Floats) -> Floats:
    """By scenario, what the `surplus` tonnes of lowest margin earn. The others are (rows, scenarios)."""
    order = np.argsort(margin, axis=0)
    tonnes, margin = np.take_along_axis(tonnes, order, axis=0), np.take_along_axis(margin, order, axis=0)
    return (np.clip(surplus - (tonnes.cumsum(axis=0) - tonnes), 0, tonnes) * margin).sum(axis=0)


def _misses(economics: Economics, feed: Floats, content: Floats) -> tuple[Floats, list[str]]:
    """The plants' discounted penalties by period and scenario, and their broken hard limits."""
    penalty, breaches = np.zeros(feed.shape[1:]), []
    for limit in economics.limits:
        fed, grade = feed[limit.plant], None
        if limit.element:
            grade = content[economics.study.elements.index(limit.element), limit.plant] / np.where(fed > 0, fed, 1)
        excess = limit.load(fed, grade) - limit.level[:, None]
        if limit.penalty is not None:
            penalty += limit.penalty * economics.risk_discount[:, None] * np.maximum(excess, 0)
        else:
            size, optimised = fed * (limit.grade if limit.element else 1), slice(economics.optimised)
            breaches += _breach(limit.key, excess[:, optimised], size[:, optimised], tonnes=not limit.element)
    return penalty, breaches


def _breach(key: str, excess: Floats, size: Floats, tonnes: bool) -> list[str]:
    periods = np.flatnonzero((excess > NEGLIGIBLE * np.maximum(size, 1)).any(axis=1)) + 1
    if not len(periods):
        return []
    amount = f" by up to {text.tonnes(excess.max())}" if tonnes else ""
    noun = "periods" if len(periods) > 1 else "period"
    return [f"{key} is broken{amount} in {noun} {text.listed(periods.tolist())}"]
