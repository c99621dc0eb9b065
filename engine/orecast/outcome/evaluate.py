"""The evaluator: any schedule, under any study, in every scenario of the deposit."""

import itertools
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from orecast import text
from orecast.arrays import Floats, Ints
from orecast.design.cautious_pit import outside_the_pit
from orecast.inputs.study import TONNES_PER
from orecast.inputs.table import MASS_FRACTION
from orecast.model.adaptive.plant_choice import Tally, follow_rule, life_with_stock
from orecast.model.build import shape_of
from orecast.model.economics import REFUSED, Economics
from orecast.model.prices import decks, price_paths
from orecast.model.schedule import Schedule
from orecast.model.score import broken_stockpile_rules
from orecast.outcome.mined import Groups, groups_of, spread_of
from orecast.outcome.outcome import NEGLIGIBLE, Outcome, Window
from orecast.outcome.value.cash_flow import terms_of
from orecast.outcome.value.market import earnings, path_scenarios


class _Fed(NamedTuple):
    """What the plants make of a schedule."""

    tallied: Floats  # (groups, measures, plants, periods, scenarios) feed × each measure
    stockpiled: Floats  # (plants, periods)
    reclaimed: Floats
    earned: Floats  # (periods, scenarios) margins less rehandling
    lost: Floats  # (periods, scenarios) the part of that which comes from feed above capacity
    life: int
    by_scenario: dict[str, Floats]  # the fields of `Outcome` that only adaptive routing has


class _Rows(NamedTuple):
    """About each row of a schedule."""

    margins: Floats  # (plants, rows, scenarios)
    measures: list[Floats]  # each (rows, scenarios), for a tonne of feed: 1, then each grade, then any others
    group: Ints  # (rows, groupings)
    groups: int


def _total(economics: Economics, period: Ints, amount: Floats) -> Floats:
    return np.bincount(period, amount, economics.periods).astype(np.float64)


def _tally(rows: _Rows, period: Ints, periods: int, tonnes: Floats, measures: list[Floats]) -> Floats:
    """(groups, measures, periods, scenarios) sums of (rows, scenarios) tonnes × each measure."""
    slot = rows.group * periods + period[:, None]
    row = np.repeat(np.arange(len(period)), rows.group.shape[1])
    member = sparse.csr_array((np.ones(len(row)), (slot.ravel(), row)), (rows.groups * periods, len(period)))
    sums = np.array([member @ (tonnes * measure) for measure in measures])
    return sums.reshape(len(measures), rows.groups, periods, sums.shape[2]).swapaxes(0, 1)


def _fed_as_scheduled(economics: Economics, schedule: Schedule, rows: _Rows) -> _Fed:
    margins, periods, (plants, _, scenarios) = rows.margins, economics.periods, rows.margins.shape
    block, mined, fed = schedule.block, schedule.period, schedule.process_period
    tonnes = economics.feed_tonnes(block) * schedule.fraction
    goes_to = schedule.destination[:, None] - 1 if economics.planned else economics.cutoff_plant(margins)
    when_fed = sparse.csr_array((np.ones(len(block)), (fed, np.arange(len(block)))), (periods, len(block)))
    tallied = np.empty((rows.groups, len(rows.measures), plants, periods, scenarios))
    stockpiled, reclaimed = np.empty((2, plants, periods))
    rehandling = np.where(fed > mined, economics.rehandling_cost(block) * schedule.fraction, 0.0)
    earned, lost = np.zeros((2, periods, scenarios))
    earned -= _total(economics, fed, rehandling)[:, None]
    for p, plant in enumerate(economics.study.plants.values()):
        sent = np.where((goes_to == p) & (margins[p] > REFUSED), tonnes[:, None], 0.0)
        tallied[:, :, p] = _tally(rows, fed, periods, sent, rows.measures)
        earned += when_fed @ (sent * margins[p])
        waiting = np.where(fed > mined, sent[:, 0], 0.0)
        stockpiled[p], reclaimed[p] = _total(economics, mined, waiting), _total(economics, fed, waiting)
        feed, capacity = tallied[0, 0, p], economics.by_period(plant.capacity)
        for t in np.flatnonzero((feed > capacity[:, None]).any(axis=1)):
            now = (fed == t) & sent.any(axis=1)
            lost[t] += _poorest_margin(sent[now], margins[p][now], feed[t] - capacity[t])
    return _Fed(tallied, stockpiled, reclaimed, earned, lost, schedule.life, {})


def _fed_by_choice(economics: Economics, schedule: Schedule, rows: _Rows) -> _Fed:
    grade = np.ascontiguousarray(economics.equivalent_grade(schedule.block, rows.margins).transpose(1, 2, 0))
    tally = Tally(np.ascontiguousarray(np.stack(rows.measures, axis=2)), rows.group, rows.groups, grade)
    choice = economics.plant_choice(schedule.block, rows.margins)
    flows = follow_rule(choice, replace(schedule, block=np.arange(len(schedule))), tally)
    # The life is the same in every scenario, and is chosen on those that are optimised on.
    optimised = slice(economics.optimised)
    life = life_with_stock(
        schedule, economics.discount * (flows.earned[:, optimised].mean(axis=1) - economics.fixed_cost)
    )
    for array in (flows.reclaimed, flows.tallied, flows.earned):
        array[..., life:, :] = 0
    flows.poorest[:, life:] = np.inf
    flows.stock[:, life:] = flows.stock[:, max(life - 1, 0), None]
    return _Fed(
        tallied=flows.tallied,
        stockpiled=flows.stockpiled[..., optimised].mean(axis=2),
        reclaimed=flows.reclaimed[..., optimised].mean(axis=2),
        earned=flows.earned,
        lost=np.zeros_like(flows.earned),
        life=life,
        by_scenario={
            "ore_mined": flows.offered,
            "stockpiled_by_scenario": flows.stockpiled,
            "reclaimed_by_scenario": flows.reclaimed,
            "stock_by_scenario": flows.stock,
            "poorest_grade": flows.poorest,
        },
    )


def _feed_and_metal(economics: Economics, schedule: Schedule, groups: Groups) -> tuple[_Rows, _Fed, Floats]:
    """The metal is (metals, periods, scenarios), as it is recovered."""
    study, block, scenarios = economics.study, schedule.block, economics.deposit.scenarios
    measures = [np.broadcast_to(1.0, (len(block), scenarios))]
    measures += [economics.grade(element, block, scenarios) for element in study.elements]
    sources = []  # (metal, plant, measure, factor). A recovery that differs by block needs a measure of its own
    for (e, element), (p, name) in itertools.product(enumerate(study.metals), enumerate(study.plants)):
        recovery = economics.recovery(name, element, block, scenarios)
        if isinstance(recovery, np.ndarray):
            measures.append(measures[1 + e] * recovery)
            sources.append((e, p, len(measures) - 1, 1.0))
        else:
            sources.append((e, p, 1 + e, recovery))
    rows = _Rows(economics.margins(block, scenarios), measures, groups.of_block[block], len(groups.names))
    fed = (_fed_by_choice if economics.adaptive else _fed_as_scheduled)(economics, schedule, rows)
    metal = np.zeros((len(study.metals), economics.periods, scenarios))
    for e, p, measure, factor in sources:
        metal[e] += factor * fed.tallied[0, measure, p]
    for e, (element, sold) in enumerate(study.metals.items()):
        metal[e] *= MASS_FRACTION[economics.units[element]] / TONNES_PER[sold.per]
    return rows, fed, metal


def _what_is_mined(economics: Economics, schedule: Schedule, rows: _Rows, fed: _Fed) -> Floats:
    """The rock as it lies in the ground, and then each plant's feed."""
    measures, optimised = slice(1 + len(economics.study.elements)), slice(economics.optimised)
    tonnes = (economics.deposit.tonnes[schedule.block] * schedule.fraction)[:, None]
    mined = _tally(rows, schedule.period, economics.periods, tonnes, [m[:, optimised] for m in rows.measures[measures]])
    mined[:, 1:] *= 1 + (economics.study.mining.dilution or 0)
    return spread_of(np.concatenate([mined[:, :, None], fed.tallied[:, measures, ..., optimised]], axis=2))


def _misplaced(economics: Economics, schedule: Schedule, margins: Floats) -> list[str]:
    """A schedule that was made for another study may mine forbidden ground, or feed a plant what it refuses."""
    breaches = []
    if economics.forbidden is not None and (count := int(economics.forbidden[np.unique(schedule.block)].sum())):
        breaches.append(f"mining.forbid is broken by {text.count(count, 'block')}")
    elif (outside := outside_the_pit(economics)) is not None and outside[schedule.block].any():
        breaches.append(
            f"mining.pit_price_factor is broken by {text.count(int(outside[schedule.block].sum()), 'block')}"
        )
    for p, name in enumerate(economics.study.plants if economics.planned else ()):
        if count := len(np.unique(schedule.block[(schedule.destination == p + 1) & (margins[p, :, 0] == REFUSED)])):
            breaches.append(f"plants.{name}.accepts is broken by {text.count(count, 'block')}")
    return breaches


def evaluate(economics: Economics, schedule: Schedule) -> Outcome:
    study, block, groups = economics.study, schedule.block, groups_of(economics.deposit)
    plants = list(study.plants.values())
    rows, fed, metal = _feed_and_metal(economics, schedule, groups)
    feed, content = fed.tallied[0, 0], fed.tallied[0, 1 : 1 + len(study.elements)]
    offered = fed.by_scenario.get("ore_mined", feed)
    costs = _total(economics, schedule.period, economics.mining_cost(block) * schedule.fraction)
    costs[: fed.life] += economics.fixed_cost
    cash = fed.earned - costs[:, None]

    rock = _total(economics, schedule.period, economics.deposit.tonnes[block] * schedule.fraction)
    mining_capacity = economics.by_period(study.mining.capacity)
    penalty, breaches = _misses(economics, offered, content)
    breaches[:0] = _breach("mining.capacity", (rock - mining_capacity)[:, None], rock[:, None], tonnes=True)
    breaches += _misplaced(economics, schedule, rows.margins)
    if len(schedule) and (shape := shape_of(economics)) is not None:
        breaches += shape.breaches(schedule)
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
        groups=groups.names,
        mined=_what_is_mined(economics, schedule, rows, fed),
        period_name=study.schedule.period_name,
        finance=terms_of(study),
        **fed.by_scenario,
        **_market_cash(economics, schedule, rows.margins, costs, fed.life),
    )


def _market_cash(economics: Economics, schedule: Schedule, margins: Floats, costs: Floats, life: int) -> dict[str, Any]:
    """The fields of `Outcome` that a market adds. The life stays as it is, whatever the prices."""
    study, scenarios = economics.study, economics.deposit.scenarios
    if study.market is None:
        return {}
    prices, scenario = price_paths(study), path_scenarios(study.market.paths, economics.optimised, scenarios)
    has_deck = any(metal.deck is not None for metal in study.metals.values())
    if has_deck:
        prices = np.concatenate([prices, np.tile(decks(study), (scenarios, 1, 1))])
        scenario = np.append(scenario, np.arange(scenarios))
    cash = earnings(economics, schedule, margins, prices, scenario) - costs[:, None]
    cash[life:] = 0
    paths = study.market.paths
    return {"path_cash": cash[:, :paths], "deck_cash": cash[:, paths:] if has_deck else None}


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
