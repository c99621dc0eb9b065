"""A study and its deposit as a `Problem`."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from orecast.arrays import Flags, Floats
from orecast.inputs.deposit import Deposit
from orecast.inputs.study import Slopes
from orecast.model.adaptive.plant_choice import PlantChoice
from orecast.model.economics import ALL, REFUSED, Blocks, Economics
from orecast.model.mineable.shape import Shape
from orecast.model.mineable.width import square_of
from orecast.model.precedence import Precedence
from orecast.model.problem import Problem, Resource, Usage
from orecast.model.slopes import Wall, slope_precedence


def deposit_precedence(deposit: Deposit, slopes: Slopes) -> Precedence:
    return _precedence(deposit, slopes.model_dump_json())


@lru_cache(maxsize=2)
def _precedence(deposit: Deposit, written: str) -> Precedence:
    slopes = Slopes.model_validate_json(written)
    zones = slopes.zones or {}
    walls: list[Wall] = [
        [(bearing - deposit.rotation, angle) for bearing, angle in wall.azimuths]
        if wall.azimuths
        else wall.angle or 90.0
        for wall in (slopes, *zones.values())
    ]
    wall_of = None
    if zones and deposit.zone is not None:
        wall_of = np.array([list(zones).index(name) + 1 if name in zones else 0 for name in deposit.zone_names])[
            deposit.zone
        ]
    return slope_precedence(deposit.cell, deposit.block_size, walls, slopes.benches, wall_of)


def block_values(economics: Economics, margins: Floats, blocks: Blocks = ALL) -> tuple[Floats, Floats]:
    """Each block's value of being mined, and its expected value at each destination."""
    tonnes = economics.feed_tonnes(blocks)
    if economics.planned:
        per_tonne = np.vstack([np.zeros(len(tonnes)), margins.mean(axis=2)]).T
    else:
        per_tonne = np.maximum(margins.max(axis=0), 0).mean(axis=1, keepdims=True)
    refused = per_tonne < REFUSED * 1e-6  # even after a revenue factor
    feed_value = np.where(refused, -np.inf, tonnes[:, None] * per_tonne)
    return -economics.mining_cost(blocks), np.ascontiguousarray(feed_value)


def allowed_blocks(economics: Economics) -> Flags:
    """All but the forbidden blocks, and those that need one of them gone."""
    if economics.forbidden is None:
        return np.ones(economics.deposit.blocks, np.bool_)
    return ~deposit_precedence(economics.deposit, economics.study.slopes).with_all_under(economics.forbidden)


def shape_of(economics: Economics) -> Shape | None:
    study, deposit = economics.study, economics.deposit
    if study.mineable is None:
        return None
    return Shape(
        precedence=deposit_precedence(deposit, study.slopes),
        cell=deposit.cell,
        tonnes=deposit.tonnes,
        rock=deposit.cell,
        square=square_of(deposit, study.mining.width),
        narrow_share=study.mineable.narrow_share,
        max_benches=study.mineable.max_benches,
    )


def build_problem(economics: Economics) -> Problem:
    """Over all the deposit's blocks, and the scenarios that are optimised on."""
    study, deposit, scenarios = economics.study, economics.deposit, economics.optimised
    margins = economics.margins(ALL, scenarios)
    tonnes = economics.feed_tonnes(ALL)[:, None]
    goes_to = None if economics.planned else economics.cutoff_plant(margins)

    resources: list[Resource] = []
    levels: list[Floats] = []
    penalties: list[Floats] = []
    columns: list[list[Floats]] = [[] for _ in range(len(study.destinations) + 1)]
    for limit in economics.limits:
        feed = tonnes if goes_to is None else np.where(goes_to == limit.plant, tonnes, 0.0)
        load = limit.load(feed, economics.grade(limit.element, ALL, scenarios) if limit.element else None)
        columns[limit.plant + 1 if economics.planned else 0].append(load)
        rows = load.shape[1]  # one row serves every scenario where the tonnes are certain
        unit = f"t × {economics.units.get(limit.element, 'grade units')}" if limit.element else "t"
        resources += [Resource(limit.key, s if rows > 1 else None, limit.is_minimum, unit) for s in range(rows)]
        levels += [limit.level] * rows
        penalties += [economics.risk_discount * (np.inf if limit.penalty is None else limit.penalty / rows)] * rows
    if study.mining.capacity is not None:
        columns[-1].append(deposit.tonnes[:, None])
        resources.append(Resource("mining.capacity", unit="t"))
        levels.append(economics.by_period(study.mining.capacity))
        penalties.append(economics.by_period(np.inf))

    spans, first = [], 0
    for span in columns:
        spans.append((first, np.hstack([np.empty((deposit.blocks, 0)), *span])))
        first += spans[-1][1].shape[1]
    mining_value, feed_value = block_values(economics, margins)
    problem = Problem(
        precedence=deposit_precedence(deposit, study.slopes),
        discount=economics.discount,
        mining_value=mining_value,
        feed_value=feed_value,
        usage=Usage.of(spans),
        resources=tuple(resources),
        limit=np.array(levels).T.ravel(),
        penalty=np.array(penalties).T.ravel(),
        stockpiles=economics.stockpiles(ALL),
        forbidden=economics.forbidden,
        fixed_cost=economics.fixed_cost,
        shape=shape_of(economics),
    )
    if economics.adaptive:
        return _with_choice(problem, economics.plant_choice(ALL, margins), list(study.plants))
    return problem


def _with_choice(problem: Problem, choice: PlantChoice, plants: list[str]) -> Problem:
    """With a row for what each plant is fed and for the stock, in each period and scenario, where they are limited."""
    names = [*(f"the feed of {name}" for name in plants), "stockpile.capacity"]
    levels = np.column_stack([choice.capacity, np.full(problem.periods, choice.room or np.inf)])
    limited = np.flatnonzero(np.isfinite(levels).all(axis=0))
    resource = choice.resource.copy()
    resource[limited] = len(problem.resources) + choice.scenarios * np.arange(len(limited))
    added = [Resource(names[index], scenario, unit="t") for index in limited for scenario in range(choice.scenarios)]
    # No price need be above the best margin, which turns all ore away.
    dearest = problem.discount[:, None] * (max(float(choice.margin.max(initial=0)), 0.0) or 1.0) / choice.scenarios
    limit = np.hstack([problem.by_period(problem.limit), np.repeat(levels[:, limited], choice.scenarios, axis=1)])
    penalty = np.hstack([problem.by_period(problem.penalty), np.repeat(dearest, len(added), axis=1)])
    return replace(
        problem,
        resources=(*problem.resources, *added),
        limit=limit.ravel(),
        penalty=penalty.ravel(),
        choice=choice._replace(resource=resource),
    )
