"""The evaluator: any schedule, under any study, in every scenario of the deposit."""

import numpy as np
from scipy import sparse

from orecast import text
from orecast.arrays import Floats, Ints
from orecast.inputs.study import TONNES_PER
from orecast.inputs.table import MASS_FRACTION
from orecast.model.economics import Economics
from orecast.model.schedule import Schedule
from orecast.model.score import broken_stockpile_rules
from orecast.outcome.outcome import NEGLIGIBLE, Outcome, Window


def evaluate(economics: Economics, schedule: Schedule) -> Outcome:
    study, periods, scenarios = economics.study, economics.periods, economics.deposit.scenarios
    block, mined, fed = schedule.block, schedule.period, schedule.process_period
    tonnes, waits = economics.deposit.tonnes[block] * schedule.fraction, fed > mined
    margins = economics.margins(block, scenarios)
    goes_to = schedule.destination[:, None] - 1 if economics.planned else economics.cutoff_plant(margins)
    grades = [economics.grade(element, block, scenarios) for element in study.elements]
    when_fed = sparse.csr_array((np.ones(len(block)), (fed, np.arange(len(block)))), (periods, len(block)))

    def total(period: Ints, amount: Floats) -> Floats:
        return np.bincount(period, amount, periods).astype(np.float64)

    plants = list(study.plants.values())
    capacity = np.array([economics.by_period(plant.capacity) for plant in plants])
    feed, content = (
        np.empty((len(plants), periods, scenarios)),
        np.empty((len(grades), len(plants), periods, scenarios)),
    )
    stockpiled, reclaimed = np.empty((2, len(plants), periods))
    costs = total(mined, economics.mining_cost(block) * schedule.fraction)
    costs += total(fed, economics.rehandling_cost(block) * schedule.fraction * waits)
    cash, dumped = np.zeros((periods, scenarios)) - costs[:, None], np.zeros((periods, scenarios))
    for p in range(len(plants)):
        sent = np.broadcast_to(tonnes[:, None] * (goes_to == p), margins[p].shape)
        feed[p] = when_fed @ sent
        for e, grade in enumerate(grades):
            content[e, p] = when_fed @ (sent * grade)
        cash += when_fed @ (sent * margins[p])
        stockpiled[p], reclaimed[p] = total(mined, sent[:, 0] * waits), total(fed, sent[:, 0] * waits)
        for t in np.flatnonzero((feed[p] > capacity[p, :, None]).any(axis=1)):
            rows = (fed == t) & sent.any(axis=1)
            dumped[t] += _poorest_margin(sent[rows], margins[p][rows], feed[p, t] - capacity[p, t])

    metal = np.empty((len(study.metals), periods, scenarios))
    for e, (element, sold) in enumerate(study.metals.items()):
        recovery = np.array([plant.recovery.get(element, 0.0) for plant in plants])
        per_unit = MASS_FRACTION[economics.units[element]] / TONNES_PER[sold.per]
        metal[e] = (recovery[:, None, None] * content[e]).sum(axis=0) * per_unit

    rock, mining_capacity = total(mined, tonnes), economics.by_period(study.mining.capacity)
    penalty, breaches = _misses(economics, feed, content)
    breaches[:0] = _breach("mining.capacity", (rock - mining_capacity)[:, None], rock[:, None], tonnes=True)
    streams = np.vstack([rock, feed[..., : economics.optimised].mean(axis=2)]).T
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
        plant_capacity=capacity,
        min_feed=np.array([economics.by_period(plant.min_feed or 0) for plant in plants]),
        rock=rock,
        stockpiled=stockpiled,
        reclaimed=reclaimed,
        feed=feed,
        content=content,
        metal=metal,
        cash=cash,
        capped_cash=cash - dumped,
        penalty=penalty,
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
