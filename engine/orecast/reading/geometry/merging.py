"""Rows into blocks: sub-blocks and repeats are merged by tonnage, and scenarios in rows get an axis."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from orecast.arrays import Floats, Ints
from orecast.errors import InputError
from orecast.inputs.block_column import BlockColumn
from orecast.inputs.read_options import ReadOptions, option
from orecast.reading import limits
from orecast.reading.columns.names import natural_order
from orecast.reading.files.sheet import Sheet
from orecast.reading.geometry.placing import Placed

UNEVEN_TONNES = "Tonnes differ between scenarios. Each block has its mean, and its grades are scaled to keep its metal."


@dataclass(frozen=True, eq=False)
class Merging:
    """Which block each row of rock belongs to. Blocks are in the order of their cells."""

    rows: Ints  # the rows of rock
    block: Ints  # for each of those
    scenario: Ints  # for each of those
    mass: Floats  # for every row of the file
    blocks: int
    scenarios: int

    @cached_property
    def _slot(self) -> Ints:
        return self.block * self.scenarios + self.scenario

    @cached_property
    def slot_mass(self) -> Floats:
        """(blocks, scenarios)."""
        total = np.bincount(self._slot, self.mass[self.rows], self.blocks * self.scenarios)
        return total.astype(np.float64).reshape(self.blocks, self.scenarios)

    @cached_property
    def block_mass(self) -> Floats:
        return self.slot_mass.mean(axis=1)

    @cached_property
    def heaviest(self) -> Ints:
        """Each block's heaviest row."""
        return self._greatest(self.mass[self.rows])

    def _greatest(self, weight: Floats) -> Ints:
        row, order = np.zeros(self.blocks, np.int64), np.argsort(weight, kind="stable")
        row[self.block[order]] = self.rows[order]
        return row

    def majority(self, values: Floats | Ints) -> Ints:
        """For each block, a row that has the value of most of its tonnes. NaN counts as a value."""
        if len(self.rows) == self.blocks:
            return self.heaviest
        kind, kinds = pd.factorize(values[self.rows], sort=True, use_na_sentinel=False)
        pair = np.unique(self.block * len(kinds) + kind, return_inverse=True)[1]
        weight = np.bincount(pair, self.mass[self.rows])[pair]
        # Of equals, the first in sorted order, so that the order of the rows changes nothing.
        order = np.lexsort((-kind, np.round(weight / self.block_mass[self.block], 9)))
        row = np.zeros(self.blocks, np.int64)
        row[self.block[order]] = self.rows[order]
        return row

    def grade(self, grade: Floats) -> Floats:
        """(rows, columns) as (blocks, scenarios), with the same metal."""
        slot_mass = self.slot_mass.ravel()
        share = self.mass[self.rows] / slot_mass[self._slot]
        mean = sparse.csr_array((share, (self._slot, self.rows)), (len(slot_mass), len(grade))) @ grade
        mean *= (slot_mass / np.repeat(self.block_mass, self.scenarios))[:, None]
        return np.asarray(mean).reshape(self.blocks, -1)

    def column(self, column: BlockColumn, codes: bool) -> BlockColumn:
        """Numbers by tonnage, over the rows that have one; categories and `codes` by the majority of the tonnes."""
        if codes or column.categories is not None or len(self.rows) == self.blocks:
            return column.take(self.majority(column.values))
        values, mass = column.values[self.rows], self.mass[self.rows]
        known = ~np.isnan(values)
        # From each block's own least value, so that rows which agree keep their number exactly.
        least = np.full(self.blocks, np.inf)
        np.minimum.at(least, self.block[known], values[known])
        weight = np.bincount(self.block[known], mass[known], self.blocks)
        above = np.bincount(self.block[known], (mass * (values - least[self.block]))[known], self.blocks)
        return BlockColumn(np.where(weight > 0, least + above / np.where(weight > 0, weight, 1), np.nan))


def merging_of(
    sheet: Sheet,
    placed: Placed,
    xyz: Floats,
    rows: Ints,
    mass: Floats,
    scenario_column: int | None,
    options: ReadOptions,
    notes: list[str],
) -> Merging:
    """`rows` are those that hold rock."""
    scenario, scenarios = _scenarios(sheet, scenario_column)
    cell = placed.cell[rows]
    keys, block = np.unique(np.ravel_multi_index(tuple(cell.T), cell.max(axis=0) + 1), return_inverse=True)
    slot = block * scenarios + scenario[rows]
    # Sub-blocks share a cell by right, so they repeat each other only at the same place.
    place = pd.DataFrame({"slot": slot}) if placed.volume is None else pd.DataFrame(xyz[rows]).assign(slot=slot)
    repeats = place.duplicated().to_numpy()
    snapped = options.off_grid == "snap" and placed.volume is None
    if repeats.any() and options.duplicates != "merge" and not snapped:
        if options.duplicates != "first":
            twin = rows[(slot == slot[repeats.argmax()]).argmax()]
            raise InputError(
                f"In {sheet.name}, some blocks come twice: {sheet.lines_of(rows[repeats])}. The first of these "
                f"repeats line {sheet.lines[twin]}. Remove them, or give {option('duplicates', 'first')}; for "
                f"scenarios in rows, give {option('columns', 'scenario=NAME')}."
            )
        notes.append(f"Repeated blocks were left out: {sheet.lines_of(rows[repeats])}.")
        rows, block = rows[~repeats], block[~repeats]

    size = len(keys) * scenarios
    limits.check(size, limits.MOST_VALUES, "The number of blocks × scenarios", "Check the scenario column.")
    merging = Merging(rows, block, scenario[rows], mass, blocks=len(keys), scenarios=scenarios)
    _check_scenarios(sheet, merging, notes)
    if len(rows) > size:
        notes.append(f"{len(rows):,} rows were merged into {len(keys):,} blocks, keeping their tonnes and metal.")
    return merging


def _scenarios(sheet: Sheet, column: int | None) -> tuple[Ints, int]:
    """Each row's scenario, from 0, and how many there are."""
    if column is None:
        return np.zeros(len(sheet.lines), np.int64), 1
    code, labels = pd.factorize(sheet.made[column].astype(np.int64) if column in sheet.made else sheet.texts(column))
    remedy = f"If it is not one, give {option('columns', 'scenario=none')}."
    limits.check(len(labels), limits.MOST_SCENARIOS, f"The number of scenarios in '{sheet.names[column]}'", remedy)
    order = sorted(range(len(labels)), key=lambda label: natural_order(str(labels[label])))
    return np.argsort(order)[code], len(labels)


def _check_scenarios(sheet: Sheet, merging: Merging, notes: list[str]) -> None:
    mass = merging.slot_mass
    if (partial := (mass == 0).any(axis=1)).any():
        first = merging.rows[np.unique(merging.block, return_index=True)[1]]
        raise InputError(
            f"In {sheet.name}, some blocks are not in all {merging.scenarios} scenarios: "
            f"{sheet.lines_of(first[partial])}. The file may be cut short; each scenario must list every block."
        )
    if not np.allclose(mass, mass[:, :1]):
        notes.append(UNEVEN_TONNES)
