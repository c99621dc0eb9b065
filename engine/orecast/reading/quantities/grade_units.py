"""The unit of a grade: stated or guessed, and tested against what rock can hold."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from orecast.arrays import Flags, Floats
from orecast.errors import InputError
from orecast.inputs.read_options import option
from orecast.inputs.table import MASS_FRACTION
from orecast.reading.columns.names import PRECIOUS

FEW_SLIPS = 0.02  # of the values
FAR_ABOVE = 10  # times the rest: a value is then a slip, and no sign of another unit
_BULK = ("fe", "sio2", "al2o3", "mgo", "cao", "si", "al", "mn", "loi", "s", "tio2", "p2o5", "cr", "ti", "grade")

Where = Callable[[Flags], str]  # names the lines of some rows


class _Span(NamedTuple):
    """Mass fractions that a model of an element's ore stays within."""

    least_peak: float  # its richest block is above this
    greatest_mean: float  # and the mean of those that hold any is below this


def _span(element: str) -> _Span:
    if element in PRECIOUS:
        return _Span(0.1e-6, 1e-3 if element == "ag" else 50e-6)
    if element == "fe":
        return _Span(0.01, 0.75)
    if element in ("cu", "ni"):
        return _Span(5e-4, 0.15)
    if element in ("zn", "pb"):
        return _Span(1e-4, 0.4)
    if element in ("mo", "co", "sn", "u3o8", "wo3"):
        return _Span(1e-5, 0.05)
    return _Span(1e-3 if element in _BULK and element not in ("s", "mn", "cr", "ti", "grade") else 0.0, 1.0)


def slips(element: str, grade: Floats, stated: str | None) -> Flags:
    """The few values that are over 100 and far above all the rest, which alone would rule out % as the unit."""
    over = grade > 100
    if (
        stated is not None
        or element in PRECIOUS
        or not over.any()
        or over.sum() > max(1, FEW_SLIPS * (grade > 0).sum())
    ):
        return np.zeros(grade.shape, np.bool_)
    rest = grade[~over & (grade > 0)]
    if len(rest) < 10 or grade[over].min() < FAR_ABOVE * rest.max():
        return np.zeros(grade.shape, np.bool_)
    return over


def slip_note(element: str, grade: Floats, slipped: Flags, where: Where) -> str:
    rows = np.asarray(slipped.reshape(len(slipped), -1).any(axis=1))
    return (
        f"{element} is {grade[slipped].max():g} in {where(rows)}, but under {np.nanmax(grade[~slipped]):g} everywhere "
        f"else. That was taken as a slip, and read as missing. Correct it; or if the unit is ppm, give "
        f"{option('units', f'{element}=ppm')}."
    )


def grade_unit(
    element: str,
    grade: Floats,
    stated: str | None,
    in_feet: bool,
    notes: list[str],
    where: Where | None = None,
    confirmed: bool = False,
) -> str:
    """The stated unit if it is possible, or else a guess, which is reported. `grade` has a row for each place.

    A unit that the user has `confirmed` is not questioned; one from a column's name may be.
    """
    highest, remedy = float(np.nanmax(grade, initial=0)), option("units", f"{element}=UNIT")
    if stated in MASS_FRACTION:
        beyond = grade * MASS_FRACTION[stated] > 1 + 1e-9
        if beyond.any():
            place = "" if where is None else f" in {where(np.asarray(beyond.reshape(len(grade), -1).any(axis=1)))}"
            raise InputError(
                f"{element} reaches {highest:g} {stated}{place}, which is more than the whole rock. Correct the value, "
                f"or {remedy}."
            )
        if not confirmed and (doubt := _doubt(element, grade, stated)):
            notes.append(f"The file gives {element} in {stated}, and it reaches {highest:g}.{doubt} Give {remedy}.")
        return str(stated)
    if element in PRECIOUS:
        unit = "oz/ton" if in_feet and highest < 5 else "g/t"
    elif highest > 100:
        unit = "ppm"
    else:
        unit = "%"
    doubt = _doubt(element, grade, unit)
    if unit == "ppm":
        doubt = f" {highest:g}% is impossible, so either it is ppm or that value is wrong."
    notes.append(
        f"The unit of {element} is not stated, and was guessed as {unit}; it reaches {highest:g}.{doubt} To "
        f"confirm or change it, give {remedy}."
    )
    return unit


def _doubt(element: str, grade: Floats, unit: str) -> str:
    """A question, if the grades would be far too low or too high for ore in this unit."""
    positive, span = grade[grade > 0], _span(element)
    if not len(positive):
        return ""
    precious, scale = element in PRECIOUS, MASS_FRACTION[unit]
    least_peak = 0.2e-6 if precious and unit == "g/t" else span.least_peak
    if positive.max() * scale < least_peak:
        other = {"%": "a fraction", "ppb": "g/t"}.get(unit, "oz/ton" if precious else "%")
        return f" That is very low for {unit}: is it {other}?"
    if positive.mean() * scale > span.greatest_mean:
        other = {"fraction": "%", "%": "g/t" if precious else "ppm", "oz/ton": "g/t"}.get(unit, "ppb")
        return f" Its mean of {positive.mean():.3g} is very high for {unit}: is it {other}?"
    return ""


def constancy_doubt(element: str, grade: Floats, column: str) -> list[str]:
    """A warning if a (blocks, scenarios) grade is the same everywhere, as no estimate is."""
    if len(grade) < 4 or np.ptp(grade) > 1e-9 * abs(grade.max()):
        return []
    return [
        f"{element} is {grade.max():g} in every block, so '{column}' is probably no grade but a default or a "
        f"statistic. Name the right column with {option('grades', f'{element}=NAME')}."
    ]
