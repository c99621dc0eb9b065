"""The base of the study's tables, and the units of grade."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from orecast.errors import suggest

GradeUnit = Literal["%", "g/t", "ppm", "ppb", "oz/ton", "fraction"]
MASS_FRACTION = {
    "%": 1e-2,
    "g/t": 1e-6,
    "ppm": 1e-6,
    "ppb": 1e-9,
    "oz/ton": 31.1034768e-6 / 0.90718474,
    "fraction": 1.0,
}
CONVERTED = {"ppb": "g/t"}  # on reading, since nobody plans a mine in these


def a_fraction(value: float) -> float:
    if value > 1:
        raise ValueError(f"is a fraction, so it cannot be {value:g}. For {value:g}%, write {value / 100:g}.")
    return value


Fraction = Annotated[float, Field(ge=0), AfterValidator(a_fraction)]


def lower_keys(table: Any) -> Any:
    """Elements match in any letter case."""
    if not isinstance(table, dict):
        return table
    lowered = {str(key).lower(): value for key, value in table.items()}
    if len(lowered) < len(table):
        raise ValueError("names one element twice, in different letter cases. Remove one.")
    return lowered


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        for key in table if isinstance(table, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"has no key '{key}'. {suggest(str(key), cls.model_fields)}")
        return table
