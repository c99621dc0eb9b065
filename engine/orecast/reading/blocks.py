"""One file's rows, as blocks with a scenario axis."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from orecast import text
from orecast.arrays import Flags, Floats, Ints
from orecast.errors import InputError
from orecast.inputs.block_column import BlockColumn
from orecast.inputs.deposit import STRESS_MARK, Attribute
from orecast.inputs.read_options import METRES, TONNES, ReadOptions
from orecast.reading import limits
from orecast.reading.columns.attributes import read_attributes
from orecast.reading.columns.names import ATTRIBUTES
from orecast.reading.columns.other_columns import by_name, holds_codes, read_others
from orecast.reading.columns.roles import Columns, Sought, find_columns
from orecast.reading.files.sheet import Sheet
from orecast.reading.geometry import datamine
from orecast.reading.geometry.grid import Grid
from orecast.reading.geometry.merging import Merging, merging_of
from orecast.reading.geometry.placing import Placed, place
from orecast.reading.original import RowCells
from orecast.reading.quantities.grade_units import grade_unit, slip_note, slips
from orecast.reading.quantities.lab_words import numbers_with_grades
from orecast.reading.quantities.rock_share import named_air, parcel_doubts, rock_share
from orecast.reading.quantities.values import as_shown, clean_grade, is_missing, row_masses, stated_unit, volume_doubt
from orecast.tick import Tick

MOST_ZONES = 250
LABELS = ("zone", *ATTRIBUTES)  # roles whose columns are also kept by name


@dataclass
class Blocks:
    """In the order of their cells, so that the order of a file's rows changes nothing."""

    grid: Grid
    metres: float  # in the source's unit of length
    size: Floats | None  # (3,) metres
    cell: Ints
    xyz: Floats
    tonnes: Floats
    weighed: bool  # else the tonnes only stand for volume
    source_mass: float  # the total, in the source's unit
    filled: Floats  # the share of each block's volume that the file accounts for
    grades: dict[str, Floats]
    units: dict[str, str | None]  # as stated
    zones: pd.Categorical | None
    attributes: dict[str, Attribute]
    others: dict[str, BlockColumn]  # by name
    rows: int
    missing: dict[str, int]
    columns: dict[str, str]  # by role
    grade_columns: dict[str, list[str]]
    unused: list[str]  # the columns that have no role and are no grade
    names: list[str]
    row_cells: RowCells


def read_blocks(sheet: Sheet, options: ReadOptions, notes: list[str], tick: Tick, sought: Sought) -> Blocks:
    columns = find_columns(sheet, options, notes, sought)
    tick(f"Parsing {sheet.name}", 0.45)
    values, grades = _parsed(sheet, columns, notes)
    tick(f"Parsing the other columns of {sheet.name}", 0.6)
    others = read_others(sheet, _other_columns(sheet, columns), options, notes)

    def spare() -> dict[int, Floats]:
        """The numbers that have no role so far."""
        taken = set(columns.roles.values())
        return {i: other.values for i, other in others.items() if other.categories is None and i not in taken}

    tick("Finding the grid", 0.7)
    values |= datamine.in_world(sheet, values, spare(), options, notes)
    placed = place(sheet, columns, values, spare(), options, notes)
    metres = METRES.get(options.length_unit or stated_unit(sheet, columns.roles["x"]) or "m", 1.0)
    air = named_air(sheet, others, options, notes)
    masses = _masses(sheet, columns, values, spare(), placed, air, metres, options, notes)
    mass, mass_unit = masses or (np.where(air, 0.0, 1.0 if placed.volume is None else placed.volume), "t")
    if ((mass == 0) & ~air).any():
        notes.append(f"{text.count(int(((mass == 0) & ~air).sum()), 'row')} with no mass: read as air.")
    notes += parcel_doubts(sheet, columns, spare())

    tick("Checking the grades", 0.8)
    units, missing, ungraded = _cleaned(sheet, columns, grades, mass, options, notes)
    rock = placed.kept & (mass > 0)
    if options.missing == "air":
        rock &= ~ungraded
    if not rock.any():
        raise InputError(f"Every row of {sheet.name} is air. Check its tonnes and grades.")

    xyz = np.column_stack([values[axis] for axis in "xyz"])
    scenario = columns.roles.get("scenario")
    merging = merging_of(sheet, placed, xyz, np.flatnonzero(rock), mass, scenario, options, notes)
    cell = placed.cell[merging.heaviest]
    moved = placed.volume is not None or options.duplicates == "merge" or options.off_grid == "snap"
    kept = {index: others[index] for index in _other_columns(sheet, columns) if index in others}
    used = {*columns.roles.values(), *(column for series in columns.grades.values() for column in series)}
    return Blocks(
        grid=placed.grid,
        metres=metres,
        size=None if placed.size is None else placed.size * metres,
        cell=cell,
        xyz=placed.grid.centres(cell) if moved else xyz[merging.heaviest],
        tonnes=merging.block_mass * TONNES.get(mass_unit, 1.0),
        weighed=masses is not None and ("tonnes" in values or placed.size is not None),
        source_mass=float(merging.block_mass.sum()),
        filled=_filled(placed, merging, notes),
        grades={element: merging.grade(grade) for element, grade in grades.items()},
        units=units,
        zones=_zones(sheet, columns.roles.get("zone"), merging),
        attributes=read_attributes(sheet, columns.roles, merging),
        others=by_name(sheet, {index: _merged(sheet.names[index], other, merging) for index, other in kept.items()}),
        rows=len(sheet.lines),
        missing=missing,
        columns={role: sheet.names[column] for role, column in columns.roles.items()},
        grade_columns={e: [sheet.names[column] for column in series] for e, series in columns.grades.items()},
        unused=[name for index, name in enumerate(sheet.names) if index not in used and not _is_mark(name)],
        names=sheet.names,
        row_cells=RowCells.of(placed.cell, placed.kept, rock),
    )


def _parsed(sheet: Sheet, columns: Columns, notes: list[str]) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The (rows,) numbers of each role, and the (rows, columns) of each element."""
    for element, series in columns.grades.items():
        limits.check(len(series), limits.MOST_SCENARIOS, f"The number of scenarios of {element}", "Export fewer.")
    roles = {role: column for role, column in columns.roles.items() if role not in ("scenario", *LABELS)}
    table = numbers_with_grades(sheet, list(roles.values()), columns.grades, notes)
    grades, first = {}, len(roles)
    for element, series in columns.grades.items():
        grades[element] = table[:, first : first + len(series)]
        first += len(series)
    return dict(zip(roles, table.T, strict=False)), grades


def _is_mark(name: str) -> bool:
    return name.strip().lower() == STRESS_MARK


def _other_columns(sheet: Sheet, columns: Columns) -> list[int]:
    """All but those that place, weigh or grade the blocks."""
    spent = {column for role, column in columns.roles.items() if role not in LABELS}
    if "tonnes" in columns.roles:
        spent.discard(columns.roles.get("density", -1))
    spent |= {column for series in columns.grades.values() for column in series}
    return [index for index, name in enumerate(sheet.names) if index not in spent and not _is_mark(name)]


def _masses(
    sheet: Sheet,
    columns: Columns,
    values: dict[str, Floats],
    spare: dict[int, Floats],
    placed: Placed,
    air: Flags,
    metres: float,
    options: ReadOptions,
    notes: list[str],
) -> tuple[Floats, str] | None:
    volume: Floats | float | None = placed.volume
    if volume is None and placed.size is not None:
        volume = float(placed.size.prod())
    cubic_metres = None if volume is None else volume * metres**3
    if "tonnes" in values:  # they already leave out what is not rock
        if options.mass_unit is None and options.density_unit is None:
            notes += volume_doubt(sheet, columns, values, cubic_metres)
        return row_masses(sheet, columns, values, cubic_metres, air, options, notes)
    named = (
        np.where(is_missing(values["fraction"], options), np.nan, values["fraction"]) if "fraction" in values else None
    )
    share = rock_share(sheet, columns, named, spare, placed, options, notes)
    masses = row_masses(
        sheet, columns, values, cubic_metres, air if share is None else air | (share == 0), options, notes
    )
    if masses is None or share is None:
        return masses
    return masses[0] * share, masses[1]


def _cleaned(
    sheet: Sheet, columns: Columns, grades: dict[str, Floats], mass: Floats, options: ReadOptions, notes: list[str]
) -> tuple[dict[str, str | None], dict[str, int], Flags]:
    """Treat the grades in place. Return their stated units, how many are missing, and the rows that have none."""
    units: dict[str, str | None] = {}
    missing, ungraded = {}, np.full(len(mass), bool(grades))

    def where(rows: Flags) -> str:
        return f"{sheet.lines_of(rows)} of {sheet.name}"

    for element, grade in grades.items():
        unit = (
            "%"
            if element in columns.metal
            else as_shown(sheet, element, columns.grades[element], grade, options, notes)
        )
        grade[is_missing(grade, options)] = np.nan
        if (slipped := slips(element, grade, unit)).any():
            notes.append(slip_note(element, grade, slipped, where))
            grade[slipped] = np.nan
        empty, missing[element] = clean_grade(sheet, element, grade, mass, options, notes)
        ungraded &= empty
        if element in columns.metal:
            grade *= 100 / np.where(mass > 0, mass, np.inf)[:, None]
        if unit is not None:  # refuse what is impossible while its line is still known
            grade_unit(element, np.where(mass > 0, grade.max(axis=1), 0), unit, False, notes, where, confirmed=True)
        units[element] = unit
    return units, missing, ungraded


def _filled(placed: Placed, merging: Merging, notes: list[str]) -> Floats:
    if placed.volume is None or placed.size is None:
        return np.ones(merging.blocks)
    filled = np.bincount(merging.block, placed.volume[merging.rows]) / merging.scenarios / placed.size.prod()
    if filled.max() > 1.02:
        notes.append(
            f"Sub-blocks overlap: they fill {text.percent(filled.max())} of one parent. Check the file for repeats."
        )
    return filled


def _merged(name: str, column: BlockColumn, merging: Merging) -> BlockColumn:
    several = len(merging.rows) > merging.blocks
    return merging.column(column, codes=several and column.categories is None and holds_codes(name, column.values))


def _zones(sheet: Sheet, column: int | None, merging: Merging) -> pd.Categorical | None:
    if column is None:
        return None
    labels = sheet.labels([column])[0]
    tidy = BlockColumn.of_labels(labels.categories.str.lower().str.removesuffix(".0")).take(np.asarray(labels.codes))
    zones = pd.Categorical(merging.column(tidy, codes=True).series())
    return zones if len(zones.categories) <= MOST_ZONES else None
