"""Waste that a model leaves out: noticing it, and filling it in."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import interpolate, ndimage, spatial

from orecast import text
from orecast.arrays import Floats, Ints
from orecast.errors import InputError
from orecast.inputs.deposit import UNKNOWN
from orecast.inputs.read_options import ReadOptions, option
from orecast.reading import limits
from orecast.reading.blocks import Blocks
from orecast.reading.names import role_of
from orecast.reading.opening import open_sheet
from orecast.reading.unpack import Tick

FLATTEST_WALL = 25.0  # degrees; waste is filled wide enough for walls down to this angle
MOST_FILLED_CELLS = 30_000_000
FILL_ZONE = "fill"


def _column_ends(cell: Ints) -> tuple[Floats, Floats]:
    """Over the plan, each column's lowest and highest bench; infinite where it is empty."""
    bottom, top = np.full(cell.max(axis=0)[:2] + 1, np.inf), np.full(cell.max(axis=0)[:2] + 1, -np.inf)
    np.minimum.at(bottom, (cell[:, 0], cell[:, 1]), cell[:, 2].astype(np.float64))
    np.maximum.at(top, (cell[:, 0], cell[:, 1]), cell[:, 2].astype(np.float64))
    return bottom, top


def lacks_waste(blocks: Blocks) -> bool:
    """A whole model stands on its floor, and a model of a pit holds barren rock. This does neither, or has voids."""
    bottom, top = _column_ends(blocks.cell)
    listed = np.isfinite(bottom)
    voids = 1 - len(blocks.cell) / (top - bottom + 1)[listed].sum()
    grade = next(iter(blocks.grades.values())).mean(axis=1)
    barren = (grade <= 0.1 * grade.mean()).mean()
    floating = (bottom > 0).mean() > 0.4
    return bool((floating and barren < 0.15) or (voids > 0.1 and barren < 0.3) or np.median(blocks.filled) < 0.9)


def shape_notes(blocks: Blocks, options: ReadOptions) -> list[str]:
    notes = []
    if options.fill_density is None and blocks.grades and lacks_waste(blocks):
        notes.append(
            "The model seems to list ore only. Cells that it omits count as air, so the waste over the ore would be "
            f"mined for free. To fill it in, give {option('fill_density', '2.7')}, and "
            f"{option('topography', 'FILE')} if you have one."
        )
    if options.z_down is None and (blocks.grid.step == 1).all():
        notes.append(
            f"The z index was taken to count upward. If it counts benches from the top, give {option('z_down')}."
        )
    return notes


def read_topography(path: Path, scratch: Path, tick: Tick) -> Floats:
    """(points, 3), from a table of x, y and z."""
    sheet = open_sheet(path, ReadOptions(), scratch, [], tick)
    roles = [role_of(name) for name in sheet.names]
    points = sheet.numbers([roles.index(axis) for axis in "xyz"] if {*"xyz"} <= set(roles) else [0, 1, 2])
    if not len(points := points[np.isfinite(points).all(axis=1)]):
        raise InputError(f"{path.name} has no points with x, y and z. Export the topography as such a table.")
    return points


def fill_waste(
    blocks: Blocks, density: float, level: float | None, topography: Floats | None, notes: list[str]
) -> Blocks:
    """Add barren rock around and over the blocks, up to the topography, or the level, or the model's top."""
    assert blocks.size is not None
    grid, size, highest = blocks.grid, blocks.size, float(blocks.cell[:, 2].max())
    points = None if topography is None else grid.position(topography)
    if level is not None:
        highest = (level - grid.first[2]) / grid.step[2]
    if points is not None:
        highest = float(points[:, 2].max()) if level is None else highest
    benches = int(max(highest, blocks.cell[:, 2].max())) + 1
    run = size[2] / np.tan(np.radians(FLATTEST_WALL))  # metres outward for each bench
    margin = np.append(np.ceil(benches * run / size[:2]), 0).astype(np.int64)
    shape = (*(blocks.cell.max(axis=0) + 1 + 2 * margin)[:2].tolist(), benches)
    limits.check(
        np.prod(shape, dtype=np.float64),
        MOST_FILLED_CELLS,
        "The number of cells to fill",
        "Check the surface's level, or use larger blocks.",
    )

    cell = blocks.cell + margin
    surface = np.full(shape[:2], highest)
    if points is not None:
        surface = np.minimum(surface_through(points + margin, shape[:2]), surface)
    number = np.full(shape, -1, np.int32)
    number[tuple(cell.T)] = np.arange(len(cell))
    wanted, spare = number >= 0, np.full(shape[:2], -np.inf)  # how far inside the flattest walls each cell lies
    for bench in range(benches):
        spare += run
        if (number[..., bench] >= 0).any():
            spare = np.maximum(spare, -ndimage.distance_transform_edt(number[..., bench] < 0, size[:2]))
        wanted[..., bench] |= (spare >= -size[:2].max()) & (bench <= surface + 1e-6)

    every = np.argwhere(wanted)
    source = number[wanted]
    old = source >= 0
    below = (every[:, 2] <= surface[every[:, 0], every[:, 1]] + 1e-6) * (
        1 - np.where(old, np.minimum(blocks.filled[source], 1), 0)
    )
    ore, added = np.where(old, blocks.tonnes[source], 0), np.where(below > 1e-3, below, 0) * density * size.prod()
    zones = blocks.zones
    if zones is not None:
        zones = pd.Categorical(np.where(old, np.asarray(zones)[source], FILL_ZONE))
    notes.append(
        f"{text.tonnes(added.sum())} of waste were added at {density:g} t/m³, in {int((~old).sum()):,} new "
        "blocks and in partly filled ones."
    )
    return replace(
        blocks,
        cell=every - margin,
        xyz=np.where(old[:, None], blocks.xyz[source], grid.centres(every - margin)),
        tonnes=ore + added,
        filled=np.ones(len(every)),
        grades={element: grade[source] * (ore / (ore + added))[:, None] for element, grade in blocks.grades.items()},
        zones=zones,
        others={name: column.take(source) for name, column in blocks.others.items()},
        attributes={
            role: a._replace(values=np.where(old, a.values[source], UNKNOWN)) for role, a in blocks.attributes.items()
        },
    )


def surface_through(points: Floats, shape: tuple[int, ...]) -> Floats:
    """Linear between the points, and level with the nearest beyond them."""
    plan = tuple(np.indices(shape))
    nearest = interpolate.griddata(points[:, :2], points[:, 2], plan, "nearest")
    if not ((points[:, :2].max(axis=0) >= 0) & (points[:, :2].min(axis=0) <= shape)).all():
        raise InputError("The topography does not lie over the model. Check that both use the same coordinates.")
    try:
        linear = interpolate.griddata(points[:, :2], points[:, 2], plan)
    except spatial.QhullError:
        return np.asarray(nearest)
    return np.where(np.isnan(linear), nearest, linear)
