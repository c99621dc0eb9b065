"""The bench-phase model as programs over increments: (1b) to (1l) of Goycoolea et al.

Its main variables are `done[t, i]`, the share of increment i that is mined by the end of period t.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orecast.arrays import Floats, Ints
from orecast.model.capacities import least_loads
from orecast.model.precedence import Precedence
from orecast.model.problem import Problem
from orecast.model.schedule import Schedule
from orecast.model.score import score
from orecast.solver.adaptive.feed_columns import POOLS, add_feed, has_few_routes
from orecast.solver.adaptive.settling import settle
from orecast.solver.bound.pricing import offers_at
from orecast.solver.programs.highs import Stop
from orecast.solver.programs.shared_variables import LumpedProgram, Lumping, number

MOST_REFINEMENTS = 40
MOST_MODELS, MODEL_SETTLED = 10, 2e-4  # under adaptive routing: rounds, which end once the value moves by less


class Range(NamedTuple):
    """(periods, increments) bounds on `done`."""

    lower: Floats
    upper: Floats


class Routed(NamedTuple):
    done: Floats
    schedule: Schedule
    duals: Floats


class IncrementProgram(LumpedProgram):
    """Over some (period, block) pairs, in lots that each lie in one period and increment."""

    def __init__(self, problem: Problem, period: Ints, block: Ints, lot: Ints, destinations: int) -> None:
        phasing, periods = problem.phasing, problem.periods
        assert phasing is not None
        self.done = np.arange(periods * phasing.increments).reshape(periods, -1)
        allowed = np.isfinite(problem.feed_value[block, :destinations])
        if not allowed.all():  # the blocks of a lot must have the same destinations open to them
            lot = number(lot, *allowed.T)
        pair, destination = np.nonzero(allowed)
        options = Schedule(block[pair], period[pair], destination, period[pair], np.ones(len(pair)))
        lumping = Lumping(
            blocks=np.arange(problem.blocks),
            cell=self.done[:, phasing.increment],
            options=options,
            lot=lot[pair],
            way=np.unique(lot[pair] * destinations + destination, return_inverse=True)[1],
        )
        none = np.empty(0, np.int32)
        super().__init__(replace(problem, precedence=Precedence.from_arcs(problem.blocks, none, none)), lumping)
        self.add_at_most(self.done[:, phasing.loose[0]].ravel(), self.done[:, phasing.loose[1]].ravel())
        if phasing.max_benches is not None:
            row = np.arange(periods)[:, None] * (phasing.phase.max() + 1) + phasing.phase
            sunk = self.terms(
                row.max() + 1, (row.ravel(), self.done.ravel(), 1.0), (row[1:].ravel(), self.done[:-1].ravel(), -1.0)
            )
            self.add_rows(sunk, upper=phasing.max_benches)

    def confine(self, within: Range) -> None:
        self.lower[self.done], self.upper[self.done] = within


def reachable(problem: Problem) -> Range:
    """No increment is further on than the hard capacities allow, once all that it waits for is gone."""
    phasing = problem.phasing
    assert phasing is not None
    upper = np.ones((problem.periods, phasing.increments))
    for resource, least in least_loads(problem).items():
        own = np.bincount(phasing.increment, least, phasing.increments)
        room = problem.by_period(problem.limit + problem.tolerance)[:, resource].cumsum()[:, None]
        spare = room - phasing.waits_for @ own
        upper = np.minimum(upper, np.where(own > 0, spare / np.where(own > 0, own, 1), spare >= 0).clip(0, 1))
    if phasing.max_benches is not None:
        above = (phasing.waits_for & (phasing.phase[:, None] == phasing.phase)).sum(axis=1)
        upper = np.minimum(upper, (phasing.max_benches * np.arange(1, problem.periods + 1)[:, None] - above).clip(0, 1))
    return Range(np.zeros_like(upper), upper)


def best_routes(
    problem: Problem, within: Range, duals: Floats, stop: Stop, close: float = 1e-7, enough: Stop = lambda: False
) -> Routed | None:
    """The linear program (1a) to (1k) within a range, or None if it has no solution.

    This is the decomposition of Bienstock and Zuckerberg. Blocks of an increment share their variables
    until prices send them different ways, starting with `duals`. It ends when a step gains under `close`,
    or at `enough` once it has a solution.
    """
    phasing = problem.phasing
    assert phasing is not None
    active = within.upper > np.vstack([np.zeros(phasing.increments), within.lower[:-1]])
    period, block = np.nonzero(active[:, phasing.increment])
    lot, value = number(period, phasing.increment[block]), -np.inf
    if problem.choice is not None:
        return _best_shares(problem, within, period, block, duals, stop, enough)
    # Coarse lots may have no way to keep a hard row that finer ones have, so it may be broken, at a price.
    penalty = problem.elastic_penalty(1e4) if problem.has_routes else problem.penalty
    found = None
    for _ in range(MOST_REFINEMENTS):
        finer = number(lot, offers_at(problem, duals).route[period, block]) if problem.has_routes else lot
        if found and finer.max(initial=0) == lot.max(initial=0):
            break
        lot = finer
        program = _in_order(problem, within, period, block, lot)
        program.add_side_rows(penalty)
        solution = program.solve_linear((lambda: stop() or enough()) if found else stop)
        if solution is None:
            break
        duals = np.minimum(program.side_duals(solution.duals), penalty)
        found = Routed(solution.x[program.done], program.schedule(solution.x), duals)
        if stop() or enough() or 0 < solution.objective - value < close * abs(solution.objective):
            break
        value = solution.objective
    return found


def _in_order(problem: Problem, within: Range, period: Ints, block: Ints, lot: Ints) -> IncrementProgram:
    """The program within a range, in which no increment is further on than one that it waits for."""
    assert problem.phasing is not None
    program, strict = IncrementProgram(problem, period, block, lot, problem.destinations), problem.phasing.strict
    program.confine(within)
    program.add_at_most(program.done[:, strict.tails()].ravel(), program.done[:, strict.needs].ravel())
    return program


def _best_shares(
    problem: Problem, within: Range, period: Ints, block: Ints, duals: Floats, stop: Stop, enough: Stop
) -> Routed | None:
    """The same under adaptive routing. Each round models the feed around the last round's schedule."""
    phasing = problem.phasing
    assert phasing is not None
    lot, exact = number(period, phasing.increment[block]), has_few_routes(problem)
    share = np.diff((within.lower + within.upper) / 2, axis=0, prepend=0)[period, phasing.increment[block]]
    nearby = Schedule(block, period, np.zeros_like(block), period, share).rows(share > 0)
    best, best_value, last_value = None, -np.inf, -np.inf
    for _ in range(1 if exact else MOST_MODELS):
        if not exact:
            duals = settle(problem, nearby, duals).duals
        program = _in_order(problem, within, period, block, lot)
        pooling = add_feed(program, nearby, duals, POOLS)
        program.add_side_rows(pooling.penalty(problem, problem.penalty))
        solution = program.solve_linear(stop)
        if solution is None:
            break
        duals = np.minimum(pooling.spread(problem, program.side_duals(solution.duals)), problem.penalty)
        nearby = program.schedule(solution.x)
        value = score(problem, nearby).objective
        if value > best_value:
            best, best_value = Routed(solution.x[program.done], nearby, duals), value
        if stop() or enough() or abs(value - last_value) <= MODEL_SETTLED * abs(value):
            break
        last_value = value
    return best
