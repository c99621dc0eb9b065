"""The master's cells and lots: the coarsest that can express its last solution and recent priced plans."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from orecast.arrays import Floats, Ints
from orecast.model.problem import Problem
from orecast.model.schedule import Plan, Schedule
from orecast.solver.bound.pricing import Offers
from orecast.solver.programs.shared_variables import Lumping, number

LEVELS = 2**30  # shares that agree to one part in this many are the same


def mined_by(problem: Problem, schedule: Schedule) -> Floats:
    """(periods, blocks): the share of each block that is mined by the end of each period."""
    pair = schedule.period.astype(np.int64) * problem.blocks + schedule.block
    share = np.bincount(pair, schedule.fraction, problem.periods * problem.blocks).astype(np.float64)
    return share.reshape(problem.periods, problem.blocks).cumsum(axis=0)


def lump(problem: Problem, incumbent: Schedule, plans: Sequence[Plan], offers: Offers) -> Lumping:
    periods = problem.periods
    live = np.zeros(problem.blocks, np.bool_)
    live[incumbent.block] = True
    for plan in plans:
        live |= plan.period < periods
    blocks = np.flatnonzero(live).astype(np.int32)
    layer = np.arange(periods)[:, None]
    key = _mix(np.rint(mined_by(problem, incumbent)[:, blocks] * LEVELS).astype(np.int64) * periods + layer)
    for plan, salt in zip(plans, _mix(-2 - np.arange(len(plans))), strict=True):
        key += np.where(plan.period[blocks] <= layer, salt, 0)
    cell = number(key)
    key = cell * (cell.size + 1)
    key[1:] += cell[:-1] + 1
    pair: Ints = np.arange(cell.size)
    route = offers.route[:, blocks].ravel()
    if not problem.has_routes:
        lot = way = number(key.ravel())
    else:
        sources = [incumbent, *(Schedule.from_plan(plan, periods) for plan in plans)]
        pair, route, lot, way = _ways(periods, np.cumsum(live) - 1, key.ravel(), route, sources)
    period, column = np.divmod(pair, max(len(blocks), 1))
    options = Schedule(blocks[column], period, *np.divmod(route, periods), np.ones(len(pair)))
    return Lumping(blocks, cell, options, lot, way)


def _ways(periods: int, column: Ints, key: Ints, best: Ints, sources: list[Schedule]) -> tuple[Ints, Ints, Ints, Ints]:
    """The options' pairs, routes, lots and ways.

    Every pair may take its `best` route. A pair that a source sends another way may take that too,
    and shares its lot only with pairs that all sources treat alike.
    """
    width, routes = len(key) // periods, max(int(rows.destination.max(initial=0)) + 1 for rows in sources) * periods
    pair = np.concatenate([rows.period.astype(np.int64) * width + column[rows.block] for rows in sources])
    route = np.concatenate([rows.destination * periods + rows.process_period for rows in sources])
    use = np.concatenate(
        [np.rint(rows.fraction * LEVELS).astype(np.int64) + 2 * LEVELS * k for k, rows in enumerate(sources)]
    )
    differs = route != best[pair]
    contested = np.zeros(len(key), np.bool_)
    contested[pair[differs]] = True
    signature = _mix(key) + np.where(contested, _mix(-2 - best.astype(np.int64)), 0)
    marks = contested[pair]
    np.add.at(signature, pair[marks], _mix(_mix(use[marks]) + route[marks]))
    lot = number(signature)
    other_pair, other_route = np.divmod(pd.unique((pair * routes + route)[differs]), routes)
    other_way = lot.max(initial=-1) + 1 + number(lot[other_pair], other_route)
    return (
        np.append(np.arange(len(key)), other_pair),
        np.append(best, other_route),
        np.append(lot, lot[other_pair]),
        np.append(lot, other_way),
    )


def _mix(values: Ints) -> Ints:
    """A 64-bit hash of each value. Sums of these stand in for sets."""
    mixed = (values.astype(np.int64).view(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return (mixed ^ (mixed >> np.uint64(32))).view(np.int64)
