"""Nested pits by revenue factor, and what each would be worth."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from orecast.arrays import Floats, Ints, kernel
from orecast.design.recent import Recent
from orecast.inputs.deposit import Deposit
from orecast.inputs.study import MOST_PERIODS, Phases, Study
from orecast.inputs.study_file import change_study, study_from, tables_of, to_phases
from orecast.model.build import allowed_blocks, block_values, deposit_precedence
from orecast.model.economics import Economics
from orecast.solver.closure.pseudoflow import best_pit
from orecast.tick import Tick

_NOT_SHAPING = (
    *("schedule.risk_discount_rate", "schedule.fixed_cost", "schedule.period_name"),
    *("mining.capital", "mining.pit_price_factor", "stockpile", "mineable", "finance", "market"),
)


class Shells(NamedTuple):
    factors: Floats  # (pits,) rising to 1
    blocks: Ints  # those of the largest pit
    shell: Ints  # for each of them, the first pit that holds it


class Lumps(NamedTuple):
    """Totals over groups of blocks."""

    tonnes: Floats  # (lumps, scenarios, 1 + plants): rock, and each plant's ore
    cash: Floats  # (lumps, scenarios)


class PitByPit(NamedTuple):
    factors: Floats
    rock: Floats  # (pits,)
    ore: Floats  # (pits, scenarios)
    best: Floats  # (pits, scenarios) NPV, shell after shell
    worst: Floats  # (pits, scenarios) NPV, bench after bench


def design_key(economics: Economics) -> str:
    """The study without its limits and penalties, which never change a design, as JSON."""
    study = economics.study
    changes = dict.fromkeys(study.per_period_values()) | dict.fromkeys(_NOT_SHAPING)
    for name in study.plants:
        changes |= {
            f"plants.{name}.{key}": None for key in ("surplus_penalty", "shortfall_penalty", "grades", "capital")
        }
    for element in study.metals:
        changes |= {f"metals.{element}.{key}": None for key in ("volatility", "reversion")}
    tables = tables_of(change_study(study, changes))
    shaping = ("count", "column", "pits", "shells", "lowest_factor")
    tables["phases"] = {key: value for key, value in tables.get("phases", {"count": 1}).items() if key in shaping}
    return study_from(tables).model_dump_json(exclude_none=True)


_recent = Recent[Shells](4)


def nested_pits(economics: Economics, tick: Tick = lambda *_: None) -> Shells:
    phases, deposit = economics.study.phases or Phases(count=1), economics.deposit
    neutral = {"count": 1, "shells": phases.shells, "lowest_factor": phases.lowest_factor}
    changes = to_phases(economics.study, neutral) | {"stockpile": None, "mining.width": None}
    study = change_study(economics.study, changes)
    key = design_key(Economics(study, deposit))
    if (known := _recent.get((deposit, key))) is not None:
        return known
    return _recent.keep((deposit, key), _nested_pits(Economics(Study.model_validate_json(key), deposit), tick))


def revenue_and_cost(economics: Economics, blocks: Ints) -> tuple[Floats, Floats]:
    """The two parts of those blocks' margins, in the scenarios optimised on."""
    costs = [economics.plant_cost(name, blocks, economics.optimised) for name in economics.study.plants]
    cost = np.array(np.broadcast_arrays(np.empty((len(blocks), 1)), *costs)[1:])
    return economics.margins(blocks, economics.optimised) + cost, cost


def _nested_pits(economics: Economics, tick: Tick) -> Shells:
    deposit = economics.deposit
    study, phases = economics.study, economics.study.phases
    assert phases is not None
    factors = np.linspace(1.0, phases.lowest_factor, phases.shells)[::-1]
    allowed = allowed_blocks(economics)
    graph, inside = deposit_precedence(deposit, study.slopes), np.flatnonzero(allowed)
    graph = graph if allowed.all() else graph.among(allowed)
    revenue, cost = revenue_and_cost(economics, inside)
    shell = np.full(deposit.blocks, len(factors))
    for pit in reversed(range(len(factors))):
        if not len(inside):
            break
        tick("Finding the nested pits", 0.5 * (1 - pit / len(factors)))
        mining, feed = block_values(economics, factors[pit] * revenue - cost, inside)
        kept = best_pit(graph, mining + feed.max(axis=1))
        graph, inside, revenue, cost = graph.among(kept), inside[kept], revenue[:, kept], cost[:, kept]
        shell[inside] = pit
    blocks = np.flatnonzero(shell < len(factors))
    return Shells(factors, blocks, shell[blocks])


def by_scenario(economics: Economics, blocks: Ints) -> Lumps:
    """A lump for each block, which goes where its margin is best."""
    margins, tonnes = economics.margins(blocks, economics.optimised), economics.feed_tonnes(blocks)[:, None]
    goes_to = economics.cutoff_plant(margins.mean(axis=2, keepdims=True) if economics.planned else margins)
    fed = [np.broadcast_to(np.where(goes_to == plant, tonnes, 0.0), margins[0].shape) for plant in range(len(margins))]
    cash = (
        sum(feed * margin for feed, margin in zip(fed, margins, strict=True)) - economics.mining_cost(blocks)[:, None]
    )
    rock = economics.deposit.tonnes[blocks, None]
    return Lumps(np.stack([np.broadcast_to(rock, cash.shape), *fed], axis=2), cash)


def grouped(lumps: Lumps, group: Ints, groups: int) -> Lumps:
    member = sparse.csr_array((np.ones(len(group)), (group, np.arange(len(group)))), (groups, len(group)))
    tonnes = member @ lumps.tonnes.reshape(len(group), int(np.prod(lumps.tonnes.shape[1:])))
    return Lumps(tonnes.reshape(groups, *lumps.tonnes.shape[1:]), member @ lumps.cash)


def depths(deposit: Deposit, blocks: Ints) -> tuple[Ints, int]:
    """Each block's bench, counted down from the model's top, and the number of benches."""
    top = int(deposit.cell[:, 2].max())
    return top - deposit.cell[blocks, 2].astype(np.int64), top + 1


def npv_in_order(economics: Economics, lumps: Lumps, capacity: Floats) -> Floats:
    """By scenario, with the lumps mined one after another as fast as the (periods, 1 + plants) capacities allow.

    The last period's capacities go on for as long as it takes.
    """
    period = np.arange(MOST_PERIODS)
    discount = economics.discount[0] / (1 + economics.study.schedule.discount_rate) ** period
    return _fill_periods(*lumps, capacity[np.minimum(period, len(capacity) - 1)], discount, economics.fixed_cost)


@kernel
def _fill_periods(tonnes: Floats, cash: Floats, capacity: Floats, discount: Floats, fixed_cost: float) -> Floats:
    npv = np.zeros(cash.shape[1])
    for scenario in range(len(npv)):
        room, period = capacity.copy(), 0
        for lump in range(len(cash)):
            left, needs = 1.0, tonnes[lump, scenario]
            while left > 0 and period < len(discount):
                share = left
                for stream in range(len(needs)):
                    if needs[stream] > 0:
                        share = min(share, max(room[period, stream], 0.0) / needs[stream])
                for stream in range(len(needs)):
                    room[period, stream] -= share * needs[stream]
                npv[scenario] += discount[period] * share * cash[lump, scenario]
                left -= share
                period += left > 0
        if fixed_cost and tonnes[:, scenario, 0].any():
            npv[scenario] -= fixed_cost * discount[: period + 1].sum()
    return npv


def pit_by_pit(economics: Economics, tick: Tick = lambda *_: None) -> PitByPit:
    study, (factors, blocks, shell) = economics.study, nested_pits(economics, tick)
    depth, benches = depths(economics.deposit, blocks)
    tonnes, cash = grouped(by_scenario(economics, blocks), shell * benches + depth, len(factors) * benches)
    limits = [study.mining.capacity, *(plant.capacity for plant in study.plants.values())]
    capacity = np.column_stack([economics.by_period(limit) for limit in limits])
    flat = [array.reshape(len(factors), benches, *array.shape[1:]).cumsum(axis=0) for array in (tonnes, cash)]
    best, worst = np.empty((2, len(factors), economics.optimised))
    for pit in range(len(factors)):
        tick("Valuing each pit", 0.7 + 0.3 * pit / len(factors))
        inside = slice((pit + 1) * benches)
        best[pit] = npv_in_order(economics, Lumps(tonnes[inside], cash[inside]), capacity)
        worst[pit] = npv_in_order(economics, Lumps(flat[0][pit], flat[1][pit]), capacity)
    total = flat[0].sum(axis=1)
    return PitByPit(factors, total[:, 0, 0], total[..., 1:].sum(axis=2), best, worst)
