"""The method of Brika, Gamache and Dimitrakopoulos (2019), sections 4 and 5.2.

1. Solve the linear relaxation, and round it simply: a block is mined once half of it is.
2. The rounding heuristic: fix the blocks that the relaxation mines whole in one period, and give each
   of the others its best option, one at a time, in order of expected period.
3. For each period t in turn, a tabu search that moves single blocks between t and t + 1.
"""

import numpy as np

from orecast.arrays import Ints, hot_kernel
from orecast.model.problem import Problem
from orecast.model.schedule import Plan, Schedule
from orecast.solver.bound.master_cells import mined_by
from orecast.solver.bound.relaxation import Relaxation, feasible_start
from orecast.solver.local_search.moves import Mine, Rows, State, best_route, gain, move, window
from orecast.solver.local_search.rounding import expected_periods, pack, preferred_routes
from orecast.solver.programs.exact import best_splits
from orecast.solver.programs.stockpile_choice import choose_piles
from orecast.solver.search import Search

TENURE, PATIENCE = 0.6, 0.3  # of the number of blocks that can move
RELAXATION_WORK = 600.0  # rough seconds
SMALLEST_GAIN = 1e-9  # of the largest block value


def bz_tabu(search: Search) -> None:
    relaxation = Relaxation(search.problem, feasible_start(search))
    while not (
        relaxation.converged or relaxation.work > RELAXATION_WORK or search.stopped() or search.time_spent > 0.6
    ):
        search.report("Bounding", 0.5 * relaxation.steps / (relaxation.steps + 10))
        relaxation.step(search.stopped)
        search.prove(relaxation.bound)
    search.trouble = relaxation.trouble
    search.hints, fractional = relaxation.hints(), relaxation.fractional
    problem = choose_piles(search.problem, fractional)

    order = problem.precedence.order(np.argsort(expected_periods(problem, fractional), kind="stable"))
    plan = simple_rounding(problem, fractional, order)
    search.offer(plan)
    mine = Mine.of(problem)
    state, rows = State.of(mine, plan), Rows.exact(problem, plan)
    least = SMALLEST_GAIN * float(np.abs(problem.best_value).max())

    share = mined_by(problem, fractional)
    split = np.asarray(((share > 1e-6) & (share < 1 - 1e-6)).any(axis=0))
    split[fractional.block[fractional.fraction < 1 - 1e-6]] = True
    split |= plan.period != problem.periods - np.rint(share).sum(axis=0)  # pushed on by a hard capacity
    search.report("Rounding", 0.5)
    while _round_each(mine, rows, state, order[split[order]], least) and not search.stopped():
        pass
    search.offer(state.plan())

    for period in range(problem.periods):
        search.report("Tabu search", 0.55 + 0.45 * period / problem.periods)
        if search.over():
            break
        plan = _tabu_search(search, problem, mine, state.plan(), period, least)
        state = State.of(mine, plan)
        search.offer(plan)
    if problem.splits and (shared := best_splits(problem, state.plan(), search.stopped)):
        search.offer(shared)


def simple_rounding(problem: Problem, fractional: Schedule, order: Ints) -> Plan:
    """What would break a hard capacity waits for the next period."""
    mined = mined_by(problem, fractional) > 0.5 - 1e-9
    order = problem.precedence.order(order[np.argsort(-mined.sum(axis=0)[order], kind="stable")])
    return pack(problem, order, preferred_routes(problem, fractional), mined.sum(axis=1).astype(np.float64))


@hot_kernel
def _round_each(mine: Mine, rows: Rows, state: State, blocks: Ints, least: float) -> bool:
    """One pass of the rounding heuristic. Return whether a block moved."""
    moved = False
    for block in blocks:
        first, last = window(mine, state, block)
        best, choice = least, (-1, 0, 0)
        for period in range(first, last + 1):
            change, destination, fed = best_route(mine, rows, state, block, period)
            if change > best:
                best, choice = change, (period, destination, fed)
        if choice[0] >= 0:
            move(mine, rows, state, block, *choice)
            moved = True
    return moved


def _tabu_search(search: Search, problem: Problem, mine: Mine, plan: Plan, period: int, least: float) -> Plan:
    state, rows = State.of(mine, plan), Rows.exact(problem, plan)
    blocks = np.flatnonzero((plan.period == period) | (plan.period == period + 1))
    movable = int((np.where(plan.period == period, state.held_from_below, state.held_from_above)[blocks] == 0).sum())
    tabu_until = np.zeros(problem.blocks, np.int64)
    # Gains are summed from the start; `spare` counts the moves that may still fail to improve.
    best, current, spare = 0.0, 0.0, PATIENCE * movable
    for turn in range(1, 100 * problem.blocks):
        block, destination, fed = _best_neighbour(
            mine, rows, state, blocks, period, tabu_until, turn, best - current + least, -least / SMALLEST_GAIN * 1e3
        )
        if block < 0 or spare <= 0 or search.stopped():
            break
        to = 2 * period + 1 - int(state.period[block])
        current += gain(mine, rows, state, block, to, destination, fed)
        move(mine, rows, state, block, to, destination, fed)
        tabu_until[block], spare = turn + TENURE * movable, spare - 1
        if current > best + least:
            best, plan, spare = current, state.plan(), PATIENCE * movable
    return plan


@hot_kernel
def _best_neighbour(
    mine: Mine,
    rows: Rows,
    state: State,
    blocks: Ints,
    period: int,
    tabu_until: Ints,
    turn: int,
    aspiration: float,
    floor: float,
) -> tuple[int, int, int]:
    """The best move that is not tabu, or that gains more than `aspiration`. Below `floor` it breaks a hard limit."""
    best, choice = floor, (-1, 0, 0)
    for block in blocks:
        later = state.period[block] == period
        if (state.held_from_below[block] if later else state.held_from_above[block]) == 0:
            change, destination, fed = best_route(mine, rows, state, block, period + later)
            if change > best and (tabu_until[block] < turn or change > aspiration):
                best, choice = change, (block, destination, fed)
    return choice
