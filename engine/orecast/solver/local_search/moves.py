"""Single-block moves, and what they gain. The kernels of local search are built from these.

A side row with excess v costs an augmented Lagrangian term: a parabola whose slope at v = 0 is the
row's multiplier λ, and whose slope never leaves [0, penalty]. With pressure z = λ + ρv and price
y = clip(z, 0, penalty), the cost is y · (z − y / 2) / ρ, up to a constant. A soft row tends to its
true penalty as the stiffness ρ grows; while ρ is small, blocks can trade places across a full period.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from orecast.arrays import Floats, Ints, hot_kernel, int64, uint64
from orecast.model.adaptive.plant_choice import NO_ROWS
from orecast.model.precedence import Precedence
from orecast.model.problem import Problem, Usage
from orecast.model.schedule import Plan, Schedule
from orecast.model.score import score


class Feed(NamedTuple):
    """Under adaptive routing, each lot's best route at some prices, with the row that it loads. Otherwise empty."""

    tonnes: Floats  # (blocks,); 0 for a block that is waste in every scenario
    earned: Floats  # (blocks, periods mined), less the price of any room in stock
    route: Ints  # (blocks, periods mined, scenarios)
    first_row: Ints  # by route, and last for waste: its row in the first scenario, or NO_ROWS

    @classmethod
    def none(cls) -> "Feed":
        return cls(np.empty(0), np.empty((0, 0)), np.empty((0, 0, 0), np.int16), np.empty(0, np.int64))


class Mine(NamedTuple):
    """A `Problem` as the kernels take it."""

    above: Precedence
    below: Precedence
    discount: Floats
    mining_value: Floats
    feed_value: Floats
    rehandling: Floats
    opens: Ints
    usage: Usage
    resources: int
    general_start: Ints  # by option
    general_row: Ints
    general_amount: Floats
    feed: Feed
    lags_above: Precedence  # under `max_benches`, the blocks that must be mined in an earlier period; else empty
    lags_below: Precedence

    @classmethod
    def of(cls, problem: Problem) -> "Mine":
        general, resources = problem.general, len(problem.resources)
        if general is None:
            general = sparse.csr_array((0, 0))
        lags = Precedence.none(0) if problem.shape is None else problem.shape.lags
        return cls(
            above=problem.precedence,
            below=problem.precedence.reversed(),
            discount=problem.discount,
            mining_value=problem.mining_value,
            feed_value=problem.feed_value,
            rehandling=problem.stockpiles.rehandling,
            opens=problem.stockpiles.opens,
            usage=problem.usage,
            resources=resources,
            general_start=general.indptr.astype(np.int64),
            general_row=general.indices.astype(np.int64) + problem.periods * resources,
            general_amount=general.data,
            feed=Feed.none(),
            lags_above=lags,
            lags_below=lags.reversed(),
        )


class Rows(NamedTuple):
    """Arrays over the side rows."""

    pressure: Floats
    multiplier: Floats
    stiffness: Floats
    softness: Floats  # 1 / stiffness
    penalty: Floats

    @classmethod
    def of(cls, excess: Floats, multiplier: Floats, stiffness: Floats, penalty: Floats) -> "Rows":
        return cls(multiplier + stiffness * excess, multiplier.copy(), stiffness.copy(), 1 / stiffness, penalty)

    @classmethod
    def exact(cls, problem: Problem, plan: Plan) -> "Rows":
        """Rows so stiff that gains are those of the true objective. Breaking a hard one outweighs any gain."""
        block = (float(np.abs(problem.best_value).max()) or 1.0) / problem.typical_use
        excess = score(problem, Schedule.from_plan(plan, problem.periods)).excess
        excess = excess - np.where(problem.hard, problem.tolerance / 2, 0)
        penalty = np.where(problem.hard, 1e9 * block, problem.penalty)
        return cls.of(excess, np.zeros_like(excess), 1e18 * block / problem.typical_use, penalty)


class State(NamedTuple):
    """A plan, with each block's count of neighbours in its own period."""

    period: Ints
    destination: Ints
    process_period: Ints
    held_from_above: Ints  # it can move earlier only if this is 0
    held_from_below: Ints

    @classmethod
    def of(cls, mine: Mine, plan: Plan) -> "State":
        state = cls(*plan.copy(), np.zeros_like(plan.period), np.zeros_like(plan.period))
        _count_neighbours(mine, state)
        return state

    def plan(self) -> Plan:
        return Plan(self.period, self.destination, self.process_period).copy()


@hot_kernel
def _count_neighbours(mine: Mine, state: State) -> None:
    for block in range(len(state.period)):
        for other in mine.above.needs[mine.above.start[block] : mine.above.start[block + 1]]:
            if state.period[other] == state.period[block]:
                state.held_from_above[block] += 1
                state.held_from_below[other] += 1


@hot_kernel
def option_value(mine: Mine, block: int, period: int, destination: int, fed: int) -> float:
    if period == len(mine.discount):
        return 0.0
    if len(mine.feed.tonnes):
        return mine.discount[period] * mine.mining_value[block] + mine.feed.earned[block, period]
    feed = mine.feed_value[block, destination] - (mine.rehandling[block] if fed > period else 0.0)
    return mine.discount[period] * mine.mining_value[block] + mine.discount[fed] * feed


@hot_kernel
def _cost_of(rows: Rows, row: int, amount: float) -> float:
    """What `amount` more load on a row costs."""
    before = rows.pressure[row]
    after = before + rows.stiffness[row] * amount
    old, new = min(max(before, 0.0), rows.penalty[row]), min(max(after, 0.0), rows.penalty[row])
    return (new * (after - 0.5 * new) - old * (before - 0.5 * old)) * rows.softness[row]


@hot_kernel
def _span_cost(mine: Mine, rows: Rows, block: int, span: int, period: int, sign: float) -> float:
    usage, cost = mine.usage, 0.0
    if period < len(mine.discount):
        first, column = uint64(period * mine.resources + usage.resource[span]), uint64(usage.column[span])
        amount = usage.amount[block]
        for index in range(uint64(usage.width[span])):
            cost += _cost_of(rows, first + index, sign * amount[column + index])
    return cost


@hot_kernel
def _add_span(mine: Mine, rows: Rows, block: int, span: int, period: int, sign: float) -> None:
    usage = mine.usage
    if period < len(mine.discount):
        first, column = uint64(period * mine.resources + usage.resource[span]), uint64(usage.column[span])
        amount = usage.amount[block]
        for index in range(uint64(usage.width[span])):
            rows.pressure[first + index] += sign * rows.stiffness[first + index] * amount[column + index]


@hot_kernel
def _add_general(mine: Mine, rows: Rows, block: int, period: int, destination: int, sign: float) -> float:
    """Load the general rows, and return the cost."""
    periods, cost = len(mine.discount), 0.0
    if period < periods:
        option = (block * mine.feed_value.shape[1] + destination) * periods + period
        for entry in range(mine.general_start[option], mine.general_start[option + 1]):
            row, amount = mine.general_row[entry], sign * mine.general_amount[entry]
            cost += _cost_of(rows, row, amount)
            rows.pressure[row] += rows.stiffness[row] * amount
    return cost


@hot_kernel
def _feed_row(feed: Feed, block: int, period: int, scenario: int) -> int:
    if period == feed.route.shape[1]:
        return NO_ROWS
    first = feed.first_row[feed.route[block, period, scenario]]
    return NO_ROWS if first == NO_ROWS else first + scenario


@hot_kernel
def _feed_cost(feed: Feed, rows: Rows, block: int, was: int, period: int) -> float:
    """What the plants' rows cost more, if a block is mined in another period."""
    cost, tonnes = 0.0, feed.tonnes[block]
    for scenario in range(feed.route.shape[2] if tonnes else 0):
        old, new = _feed_row(feed, block, was, scenario), _feed_row(feed, block, period, scenario)
        # A lot that loads no row, or the same row, moves no tonnes: that is faster than a branch.
        moved = tonnes if old != new else 0.0
        cost += _cost_of(rows, uint64(max(old, 0)), 0.0 if old == NO_ROWS else -moved)
        cost += _cost_of(rows, uint64(max(new, 0)), 0.0 if new == NO_ROWS else moved)
    return cost


@hot_kernel
def _add_feed(feed: Feed, rows: Rows, block: int, period: int, sign: float) -> None:
    for scenario in range(feed.route.shape[2] if feed.tonnes[block] else 0):
        row = _feed_row(feed, block, period, scenario)
        if row != NO_ROWS:
            rows.pressure[row] += sign * rows.stiffness[row] * feed.tonnes[block]


@hot_kernel
def gain(mine: Mine, rows: Rows, state: State, block: int, period: int, destination: int, fed: int) -> float:
    """The change in value, less the change in the rows' cost, if `block` took this option."""
    was_period, was_destination, was_fed = state.period[block], state.destination[block], state.process_period[block]
    usage, mining = mine.usage, mine.feed_value.shape[1]
    total = option_value(mine, block, period, destination, fed)
    total -= option_value(mine, block, was_period, was_destination, was_fed)
    if period != was_period:
        total -= _span_cost(mine, rows, block, mining, was_period, -1.0) + _span_cost(
            mine, rows, block, mining, period, 1.0
        )
        if len(mine.feed.tonnes):
            total -= _feed_cost(mine.feed, rows, block, was_period, period)
    same_rows = (
        usage.resource[destination] == usage.resource[was_destination]
        and usage.width[destination] == usage.width[was_destination]
    )
    if fed != was_fed or not same_rows:
        total -= _span_cost(mine, rows, block, was_destination, was_fed, -1.0)
        total -= _span_cost(mine, rows, block, destination, fed, 1.0)
    elif destination != was_destination and fed < len(mine.discount):
        amount, first = usage.amount[block], fed * mine.resources + usage.resource[destination]
        for index in range(usage.width[destination]):
            more = amount[usage.column[destination] + index] - amount[usage.column[was_destination] + index]
            total -= _cost_of(rows, first + index, more)
    if len(mine.general_row):
        total -= _add_general(mine, rows, block, was_period, was_destination, -1.0)
        total -= _add_general(mine, rows, block, period, destination, 1.0)
        _add_general(mine, rows, block, period, destination, -1.0)
        _add_general(mine, rows, block, was_period, was_destination, 1.0)
    return total


@hot_kernel
def _recount(graph: Precedence, period: Ints, block: int, was: int, counts: Ints) -> int:
    """Correct the neighbours' counts for a block that left period `was`; return its own."""
    now, own = period[block], 0
    for arc in range(uint64(graph.start[block]), uint64(graph.start[block + 1])):
        other = np.uint32(graph.needs[arc])
        joins = period[other] == now
        counts[other] += np.int32(joins) - np.int32(period[other] == was)
        own += joins
    return own


@hot_kernel
def take(mine: Mine, rows: Rows, state: State, block: int, period: int, destination: int, fed: int) -> None:
    """As `move`, but the counts of neighbours are left as they were."""
    was_period, was_destination, was_fed = state.period[block], state.destination[block], state.process_period[block]
    state.period[block], state.destination[block], state.process_period[block] = period, destination, fed
    if fed != was_fed or destination != was_destination:
        _add_span(mine, rows, block, was_destination, was_fed, -1.0)
        _add_span(mine, rows, block, destination, fed, 1.0)
    if len(mine.general_row):
        _add_general(mine, rows, block, was_period, was_destination, -1.0)
        _add_general(mine, rows, block, period, destination, 1.0)
    if period != was_period:
        _add_span(mine, rows, block, mine.feed_value.shape[1], was_period, -1.0)
        _add_span(mine, rows, block, mine.feed_value.shape[1], period, 1.0)
        if len(mine.feed.tonnes):
            _add_feed(mine.feed, rows, block, was_period, -1.0)
            _add_feed(mine.feed, rows, block, period, 1.0)


@hot_kernel
def move(mine: Mine, rows: Rows, state: State, block: int, period: int, destination: int, fed: int) -> None:
    """Give `block` this option. A block that stays in the ground has `period` and `fed` past the last."""
    was_period = state.period[block]
    take(mine, rows, state, block, period, destination, fed)
    if period != was_period:
        state.held_from_above[block] = _recount(mine.above, state.period, block, was_period, state.held_from_below)
        state.held_from_below[block] = _recount(mine.below, state.period, block, was_period, state.held_from_above)


@hot_kernel
def sinks_too_fast(mine: Mine, state: State, block: int, was: int, period: int) -> bool:
    """Whether `block`, moved to `period`, would be at one end of a chain that is longer than `max_benches`."""
    if len(mine.lags_above.needs) and period < len(mine.discount):
        graph = mine.lags_above if period < was else mine.lags_below
        for arc in range(uint64(graph.start[block]), uint64(graph.start[block + 1])):
            if state.period[np.uint32(graph.needs[arc])] == period:
                return True
    return False


@hot_kernel
def window(mine: Mine, state: State, block: int) -> tuple[int, int]:
    """The first and last period that the block's neighbours leave open to it."""
    first, last = 0, len(mine.discount)
    for other in mine.above.needs[mine.above.start[block] : mine.above.start[block + 1]]:
        first = max(first, state.period[other])
    for other in mine.below.needs[mine.below.start[block] : mine.below.start[block + 1]]:
        last = min(last, state.period[other])
    return first, last


@hot_kernel
def best_route(mine: Mine, rows: Rows, state: State, block: int, period: int) -> tuple[float, int, int]:
    """The greatest gain of mining `block` in `period`, with its destination and period fed."""
    periods, kept = len(mine.discount), int64(state.destination[block])
    if period == periods:
        return gain(mine, rows, state, block, period, kept, period), kept, period
    best = (-np.inf, kept, period)
    for destination in range(mine.feed_value.shape[1]):
        for fed in range(period, periods):
            if mine.opens[destination, fed] <= period:
                change = gain(mine, rows, state, block, period, destination, fed)
                if change > best[0]:
                    best = (change, destination, fed)
    return best
