"""How to make scenarios. docs/scenarios.md describes each option. Lengths are in the unit of the coordinates."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from orecast.inputs.read_options import Column, Positive
from orecast.inputs.table import Table

HoleRole = Literal["hole", "x", "y", "z", "from", "to", "at", "azimuth", "dip", "end"]
DipSign = Literal["negative-down", "positive-down", "all-down"]
Triple = Annotated[list[Positive], Field(min_length=3, max_length=3)]
Percent = Annotated[float, Field(ge=0, le=200)]


class SimulationOptions(Table):
    elements: list[str] | None = None
    scenarios: Annotated[int, Field(ge=2, le=1000)] = 20
    seed: Annotated[int, Field(ge=0)] = 0

    hole_columns: dict[HoleRole, Column] | None = None
    composite: Positive | None = None
    unsampled: Literal["zero", "skip"] = "zero"
    cell: Positive | None = None
    dip_sign: DipSign | None = None

    model: Literal["spherical", "exponential"] | None = None
    nugget: Annotated[float, Field(ge=0, lt=1)] | None = None
    ranges: Triple | None = None
    azimuth: Annotated[float, Field(ge=-360, le=360)] | None = None
    dip: Annotated[float, Field(ge=-90, le=90)] | None = None

    error_from: Literal["percent", "class", "variance"] | None = None
    error: Percent | None = None
    class_errors: Annotated[list[Percent], Field(min_length=3, max_length=3)] | None = None

    @field_validator("elements")
    @classmethod
    def _lower(cls, elements: list[str] | None) -> list[str] | None:
        return list(dict.fromkeys(element.strip().lower() for element in elements or ())) or None
