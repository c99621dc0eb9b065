"""The reading options as flags, for every command that reads a block model."""

import functools
import inspect
import math
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import typer

from orecast.errors import InputError


def numbers(written: str) -> list[Any]:
    try:
        values = [float(part) for part in written.lower().replace("x", ",").split(",")]
    except ValueError:
        raise InputError(
            f"'{written}' is not a list of numbers. Write them with commas between, such as 10,10,5."
        ) from None
    return [int(number) if number.is_integer() else number for number in values]


def pairs(written: list[str], several: bool = False) -> dict[str, Any]:
    if lone := [pair for pair in written if "=" not in pair]:
        raise InputError(f"'{lone[0]}' lacks an '='. Write a name and its value, such as cu=% or x=EAST.")
    split = [pair.split("=", 1) for pair in written]
    return {key.strip().lower(): value.split(",") if several else value for key, value in split}


def numbers_or_words(written: str) -> list[Any]:
    values: list[Any] = []
    for part in filter(None, map(str.strip, written.split(","))):
        try:
            number = float(part)
        except ValueError:
            number = math.nan
        values.append(number if math.isfinite(number) else part)
    return values


def _categories(written: str) -> list[str]:
    return [] if written.strip().lower() == "none" else written.split(",")


def _files_by_name(written: list[str]) -> dict[str, str]:
    pairs(written)  # refuses one that has no '='
    return {name.strip(): file for name, file in (pair.split("=", 1) for pair in written)}


class _Flag(NamedTuple):
    kind: Any
    metavar: str | None
    help: str
    parse: Callable[[Any], Any] = lambda value: value
    name: str | None = None


_SERIES = functools.partial(pairs, several=True)
_FLAGS = {
    "units": _Flag(list[str], "ELEMENT=UNIT", "%, g/t, ppm, ppb, oz/ton or fraction.", pairs, "--unit"),
    "columns": _Flag(
        list[str],
        "ROLE=COLUMN",
        "x, y, z, tonnes, density, dx, dy, dz, fraction, scenario, zone, phase, class or variance.",
        pairs,
        "--column",
    ),
    "grades": _Flag(list[str], "ELEMENT=COLUMN,...", "Read just these grades.", _SERIES, "--grade"),
    "metal": _Flag(list[str], "ELEMENT=COLUMN,...", "Columns of contained metal, in the unit of mass.", _SERIES),
    "names": _Flag(str, "A,B,...", "Names for the columns.", lambda names: names.split(",")),
    "sheet": _Flag(str, "NAME", "The workbook's sheet, or the OMF file's block model."),
    "encoding": _Flag(str, "NAME", "Such as cp1250."),
    "decimal": _Flag(str, "MARK", "A full stop or a comma."),
    "block_size": _Flag(
        str,
        "DX,DY,DZ",
        "Of a block or parent; one number is a cube.",
        lambda size: numbers(size) * (3 if len(numbers(size)) == 1 else 1),
    ),
    "origin": _Flag(str, "X,Y,Z", "The lowest corner of a GSLIB grid, or a corner of a parent.", numbers),
    "grid": _Flag(str, "NX,NY,NZ", "The cells of a GSLIB grid.", numbers),
    "indices": _Flag(bool, None, "Whether the positions count cells.", name="--indices/--centroids"),
    "z_down": _Flag(bool, None, "Which way z grows.", name="--z-down/--z-up"),
    "rotation": _Flag(float, "DEGREES", "Of the grid, clockwise from north."),
    "density": _Flag(float, "D", "Of all rock, where there is no tonnage."),
    "length_unit": _Flag(str, "UNIT", "m or ft."),
    "mass_unit": _Flag(str, "UNIT", "t, kt, kg or short_ton."),
    "density_unit": _Flag(str, "UNIT", "t/m3, kg/m3, ton/ft3 or lb/ft3."),
    "missing": _Flag(str, "RULE", "A missing grade is: zero, mean, air; or refuse."),
    "missing_values": _Flag(str, "A,B,...", "More numbers or words that mean no value.", numbers_or_words),
    "duplicates": _Flag(str, "RULE", "refuse, first or merge."),
    "off_grid": _Flag(str, "RULE", "refuse, drop or snap."),
    "fill_density": _Flag(float, "D", "Fill in missing waste, at this density in t/m3."),
    "fill_top": _Flag(float, "Z", "Fill up to this level."),
    "topography": _Flag(str, "FILE", "The ground: x, y, z points, or a DXF, OMF or ESRI ASCII grid."),
    "cut_topography": _Flag(bool, None, "Leave out the rock above the topography."),
    "polygons": _Flag(list[str], "COLUMN=FILE", "A new category column, from a DXF's closed outlines.", _files_by_name),
    "air": _Flag(str, "A,B,...", "The categories that mean air; or none.", _categories),
}


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give `command` the flags, in place of its parameter `reading`, which gets them by study key."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        given = {key: flag.parse(value) for key, flag in _FLAGS.items() if (value := arguments.pop(key)) is not None}
        command(**arguments, reading=given)

    parameters = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    for key, flag in _FLAGS.items():
        declared = typer.Option(
            flag.name or f"--{key.replace('_', '-')}", metavar=flag.metavar, help=flag.help, show_default=False
        )
        parameters.append(
            inspect.Parameter(
                key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[flag.kind | None, declared]
            )
        )
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
