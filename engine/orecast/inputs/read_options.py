"""How to read a block model. Whatever is not stated here is guessed; docs/block-models.md has the rules."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from orecast.inputs.table import GradeUnit, Table, lower_keys

Role = Literal[
    "x", "y", "z", "tonnes", "density", "dx", "dy", "dz", "fraction", "scenario", "zone", "phase", "class", "variance"
]
Column = str | int  # a name in any letter case, or a position from 1
Positive = Annotated[float, Field(gt=0)]

METRES = {"m": 1.0, "ft": 0.3048}
TONNES = {"t": 1.0, "kt": 1000.0, "kg": 1e-3, "short_ton": 0.90718474}
TONNES_PER_M3 = {
    "t/m3": 1.0,
    "kg/m3": 1e-3,
    "ton/ft3": TONNES["short_ton"] / METRES["ft"] ** 3,
    "lb/ft3": TONNES["short_ton"] / 2000 / METRES["ft"] ** 3,
}


class ReadOptions(Table):
    units: dict[str, GradeUnit] = {}
    columns: dict[Role, Column] | None = None
    grades: dict[str, Column | list[Column]] | None = None
    metal: dict[str, Column | list[Column]] | None = None
    names: list[str] | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    block_size: Annotated[list[Positive], Field(min_length=3, max_length=3)] | None = None
    origin: Annotated[list[float], Field(min_length=3, max_length=3)] | None = None
    grid: Annotated[list[Annotated[int, Field(ge=1)]], Field(min_length=3, max_length=3)] | None = None
    indices: bool | None = None
    z_down: bool | None = None
    rotation: float | None = None
    density: Positive | None = None
    length_unit: Literal["m", "ft"] | None = None
    mass_unit: Literal["t", "kt", "kg", "short_ton"] | None = None
    density_unit: Literal["t/m3", "kg/m3", "ton/ft3", "lb/ft3"] | None = None
    missing: Literal["zero", "mean", "air", "refuse"] | None = None
    missing_values: list[float | str] | None = None
    duplicates: Literal["refuse", "first", "merge"] | None = None
    off_grid: Literal["refuse", "drop", "snap"] | None = None
    fill_density: Positive | None = None
    fill_top: float | None = None
    topography: str | None = None
    air: list[str] | None = None  # the categories that mean air; by default the usual words for it
    cut_topography: bool | None = None  # leave out the rock above the topography
    polygons: dict[str, str] | None = None  # by the name of a new category column, a DXF file of closed outlines

    _lower = field_validator("units", "grades", "metal", mode="before")(lower_keys)


def option(key: str, example: str = "") -> str:
    """How a message names an option: by its study key and its flag."""
    flag = {"units": "unit", "columns": "column", "grades": "grade"}.get(key, key.replace("_", "-"))
    return f"deposit.{key} ({f'--{flag} {example}'.strip()})"
