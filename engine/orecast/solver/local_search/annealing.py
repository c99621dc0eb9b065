"""Simulated annealing over single-block moves, with the side rows priced as in `moves`.

While the plan cools, the rows are soft and their multipliers follow their excess. In the last
stretch they stiffen into the true penalties and hard limits.
"""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from orecast.arrays import Floats, Ints, hot_kernel, int64
from orecast.model.problem import Problem
from orecast.model.schedule import Plan, Schedule
from orecast.model.score import score
from orecast.solver.local_search.moves import Mine, Rows, State, gain, move, option_value, window

# Temperatures and stiffnesses are in units of a typical block's discounted value.
COLD = 0.002
SOFT = 0.005
STIFF, RIGID = 10, 1e9
COOLING, STIFFENING = 0.85, 0.95  # the shares of the sweeps at which these end
COOL = 0.6  # from this share on, the multipliers are near the relaxation's prices
MULTIPLIER_STEP = 0.2
VISITS_BETWEEN_CHECKS = 500_000


class Annealed(NamedTuple):
    best: Plan | None  # the best plan met that keeps the hard limits
    last: Plan
    prices: Floats  # the mean multipliers while it was cool and the rows were still soft


class _Record(NamedTuple):
    """The running value, and the best feasible plan so far."""

    numbers: Floats  # the plan's value, and the best objective
    best: Plan
    random: Ints  # (1,) uint64
    tolerance: Floats  # by row


class Annealer:
    def __init__(self, problem: Problem) -> None:
        self.problem, self._mine = problem, Mine.of(problem)
        self._siblings = np.ones(len(problem.limit))
        names = Counter(resource.name for resource in problem.resources)
        problem.by_period(self._siblings)[:] = [names[resource.name] for resource in problem.resources]

    def run(
        self, start: Plan, duals: Floats, hot: float, sweeps: int, seed: int, hurry: Callable[[float], float]
    ) -> Annealed:
        """Cool from `hot` over `sweeps` visits to every block.

        `hurry` hears the share that is done and answers with the share to go on from, so that a
        deadline shortens the cooling and does not cut it off.
        """
        problem = self.problem
        first = Schedule.from_plan(start, problem.periods)
        typical = np.abs(problem.best_value[first.block if len(first) else slice(None)])
        scale = problem.discount * (float(np.minimum(typical, 100 * np.median(typical) or np.inf).mean()) or 1.0)
        row_scale = np.full(len(problem.limit), scale.mean())
        problem.by_period(row_scale)[:] = scale[:, None]
        # A block presses on all of a limit's scenarios at once, so they share one stiffness.
        stiffness = row_scale / (problem.use_by(first) ** 2 * self._siblings)
        result, state = score(problem, first), State.of(self._mine, start)
        rows = Rows.of(result.excess, np.minimum(duals, problem.penalty), stiffness * SOFT, problem.penalty)
        random = np.random.SeedSequence(seed).generate_state(1, np.uint64)
        record = _Record(np.array([result.value, -np.inf]), start.copy(), random, problem.tolerance / 2)

        batch = max(1, min(sweeps // 20, VISITS_BETWEEN_CHECKS // (problem.blocks + len(problem.limit))))
        done, prices = 0.0, [rows.multiplier.copy()]
        while done < 1:
            until = min(max(done + batch / sweeps, hurry(done)), 1.0)
            shares = np.linspace(done, until, batch + 1)[1:]
            heat = np.exp(np.interp(shares, [0, COOLING, 1], np.log([hot, COLD, COLD / 10])))
            firmness = _firmness(shares, problem.periods)
            _sweeps(self._mine, rows, state, record, scale, stiffness, heat, firmness, problem.has_routes)
            if done < COOLING:
                prices = [*(prices if done > COOL else ()), rows.multiplier.copy()]
            done = until
        return Annealed(
            record.best if record.numbers[1] > -np.inf else None,
            state.plan(),
            np.minimum(np.mean(prices, axis=0), problem.penalty),
        )


def _firmness(shares: Floats, periods: int) -> Floats:
    """(sweeps, periods). The periods turn rigid one after another, so each can shed its excess into the next."""
    common = np.interp(shares, [COOLING, STIFFENING], np.log([SOFT, STIFF]))
    turn = (shares[:, None] - STIFFENING) / (1 - STIFFENING) * (periods + 2) - np.arange(periods)
    return np.exp(common[:, None] + np.clip(turn / 2, 0, 1) * np.log(RIGID / STIFF))


@hot_kernel
def _random(state: Ints) -> int:
    """63 random bits (SplitMix64)."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = (state[0] ^ (state[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(1))


@hot_kernel
def _below(bits: int, shift: int, count: int) -> int:
    """A number from 0 to `count` − 1, from 12 of the bits."""
    return ((bits >> shift) & 0xFFF) * count >> 12


@hot_kernel
def _route(mine: Mine, state: State, block: int, period: int, bits: int) -> tuple[int, int]:
    """A destination and a period fed to try. Half the moves to a new period keep their route."""
    periods, destination, fed = (
        len(mine.discount),
        int64(state.destination[block]),
        int64(state.process_period[block]),
    )
    if period == state.period[block] or bits & 0x10:
        destination = _below(bits, 8, mine.feed_value.shape[1])
        if bits & 0x20:
            fed = fed + _below(bits, 20, 3) - 1
        else:
            fed = period + _below(bits, 20, periods - period) if bits & 0x40 else period
    elif fed == state.period[block] and bits & 0x60:
        fed = period
    if not period < fed < periods or mine.opens[destination, fed] > period:
        fed = period
    return destination, fed


@hot_kernel
def _sweep(mine: Mine, rows: Rows, state: State, record: _Record, scale: Floats, heat: float, routes: bool) -> None:
    periods = len(mine.discount)
    for block in range(len(state.period)):
        was = int64(state.period[block])
        earlier = (was > 0) & (state.held_from_above[block] == 0)
        later = (was < periods) & (state.held_from_below[block] == 0)
        if not (earlier | later | (routes & (was < periods))):
            continue
        bits = _random(record.random)
        period = was
        if earlier | later:
            period = was - 1 if earlier and (bits & 1 or not later) else was + 1
            if bits & 0x7E0 == 0:  # now and then, jump: a full period may lie in the way
                first, last = window(mine, state, block)
                period = first + _below(bits, 11, last - first + 1)
            elif routes and was < periods and bits & 6 == 0:
                period = was
        elif bits & 6:  # most blocks have an obvious route, so try theirs less often
            continue
        destination, fed = int64(state.destination[block]), period
        if routes and period < periods:
            destination, fed = _route(mine, state, block, period, bits)
        if period == was and destination == state.destination[block] and fed == state.process_period[block]:
            continue
        change = gain(mine, rows, state, block, period, destination, fed)
        if change < 0:
            loss = -change / (heat * scale[min(period, was)])
            if loss > 16 or (bits >> 32) * 2.0**-31 > np.exp(-loss):
                continue
        record.numbers[0] += option_value(mine, block, period, destination, fed)
        record.numbers[0] -= option_value(mine, block, was, state.destination[block], state.process_period[block])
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
        objective = record.numbers[0]
        for row in range(len(stiffness)):
            excess = (rows.pressure[row] - rows.multiplier[row]) * rows.softness[row]
            if excess > record.tolerance[row]:
                objective -= rows.penalty[row] * excess
            multiplier = rows.multiplier[row] + MULTIPLIER_STEP * SOFT * stiffness[row] * excess
            rows.multiplier[row] = min(max(multiplier, 0.0), rows.penalty[row])
            rows.stiffness[row] = stiffness[row] * firmness[sweep, min(row // max(mine.resources, 1), len(scale) - 1)]
            rows.softness[row] = 1 / rows.stiffness[row]
            rows.pressure[row] = rows.multiplier[row] + rows.stiffness[row] * excess
        if objective > record.numbers[1]:
            record.numbers[1] = objective
            for block in range(len(state.period)):
                record.best.period[block] = state.period[block]
                record.best.destination[block] = state.destination[block]
                record.best.process_period[block] = state.process_period[block]
