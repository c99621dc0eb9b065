"""Tonnes and grades: their units, and what is missing."""

import numpy as np

from orecast import text
from orecast.arrays import Flags, Floats
from orecast.errors import InputError
from orecast.inputs.read_options import TONNES_PER_M3, ReadOptions, option
from orecast.inputs.table import MASS_FRACTION
from orecast.reading.columns import Columns
from orecast.reading.names import PRECIOUS, unit_in
from orecast.reading.placing import lines_of
from orecast.reading.sheet import Sheet

MISSING_CODES = (-9.0, -99.0, -999.0, -9999.0, -99999.0)
HUGE = 1e20  # 1e21, 1e30 and 1e31 all mean "no value"
ROCK_DENSITY = (0.8, 8.0)  # t/m3


def stated_unit(sheet: Sheet, column: int | None) -> str | None:
    """From the column's name, or from the unit row under it."""
    return None if column is None else unit_in(sheet.names[column]) or unit_in(sheet.units[column])


def is_missing(values: Floats, options: ReadOptions) -> Flags:
    return ~(np.abs(values) < HUGE) | np.isin(values, [*MISSING_CODES, *(options.missing_values or ())])


def row_masses(
    sheet: Sheet,
    columns: Columns,
    values: dict[str, Floats],
    cubic_metres: Floats | float | None,
    options: ReadOptions,
    notes: list[str],
) -> tuple[Floats, str] | None:
    """Each row's mass and its unit, from its tonnage, or else its density and volume. None if neither is known."""
    role = "tonnes" if "tonnes" in values else "density"
    amount = values.get(role, np.full(len(sheet.lines), options.density or np.nan))
    if role not in values and options.density is None:
        return None
    missing = is_missing(amount, options)
    for row in np.flatnonzero((amount < 0) & ~missing)[:1]:
        raise InputError(
            f"{sheet.where(row)}: the {role} is negative. Correct it, or list it in {option('missing_values')}."
        )
    if not (amount[~missing] > 0).any():
        raise InputError(f"No row of {sheet.name} has a {role} above 0. Give {option('columns', f'{role}=NAME')}.")
    if missing.any():
        usual = 0.0 if options.missing == "air" else float(np.median(amount[~missing & (amount > 0)]))
        _report_missing(sheet, role, missing, "as air" if not usual else f"as the median, {usual:g}", options, notes)
        amount = np.where(missing, usual, amount)

    unit = options.density_unit or stated_unit(sheet, columns.roles.get("density")) or "t/m3"
    per_m3 = TONNES_PER_M3.get(unit, 1.0)
    density = values.get("density", amount if role == "density" else np.empty(0))
    density = density[~is_missing(density, options) & (density > 0)]
    if len(density) and not ROCK_DENSITY[0] <= np.median(density) * per_m3 <= ROCK_DENSITY[1]:
        question = (
            f"The density reaches {density.max():g}, and is typically {np.median(density):g}, which is no rock's "
            f"in {unit}. Is the model in feet and short "
            f"tons? Give {option('density_unit', 'ton/ft3')}, {option('length_unit', 'ft')} and "
            f"{option('mass_unit', 'short_ton')}."
        )
        if role == "density":
            raise InputError(question)
        notes += [question] if options.length_unit is None or options.mass_unit is None else []
    if role == "tonnes":
        return amount, options.mass_unit or stated_unit(sheet, columns.roles["tonnes"]) or "t"
    if "fraction" in values:
        share = np.where(is_missing(values["fraction"], options), 1, values["fraction"])
        amount = amount * np.clip(share / (100 if share.max() > 1.001 else 1), 0, 1)
    return amount * per_m3 * (cubic_metres if cubic_metres is not None else 1.0), "t"


def clean_grade(
    sheet: Sheet, element: str, grade: Floats, mass: Floats, options: ReadOptions, notes: list[str]
) -> tuple[Flags, int]:
    """Treat the missing and negative values of a (rows, scenarios) grade, in place.

    Return the rows that have no value at all, and the count of missing values in rock.
    """
    unknown = is_missing(grade, options) | (grade < 0)
    in_rock = unknown & (mass[:, None] > 0)
    grade[unknown] = 0
    treatment = "as air" if options.missing == "air" else "as 0, which is waste for a metal but flatters a contaminant"
    if options.missing == "mean":
        means = (grade * mass[:, None]).sum(axis=0) / np.maximum((mass[:, None] * ~unknown).sum(axis=0), 1e-300)
        grade += unknown * means
        treatment = "as the mean grade"
    _report_missing(sheet, element, np.asarray(in_rock.any(axis=1)), treatment, options, notes)
    return np.asarray(unknown.all(axis=1)), int(in_rock.sum())


def _report_missing(
    sheet: Sheet, what: str, rows: Flags, treatment: str, options: ReadOptions, notes: list[str]
) -> None:
    if rows.any():
        found = f"{what} is missing in {text.count(int(rows.sum()), 'row')} of {sheet.name} ({lines_of(sheet, rows)})"
        if options.missing == "refuse":
            raise InputError(f"{found}. Fill them in, or change {option('missing')}.")
        notes.append(f"{found}, and was read {treatment}. To change that, give {option('missing')}.")


def grade_unit(element: str, grade: Floats, stated: str | None, in_feet: bool, notes: list[str]) -> str:
    """The stated unit if it is possible, or else a guess, which is reported."""
    highest, remedy = float(grade.max(initial=0)), option("units", f"{element}=UNIT")
    if stated in MASS_FRACTION:
        if highest * MASS_FRACTION[stated] > 1 + 1e-9:
            raise InputError(
                f"{element} reaches {highest:g} {stated}, which is more than the whole rock. Correct the value, "
                f"or {remedy}."
            )
        return str(stated)
    if element in PRECIOUS:
        unit = "oz/ton" if in_feet and highest < 5 else "g/t"
        doubt = " That is very low for g/t: is it oz/ton?" * (unit == "g/t" and 0 < highest < 0.2)
    elif highest > 100:
        unit, doubt = "ppm", f" {highest:g}% is impossible, so either it is ppm or that value is wrong."
    else:
        unit, doubt = (
            "%",
            " That is very low for %: is it a fraction?"
            * (0 < highest < (1 if element == "fe" else 0.05) and element != "p"),
        )
    notes.append(
        f"The unit of {element} is not stated, and was guessed as {unit}; it reaches {highest:g}.{doubt} To "
        f"confirm or change it, give {remedy}."
    )
    return unit
