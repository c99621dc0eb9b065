"""Put each row of a file in its cell: centroids, indices and sub-blocks.

The plainest reading comes first. If rows then miss the grid or stand alone, its rivals are tried.
"""

from typing import NamedTuple

import numpy as np

from orecast import text
from orecast.arrays import Flags, Floats, Ints
from orecast.errors import InputError
from orecast.inputs.read_options import ReadOptions, option
from orecast.reading import limits
from orecast.reading.columns.roles import Columns
from orecast.reading.files.sheet import Sheet
from orecast.reading.geometry import sub_blocks
from orecast.reading.geometry.grid import Grid, fit_grid, grid_of_size, rounding, strays
from orecast.reading.geometry.shape_checks import dip_of, neighboured, shape_doubts

LIGHTEST_INDEXED_BLOCK = 25.0  # t; no cubic metre of rock weighs this much
FLATTEST_BLOCK = 4.0  # a block that is 1 high and wider than this is more likely counted in benches
MANY_MISPLACED = 0.05  # of the rows; more are no slips to leave out, but a sign that the grid is wrong
SIZE_ROLES = ("dx", "dy", "dz")


class Placed(NamedTuple):
    grid: Grid
    size: Floats | None  # (3,) of a block, in the source's unit of length; None if it is not known
    cell: Ints  # (rows, 3)
    kept: Flags  # (rows,)
    volume: Floats | None  # (rows,) where rows are parts of blocks


class _Fit(NamedTuple):
    """One reading of the rows' positions."""

    grid: Grid
    size: Floats | None
    cell: Ints
    between: Flags  # the rows that miss the grid
    volume: Floats | None = None

    @classmethod
    def of(cls, xyz: Floats, grid: Grid, size: Floats | None, slack: Floats, volume: Floats | None = None) -> "_Fit":
        position = grid.position(xyz)
        cell = np.rint(position).astype(np.int64)
        return cls(grid, size, cell, (np.abs(position - cell) > slack).any(axis=1), volume)

    @property
    def sound(self) -> bool:
        return not self.between.any() and bool(neighboured(self.cell).any(axis=1).all())


def place(
    sheet: Sheet,
    columns: Columns,
    values: dict[str, Floats],
    spare: dict[int, Floats],
    options: ReadOptions,
    notes: list[str],
) -> Placed:
    """`spare` are the numeric columns with no role. Those that turn out to be sizes get theirs in `columns`."""
    xyz = np.column_stack([values[axis] for axis in "xyz"])
    for row, axis in np.argwhere(~(np.abs(xyz) < 1e9))[:1]:
        raise InputError(f"{sheet.where(row)}: the {'xyz'[axis]} coordinate is missing. Correct or remove that line.")
    rotation = sheet.rotation if options.rotation is None else options.rotation
    sizes = _named_sizes(sheet, values)
    fit = _plain_fit(xyz, sizes, columns, values, options, rotation, notes)
    if fit.volume is None and not columns.indices and not fit.sound:
        stated_none = any(
            role in SIZE_ROLES and str(name).lower() == "none" for role, name in (options.columns or {}).items()
        )
        rival = None
        if sizes is None and not stated_none:
            spare = spare | {columns.roles[role]: values[role] for role in SIZE_ROLES if role in values}
            rival = _as_sub_blocks(sheet, xyz, columns, spare, options, rotation, notes)
        if rival is None:
            _refuse_dip(sheet, xyz, options, fits_upright=False)
        fit = rival or fit
    elif fit.volume is None and not columns.indices and not neighboured(fit.cell)[:, 2].any():
        _refuse_dip(sheet, xyz, options, fits_upright=True)  # at 45°, the rows fall on a finer upright grid

    grid, cell = fit.grid, fit.cell
    if grid.rotation and sheet.rotation is None:
        notes.append(
            f"The grid is turned {grid.rotation:g}° clockwise from north. If that is wrong, give {option('rotation')}."
        )
    if options.z_down if options.z_down is not None else columns.depth:
        grid, cell = grid._replace(step=grid.step * (1, 1, -1)), cell * (1, 1, -1)
    kept = _kept(sheet, grid, cell, fit.between, options, notes)
    low = cell[kept].min(axis=0)
    cells = float(np.prod(cell[kept].max(axis=0) - low + 1.0))
    what = f"The number of {_spacing(grid)} cells around the blocks"
    limits.check(cells, limits.MOST_CELLS, what, "Check the coordinates.")
    grid, cell = grid._replace(first=grid.first + low * grid.step), cell - low
    notes += shape_doubts(grid, cell[kept])
    return Placed(grid, fit.size, cell, kept, fit.volume)


def _named_sizes(sheet: Sheet, values: dict[str, Floats]) -> Floats | None:
    if not set(SIZE_ROLES) <= set(values):
        return None
    sizes = np.column_stack([values[role] for role in SIZE_ROLES])
    for row in np.flatnonzero(~(sizes > 0).all(axis=1))[:1]:
        raise InputError(f"{sheet.where(row)}: a block's size is missing or not above 0. Correct it.")
    return sizes


def _plain_fit(
    xyz: Floats,
    sizes: Floats | None,
    columns: Columns,
    values: dict[str, Floats],
    options: ReadOptions,
    rotation: float | None,
    notes: list[str],
) -> _Fit:
    stated = options.block_size or (None if sizes is None else sizes.max(axis=0).tolist())
    if sizes is not None:
        grid = None if options.block_size else sub_blocks.datamine_parents(xyz, sizes, values)
        if grid is None and not columns.indices and (sizes < sub_blocks.WHOLE * np.array(stated)).any():
            grid = sub_blocks.parents(xyz, sizes, np.array(stated), options, rotation)
        if grid is not None:
            return _in_parents(xyz, sizes, grid)
    grid, size = _centroids(xyz, stated, columns, values, options, rotation, notes)
    written = np.array([rounding(xyz[:, :2].ravel())] * 2 + [rounding(xyz[:, 2])])
    # Exact coordinates get no allowance for rounding, or a misplaced block could pass.
    exact = np.median(np.abs((position := grid.position(xyz)) - np.rint(position)), axis=0) < 1e-6
    slack = np.where(exact & (grid.step % written < 1e-9), 0.02, np.clip(written / grid.step, 0.02, 0.35))
    return _Fit.of(xyz, grid, size, slack)


def _in_parents(xyz: Floats, sizes: Floats, grid: Grid) -> _Fit:
    return _Fit.of(xyz, grid, grid.step, sub_blocks.fitting_slack(sizes, grid.step), sizes.prod(axis=1))


def _as_sub_blocks(
    sheet: Sheet,
    xyz: Floats,
    columns: Columns,
    spare: dict[int, Floats],
    options: ReadOptions,
    rotation: float | None,
    notes: list[str],
) -> _Fit | None:
    """The rows as parts of parents, with sizes from columns of any name, or else from their centres alone."""
    remedy = f"If that is wrong, give {option('columns', 'dx=NAME')}, dy and dz; or dx=none."
    if found := sub_blocks.size_columns(xyz, spare, rotation):
        sizes = np.column_stack([spare[column] for column in found])
        parent = np.array(options.block_size or sizes.max(axis=0))
        fit = _in_parents(xyz, sizes, sub_blocks.parents(xyz, sizes, parent, options, rotation))
        if fit.between.mean() <= MANY_MISPLACED:
            columns.roles |= dict(zip(SIZE_ROLES, found, strict=True))
            names = text.listed([f"'{sheet.names[column]}'" for column in found])
            notes.append(f"{names} were read as the sizes of sub-blocks, because with them the blocks touch. {remedy}")
            return fit
    if inferred := sub_blocks.inferred_sizes(xyz, options.block_size, rotation):
        notes.append(
            f"No column gives the blocks' sizes, but their centres are those of {_spacing(inferred.grid)} parents and "
            f"of equal sub-blocks of them, so they were read as that. Check the tonnes against the source. {remedy}"
        )
        return _in_parents(xyz, inferred.sizes, inferred.grid)
    return None


def _centroids(
    xyz: Floats,
    stated: list[float] | None,
    columns: Columns,
    values: dict[str, Floats],
    options: ReadOptions,
    rotation: float | None,
    notes: list[str],
) -> tuple[Grid, Floats | None]:
    """The grid, and the size of a block."""
    grid, indices = fit_grid(xyz, rotation), options.indices
    if indices is None:
        unit_steps = not grid.rotation and (np.nan_to_num(grid.step, nan=1) == 1).all() and not (xyz % 1).any()
        small = "tonnes" in values and np.nanmedian(values["tonnes"]) < LIGHTEST_INDEXED_BLOCK and not stated
        indices = columns.indices or bool(unit_steps and not small)
    if indices:
        return Grid(np.rint(xyz.min(axis=0)), np.ones(3)), None if stated is None else np.array(stated)
    counts_benches = grid.step[2] == 1 and not (xyz[:, 2] % 1).any() and grid.step[:2].min() > FLATTEST_BLOCK
    if stated and counts_benches and stated[2] != 1:
        notes.append(f"z was read as a count of benches, which goes upward. If it goes down, give {option('z_down')}.")
        return grid_of_size(xyz, [*stated[:2], 1.0], grid, rotation), np.array(stated)
    if stated:
        grid = grid_of_size(xyz, stated, grid, rotation)  # rounded coordinates say less about the step than this
        return grid, grid.step
    if counts_benches:
        notes.append(
            f"z goes up in ones, so the blocks were read as {_spacing(grid)}. If z counts benches, give their true "
            f"height with {option('block_size', 'DX,DY,DZ')}."
        )
    if (lone := np.isnan(grid.step)).any():
        grid = grid._replace(step=np.where(lone, np.nanmin([*grid.step, np.inf]) if not lone.all() else 1.0, grid.step))
        if "tonnes" not in values:
            return grid, None
        notes.append(
            "The model is one block thick, so that side of a block was assumed. Give "
            f"{option('block_size', 'DX,DY,DZ')}."
        )
    return grid, grid.step


def _spacing(grid: Grid) -> str:
    return " × ".join(f"{abs(step):g}" for step in grid.step)


def _kept(sheet: Sheet, grid: Grid, cell: Ints, between: Flags, options: ReadOptions, notes: list[str]) -> Flags:
    """The rows that stay, once those that miss the grid or lie far away have been dealt with."""
    spacing, drop = _spacing(grid), options.off_grid == "drop"
    kept = ~_misplaced(sheet, strays(cell), "lie far from all the others", drop, notes)
    if options.off_grid != "snap":
        kept &= ~_misplaced(sheet, between & kept, f"are off the grid of {spacing}", drop, notes)
    elif between.any():
        notes.append(f"Rows off the grid of {spacing} were moved to the nearest cell: {sheet.lines_of(between)}.")
    if not kept.any():
        raise InputError(f"No row of {sheet.name} lies on a grid of {spacing}. Check {option('block_size')}.")
    return kept


def _misplaced(sheet: Sheet, rows: Flags, fault: str, drop: bool, notes: list[str]) -> Flags:
    if not rows.any():
        return rows
    many = rows.mean() > MANY_MISPLACED and rows.sum() > 2
    if drop:
        lost = f" That is {text.percent(rows.mean())} of the rows, so the grid is probably wrong." if many else ""
        notes.append(f"Blocks that {fault} were left out: {sheet.lines_of(rows)}.{lost}")
        return rows
    if many:
        raise InputError(
            f"In {sheet.name}, {text.percent(rows.mean())} of the blocks {fault}: {sheet.lines_of(rows)}. So that is "
            f"probably not the model's grid. Check {option('block_size')} and {option('rotation')}; for sub-blocks, "
            f"name their sizes with {option('columns', 'dx=NAME')}, dy and dz."
        )
    raise InputError(
        f"In {sheet.name}, some blocks {fault}: {sheet.lines_of(rows)}. Correct them, "
        f"check {option('block_size')}, or leave them out with {option('off_grid', 'drop')}."
    )


def _refuse_dip(sheet: Sheet, xyz: Floats, options: ReadOptions, fits_upright: bool) -> None:
    if options.off_grid != "snap" and (dip := dip_of(xyz, fits_upright)):
        raise InputError(
            f"The blocks of {sheet.name} lie on a dipping grid, tilted by about {dip:.0f}°. Orecast reads only "
            "grids with level benches. Reblock the model to an upright grid, and export it again."
        )
