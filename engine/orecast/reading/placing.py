"""Put each row of a file in its cell: centroids, indices and sub-blocks."""

from typing import NamedTuple

import numpy as np

from orecast import text
from orecast.arrays import Flags, Floats, Ints
from orecast.errors import InputError
from orecast.inputs.read_options import ReadOptions, option
from orecast.reading import limits
from orecast.reading.columns import Columns
from orecast.reading.grid import Grid, fit_grid, rounding, strays, turned
from orecast.reading.sheet import Sheet

LIGHTEST_INDEXED_BLOCK = 25.0  # t; no cubic metre of rock weighs this much


class Placed(NamedTuple):
    grid: Grid
    size: Floats | None  # (3,) of a block, in the source's unit of length; None if it is not known
    cell: Ints  # (rows, 3)
    kept: Flags  # (rows,)
    volume: Floats | None  # (rows,) where rows are parts of blocks


def place(sheet: Sheet, columns: Columns, values: dict[str, Floats], options: ReadOptions, notes: list[str]) -> Placed:
    xyz = np.column_stack([values[axis] for axis in "xyz"])
    for row, axis in np.argwhere(~(np.abs(xyz) < 1e9))[:1]:
        raise InputError(f"{sheet.where(row)}: the {'xyz'[axis]} coordinate is missing. Correct or remove that line.")
    sizes = np.column_stack([values[f"d{axis}"] for axis in "xyz"]) if {"dx", "dy", "dz"} <= set(values) else None
    for row in np.flatnonzero(~(sizes > 0).all(axis=1))[:1] if sizes is not None else ():
        raise InputError(f"{sheet.where(row)}: a block's size is missing or not above 0. Correct it.")
    stated = options.block_size or (None if sizes is None else sizes.max(axis=0).tolist())

    parts = sizes is not None and not columns.indices and bool((sizes < 0.999 * np.array(stated)).any())
    datamine = None if sizes is None or options.block_size else _datamine_parents(xyz, sizes, values)
    size: Floats | None
    if sizes is not None and (parts or datamine):
        grid = datamine or _parents(xyz, sizes, np.array(stated), options)
        size, slack, volume = grid.step, 0.5 - sizes / grid.step / 2 + 0.02, sizes.prod(axis=1)
    else:
        grid, size = _centroids(xyz, stated, columns, values, options, notes)
        written = np.array([rounding(xyz[:, :2].ravel())] * 2 + [rounding(xyz[:, 2])])
        # Exact coordinates get no allowance for rounding, or a misplaced block could pass.
        exact = np.median(np.abs((position := grid.position(xyz)) - np.rint(position)), axis=0) < 1e-6
        slack, volume = (
            np.where(exact & (grid.step % written < 1e-9), 0.02, np.clip(written / grid.step, 0.02, 0.35)),
            None,
        )
    if grid.rotation:
        notes.append(
            f"The grid is turned {grid.rotation:g}° clockwise from north. If that is wrong, give {option('rotation')}."
        )
    if options.z_down if options.z_down is not None else columns.depth:
        grid = grid._replace(step=grid.step * (1, 1, -1))

    position = grid.position(xyz)
    cell = np.rint(position).astype(np.int64)
    between, far = (np.abs(position - cell) > slack).any(axis=1), strays(cell)
    kept = ~_misplaced(sheet, far, "lie far from all the others", options.off_grid == "drop", notes)
    spacing = " × ".join(f"{abs(step):g}" for step in grid.step)
    if options.off_grid != "snap":
        kept &= ~_misplaced(sheet, between & kept, f"are off the grid of {spacing}", options.off_grid == "drop", notes)
    elif between.any():
        notes.append(f"Rows off the grid of {spacing} were moved to the nearest cell: {lines_of(sheet, between)}.")
    if not kept.any():
        raise InputError(f"No row of {sheet.name} lies on a grid of {spacing}. Check {option('block_size')}.")
    low = cell[kept].min(axis=0)
    cells = float(np.prod(cell[kept].max(axis=0) - low + 1.0))
    limits.check(cells, limits.MOST_CELLS, f"The number of {spacing} cells around the blocks", "Check the coordinates.")
    return Placed(grid._replace(first=grid.first + low * grid.step), size, cell - low, kept, volume)


def lines_of(sheet: Sheet, rows: Flags | Ints) -> str:
    lines = sheet.lines[rows].tolist()
    return f"line{'s' * (len(lines) > 1)} {text.listed(lines)}"


def _misplaced(sheet: Sheet, rows: Flags, fault: str, drop: bool, notes: list[str]) -> Flags:
    if rows.any() and not drop:
        raise InputError(
            f"In {sheet.name}, some blocks {fault}: {lines_of(sheet, rows)}. Correct them, "
            f"check {option('block_size')}, or leave them out with {option('off_grid', 'drop')}."
        )
    if rows.any():
        notes.append(f"Blocks that {fault} were left out: {lines_of(sheet, rows)}.")
    return rows


def _centroids(
    xyz: Floats,
    stated: list[float] | None,
    columns: Columns,
    values: dict[str, Floats],
    options: ReadOptions,
    notes: list[str],
) -> tuple[Grid, Floats | None]:
    """The grid, and the size of a block."""
    grid, indices = fit_grid(xyz, None, options.rotation), options.indices
    if indices is None:
        unit_steps = not grid.rotation and (np.nan_to_num(grid.step, nan=1) == 1).all() and not (xyz % 1).any()
        small = "tonnes" in values and np.nanmedian(values["tonnes"]) < LIGHTEST_INDEXED_BLOCK and not stated
        indices = columns.indices or bool(unit_steps and not small)
    if indices:
        return Grid(np.rint(xyz.min(axis=0)), np.ones(3)), None if stated is None else np.array(stated)
    if stated:
        # Coordinates that are rounded say less about the step than a stated size does.
        grid = fit_grid(xyz, stated, grid.rotation) if not np.allclose(grid.step, stated, rtol=1e-9) else grid
        return grid, grid.step
    if (lone := np.isnan(grid.step)).any():
        grid = grid._replace(step=np.where(lone, np.nanmin([*grid.step, np.inf]) if not lone.all() else 1.0, grid.step))
        if "tonnes" not in values:
            return grid, None
        notes.append(
            "The model is one block thick, so that side of a block was assumed. Give "
            f"{option('block_size', 'DX,DY,DZ')}."
        )
    return grid, grid.step


def _parents(xyz: Floats, sizes: Floats, parent: Floats, options: ReadOptions) -> Grid:
    """Parents line up with the stated origin, or with a whole block, or else with the lowest corner."""
    whole = (sizes > 0.999 * parent).all(axis=1)
    rotation = (
        options.rotation
        if options.rotation is not None
        else fit_grid(xyz[whole], None, None).rotation
        if whole.sum() > 8
        else 0.0
    )
    corners = turned(xyz, rotation) - sizes / 2
    origin = corners[whole.argmax()] if whole.any() else corners.min(axis=0)
    if options.origin is not None:
        origin = turned(np.array([options.origin]), rotation)[0]
    return Grid(origin + parent / 2, parent, rotation)


def _datamine_parents(xyz: Floats, sizes: Floats, values: dict[str, Floats]) -> Grid | None:
    """Datamine numbers each sub-block's parent but may omit the parent's size, which the two then fix."""
    if not {"ijk", "x0", "y0", "z0", "ny", "nz"} <= set(values) or np.isnan(values["ijk"]).any():
        return None
    origin, rows, benches = np.array([values[f"{axis}0"][0] for axis in "xyz"]), values["ny"][0], values["nz"][0]
    index = np.column_stack(
        [values["ijk"] // (rows * benches), values["ijk"] // benches % rows, values["ijk"] % benches]
    )
    least = ((xyz + sizes / 2 - origin) / (index + 1)).max(axis=0)
    most = np.where(index > 0, (xyz - sizes / 2 - origin) / np.maximum(index, 1), np.inf).min(axis=0)
    if not (least <= most * 1.001).all():
        return None
    parent = np.array(
        [
            next((s for d in range(6) if low * 0.9999 <= (s := round(float(low), d)) <= high * 1.0001), low)
            for low, high in zip(least, most, strict=True)
        ]
    )
    return Grid(origin + parent / 2, parent) if (sizes < 0.999 * parent).any() else None
