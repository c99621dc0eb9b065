"""What a plan says of each block, as the columns that are added to a model."""

from collections.abc import Iterable

import numpy as np

from orecast.inputs.block_column import NO_CATEGORY, BlockColumn
from orecast.inputs.study import WASTE
from orecast.model.economics import Economics
from orecast.outcome.blocks import block_destinations, block_periods, ore_probability
from orecast.outcome.result import Result

PREFIX = "orecast_"  # for a column whose name the model has already
WHOLE_NUMBERS = ("period", "phase")
CHANCE_DECIMALS = 4


def plan_columns(result: Result) -> dict[str, BlockColumn]:
    """All but the chance of being ore are unknown for a block that is not mined."""
    deposit, study, outcome = result.deposit, result.study, result.outcome
    assert deposit is not None and study is not None and outcome is not None
    economics, period = Economics(study, deposit), block_periods(deposit, result.schedule)
    phase = np.full(deposit.blocks, np.nan)
    if result.phase is not None:
        phase = np.where(np.isnan(period) | (result.phase == 0), np.nan, result.phase)
    destination = np.nan_to_num(block_destinations(economics, result.schedule, outcome.life), nan=NO_CATEGORY)
    return {
        "period": BlockColumn(period),
        "phase": BlockColumn(phase),
        "destination": BlockColumn(destination.astype(np.int32), (WASTE, *study.plants)),
        "ore_probability": BlockColumn(ore_probability(economics).round(CHANCE_DECIMALS)),
    }


def free_name(name: str, taken: Iterable[str]) -> str:
    """The user's columns keep their names."""
    used = {other.strip().lower() for other in taken}
    while name in used:
        name = PREFIX + name
    return name
