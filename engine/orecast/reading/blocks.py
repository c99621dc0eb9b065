"""One file's rows, as blocks with a scenario axis."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from orecast import text
from orecast.arrays import Floats, Ints
from orecast.errors import InputError
from orecast.inputs.deposit import Attribute
from orecast.inputs.read_options import METRES, TONNES, ReadOptions, option
from orecast.reading import limits
from orecast.reading.attributes import ATTRIBUTES, read_attributes
from orecast.reading.columns import Sought, find_columns
from orecast.reading.grid import Grid
from orecast.reading.names import natural_order
from orecast.reading.placing import lines_of, place
from orecast.reading.sheet import Sheet
from orecast.reading.unpack import Tick
from orecast.reading.values import clean_grade, row_masses, stated_unit

MOST_ZONES = 250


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
    rows: int
    missing: dict[str, int]
    columns: dict[str, str]  # by role
    grade_columns: dict[str, list[str]]
    names: list[str]


def read_blocks(sheet: Sheet, options: ReadOptions, notes: list[str], tick: Tick, sought: Sought) -> Blocks:
    columns = find_columns(sheet, options, notes, sought)
    for element, series in columns.grades.items():
        limits.check(len(series), limits.MOST_SCENARIOS, f"The number of scenarios of {element}", "Export fewer.")
    tick(f"Parsing {sheet.name}", 0.45)
    roles = {role: column for role, column in columns.roles.items() if role not in ("zone", "scenario", *ATTRIBUTES)}
    table = sheet.numbers([*roles.values(), *(column for series in columns.grades.values() for column in series)])
    values = dict(zip(roles, table.T, strict=False))
    ends = len(roles) + np.cumsum([len(series) for series in columns.grades.values()], dtype=np.int64)
    grades = {
        element: table[:, end - len(series) : end]
        for (element, series), end in zip(columns.grades.items(), ends, strict=True)
    }

    tick("Finding the grid", 0.7)
    placed = place(sheet, columns, values, options, notes)
    metres = METRES.get(options.length_unit or stated_unit(sheet, roles["x"]) or "m", 1.0)
    block_volume = None if placed.size is None else float(placed.size.prod())
    volume = placed.volume if placed.volume is not None else block_volume
    masses = row_masses(sheet, columns, values, None if volume is None else volume * metres**3, options, notes)
    mass, mass_unit = masses or (np.ones(len(table)) if placed.volume is None else placed.volume, "t")

    tick("Checking the grades", 0.8)
    missing, unknown = {}, np.full(len(table), bool(grades))
    for element, grade in grades.items():
        empty, missing[element] = clean_grade(sheet, element, grade, mass, options, notes)
        unknown &= empty
        if element in columns.metal:
            grade *= 100 / np.where(mass > 0, mass, np.inf)[:, None]
    rock = (mass > 0) & ~(unknown & (options.missing == "air"))
    if not (rows := np.flatnonzero(placed.kept & rock)).size:
        raise InputError(f"Every row of {sheet.name} is air. Check its tonnes and grades.")
    if (mass == 0).any():
        notes.append(f"{text.count(int((mass == 0).sum()), 'row')} with no mass: read as air.")

    scenario, scenarios = _scenarios(sheet, columns.roles.get("scenario"))
    keys, block = np.unique(
        np.ravel_multi_index(tuple(placed.cell[rows].T), placed.cell[rows].max(axis=0) + 1), return_inverse=True
    )
    slot, count = block * scenarios + scenario[rows], len(keys)
    merging = placed.volume is not None or options.duplicates == "merge" or options.off_grid == "snap"
    spot = slot if placed.volume is None else pd.DataFrame({axis: values[axis][rows] for axis in "xyz"} | {"s": slot})
    repeats = pd.DataFrame(spot).duplicated().to_numpy()
    if repeats.any() and not (options.duplicates == "merge" or (merging and placed.volume is None)):
        if options.duplicates != "first":
            twin = rows[(slot == slot[repeats.argmax()]).argmax()]
            raise InputError(
                f"In {sheet.name}, some blocks come twice: {lines_of(sheet, rows[repeats])}. The first of these "
                "repeats line "
                f"{sheet.lines[twin]}. Remove them, or give {option('duplicates', 'first')}; for scenarios in "
                "rows, give "
                f"{option('columns', 'scenario=NAME')}."
            )
        notes.append(f"Repeated blocks were left out: {lines_of(sheet, rows[repeats])}.")
        rows, block, slot = rows[~repeats], block[~repeats], slot[~repeats]

    limits.check(
        count * scenarios, limits.MOST_VALUES, "The number of blocks × scenarios", "Check the scenario column."
    )
    slot_mass = np.bincount(slot, mass[rows], count * scenarios).astype(np.float64)
    _check_scenarios(sheet, slot_mass.reshape(count, scenarios), rows, block, notes)
    shares = sparse.csr_array((mass[rows] / slot_mass[slot], (slot, rows)), (len(slot_mass), len(table)))
    if len(rows) > len(slot_mass):
        notes.append(f"{len(rows):,} rows were merged into {count:,} blocks, keeping their tonnes and metal.")
    heaviest = np.zeros(count, np.int64)
    by_mass = np.argsort(mass[rows], kind="stable")
    heaviest[block[by_mass]] = rows[by_mass]
    cell, block_mass = placed.cell[heaviest], slot_mass.reshape(count, scenarios).mean(axis=1)
    filled = (
        np.ones(count)
        if placed.volume is None
        else np.bincount(block, placed.volume[rows]) / scenarios / (block_volume or 1)
    )
    if filled.max() > 1.02:
        notes.append(
            f"Sub-blocks overlap: they fill {text.percent(filled.max())} of one parent. Check the file for repeats."
        )
    mean_mass = np.repeat(block_mass, scenarios)
    return Blocks(
        grid=placed.grid,
        metres=metres,
        size=None if placed.size is None else placed.size * metres,
        cell=cell,
        xyz=placed.grid.centres(cell) if merging else np.column_stack([values[axis][heaviest] for axis in "xyz"]),
        tonnes=block_mass * TONNES.get(mass_unit, 1.0),
        weighed=masses is not None and ("tonnes" in values or volume is not None),
        source_mass=float(block_mass.sum()),
        filled=filled,
        grades={
            e: ((shares @ grade) * (slot_mass / mean_mass)[:, None]).reshape(count, -1) for e, grade in grades.items()
        },
        units={
            e: "%" if e in columns.metal else options.units.get(e) or stated_unit(sheet, series[0])
            for e, series in columns.grades.items()
        },
        zones=_zones(sheet, columns.roles.get("zone"), heaviest),
        attributes=read_attributes(sheet, columns.roles, heaviest),
        rows=len(table),
        missing=missing,
        columns={role: sheet.names[column] for role, column in columns.roles.items()},
        grade_columns={
            element: [sheet.names[column] for column in series] for element, series in columns.grades.items()
        },
        names=sheet.names,
    )


def _scenarios(sheet: Sheet, column: int | None) -> tuple[Ints, int]:
    """Each row's scenario, from 0, and how many there are."""
    if column is None:
        return np.zeros(len(sheet.lines), np.int64), 1
    code, labels = pd.factorize(sheet.made[column].astype(np.int64) if column in sheet.made else sheet.texts(column))
    remedy = f"If it is not one, give {option('columns', 'scenario=none')}."
    limits.check(len(labels), limits.MOST_SCENARIOS, f"The number of scenarios in '{sheet.names[column]}'", remedy)
    order = sorted(range(len(labels)), key=lambda label: natural_order(str(labels[label])))
    return np.argsort(order)[code], len(labels)


def _check_scenarios(sheet: Sheet, mass: Floats, rows: Ints, block: Ints, notes: list[str]) -> None:
    """`mass` is (blocks, scenarios)."""
    if (partial := (mass == 0).any(axis=1)).any():
        first = rows[np.unique(block, return_index=True)[1]]
        raise InputError(
            f"In {sheet.name}, some blocks are not in all {mass.shape[1]} scenarios: "
            f"{lines_of(sheet, first[partial])}. "
            "The file may be cut short; each scenario must list every block."
        )
    if not np.allclose(mass, mass[:, :1]):
        notes.append(UNEVEN_TONNES)


UNEVEN_TONNES = "Tonnes differ between scenarios. Each block has its mean, and its grades are scaled to keep its metal."


def _zones(sheet: Sheet, column: int | None, rows: Ints) -> pd.Categorical | None:
    if column is None:
        return None
    zones = pd.Categorical(pd.Series(sheet.texts(column)[rows]).str.lower().str.removesuffix(".0"))
    return zones if len(zones.categories) <= MOST_ZONES else None
