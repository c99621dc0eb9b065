"""Keeping bounds true, and the search useful, where values or tonnes differ by many orders of magnitude.

Files often forbid a block or a destination with a huge cost or a huge weight. Beside such a number, a
float or a solver's tolerance loses all the others.
"""

from dataclasses import replace

import numpy as np

from orecast.arrays import Flags, Floats
from orecast.model.capacities import hard_capacities
from orecast.model.problem import Problem
from orecast.solver.closure.pseudoflow import ClosureSolver

FLOAT_ERROR = 16 * float(np.finfo(np.float64).eps)  # of the terms' sizes, in a sum of products
OVERSIZE = 1e3  # capacities; lighter blocks that fit no period do the arithmetic no harm
COARSE = 1e-4  # a pit that holds less than this share of the gains was found at too coarse a rounding
PROHIBITIVE = 1e3  # a cost is so if it is this many times all the smaller amounts together
CEILING = 10.0  # what it is lowered to, in those smaller amounts: still too much for any schedule to choose


def pricing_error(problem: Problem, duals: Floats, worth: Floats) -> float:
    """The most that floating-point error can take off a Lagrangian bound with this (periods, blocks) `worth`."""
    gains = np.maximum(worth.max(axis=0), 0).sum()
    return FLOAT_ERROR * float(duals @ np.abs(problem.limit) + problem.periods * gains)


def within_reach(problem: Problem) -> Flags:
    """All blocks but those that are forbidden or far too heavy for a hard capacity, and whatever lies under those."""
    barred = np.zeros(problem.blocks, np.bool_) if problem.forbidden is None else problem.forbidden.copy()
    room = problem.by_period(problem.limit + problem.tolerance)
    for resource in hard_capacities(problem) if problem.phasing is None else ():  # phases mine a block in parts
        barred |= _least_load(problem, resource) > OVERSIZE * max(room[:, resource].max(), 0)
    return ~(problem.precedence.with_all_under(barred) if barred.any() else barred)


def _least_load(problem: Problem, resource: int) -> Floats:
    """What each block draws from one resource, by its lightest route."""
    draws: list[Floats | float] = []
    for span in range(problem.destinations + 1):
        columns, resources = problem.usage.span(span)
        if resources.start <= resource < resources.stop:
            draws.append(problem.usage.amount[:, columns.start + resource - resources.start])
        else:
            draws.append(0.0)
    *by_destination, by_mining = np.broadcast_arrays(np.zeros(problem.blocks), *draws)[1:]
    return by_mining + np.min(by_destination, axis=0)


def ultimate_pit(problem: Problem, within: Flags) -> tuple[Flags, float]:
    """The best pit of the blocks `within`, by each one's best value; and a value that no pit beats.

    A closure rounds its weights up, to a step that the largest ones set. So it holds the true pit, and
    is solved again on its own if the large weights fell outside it.
    """
    pit, value = within.copy(), 0.0
    while pit.any():
        graph = problem.precedence if pit.all() else problem.precedence.among(pit)
        weight = problem.best_value[pit]
        closure = ClosureSolver(graph).solve(weight[None])
        assert closure is not None
        pit[pit], value = closure.chosen[0], closure.value
        gains = np.maximum(weight, 0)
        if gains[closure.chosen[0]].sum() >= COARSE * gains.sum():
            break
    return pit, value


def cost_ceilings(problem: Problem) -> list[float]:
    """Ceilings that each cut off some prohibitive costs, the lowest first; and last, infinity."""
    costs = -np.concatenate([problem.mining_value, problem.feed_value.ravel(), -problem.stockpiles.rehandling])
    costs = np.sort(costs[np.isfinite(costs) & (costs > 0)])
    gains = np.maximum(problem.mining_value, 0).sum() + np.maximum(problem.feed_value.max(axis=1), 0).sum()
    smaller = (gains + np.append(0, costs.cumsum()[:-1])) * problem.discount[0] / problem.discount[-1]
    steps = smaller[: len(costs)][(costs > PROHIBITIVE * smaller) & (smaller > 0)]
    return [*(CEILING * steps).tolist(), np.inf]


def with_costs_up_to(problem: Problem, ceiling: float) -> Problem:
    """No schedule is worth less in it, so its bounds hold for `problem` too."""
    if ceiling == np.inf:
        return problem
    allowed = np.isfinite(problem.feed_value)
    return replace(
        problem,
        mining_value=np.maximum(problem.mining_value, -ceiling),
        feed_value=np.where(allowed, np.maximum(problem.feed_value, -ceiling), -np.inf),
        stockpiles=problem.stockpiles._replace(rehandling=np.minimum(problem.stockpiles.rehandling, ceiling)),
    )
