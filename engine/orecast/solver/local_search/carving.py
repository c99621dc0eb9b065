"""A mineable plan from any other, quickly.

The blocks are put in order of period, and then from the top down. Each period takes the longest start of that order
that fits. Bench by bench, a block is kept only if all that it needs is gone, its chain is short enough, and a whole
square covers it. What is not kept waits for a later period. So the plan keeps both limits, with no narrow block.
"""

from typing import NamedTuple

import numpy as np

from orecast.arrays import Floats, Ints, int64, kernel
from orecast.model.capacities import hard_room
from orecast.model.mineable.shape import Shape
from orecast.model.precedence import Precedence
from orecast.model.problem import Problem, Usage
from orecast.model.schedule import Plan
from orecast.solver.local_search.squares import Squares, is_narrow, shift

CLOSE_ENOUGH = 100  # the search for a period's length ends within one part in so many of its blocks


class _Ground(NamedTuple):
    above: Precedence
    top_down: Ints  # the blocks that may be mined
    bench: Ints
    place: Ints  # (blocks,) in the order
    max_benches: int
    top: Ints  # (blocks,) the highest bench that a mined block's chains lead to
    taken: Ints  # those of the period in hand


def held_back(shape: Shape, plan: Plan, periods: int) -> Plan:
    """The plan with each block put off until `max_benches` allows it. It may then exceed capacities."""
    period = plan.period.copy()
    _hold_back(shape.precedence, shape.lags, shape.top_down, period, periods)
    return Plan(period, plan.destination, np.where(period > plan.period, period, plan.process_period))


@kernel
def _hold_back(above: Precedence, lags: Precedence, top_down: Ints, period: Ints, periods: int) -> None:
    for block in top_down:
        for other in above.needs[above.start[block] : above.start[block + 1]]:
            period[block] = max(period[block], period[other])
        for other in lags.needs[lags.start[block] : lags.start[block + 1]]:
            period[block] = max(period[block], min(period[other] + 1, periods))


def carve(problem: Problem, shape: Shape, plan: Plan, phases: int | None = None) -> Plan:
    """A plan that keeps the shape and the hard capacities, in about the order of this one.

    A free plan's periods are too thin to carve well. `phases` first merges them into so many, each mined from the top.
    """
    order, place = plan.period, np.empty(problem.blocks, np.int64)
    if phases is not None:
        life = plan.period[plan.period < problem.periods].max(initial=0) + 1
        order = np.where(plan.period < problem.periods, plan.period * phases // life, phases)
    place[np.lexsort((-shape.bench, order))] = np.arange(problem.blocks)
    own = np.bincount(plan.period, minlength=problem.periods + 1)[:-1]
    wanted = int(own.sum())
    ground = _Ground(
        above=problem.precedence,
        top_down=shape.top_down[place[shape.top_down] < wanted],
        bench=shape.bench,
        place=place,
        max_benches=shape.max_benches or 2**31,
        top=shape.bench.copy(),
        taken=np.empty(problem.blocks, np.int64),
    )
    # Carving leaves work behind, so every period may take as much as a usual one.
    quota = np.maximum(own, int(np.median(own[own > 0])) if wanted else 0).astype(np.int64)
    period, squares = np.full(problem.blocks, problem.periods, np.int32), Squares.unmined(shape, problem.periods)
    _carve(ground, squares, period, quota, plan.destination, problem.usage, hard_room(problem))
    return Plan(period, plan.destination.copy(), period.copy())


@kernel
def _carve(
    ground: _Ground, squares: Squares, period: Ints, quota: Ints, destination: Ints, usage: Usage, room: Floats
) -> None:
    for now in range(len(quota)):
        fits, too_long = 0, len(ground.top_down) + 1
        length = too_long - 1
        while too_long - fits > 1 + quota[now] // CLOSE_ENOUGH:
            count = _take(ground, squares, period, now, length, quota[now])
            if count <= quota[now] and _has_room(ground.taken[:count], destination, usage, room[now]):
                fits = length
            else:
                too_long = length
            for block in ground.taken[:count]:
                shift(squares, block, now, squares.periods)
                period[block] = squares.periods
            length = (fits + too_long) // 2
        _take(ground, squares, period, now, fits, quota[now])


@kernel
def _take(ground: _Ground, squares: Squares, period: Ints, now: int, length: int, quota: int) -> int:
    """Mine what can be of the first `length` blocks, and return their number. It stops once past the quota."""
    count, at, above = 0, 0, ground.above
    while at < len(ground.top_down) and count <= quota:
        bench, first = ground.bench[ground.top_down[at]], count
        while at < len(ground.top_down) and ground.bench[ground.top_down[at]] == bench:
            block, at = ground.top_down[at], at + 1
            if period[block] < now or ground.place[block] >= length:
                continue
            top, free = bench, True
            for other in above.needs[above.start[block] : above.start[block + 1]]:
                free &= period[other] <= now
                top = max(top, ground.top[other]) if period[other] == now else top
            if free and top - bench < ground.max_benches:
                shift(squares, block, squares.periods, now)
                ground.top[block], ground.taken[count], count = top, block, count + 1
        last, count = count, first
        for index in range(first, last):
            block = ground.taken[index]
            if is_narrow(squares, block):  # it is in no whole square, so to leave it breaks none
                shift(squares, block, now, squares.periods)
            else:
                period[block], ground.taken[count], count = now, block, count + 1
    return count


@kernel
def _has_room(blocks: Ints, destination: Ints, usage: Usage, room: Floats) -> bool:
    left = room.copy()
    for block in blocks:
        for span in (int64(destination[block]), len(usage.width) - 1):
            for index in range(usage.width[span]):
                left[usage.resource[span] + index] -= usage.amount[block, usage.column[span] + index]
    return bool((left >= 0).all())
