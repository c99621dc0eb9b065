"""The ultimate pit at a share of the price. A plan that keeps inside it leaves out the ore that needs a good one."""

import numpy as np

from orecast.arrays import Flags
from orecast.design.recent import Recent
from orecast.design.shells import design_key, revenue_and_cost
from orecast.inputs.study_file import change_study, with_periods
from orecast.model.build import allowed_blocks, block_values, deposit_precedence
from orecast.model.economics import Economics
from orecast.solver.closure.pseudoflow import best_pit

_recent = Recent[Flags](8)


def pit_at(economics: Economics, factor: float) -> Flags:
    """With all revenue times `factor`, by expected value."""
    any_horizon = Economics(change_study(economics.study, with_periods(economics.study, 1)), economics.deposit)
    key = (economics.deposit, design_key(any_horizon), factor)
    if (known := _recent.get(key)) is not None:
        return known
    pit = allowed_blocks(economics)
    if len(inside := np.flatnonzero(pit)):
        revenue, cost = revenue_and_cost(economics, inside)
        mining, feed = block_values(economics, factor * revenue - cost, inside)
        graph = deposit_precedence(economics.deposit, economics.study.slopes)
        pit[inside] = best_pit(graph if pit.all() else graph.among(pit), mining + feed.max(axis=1))
    return _recent.keep(key, pit)


def outside_the_pit(economics: Economics) -> Flags | None:
    """What `mining.pit_price_factor` rules out, forbidden ground included."""
    factor = economics.study.mining.pit_price_factor
    return None if factor is None else ~pit_at(economics, factor)
