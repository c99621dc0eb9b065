"""Branch and bound on some of a plan's blocks, with the others left as they are."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from orecast.arrays import Flags, Ints, kernel
from orecast.model.precedence import Precedence
from orecast.model.problem import Problem
from orecast.model.schedule import Plan, Schedule
from orecast.model.score import score
from orecast.solver.programs.exact import each_option, tidy
from orecast.solver.programs.highs import Stop
from orecast.solver.programs.program import Watch
from orecast.solver.programs.shared_variables import NEVER, LumpedProgram

IMPROVEMENT = 1e-9  # of the objective


class Replanned(NamedTuple):
    plan: Plan
    finished: bool  # no limit of time or nodes cut the search short


def replan(
    problem: Problem, plan: Plan, free: Flags, stop: Stop, seconds: float, first_gain: bool = False, **options: Any
) -> Replanned:
    """The best plan that differs only in the `free` blocks; with `first_gain`, the first that is better."""
    periods, order = problem.periods, problem.precedence.order(np.flatnonzero(free))
    first = _pass_on(problem.precedence, order, np.where(free, 0, plan.period))[free]
    last = -_pass_on(problem.precedence.reversed(), order[::-1].copy(), -np.where(free, periods, plan.period))[free]
    whole = Schedule.from_plan(plan, periods)
    part = replace(problem.among(free), limit=-score(problem, whole.rows(~free[whole.block])).excess)
    layer = np.arange(periods)[:, None]
    cell, open_nodes = np.where(layer < first, NEVER, 0), (first <= layer) & (layer < last)
    if not open_nodes.any():
        return Replanned(plan, True)
    cell[open_nodes] = np.arange(1, open_nodes.sum() + 1)
    program = LumpedProgram(part, each_option(part, cell, (first <= layer) & (layer <= last)))
    program.lower[0] = 1
    program.whole[program.cells], program.whole[program.routes] = True, not problem.splits
    program.add_side_rows(problem.penalty)
    start = np.full(program.size, np.nan)
    start[0], start[cell[open_nodes]] = 1, (plan.period[free] <= layer)[open_nodes]
    value = score(part, Schedule.from_plan(Plan(*(array[free] for array in plan)), periods)).objective
    enough, better = value + IMPROVEMENT * (abs(value) + 1), list[bool]()
    watch = Watch(lambda _: None, lambda x: better.append(float(program.gain @ x) > enough)) if first_gain else None
    found = program.solve_integer(lambda: stop() or any(better), seconds, start, watch, **options)
    if found.x is None:
        return Replanned(plan, False)
    new = plan.copy()
    for array, values in zip(new, tidy(part, program.schedule(found.x)).to_plan(part.blocks, periods), strict=True):
        array[free] = values
    return Replanned(new, found.finished or any(better))


@kernel
def _pass_on(graph: Precedence, order: Ints, first: Ints) -> Ints:
    """Raise each block's first period to that of the blocks that it needs."""
    for block in order:
        for other in graph.needs[graph.start[block] : graph.start[block + 1]]:
            first[block] = max(first[block], first[other])
    return first
