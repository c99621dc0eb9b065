"""Whether the blocks, as they were placed, could be the rock of a mine."""

import numpy as np
from scipy.spatial import KDTree

from orecast import text
from orecast.arrays import Flags, Floats, Ints
from orecast.inputs.read_options import option
from orecast.reading import limits
from orecast.reading.geometry.grid import Grid, rounding

FEW_NEIGHBOURS = 0.2  # of the blocks; in real rock, even ore alone, far more have one along each axis
MANY_ALONE = 0.05
FEWEST_JUDGED = 12  # blocks; the shape of fewer says nothing


def neighboured(cell: Ints) -> Flags:
    """(rows, 3): whether a row's cell has another beside it along each axis."""
    cell = cell - cell.min(axis=0)
    extent = cell.max(axis=0) + 1
    if np.prod(extent + 2, dtype=np.float64) > limits.MOST_CELLS:
        return np.zeros(cell.shape, np.bool_)
    stride = np.array([(extent[1] + 2) * (extent[2] + 2), extent[2] + 2, 1])
    key, taken = (cell + 1) @ stride, np.zeros(int(np.prod(extent + 2)), np.bool_)
    taken[key] = True
    return np.column_stack([taken[key + step] | taken[key - step] for step in stride])


def shape_doubts(grid: Grid, cell: Ints) -> list[str]:
    """Warnings about the cells of a model's rows, which count from 0."""
    doubts = []
    extent, beside = cell.max(axis=0) + 1, neighboured(cell)
    alone = ~beside.any(axis=1)
    gapped = (extent > 2) & (beside.mean(axis=0) < FEW_NEIGHBOURS)
    if len(cell) >= FEWEST_JUDGED and (gapped.any() or (alone.mean() > MANY_ALONE and alone.sum() > 2)):
        doubts.append(_sparse(grid, cell))
    empty = np.setdiff1d(np.arange(extent[2]), cell[:, 2])
    if len(empty) and not gapped[:2].any():
        levels = text.listed([f"{level:g}" for level in grid.first[2] + empty * grid.step[2]])
        doubts.append(
            f"With benches {abs(grid.step[2]):g} high, whole benches inside the model are empty, and count as air: at "
            f"z = {levels}. If the benches differ in height, export the model with a column for each block's size, "
            f"and give {option('columns', 'dz=NAME')} with dx and dy; or reblock it to one height."
        )
    return doubts


def _sparse(grid: Grid, cell: Ints) -> str:
    blocks = len(np.unique(np.ravel_multi_index(tuple(cell.T), cell.max(axis=0) + 1)))
    share = blocks / np.prod(cell.max(axis=0) + 1.0)
    spacing = " × ".join(f"{abs(step):g}" for step in grid.step)
    found = f"{blocks:,} blocks fill only {text.percent(share, 0 if share >= 0.01 else 2)} of their grid of {spacing}"
    if len(np.unique((cell[:, 0] + cell[:, 1]) % 2)) == 1 and (cell[:, 0] % 2).any():
        return (
            f"{found}, in a chequer pattern, so half the rock may be missing. That is how a turned grid looks on an "
            f"upright one: check {option('rotation', '45')} and {option('block_size')}."
        )
    return (
        f"{found}, and many stand apart from the others, so most of the rock may be missing. If they are sub-blocks, "
        f"name their sizes with {option('columns', 'dx=NAME')}, dy and dz; or else check {option('block_size')}."
    )


def dip_of(xyz: Floats, fits_upright: bool = False) -> float | None:
    """The tilt in degrees of a regular grid whose columns are not vertical; None for any other rows."""
    points = np.unique(xyz, axis=0)
    if len(points) < FEWEST_JUDGED:
        return None
    sample, blur = points[:: len(points) // 500 + 1], 2 * min(rounding(xyz.ravel()), 0.01)
    offset = points[KDTree(points).query(sample, 11)[1][:, 1:]] - sample[:, None]
    stacked = (np.abs(offset[..., :2]).max(axis=2) <= blur).any(axis=1).mean() > FEW_NEIGHBOURS
    offset = np.where(offset[..., 2:] < 0, -offset, offset).reshape(-1, 3)
    offset = offset[np.abs(offset[:, 2]) > blur]
    if not len(offset):
        return None
    # On a regular grid the same step leads from most blocks to another.
    same = KDTree(offset).query_ball_point(offset, 2 * blur, return_length=True)
    steps = offset[same >= len(sample) / 2]
    if not len(steps):
        return None
    step = steps[np.linalg.norm(steps, axis=1).argmin()]
    # At a few tilts, far corners of blocks happen to line up vertically. A second tilted axis then settles it.
    square = np.abs(steps @ step) < 0.01 * np.linalg.norm(steps, axis=1) * np.linalg.norm(step)
    if np.abs(step[:2]).max() <= blur or ((stacked or fits_upright) and not square.any()):
        return None
    from_vertical = float(np.degrees(np.arctan2(np.hypot(step[0], step[1]), step[2])))
    return min(from_vertical, 90 - from_vertical)
