"""What a plan and its scenarios say about each block."""

import numpy as np

from orecast.arrays import Flags, Floats, Ints
from orecast.inputs.deposit import Deposit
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


def block_destinations(economics: Economics, schedule: Schedule) -> Floats:
    """0 for waste, and the plants from 1. Under cut-off routing, the likeliest."""
    destination = schedule.destination
    if not economics.planned:
        goes_to = economics.cutoff_plant(economics.margins(schedule.block, economics.deposit.scenarios))
        destination = np.argmax(
            [(goes_to == plant).sum(axis=1) for plant in range(-1, len(economics.study.plants))], axis=0
        )
    return by_block(economics.deposit, schedule, destination.astype(np.float64))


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
