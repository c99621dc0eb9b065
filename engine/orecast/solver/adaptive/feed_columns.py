"""The plants' choice as variables of a program: every route where there are few, and otherwise a local model.

The local model sends each lot by its best route at some prices, and lets the detours of a nearby schedule make
room. It is right to second order near that schedule, and its duals are better prices. It proves nothing: the
bound comes from pricing, which holds at any prices.
"""

import numpy as np
from scipy import sparse

from orecast.arrays import Floats, Ints
from orecast.model.adaptive.plant_choice import NO_ROWS
from orecast.model.problem import Problem
from orecast.model.schedule import Schedule
from orecast.solver.adaptive.detours import Pooling, detours_of, route_loads
from orecast.solver.adaptive.routes import choice_of, feed_rows, routes_at
from orecast.solver.programs.shared_variables import LumpedProgram

POOLS = 4  # of scenarios, in a local model; more make each program slower, and hardly fewer are needed
FEW_ROUTES = 12_000  # with more, an exact program takes longer than the local model needs to converge


def count_routes(problem: Problem) -> int:
    """The variables of the exact model."""
    choice, periods = choice_of(problem), problem.periods
    count = periods * int((choice.margin > 0).sum())
    if choice.room > 0:
        count += periods * (periods - 1) // 2 * int((choice.margin > choice.rehandling).sum())
    return count


def has_few_routes(problem: Problem) -> bool:
    return count_routes(problem) <= FEW_ROUTES


def set_earnings(program: LumpedProgram, earned: Floats | float) -> None:
    """Put what each option earns in the place of its feed value, which knows no capacity."""
    problem, options, way = program.problem, program.lumping.options, program.lumping.way
    change = earned - problem.discount[options.period] * problem.feed_value[options.block, 0]
    program.gain[: program.share.shape[1]] += np.bincount(way, change, program.share.shape[0]) @ program.share


def _add_columns(program: LumpedProgram, gain: Floats, load: sparse.csr_array) -> Ints:
    program.load.resize((program.load.shape[0], program.size))
    program.load = sparse.hstack([program.load, load], format="csr")
    return program.add_variables(len(gain), gain)


def add_every_route(program: LumpedProgram) -> None:
    """A variable for the share of each block that is mined in a period and takes a route in a scenario."""
    problem, options = program.problem, program.lumping.options
    choice, rows, later = choice_of(problem), feed_rows(problem), np.arange(problem.periods)
    option, scenario, plant = np.nonzero(choice.margin[options.block] > 0)
    mined, margin = options.period[option, None], choice.margin[options.block[option], scenario, plant][:, None]
    may_wait = (choice.room > 0) & (margin > choice.rehandling)
    offer, fed = np.nonzero((later == mined) | (may_wait & (later > mined)))
    option, scenario, plant, mined = option[offer], scenario[offer], plant[offer], mined[offer, 0]
    tonnes = choice.tonnes[options.block[option]]
    net = margin[offer, 0] - np.where(fed > mined, choice.rehandling, 0.0)

    waiting, period = np.nonzero((later >= mined[:, None]) & (later < fed[:, None]))
    row = np.append(rows[scenario, fed, plant], rows[scenario[waiting], period, choice.plants])
    column = np.append(np.arange(len(fed)), waiting)[row != NO_ROWS]
    load = sparse.csr_array((tonnes[column], (row[row != NO_ROWS], column)), (len(problem.limit), len(fed)))
    set_earnings(program, 0.0)
    routes = _add_columns(program, problem.discount[fed] * tonnes * net / choice.scenarios, load)

    lots, lot = np.unique(option * choice.scenarios + scenario, return_inverse=True)
    dug = program.share[program.lumping.way[lots // choice.scenarios]]
    dug.resize((len(lots), program.size))
    program.add_rows(program.terms(len(lots), (lot, routes, 1.0)) - dug)


def add_feed(program: LumpedProgram, nearby: Schedule, duals: Floats, pools: int) -> Pooling:
    """Call it before the side rows are added, and pass their penalties and their duals through the pooling."""
    problem, options, way = program.problem, program.lumping.options, program.lumping.way
    if has_few_routes(problem):
        add_every_route(program)
        return Pooling.none(problem)
    routes, pooling = routes_at(problem, duals), Pooling.of(problem, duals, pools)
    set_earnings(program, routes.earned[options.block, options.period])
    load = route_loads(problem, options, way, program.share.shape[0], routes, pooling)
    program.load = sparse.csr_array(program.load + load.T @ program.share)
    detours = detours_of(problem, nearby, duals, routes, pooling)
    _add_columns(program, detours.gain, detours.load)
    return pooling
