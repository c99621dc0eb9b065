"""The blocks to simulate where there is no model: a grid around the holes."""

import numpy as np

from orecast import text
from orecast.arrays import Floats
from orecast.inputs.deposit import Deposit
from orecast.inputs.read_options import TONNES_PER_M3, ReadOptions, option
from orecast.reading import limits
from orecast.reading.doubts import USUAL_DENSITY
from orecast.reading.geometry.grid import Grid
from orecast.reading.ground.waste import MOST_FILLED_CELLS, surface_through

USUAL_BLOCKS = 120_000  # at most, between the holes, where no block size is given


def _round_up(length: float) -> float:
    power = 10.0 ** np.floor(np.log10(length))
    return float(
        next(step * power for step in (1, 1.5, 2, 2.5, 3, 4, 5, 7.5, 10) if step * power >= length * (1 - 1e-9))
    )


def usual_block_size(xyz: Floats, spacing: float) -> list[float]:
    """A fifth of the spacing, or more if that would make too many, and half as high."""
    extent = np.maximum(np.ptp(xyz, axis=0), spacing / 3)
    side = _round_up(max(spacing / 5, (2 * extent.prod() / USUAL_BLOCKS) ** (1 / 3)))
    return [side, side, side / 2]


def grid_around(
    xyz: Floats,
    collars: Floats | None,
    size: list[float],
    metres: float,
    reading: ReadOptions,
    notes: list[str],
) -> Deposit:
    """Rock over the samples' extent, up to the collars, and widened upward to hold pit walls of 45°.

    Without that margin the walls would stand in air, and be mined for free.
    """
    step = np.array(size)
    points = xyz if collars is None else np.vstack([xyz, collars])
    low = np.floor(points.min(axis=0) / step)
    counts = np.maximum(np.ceil(points.max(axis=0) / step) - low, 1).astype(np.int64)
    margin = np.append(np.ceil((counts[2] - 1) * step[2] / step[:2]), 0).astype(np.int64)
    shape, grid = counts + 2 * margin, Grid((low - margin + 0.5) * step, step)
    limits.check(
        np.prod(shape, dtype=np.float64),
        MOST_FILLED_CELLS,
        "The number of cells around the holes",
        "Check their coordinates, or use larger blocks.",
    )
    i, j, k = np.ogrid[: shape[0], : shape[1], : shape[2]]
    beyond = [
        np.maximum(np.maximum(m - n, n - (m + c - 1)), 0) * s
        for n, m, c, s in zip((i, j), margin, counts, step, strict=False)
    ]
    rock = np.hypot(*beyond) <= k * step[2] + 1e-9
    if collars is not None:
        rock &= k <= np.maximum(surface_through(grid.position(collars), tuple(shape[:2])), 0)[..., None]
    cell = np.argwhere(rock)
    density = (reading.density or 0) * TONNES_PER_M3[reading.density_unit or "t/m3"] or USUAL_DENSITY
    sides = " × ".join(f"{side:g}" for side in size)
    notes.append(
        f"A grid of {text.count(len(cell), 'block')} of {sides} was made around the holes, at {density:g} t/m³. "
        f"To change that, give {option('block_size')} and {option('density')}."
    )
    dx, dy, dz = (float(f"{side:.10g}") for side in step * metres)
    tonnes = np.full(len(cell), density * dx * dy * dz)
    return Deposit("holes", grid.centres(cell), (cell - cell.min(axis=0)).astype(np.int32), (dx, dy, dz), tonnes, {})
