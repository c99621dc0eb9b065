"""What one solve passes to the next, across changes of limits, prices, periods and scenarios."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orecast.arrays import Flags, Floats, Ints
from orecast.model.problem import Problem
from orecast.model.schedule import Schedule
from orecast.model.score import obeys_rules
from orecast.solver.local_search.rounding import within_piles
from orecast.solver.search import Hints, Search


class Memory(NamedTuple):
    """What a solve leaves for the next on the same blocks. Prices are by limit: (periods, scenarios)."""

    schedule: Schedule
    fractional: Schedule | None = None
    prices: dict[str, Floats] | None = None


def memory_of(search: Search, schedule: Schedule, kept: Flags) -> Memory:
    """What the search found, in terms of all the deposit's blocks."""
    problem, number = search.problem, np.flatnonzero(kept).astype(np.int32)
    schedule = _renumbered(schedule, number)
    memory = Memory(schedule.rows(np.lexsort((schedule.destination, schedule.block, schedule.period))))
    if search.hints.fractional is not None:
        memory = memory._replace(fractional=_renumbered(search.hints.fractional, number))
    if search.hints.duals is not None:
        duals = problem.by_period(search.hints.duals)
        memory = memory._replace(prices={name: duals[:, rows] for name, rows in problem.by_limit().items()})
    return memory


def _renumbered(schedule: Schedule, number: Ints) -> Schedule:
    return replace(schedule, block=number[schedule.block])


def hints_from(problem: Problem, kept: Flags, memory: Memory) -> Hints:
    """As much of `memory` as still applies, after any change of limits, prices, periods or scenarios."""

    def carried(schedule: Schedule) -> Schedule:
        rows = schedule.rows(kept[schedule.block] & (schedule.period < problem.periods))
        rows = _renumbered(rows, np.cumsum(kept) - 1)
        destination = np.minimum(rows.destination, problem.destinations - 1)
        allowed = np.isfinite(problem.feed_value[rows.block, destination])
        destination = np.where(allowed, destination, problem.feed_value[rows.block].argmax(axis=1))
        return within_piles(problem, replace(rows, destination=destination))

    schedule, duals = carried(memory.schedule), np.zeros(len(problem.limit))
    for name, rows in problem.by_limit().items():
        if (prices := (memory.prices or {}).get(name)) is not None:
            if prices.shape[1] != len(rows):
                prices = prices.sum(axis=1, keepdims=True) / len(rows)
            problem.by_period(duals)[: len(prices), rows] = prices[: problem.periods]
    if not obeys_rules(problem, schedule):
        return Hints(duals=duals)
    return Hints(schedule, None if memory.fractional is None else carried(memory.fractional), duals)
