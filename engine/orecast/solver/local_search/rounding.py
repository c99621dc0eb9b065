"""From a fractional schedule to whole blocks."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from orecast.arrays import Floats, Ints, kernel
from orecast.model.capacities import hard_room
from orecast.model.precedence import Precedence
from orecast.model.problem import Problem, Usage
from orecast.model.schedule import Plan, Schedule
from orecast.solver.adaptive.routes import routes_at
from orecast.solver.bound.critical_multipliers import critical_multipliers
from orecast.solver.bound.master_cells import mined_by
from orecast.solver.closure.cones import Cones, by_ratio
from orecast.solver.programs.highs import Stop

SUB_SHELLS = 12
RANKING_WORK = 3e-10  # rough seconds, for each pair of a shell's blocks and each of a block's arcs


def expected_periods(problem: Problem, fractional: Schedule) -> Floats:
    """Each block's mean period; what is never mined counts as one past the last."""
    return np.round(problem.periods - mined_by(problem, fractional).sum(axis=0), 7)


def round_schedule(problem: Problem, fractional: Schedule, rank: Floats | None = None) -> Plan:
    """Cut the blocks, in order of expected period, into periods as large as the fractional ones.

    Blocks with the same expected period come as cones, by the `rank` of their base, or else the richest
    first. Hard capacities end a period early.
    """
    priority = np.lexsort((-problem.best_value if rank is None else rank, expected_periods(problem, fractional)))
    sizes = np.bincount(fractional.period, fractional.fraction, problem.periods).cumsum()
    return pack(problem, problem.precedence.order(priority), preferred_routes(problem, fractional), sizes)


def cone_ranks(problem: Problem, fractional: Schedule, duals: Floats, peel: bool, work: float, stop: Stop) -> Floats:
    """A better `rank` in each large shell that the relaxation spreads over several periods.

    The cone that pays most for the capacity that it takes comes first; or with `peel`, the cone that pays least
    comes last. Neither is always the better. Once that would exceed the `work`, shells are ranked by depth.
    """
    expected, rank = expected_periods(problem, fractional), -problem.best_value
    levels, sizes = np.unique(expected, return_counts=True)
    split = (levels % 1 != 0) & (sizes > len(fractional) / problem.periods / 10)
    needed = RANKING_WORK * np.square(sizes, dtype=np.float64) * (len(problem.precedence.needs) / problem.blocks + 1)
    affordable = split & (needed <= work)
    by_cones = affordable & (np.where(affordable, needed, 0).cumsum() <= work)
    if not (split.any() and problem.less_is_never_worse):
        return rank
    price = (problem.by_period(duals) / problem.discount[:, None]).mean(axis=0)
    use = problem.block_loads(preferred_routes(problem, fractional).destination) @ price
    if problem.choice is not None:  # what the plants' prices take off a block's feed
        use += problem.feed_value[:, 0] - (routes_at(problem, duals).worth / problem.discount).mean(axis=1)
    amount = np.column_stack([rank if peel else -rank, use + (1e-6 * use.mean() or 1.0)])
    for level in levels[split & ~by_cones] if peel else ():
        inside = expected == level
        rank[inside] = _shallow_first(
            problem.precedence.among(inside), problem.best_value[inside], amount[inside, 1], stop
        )
    for level in levels[by_cones]:
        if not stop():
            cones = Cones.of(problem.precedence.reversed() if peel else problem.precedence, expected == level, amount)
            rank[cones.blocks] = by_ratio(cones) * (-1 if peel else 1)
    return rank


def _shallow_first(graph: Precedence, value: Floats, use: Floats, stop: Stop) -> Floats:
    """A shell is one pit at every multiplier. If depth takes more capacity, it falls apart into nested pits."""
    arcs = sparse.csr_array((np.ones(len(graph.needs)), graph.needs, graph.start), (graph.blocks,) * 2)
    depth = csgraph.dijkstra(arcs.T, indices=np.flatnonzero(np.diff(graph.start) == 0), min_only=True)
    use = use * (1 + depth / (depth.max() or 1))
    pits = critical_multipliers(
        graph, value, use, np.full(SUB_SHELLS, use.sum() / SUB_SHELLS), np.ones(SUB_SHELLS), stop
    )
    return -value if pits is None else -pits.mined_by.sum(axis=0) - 1e-3 * value / (np.abs(value).max() or 1)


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
    room = hard_room(problem)
    plan = routes.copy()
    counts = np.rint(sizes).astype(np.int64)
    _pack(order, plan, counts, problem.usage, room, problem.feed_value, problem.stockpiles.opens)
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
