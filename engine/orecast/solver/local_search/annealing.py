"""Simulated annealing over single-block moves, with the side rows priced as in `moves`.

While the plan cools, the rows are soft and their multipliers follow their excess. In the last
stretch they stiffen into the true penalties and hard limits.

Under adaptive routing the plants' rows are different. Their parabola is no device, but the loss from feeding
poorer ore or turning richer ore away. So they never stiffen, and are settled on the plan afresh a few times.

For a mineable shape, blocks change period only by `cone_moves`, under a price on narrow blocks.
"""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from orecast.arrays import Flags, Floats, Ints, hot_kernel, int64
from orecast.model.adaptive.plant_choice import NO_ROWS
from orecast.model.problem import Problem
from orecast.model.schedule import Plan, Schedule
from orecast.model.score import score
from orecast.solver.adaptive.routes import choice_of, earned_after_room, feed_rows, routes_at
from orecast.solver.adaptive.settling import settle
from orecast.solver.local_search.chance import below, chance, random_bits
from orecast.solver.local_search.cone_moves import Digger, Terms, cone_sweep
from orecast.solver.local_search.moves import Feed, Mine, Rows, State, gain, move, option_value, sinks_too_fast, window

# Temperatures and stiffnesses are in units of a typical block's discounted value.
COLD = 0.002  # by here hardly any losing move is taken
FROZEN = COLD / 10
SOFT = 0.005  # so that some tens of blocks can crowd into a full period, while others have yet to leave it
STIFF = 10  # one block too many then costs more than it can earn
RIGID = 1e9  # and here, no excess above rounding error pays
COOLING, STIFFENING = 0.85, 0.95  # the shares of the sweeps at which these end
COOL = 0.6  # from this share on, the multipliers are near the relaxation's prices
MULTIPLIER_STEP = 0.2  # of the full step of the method of multipliers, which would chase each sweep's noise
OUTLIER = 100  # medians; a larger value must not set the temperature
HOPELESS = 16  # temperatures; a greater loss is taken once in ten million tries, which is not worth the exponential
VISITS_BETWEEN_CHECKS = 500_000
FEWEST_CHECKS = 20  # of the clock and of a cancel, in one chain
FEW_BLOCKS, SMALL_PART, NEAR = 600, 0.5, 3  # for `Scope.around`: blocks, a share of them, and benches
SWEEPS_PER_SETTLING, MOST_SETTLINGS = 400, 20  # under adaptive routing

# For a mineable shape. It forms at a steady heat, while the price of a narrow block rises, and only then cools.
FORMED, MENDING = 0.5, 0.6  # the shares of the sweeps at which it has formed, and from which its faults are sought out
FORMING_HEAT, FORMED_PRICE = 0.12, 0.4
SHAPED_COLD = 0.01  # moves of many blocks freeze sooner
CONE_VISIT = 2  # what a visit costs for each cell of the square, in plain visits

# A mask of n bits is all zeros once in 2ⁿ moves.
LATER = 0x1  # 1 in 2: where a block could go either way, it goes later
ROUTE_ONLY = 0x6  # 1 in 4: it tries another route in its own period. Most routes are obvious, so that is enough
JUMP = 0x7E0  # 1 in 64: it tries any open period, since a full one may lie in the way
KEEP_ROUTE = 0x10  # 1 in 2: it goes to its new period by its old route
LEAP_FEED = 0x20  # 1 in 2: a new route picks its period fed afresh, and not next to the old one
AT_ONCE = 0x40  # 1 in 2 of those: it is fed at once
BEGIN_TO_WAIT = 0x60  # 1 in 4: a block that was fed at once keeps that period fed, and so goes by a stockpile
# Where the 12 bits of each choice start, and the 31 that accept a loss.
DESTINATION_BITS, JUMP_BITS, FEED_BITS, ACCEPT_BITS = 8, 11, 20, 32


Hurry = Callable[[float], float]


class Annealed(NamedTuple):
    best: Plan | None  # the best plan met that keeps the hard limits
    last: Plan
    prices: Floats  # the mean multipliers while it was cool and the rows were still soft


_VALUE, _BEST, _CHARGE = 0, 1, 2


class _Record(NamedTuple):
    """The running value, and the best feasible plan so far."""

    numbers: Floats  # the plan's _VALUE, the _BEST objective, and a _CHARGE of inf while it is too narrow
    best: Plan
    random: Ints  # (1,) uint64
    tolerance: Floats  # by row
    settled: Flags  # by row: whether it is one of the plants', under adaptive routing
    scope: "Scope"


class Scope(NamedTuple):
    """What a chain may change: these blocks, within these periods. One past the last period is the ground."""

    blocks: Ints  # int32
    first: int
    last: int

    @classmethod
    def whole(cls, problem: Problem) -> "Scope":
        return cls(np.arange(problem.blocks, dtype=np.int32), 0, problem.periods)

    @classmethod
    def around(cls, problem: Problem, plan: Plan, benches: int = NEAR) -> "Scope":
        """Where a plan takes only a small part of a large problem, the blocks near its pit."""
        mined = plan.period < problem.periods
        if problem.blocks <= FEW_BLOCKS or mined.mean() > SMALL_PART:
            return cls.whole(problem)
        return cls(np.flatnonzero(problem.precedence.deepened(mined, benches)).astype(np.int32), 0, problem.periods)


class _Width(NamedTuple):
    digger: Digger
    price: Floats  # of a narrow block, by sweep
    mending: Flags  # by sweep


class Annealer:
    def __init__(self, problem: Problem) -> None:
        self.problem, self._mine = problem, Mine.of(problem)
        self._siblings = np.ones(len(problem.limit))
        names = Counter(resource.name for resource in problem.resources)
        problem.by_period(self._siblings)[:] = [names[resource.name] for resource in problem.resources]

    def run(
        self,
        start: Plan,
        duals: Floats,
        hot: float,
        sweeps: int,
        seed: int,
        hurry: Hurry,
        first_price: float | None = None,
        scope: Scope | None = None,
    ) -> Annealed:
        """Cool from `hot` over `sweeps` visits to every block.

        `hurry` hears the share that is done and answers with the share to go on from, so that a
        deadline shortens the cooling and does not cut it off. `first_price` is that of a narrow block;
        without one, width is ignored. With one, the `scope` is the whole mine.
        """
        problem = self.problem
        first = Schedule.from_plan(start, problem.periods)
        typical = np.abs(problem.best_value[first.block if len(first) else slice(None)])
        scale = problem.discount * (float(np.minimum(typical, OUTLIER * np.median(typical) or np.inf).mean()) or 1.0)
        row_scale = np.full(len(problem.limit), scale.mean())
        problem.by_period(row_scale)[:] = scale[:, None]
        # A block presses on all of a limit's scenarios at once, so they share one stiffness.
        stiffness = row_scale / (problem.use_by(first) ** 2 * self._siblings)
        result, state = score(problem, first), State.of(self._mine, start)
        rows = Rows.of(result.excess, np.minimum(duals, problem.penalty), stiffness * SOFT, problem.penalty)
        random = np.random.SeedSequence(seed).generate_state(1, np.uint64)
        settled = np.zeros(len(problem.limit), np.bool_)
        scope = scope or Scope.whole(problem)
        numbers = np.array([result.value, -np.inf, 0.0])
        record = _Record(numbers, start.copy(), random, problem.tolerance / 2, settled, scope)
        mine, settlings = self._mine, [] if problem.choice is None else _settlings(sweeps)

        visits, digger = len(scope.blocks) + len(problem.limit), None
        if problem.shape is not None and first_price is not None:
            digger = Digger.of(problem.shape, state.period, problem.periods)
            visits += CONE_VISIT * problem.blocks * len(digger.squares.offsets)
            state.held_from_above[:] = state.held_from_below[:] = 1  # so that single moves change only routes

        batch = max(1, min(sweeps // FEWEST_CHECKS, VISITS_BETWEEN_CHECKS // visits))
        done, prices = 0.0, [rows.multiplier.copy()]
        while done < 1:
            until = min(max(done + batch / sweeps, hurry(done)), 1.0)
            if settlings and done >= settlings[0] and (not done or until < 1):
                settlings = [share for share in settlings if share > done]
                mine = self._settle(state, rows, record)
            shares = np.linspace(done, until, batch + 1)[1:]
            firmness = _firmness(shares, problem.periods)
            if digger is None or first_price is None:
                heat = _cooling(shares, hot)
                _sweeps(mine, rows, state, record, scale, stiffness, heat, firmness, problem.has_routes)
            else:
                heat, price = _shaping(shares, hot, first_price)
                width = _Width(digger, price, mending=shares > MENDING)
                _cone_sweeps(mine, rows, state, record, scale, stiffness, heat, firmness, problem.has_routes, width)
            if done <= COOL:
                prices.clear()
            if done < COOLING:
                prices.append(rows.multiplier.copy())
            done = until
        return Annealed(
            best=record.best if record.numbers[_BEST] > -np.inf else None,
            last=state.plan(),
            prices=np.minimum(np.mean(prices, axis=0), problem.penalty),
        )

    def _settle(self, state: State, rows: Rows, record: _Record) -> Mine:
        """Fit the plants' rows to the plan as it stands, and return the mine with the routes that go with them."""
        problem, choice = self.problem, choice_of(self.problem)
        schedule = Schedule.from_plan(state.plan(), problem.periods)
        settled = settle(problem, schedule, rows.multiplier, with_stiffness=True)
        routes = routes_at(problem, settled.duals)
        side = feed_rows(problem)
        own = side[side != NO_ROWS]
        record.settled[own] = True
        rows.multiplier[own], rows.stiffness[own] = settled.duals[own], settled.stiffness[own]
        rows.softness[own] = 1 / rows.stiffness[own]
        rows.pressure[own] = rows.multiplier[own] - rows.stiffness[own] * settled.spare[own]
        feed = Feed(
            tonnes=np.where(problem.feed_value[:, 0] > 0, choice.tonnes, 0.0),
            earned=earned_after_room(problem, settled.duals, routes),
            route=routes.route,
            first_row=np.append(side[0, :, :-1], NO_ROWS),
        )
        # Values before and after cannot be compared, so the search for the best plan starts afresh.
        record.numbers[_VALUE], record.numbers[_BEST] = 0.0, -np.inf
        return self._mine._replace(feed=feed)


def _settlings(sweeps: int) -> list[float]:
    """The shares of a chain at which the plants' rows are settled. Each time costs about fifty sweeps."""
    return [0.0, *np.linspace(0, COOLING, min(sweeps // SWEEPS_PER_SETTLING, MOST_SETTLINGS) + 2)[1:-1].tolist()]


def _cooling(shares: Floats, hot: float) -> Floats:
    return np.exp(np.interp(shares, [0, COOLING, 1], np.log([hot, COLD, FROZEN])))


def _shaping(shares: Floats, hot: float, first_price: float) -> tuple[Floats, Floats]:
    """The heat, and the price of a narrow block."""
    heats = np.minimum([hot, FORMING_HEAT, SHAPED_COLD, FROZEN], hot)
    heat = np.interp(shares, [0, FORMED, COOLING, 1], np.log(heats))
    return np.exp(heat), np.exp(np.interp(shares, [0, FORMED], np.log([first_price, FORMED_PRICE])))


def _firmness(shares: Floats, periods: int) -> Floats:
    """(sweeps, periods). The periods turn rigid one after another, so each can shed its excess into the next."""
    common = np.interp(shares, [COOLING, STIFFENING], np.log([SOFT, STIFF]))
    turn = (shares[:, None] - STIFFENING) / (1 - STIFFENING) * (periods + 2) - np.arange(periods)
    return np.exp(common[:, None] + np.clip(turn / 2, 0, 1) * np.log(RIGID / STIFF))


@hot_kernel
def _route(mine: Mine, state: State, block: int, period: int, bits: int) -> tuple[int, int]:
    """A destination and a period fed to try."""
    periods = len(mine.discount)
    destination, fed = int64(state.destination[block]), int64(state.process_period[block])
    if period == state.period[block] or not chance(bits, KEEP_ROUTE):
        destination = below(bits, DESTINATION_BITS, mine.feed_value.shape[1])
        if not chance(bits, LEAP_FEED):
            fed = fed + below(bits, FEED_BITS, 3) - 1
        elif chance(bits, AT_ONCE):
            fed = period
        else:
            fed = period + below(bits, FEED_BITS, periods - period)
    elif fed == state.period[block] and not chance(bits, BEGIN_TO_WAIT):
        fed = period
    if not period < fed < periods or mine.opens[destination, fed] > period:
        fed = period
    return destination, fed


@hot_kernel
def _sweep(mine: Mine, rows: Rows, state: State, record: _Record, scale: Floats, heat: float, routes: bool) -> None:
    periods, scope = len(mine.discount), record.scope
    for index in range(len(scope.blocks)):
        block = int64(np.uint32(scope.blocks[index]))
        was = int64(state.period[block])
        earlier = (was > scope.first) & (state.held_from_above[block] == 0)
        later = (was < scope.last) & (state.held_from_below[block] == 0)
        if not (earlier | later | (routes & (was < periods))):
            continue
        bits = random_bits(record.random)
        period = was
        if earlier | later:
            period = was - 1 if earlier and not (later and chance(bits, LATER)) else was + 1
            if chance(bits, JUMP):
                first, last = window(mine, state, block)
                first, last = max(first, scope.first), min(last, scope.last)
                period = first + below(bits, JUMP_BITS, last - first + 1)
            elif routes and was < periods and chance(bits, ROUTE_ONLY):
                period = was
        elif not chance(bits, ROUTE_ONLY):
            continue
        destination, fed = int64(state.destination[block]), period
        if routes and period < periods:
            destination, fed = _route(mine, state, block, period, bits)
        if period == was and destination == state.destination[block] and fed == state.process_period[block]:
            continue
        change = gain(mine, rows, state, block, period, destination, fed)
        if change < 0:
            loss = -change / (heat * scale[min(period, was)])
            if loss > HOPELESS or (bits >> ACCEPT_BITS) * 2.0**-31 > np.exp(-loss):
                continue
        if period != was and sinks_too_fast(mine, state, block, was, period):
            continue
        record.numbers[_VALUE] += option_value(mine, block, period, destination, fed)
        record.numbers[_VALUE] -= option_value(mine, block, was, state.destination[block], state.process_period[block])
        move(mine, rows, state, block, period, destination, fed)


@hot_kernel
def _sweeps(
    mine: Mine,
    rows: Rows,
    state: State,
    record: _Record,
    scale: Floats,
    stiffness: Floats,
    heat: Floats,
    firmness: Floats,
    routes: bool,
) -> None:
    for sweep in range(len(heat)):
        _sweep(mine, rows, state, record, scale, heat[sweep], routes)
        objective = record.numbers[_VALUE] - record.numbers[_CHARGE]
        for row in range(len(stiffness)):
            if record.settled[row]:
                price = min(max(rows.pressure[row], 0.0), rows.penalty[row])
                objective -= price * (rows.pressure[row] - 0.5 * price) * rows.softness[row]
                continue
            excess = (rows.pressure[row] - rows.multiplier[row]) * rows.softness[row]
            if excess > record.tolerance[row]:
                objective -= rows.penalty[row] * excess
            multiplier = rows.multiplier[row] + MULTIPLIER_STEP * SOFT * stiffness[row] * excess
            rows.multiplier[row] = min(max(multiplier, 0.0), rows.penalty[row])
            rows.stiffness[row] = stiffness[row] * firmness[sweep, min(row // max(mine.resources, 1), len(scale) - 1)]
            rows.softness[row] = 1 / rows.stiffness[row]
            rows.pressure[row] = rows.multiplier[row] + rows.stiffness[row] * excess
        if objective > record.numbers[_BEST]:
            record.numbers[_BEST] = objective
            for block in record.scope.blocks:
                record.best.period[block] = state.period[block]
                record.best.destination[block] = state.destination[block]
                record.best.process_period[block] = state.process_period[block]


@hot_kernel
def _cone_sweeps(
    mine: Mine,
    rows: Rows,
    state: State,
    record: _Record,
    scale: Floats,
    stiffness: Floats,
    heat: Floats,
    firmness: Floats,
    routes: bool,
    width: _Width,
) -> None:
    digger = width.digger
    for sweep in range(len(heat)):
        terms = Terms(scale, heat[sweep], width.price[sweep])
        added, narrow = cone_sweep(mine, rows, state, digger, record.random, terms, width.mending[sweep])
        record.numbers[_VALUE] += added
        record.numbers[_CHARGE] = 0.0 if narrow <= digger.most_share else np.inf
        now = slice(sweep, sweep + 1)
        _sweeps(mine, rows, state, record, scale, stiffness, heat[now], firmness[now], routes)
