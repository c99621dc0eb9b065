"""Tonnes and grades as numbers: their stated units, and what is missing."""

import numpy as np

from orecast import text
from orecast.arrays import Flags, Floats
from orecast.errors import InputError
from orecast.inputs.read_options import TONNES_PER_M3, ReadOptions, option
from orecast.inputs.table import MASS_FRACTION
from orecast.reading.columns.names import unit_in
from orecast.reading.columns.roles import Columns
from orecast.reading.files.sheet import Sheet

MISSING_CODES = (-9.0, -99.0, -999.0, -9999.0, -99999.0)
HUGE = 1e20  # 1e21, 1e30 and 1e31 all mean "no value"
ROCK_DENSITY = (0.8, 8.0)  # t/m3


def stated_unit(sheet: Sheet, column: int | None) -> str | None:
    """From the column's name, or from the unit row under it."""
    if column is None:
        return None
    beneath = sheet.units[column]
    return unit_in(sheet.names[column]) or (beneath if beneath in MASS_FRACTION else unit_in(beneath))


def as_shown(
    sheet: Sheet, element: str, columns: list[int], grade: Floats, options: ReadOptions, notes: list[str]
) -> str | None:
    """Scale cells that a workbook shows as percentages to what it shows, in place. Return the unit that is stated."""
    given, named = options.units.get(element), stated_unit(sheet, columns[0])
    percent = [column in sheet.shown_as_percent for column in columns]
    if not any(percent) or given == "fraction":
        return given or (named if named in MASS_FRACTION else None)
    grade[:, percent] = np.where(is_missing(grade[:, percent], options), np.nan, 100 * grade[:, percent])
    notes.append(
        f"The cells of '{sheet.names[columns[0]]}' are formatted as percentages, and were read as they are shown."
    )
    return given or "%"


def is_missing(values: Floats, options: ReadOptions) -> Flags:
    own = [code for code in options.missing_values or () if not isinstance(code, str)]
    return ~(np.abs(values) < HUGE) | np.isin(values, [*MISSING_CODES, *own])


def row_masses(
    sheet: Sheet,
    columns: Columns,
    values: dict[str, Floats],
    cubic_metres: Floats | float | None,
    air: Flags,
    options: ReadOptions,
    notes: list[str],
) -> tuple[Floats, str] | None:
    """Each row's mass and its unit, from its tonnage, or else its density and volume. None if neither is known."""
    role = "tonnes" if "tonnes" in values else "density"
    if role not in values and options.density is None:
        return None
    amount = np.where(air, 0.0, values.get(role, options.density or np.nan))
    missing = is_missing(amount, options) & ~air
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
            f"in {unit}. Is the model in feet and short tons? Give {option('density_unit', 'ton/ft3')}, "
            f"{option('length_unit', 'ft')} and {option('mass_unit', 'short_ton')}."
        )
        if role == "density":
            raise InputError(question)
        if options.length_unit is None or options.mass_unit is None:
            notes.append(question)
    elif role == "density" and (heavy := amount * per_m3 > 2 * ROCK_DENSITY[1]).any():
        notes.append(
            f"The density reaches {amount.max():g} in {sheet.lines_of(heavy)} of {sheet.name}, which is no rock's. "
            f"Correct it, or list it in {option('missing_values')}."
        )
    if role == "tonnes":
        return amount, options.mass_unit or stated_unit(sheet, columns.roles["tonnes"]) or "t"
    return amount * per_m3 * (cubic_metres if cubic_metres is not None else 1.0), "t"


def volume_doubt(sheet: Sheet, columns: Columns, values: dict[str, Floats], volume: Floats | float | None) -> list[str]:
    """A warning if the file's own tonnes and densities imply blocks of another volume than the grid's."""
    if volume is None or not {"tonnes", "density"} <= set(values):
        return []
    known = (values["tonnes"] > 0) & (values["density"] > ROCK_DENSITY[0]) & (values["density"] < ROCK_DENSITY[1])
    if not known.any() or stated_unit(sheet, columns.roles["tonnes"]) is not None:
        return []
    ratio = float(np.quantile((values["tonnes"] / np.where(known, values["density"], 1) / volume)[known], 0.9))
    if abs(ratio - 1) < 0.05:
        return []
    return [
        f"'{sheet.names[columns.roles['tonnes']]}' is {ratio:.3g} times what the density and the size of a block give, "
        f"and was used as it stands. Check {option('block_size')}, {option('length_unit')} and {option('mass_unit')}."
    ]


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
        graded = np.where(unknown, 0.0, mass[:, None]).sum(axis=0)
        grade += np.where(unknown, (grade * mass[:, None]).sum(axis=0) / np.maximum(graded, 1e-300), 0.0)
        treatment = "as the mean grade"
    _report_missing(sheet, element, np.asarray(in_rock.any(axis=1)), treatment, options, notes)
    return np.asarray(unknown.all(axis=1)), int(in_rock.sum())


def _report_missing(
    sheet: Sheet, what: str, rows: Flags, treatment: str, options: ReadOptions, notes: list[str]
) -> None:
    if rows.any():
        found = f"{what} is missing in {text.count(int(rows.sum()), 'row')} of {sheet.name} ({sheet.lines_of(rows)})"
        if options.missing == "refuse":
            raise InputError(f"{found}. Fill them in, or change {option('missing')}.")
        notes.append(f"{found}, and was read {treatment}. To change that, give {option('missing')}.")
