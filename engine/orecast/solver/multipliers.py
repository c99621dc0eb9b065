"""The critical multiplier algorithm: section 3.1 of Chicoisne et al. (2012).

With one resource, the relaxation mines by each period's end a blend of two nested pits of `value − λ · use`:
those on either side of the capacity so far. The multiplier at which two pits are worth the same either finds a
pit between them, in a closure over their difference alone, or is critical.
"""

from typing import NamedTuple

import numpy as np

from orecast.arrays import Floats, Ints
from orecast.model.precedence import Precedence
from orecast.solver.closure import ClosureSolver
from orecast.solver.program import Stop

CRITICAL = 1e-11  # a closure worth less than this share of its blocks' values is rounding error


class Critical(NamedTuple):
    mined_by: Floats  # (periods, blocks)
    bound: float
    duals: Floats  # (periods,) on the capacities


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
    return Critical(mined_by, float(weight @ worth), (weight * multiplier)[::-1].cumsum()[::-1])
