"""The critical multiplier algorithm: section 3.1 of Chicoisne et al. (2012).

With one resource, the relaxation mines by each period's end a blend of two nested pits of `value − λ · use`:
those on either side of the capacity so far. The multiplier at which two pits are worth the same either finds a
pit between them, in a closure over their difference alone, or is critical.
"""

from typing import NamedTuple

import numpy as np

from orecast.arrays import Floats, Ints
from orecast.model.capacities import capacities
from orecast.model.precedence import Precedence
from orecast.model.problem import Problem
from orecast.model.schedule import Schedule
from orecast.solver.closure.pseudoflow import TOTAL_WEIGHT, ClosureSolver, best_pit
from orecast.solver.precision import FLOAT_ERROR
from orecast.solver.programs.highs import Stop
from orecast.solver.programs.shared_variables import NOISE
from orecast.solver.search import Hints

CRITICAL = 1e-11  # a closure worth less than this share of its blocks' values is rounding error


class Critical(NamedTuple):
    mined_by: Floats  # (periods, blocks)
    bound: float
    duals: Floats  # (periods,) on the capacities


def nested_start(problem: Problem, stop: Stop) -> Hints:
    """The relaxation of the one capacity that binds most, as a start for that of them all.

    A problem that may be cut down to its ultimate pit must have been.
    """
    destination = problem.feed_value.argmax(axis=1)
    (use, room, _, groups), value = capacities(problem, destination), problem.best_value
    inside = np.ones(problem.blocks, np.bool_) if problem.less_is_never_worse else best_pit(problem.precedence, value)
    pit, graph = np.flatnonzero(inside), problem.precedence if inside.all() else problem.precedence.among(inside)
    pressure = [use[pit, index].sum() / max(room[:, index].sum(), 1e-300) for index in range(len(groups))]
    if max(pressure, default=0) <= 0:
        return Hints()
    index = int(np.argmax(pressure))
    found = critical_multipliers(graph, value[pit], use[pit, index], room[:, index], problem.discount, stop)
    if found is None:
        return Hints()
    share, duals = np.diff(found.mined_by, axis=0, prepend=0), np.zeros(len(problem.limit))
    period, block = np.nonzero(share > NOISE)
    problem.by_period(duals)[:, groups[index]] = found.duals[:, None] / len(groups[index])
    fractional = Schedule(pit[block], period, destination[pit[block]], period, share[period, block])
    return Hints(fractional=fractional, duals=duals)


class _Shell(NamedTuple):
    blocks: Ints
    graph: Precedence


def critical_multipliers(
    graph: Precedence, value: Floats, use: Floats, capacity: Floats, discount: Floats, stop: Stop
) -> Critical | None:
    """The relaxation's optimum, for a graph that is its own ultimate pit; None if `stop` came first."""
    mined_by, (worth, multiplier) = np.zeros((len(capacity), graph.blocks)), np.zeros((2, len(capacity)))
    ahead, taken, taken_use = [_Shell(np.arange(graph.blocks), graph)], np.zeros(graph.blocks), 0.0
    for period, room in enumerate(capacity.cumsum()):
        while ahead:
            blocks, inner = ahead.pop()
            size = use[blocks].sum()
            if taken_use + size <= room:
                taken[blocks], taken_use = 1.0, taken_use + size
                continue
            multiplier[period] = max(value[blocks].sum() / size, 0)
            between = ClosureSolver(inner).solve((value[blocks] - multiplier[period] * use[blocks])[None], stop=stop)
            if between is None:
                return None
            pit = between.chosen[0]
            if between.value <= CRITICAL * np.abs(value[blocks]).sum() or pit.all() or not pit.any():
                ahead.append(_Shell(blocks, inner))
                taken[blocks], worth[period] = (room - taken_use) / size, between.value
                break
            ahead += [_Shell(blocks[part], inner.among(part)) for part in (~pit, pit)]
        else:
            multiplier[period] = 0
        mined_by[period], worth[period] = taken, worth[period] + taken @ value
    weight = discount - np.append(discount[1:], 0)
    error = (FLOAT_ERROR + 4 * graph.blocks / TOTAL_WEIGHT) * float(discount[0] * np.abs(value).sum())
    return Critical(mined_by, float(weight @ worth) + error, (weight * multiplier)[::-1].cumsum()[::-1])
