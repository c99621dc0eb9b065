"""The study's tables for capital, tax and prices. They value a finished plan, and are not in the objective."""

from typing import Annotated

from pydantic import Field

from orecast.inputs.by_block import Amount
from orecast.inputs.table import Fraction, Table

MOST_PATHS, MOST_BUILD_PERIODS = 5_000, 50


class Capital(Table):
    """What it costs to build a fleet or a plant, by its size."""

    cost: Amount
    at: Annotated[float, Field(gt=0, le=1e15)]
    exponent: Annotated[float, Field(ge=0, le=2)] = 0.7

    def of(self, capacity: float | list[float]) -> float:
        greatest = max(capacity) if isinstance(capacity, list) else capacity
        return float(self.cost * (greatest / self.at) ** self.exponent)


class Finance(Table):
    capital: Amount = 0.0
    build_periods: Annotated[int, Field(ge=0, le=MOST_BUILD_PERIODS)] = 0
    sustaining: Amount = 0.0
    closure: Amount = 0.0
    tax_rate: Fraction = 0.0
    depreciation_periods: Annotated[int, Field(ge=1, le=1_000)] = 10


class Market(Table):
    paths: Annotated[int, Field(ge=1, le=MOST_PATHS)] = 500
    correlation: Annotated[float, Field(ge=-1, le=1)] = 0.0
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
