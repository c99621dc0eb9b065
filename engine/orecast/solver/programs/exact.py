"""Programs with a variable for each option: the whole problem where it is small, and splits of blocks."""

import numpy as np

from orecast.arrays import Flags, Ints
from orecast.model.problem import Problem
from orecast.model.schedule import Plan, Schedule
from orecast.solver.adaptive.feed_columns import add_every_route, count_routes
from orecast.solver.precision import cost_ceilings, with_costs_up_to
from orecast.solver.programs.highs import Stop
from orecast.solver.programs.program import PROVE_ONLY, NumericalTrouble
from orecast.solver.programs.shared_variables import NEVER, LumpedProgram, Lumping, number
from orecast.solver.programs.stockpile_choice import add_pile_choices
from orecast.solver.search import OPTIMAL_GAP, Search

ROUTES_PER_OPTION = 10  # the plants' routes need not be whole, so they slow the search much less


def count_options(problem: Problem) -> int:
    waits = np.arange(problem.periods) - problem.stockpiles.opens + 1
    options = int(np.isfinite(problem.feed_value).sum(axis=0) @ waits.sum(axis=1))
    return options if problem.choice is None else max(options, count_routes(problem) // ROUTES_PER_OPTION)


def each_option(problem: Problem, cell: Ints, possible: Flags) -> Lumping:
    """Every option of the `possible` (period, block) pairs, each on its own."""
    period, block = np.nonzero(possible)
    periods = np.arange(problem.periods)
    reaches = (problem.stockpiles.opens <= periods[:, None, None]) & (periods[:, None, None] <= periods)
    pair, destination, fed = np.nonzero(reaches[period] & np.isfinite(problem.feed_value[block])[..., None])
    options = Schedule(block[pair], period[pair], destination, fed, np.ones(len(pair)))
    return Lumping(np.arange(problem.blocks), cell, options, number(pair), np.arange(len(pair)))


def tidy(problem: Problem, schedule: Schedule) -> Schedule:
    """Clear a solver's rounding error out of a schedule whose blocks are mined whole."""
    plan = schedule.rows(np.bincount(schedule.block, schedule.fraction)[schedule.block] > 0.5).to_plan(
        problem.blocks, problem.periods
    )
    if not problem.splits:
        return Schedule.from_plan(plan, problem.periods)
    rows = schedule.rows(schedule.period == plan.period[schedule.block])
    fraction = rows.fraction / np.bincount(rows.block, rows.fraction)[rows.block]
    return Schedule(rows.block, rows.period, rows.destination, rows.process_period, fraction)


def best_splits(problem: Problem, plan: Plan, stop: Stop) -> Schedule | None:
    """The best division of blocks between destinations, with the plan's periods; None if none is feasible."""
    layer = np.arange(problem.periods)[:, None]
    if not (plan.period < problem.periods).any():
        return None
    lumping = each_option(problem, np.where(plan.period <= layer, 0, NEVER), plan.period == layer)
    program = LumpedProgram(with_costs_up_to(problem, cost_ceilings(problem)[0]), lumping, lazy_shares=True)
    program.lower[program.cells] = 1
    program.add_side_rows(problem.penalty)
    try:
        solution = program.solve_linear(stop)
    except NumericalTrouble:  # the plan stands as it is, with its blocks whole
        return None
    return None if solution is None else tidy(problem, program.schedule(solution.x))


def branch_and_bound(search: Search, nodes: int) -> float:
    """Search the whole problem from the best schedule so far. The bound is -inf if it is infeasible."""
    bound = np.inf
    for ceiling in cost_ceilings(search.problem):
        eased = with_costs_up_to(search.problem, ceiling)
        schedule, proved = _branch_and_bound(search, eased, nodes)
        bound = min(bound, proved)
        if schedule is None:
            break
        search.offer(schedule)
        if search.stopped() or np.array_equal(eased.values(schedule), search.problem.values(schedule)):
            break  # else a hard minimum forces a prohibitive cost, which must then be seen in full
    return bound


def _branch_and_bound(search: Search, problem: Problem, nodes: int) -> tuple[Schedule | None, float]:
    cell = np.arange(problem.periods * problem.blocks).reshape(problem.periods, problem.blocks)
    program = LumpedProgram(problem, each_option(problem, cell, cell >= 0))
    program.whole[program.cells] = True
    program.whole[program.routes] = not problem.splits
    if problem.choice is not None:
        add_every_route(program)
    program.add_side_rows(problem.penalty)
    if problem.stockpiles.counted:
        is_open, rows = add_pile_choices(program, problem.stockpiles), program.lumping.options
        waits = np.flatnonzero(rows.process_period > rows.period)
        pile = is_open[rows.destination, rows.process_period, rows.period][waits]
        share = program.share[waits]
        share.resize((len(waits), program.size))
        program.add_rows(share - program.terms(len(waits), (np.arange(len(waits)), pile, 1.0)))
    start = None
    if search.schedule is not None:
        start = np.full(program.size, np.nan)
        start[cell] = (
            search.schedule.to_plan(problem.blocks, problem.periods).period <= np.arange(problem.periods)[:, None]
        )
    gap = max(search.options.gap or 0, OPTIMAL_GAP) / 2
    options = {"mip_max_nodes": nodes, "mip_rel_gap": gap, "mip_abs_gap": 0.0} | (PROVE_ONLY if search.schedule else {})
    found = program.solve_integer(search.stopped, search.seconds_left, start, None, **options)
    return None if found.x is None else tidy(problem, program.schedule(found.x)), found.bound
