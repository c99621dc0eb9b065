"""From a fractional schedule to whole blocks."""

from dataclasses import replace

import numpy as np

from orecast.arrays import Floats, Ints, kernel
from orecast.model.problem import Problem, Usage
from orecast.model.schedule import Plan, Schedule
from orecast.solver.partition import mined_by


def expected_periods(problem: Problem, fractional: Schedule) -> Floats:
    """Each block's mean period; what is never mined counts as one past the last."""
    return np.round(problem.periods - mined_by(problem, fractional).sum(axis=0), 7)


def round_schedule(problem: Problem, fractional: Schedule, noise: Floats | float = 1.0) -> Plan:
    """Cut the blocks, in order of expected period, into periods as large as the fractional ones.

    Blocks with the same expected period come as cones, the richest base first; `noise` multiplies
    their values, to vary that order. Hard capacities end a period early.
    """
    priority = np.lexsort((-problem.best_value * noise, expected_periods(problem, fractional)))
    sizes = np.bincount(fractional.period, fractional.fraction, problem.periods).cumsum()
    return pack(problem, problem.precedence.order(priority), preferred_routes(problem, fractional), sizes)


def preferred_routes(problem: Problem, schedule: Schedule) -> Plan:
    """The schedule as a plan, in which a block that is not mined has its best destination ready."""
    plan = schedule.to_plan(problem.blocks, problem.periods)
    unmined = plan.period == problem.periods
    plan.destination[unmined] = problem.feed_value[unmined].argmax(axis=1)
    return plan


def within_piles(problem: Problem, schedule: Schedule) -> Schedule:
    """The schedule, with what it sends to a closed pile fed at once."""
    fed = np.minimum(schedule.process_period, problem.periods - 1)
    fed = np.where(problem.stockpiles.opens[schedule.destination, fed] <= schedule.period, fed, schedule.period)
    return replace(schedule, process_period=fed)


def pack(problem: Problem, order: Ints, routes: Plan, sizes: Floats) -> Plan:
    """Fill period after period from `order`, until `sizes[t]` blocks are mined or a hard capacity is met."""
    capacity = problem.by_period(problem.hard) & problem.is_capacity
    room = np.where(capacity, problem.by_period(problem.limit + problem.tolerance / 2), np.inf)
    plan = routes.copy()
    _pack(
        order, plan, np.rint(sizes).astype(np.int64), problem.usage, room, problem.feed_value, problem.stockpiles.opens
    )
    return plan


@kernel
def _fits(usage: Usage, room: Floats, block: int, span: int) -> bool:
    for index in range(usage.width[span]):
        if usage.amount[block, usage.column[span] + index] > room[usage.resource[span] + index]:
            return False
    return True


@kernel
def _pack(order: Ints, plan: Plan, sizes: Ints, usage: Usage, room: Floats, feed_value: Floats, opens: Ints) -> None:
    periods, mining, period = len(sizes), feed_value.shape[1], 0
    for placed, block in enumerate(order):
        wanted, waits = plan.destination[block], plan.process_period[block] > plan.period[block]
        destination, fed = wanted, periods
        while period < periods:
            if placed < sizes[period] and _fits(usage, room[period], block, mining):
                fed = plan.process_period[block]
                if not (waits and period < fed and opens[wanted, fed] <= period):
                    fed = period
                if _fits(usage, room[fed], block, wanted):
                    break
                fed, destination = period, -1
                for other in range(mining):
                    worth = feed_value[block, other]
                    better = worth > (-np.inf if destination < 0 else feed_value[block, destination])
                    if better and _fits(usage, room[fed], block, other):
                        destination = other
                if destination >= 0:
                    break
            period, destination, fed = period + 1, wanted, periods
        plan.period[block], plan.destination[block], plan.process_period[block] = period, destination, fed
        for span, when in ((mining, period), (np.int64(destination), np.int64(fed))):
            for index in range(usage.width[span] if period < periods else 0):
                room[when, usage.resource[span] + index] -= usage.amount[block, usage.column[span] + index]
