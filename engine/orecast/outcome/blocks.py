"""What a plan and its scenarios say about each block."""

from dataclasses import replace

import numpy as np

from orecast.arrays import Flags, Floats, Ints
from orecast.inputs.deposit import Deposit
from orecast.model.adaptive.plant_choice import Tally, follow_rule
from orecast.model.build import allowed_blocks, deposit_precedence
from orecast.model.economics import ALL, Economics
from orecast.model.schedule import Schedule
from orecast.solver.closure.pseudoflow import ClosureSolver
from orecast.tick import Tick


def by_block(deposit: Deposit, schedule: Schedule, values: Floats) -> Floats:
    """A value for each schedule row, as one for each block: its largest part's, or NaN if it is not mined."""
    spread, order = np.full(deposit.blocks, np.nan), np.argsort(schedule.fraction, kind="stable")
    spread[schedule.block[order]] = values[order]
    return spread


def block_periods(deposit: Deposit, schedule: Schedule) -> Floats:
    """From 1."""
    return by_block(deposit, schedule, schedule.period + 1.0)


def block_destinations(economics: Economics, schedule: Schedule, life: int) -> Floats:
    """0 for waste, and the plants from 1. Unless the routing is planned, the likeliest over all the scenarios."""
    destination = schedule.destination
    if not economics.planned and len(schedule):
        margins = economics.margins(schedule.block, economics.deposit.scenarios)
        if economics.adaptive:
            fed = _shares_fed(economics, schedule, margins, life)
        else:
            goes_to = economics.cutoff_plant(margins)
            fed = np.array([(goes_to == plant).mean(axis=1) for plant in range(len(margins))])
        destination = np.vstack([1 - fed.sum(axis=0), fed]).round(9).argmax(axis=0)
    return by_block(economics.deposit, schedule, destination.astype(np.float64))


def _shares_fed(economics: Economics, schedule: Schedule, margins: Floats, life: int) -> Floats:
    """(plants, rows): how much of each row the plants choose within the mine's life, at once or from stock."""
    plants, rows, scenarios = margins.shape
    fed = np.zeros((plants, rows))
    for scenario in range(scenarios):
        ore = np.flatnonzero(margins[..., scenario].max(axis=0) > 0)
        if not len(ore):
            continue
        choice = economics.plant_choice(schedule.block[ore], margins[:, ore, scenario, None])
        each = np.arange(len(ore))
        by_row = Tally(np.ones((len(ore), 1, 1)), each[:, None], len(ore), np.zeros((len(ore), 1, plants)))
        tonnes = follow_rule(choice, replace(schedule.rows(ore), block=each), by_row).tallied[:, 0, :, :life, 0]
        fed[:, ore] += tonnes.sum(axis=2).T / np.maximum(choice.tonnes * schedule.fraction[ore], 1e-300)
    return fed / scenarios


def best_margins(economics: Economics) -> Floats:
    """(blocks, scenarios) $ per tonne at the best plant, in every scenario of the deposit."""
    return economics.margins(ALL, economics.deposit.scenarios).max(axis=0)


def ore_probability(economics: Economics) -> Floats:
    return (best_margins(economics) > 0).mean(axis=1)


def pit_probability(economics: Economics, tick: Tick) -> Floats:
    """The share of the scenarios whose own ultimate pit holds each block."""
    deposit, allowed = economics.deposit, allowed_blocks(economics)
    tonnes, cost = economics.feed_tonnes(ALL)[allowed], economics.mining_cost(ALL)[allowed]
    solver = ClosureSolver(deposit_precedence(deposit, economics.study.slopes).among(allowed))
    inside = np.zeros(deposit.blocks)
    for scenario, margin in enumerate(best_margins(economics)[allowed].T if allowed.any() else ()):
        tick("Finding each scenario's pit", scenario / deposit.scenarios)
        pit = solver.solve((tonnes * np.maximum(margin, 0) - cost)[None, :])
        assert pit is not None
        inside[allowed] += pit.chosen[0]
    return inside / deposit.scenarios


def ground(deposit: Deposit, gone: Flags) -> tuple[Floats, Ints]:
    """Over the plan: the height of the rock that is left, and the lowest block that is `gone`, or -1."""
    (i, j, k), shape = deposit.cell.T, tuple(deposit.cell.max(axis=0)[:2] + 1)
    height, lowest = np.full(shape, np.nan), np.full(shape, -1)
    downward = np.argsort(-k, kind="stable")
    dug, left = downward[gone[downward]], downward[~gone[downward]][::-1]
    height[i[dug], j[dug]], lowest[i[dug], j[dug]] = k[dug], dug
    height[i[left], j[left]] = k[left] + 1
    return height * deposit.block_size[2], lowest


def period_changes(deposit: Deposit, first: Schedule, second: Schedule, periods: int) -> Floats:
    """Tonnes by period in the first schedule and in the second; the last of each is "not mined"."""
    a, b = (
        np.nan_to_num(block_periods(deposit, schedule) - 1, nan=periods).astype(np.int64)
        for schedule in (first, second)
    )
    mined = np.where(np.minimum(a, b) < periods, deposit.tonnes, 0.0)
    tonnes = np.bincount(a * (periods + 1) + b, mined, (periods + 1) ** 2)
    return tonnes.astype(np.float64).reshape(periods + 1, periods + 1)
