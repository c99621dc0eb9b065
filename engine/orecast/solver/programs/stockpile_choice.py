"""Limits on the number of stockpiles, which need a yes-or-no choice for each pile."""

from dataclasses import replace

import numpy as np

from orecast.arrays import Ints
from orecast.model.problem import Problem, Stockpiles
from orecast.model.schedule import Schedule
from orecast.solver.programs.highs import SolverError
from orecast.solver.programs.program import Program

CLOSED = -1


def add_pile_choices(program: Program, rules: Stockpiles) -> Ints:
    """Variables (destinations, periods fed, periods): the pile is open at that period's end; or CLOSED."""
    periods = np.arange(rules.opens.shape[1])
    possible = (rules.opens[..., None] <= periods) & (periods < periods[:, None])
    is_open = np.full(possible.shape, CLOSED)
    is_open[possible] = program.add_variables(int(possible.sum()), whole=True)
    stays = possible[..., :-1] & possible[..., 1:]
    program.add_at_most(is_open[..., :-1][stays], is_open[..., 1:][stays])
    if rules.max_open is not None:
        program.add_rows(
            program.terms(len(periods), (np.nonzero(possible)[2], is_open[possible], 1.0)), upper=rules.max_open
        )
    if rules.max_total is not None:
        ever = is_open[:, periods[1:], periods[:-1]].ravel()
        program.add_rows(program.terms(1, (np.zeros_like(ever), ever, 1.0)), upper=rules.max_total)
    return is_open


def choose_piles(problem: Problem, fractional: Schedule) -> Problem:
    """The problem with just those piles, within the limits, that hold most of what `fractional` stockpiles."""
    rules = problem.stockpiles
    if not rules.counted:
        return problem
    program = Program()
    is_open = add_pile_choices(program, rules)
    held = fractional.rows(fractional.process_period > fractional.period)
    worth = (
        held.fraction * np.abs(problem.feed_value[held.block, held.destination]) * problem.discount[held.process_period]
    )
    program.gain += np.bincount(is_open[held.destination, held.process_period, held.period], worth, program.size)
    program.gain += 1e-6 * (program.gain.max() or 1.0)  # a spare pile may yet find a use
    chosen = program.solve_integer(lambda: False, np.inf, mip_max_nodes=1000).x
    if chosen is None:
        raise SolverError("HiGHS found no choice of stockpiles, though opening none is allowed")
    waits = ((is_open != CLOSED) & (chosen[is_open] > 0.5)).sum(axis=2)
    opens = (np.arange(problem.periods) - waits).astype(np.int32)
    return replace(problem, stockpiles=Stockpiles(rules.rehandling, opens))
