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
from orecast.solver.bound.pricing import offers_at
from orecast.solver.programs.highs import Stop
from orecast.solver.programs.shared_variables import LumpedProgram, Lumping, number

MOST_REFINEMENTS = 40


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
        pair, destination = np.divmod(np.arange(len(block) * destinations), destinations)
        options = Schedule(block[pair], period[pair], destination, period[pair], np.ones(len(pair)))
        lumping = Lumping(
            blocks=np.arange(problem.blocks),
            cell=self.done[:, phasing.increment],
            options=options,
            lot=lot[pair],
            way=lot[pair] * destinations + destination,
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
    lot, value, strict = number(period, phasing.increment[block]), -np.inf, phasing.strict
    # Coarse lots may have no way to keep a hard row that finer ones have, so it may be broken, at a price.
    penalty = problem.elastic_penalty(1e4) if problem.has_routes else problem.penalty
    found = None
    for _ in range(MOST_REFINEMENTS):
        finer = number(lot, offers_at(problem, duals).route[period, block]) if problem.has_routes else lot
        if found and finer.max(initial=0) == lot.max(initial=0):
            break
        lot = finer
        program = IncrementProgram(problem, period, block, lot, problem.destinations)
        program.confine(within)
        program.add_at_most(program.done[:, strict.tails()].ravel(), program.done[:, strict.needs].ravel())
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
