"""Waste that a model leaves out: noticing it, and filling it in."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import ndimage

from orecast import text
from orecast.arrays import Floats, Ints
from orecast.inputs.block_column import BlockColumn
from orecast.inputs.deposit import UNKNOWN
from orecast.inputs.read_options import ReadOptions, option
from orecast.reading import limits
from orecast.reading.blocks import Blocks
from orecast.reading.ground.cutting import SLIVER, Ground
from orecast.reading.ground.surface import Surface
from orecast.reading.ground.surface import surface_through as surface_through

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
    if options.z_down is None and options.indices is not False and (blocks.grid.step == 1).all():
        notes.append(
            f"The z index was taken to count upward. If it counts benches from the top, give {option('z_down')}."
        )
    return notes


def fill_waste(
    blocks: Blocks, density: float, level: float | None, topography: Surface | None, notes: list[str], cut: bool = False
) -> Blocks:
    """Add barren rock around and over the blocks, up to the topography, or the level, or the model's top.

    The topography is in cells. A cell is filled if its centre is under it; or with `cut`, by the share that is.
    """
    assert blocks.size is not None
    grid, size, highest = blocks.grid, blocks.size, float(blocks.cell[:, 2].max())
    if level is not None:
        highest = (level - grid.first[2]) / grid.step[2]
    elif topography is not None:
        highest = float(topography.points[:, 2].max())
    reach = 0.5 if cut else 0.0  # how far above the surface the centre of a filled cell may lie
    benches = int(max(highest + reach, blocks.cell[:, 2].max())) + 1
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
    ground = None
    if topography is not None:
        topography = topography._replace(points=topography.points + margin)
        if cut:
            ground = Ground(topography, shape[:2])
        surface = np.minimum(
            topography.heights(shape[:2]) if ground is None else np.max(ground.heights, axis=0), surface
        )
    number = np.full(shape, -1, np.int32)
    number[tuple(cell.T)] = np.arange(len(cell))
    wanted, spare = number >= 0, np.full(shape[:2], -np.inf)  # how far inside the flattest walls each cell lies
    for bench in range(benches):
        spare += run
        if (number[..., bench] >= 0).any():
            spare = np.maximum(spare, -ndimage.distance_transform_edt(number[..., bench] < 0, size[:2]))
        wanted[..., bench] |= (spare >= -size[:2].max()) & (bench <= surface + reach + 1e-6)

    every = np.argwhere(wanted)
    source = number[wanted]
    if ground is None:
        below: Floats = (every[:, 2] <= surface[every[:, 0], every[:, 1]] + 1e-6).astype(np.float64)
    else:
        below = ground.share_below(every, highest)
    holds_rock = (source >= 0) | (below > SLIVER)
    every, source, below = every[holds_rock], source[holds_rock], below[holds_rock]
    old = source >= 0
    empty = below - np.where(old, np.minimum(blocks.filled[source], 1), 0)
    ore = np.where(old, blocks.tonnes[source], 0)
    added = np.where(empty > SLIVER, empty, 0) * density * size.prod()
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
        others={name: _with_fill(column, source) for name, column in blocks.others.items()},
        attributes={
            role: a._replace(values=np.where(old, a.values[source], UNKNOWN)) for role, a in blocks.attributes.items()
        },
    )


def _with_fill(column: BlockColumn, source: Ints) -> BlockColumn:
    """New blocks get a category of their own, so that each can be priced. Their numbers stay unknown."""
    if column.categories is None:
        return column.take(source)
    categories = list(dict.fromkeys([*column.categories, FILL_ZONE]))
    codes = np.where(source >= 0, column.values[source], categories.index(FILL_ZONE))
    return BlockColumn.of_labels(pd.Categorical.from_codes(codes, categories))
