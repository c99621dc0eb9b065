"""Cut a model to its topography, as for a pit that is already begun."""

from dataclasses import replace

import numpy as np

from orecast import text
from orecast.arrays import Floats, Ints
from orecast.errors import InputError
from orecast.inputs.read_options import option
from orecast.reading.blocks import Blocks
from orecast.reading.ground.surface import Surface

SAMPLES = 3  # of the ground's height, along each side of a block
SLIVER = 1e-3  # of a block; less is not kept
MANY_ABOVE = 0.02  # of the tonnes; less comes from the steps of the benches


class Ground:
    """The heights of a surface, in cells, at several places within each column of a plan."""

    def __init__(self, surface: Surface, shape: tuple[int, ...]) -> None:
        points = surface.points.copy()
        points[:, :2] = (points[:, :2] + 0.5) * SAMPLES - 0.5
        fine = surface._replace(points=points).heights((shape[0] * SAMPLES, shape[1] * SAMPLES))
        self.heights = [fine[i::SAMPLES, j::SAMPLES] for i in range(SAMPLES) for j in range(SAMPLES)]

    def share_below(self, cell: Ints, ceiling: float = np.inf) -> Floats:
        """Of each cell's volume."""
        share = np.zeros(len(cell))
        for height in self.heights:
            share += np.clip(np.minimum(height[cell[:, 0], cell[:, 1]], ceiling) - cell[:, 2] + 0.5, 0, 1)
        share = np.round(share / len(self.heights), 9)
        return np.where(share < SLIVER, 0, share)


def uncut_doubt(blocks: Blocks, surface: Surface) -> list[str]:
    heights = surface.heights(tuple(blocks.cell.max(axis=0)[:2] + 1))
    above = blocks.cell[:, 2] - 0.5 > heights[blocks.cell[:, 0], blocks.cell[:, 1]]
    if above.all() or blocks.tonnes[above].sum() <= MANY_ABOVE * blocks.tonnes.sum():
        return []  # a surface under the whole model has a warning of its own
    return [
        f"{text.tonnes(blocks.tonnes[above].sum())} of the model lie above the topography, and were kept. If that "
        f"rock is gone, give {option('cut_topography')}."
    ]


def cut(blocks: Blocks, surface: Surface, notes: list[str]) -> Blocks:
    """Without the rock above the surface. A block that it crosses keeps its grades and its share of the tonnes."""
    below = Ground(surface, tuple(blocks.cell.max(axis=0)[:2] + 1)).share_below(blocks.cell)
    rock = _rock_height(blocks)
    kept = np.minimum(below / rock, 1)
    rows = np.flatnonzero(kept > 0)
    if not len(rows):
        raise InputError(
            "The topography lies under the whole model, so cutting would leave nothing. Check that both have the "
            "same datum and unit of height."
        )
    removed = float(blocks.tonnes @ (1 - kept))
    notes.append(
        f"{text.tonnes(removed)} above the topography were cut away ({text.percent(removed / blocks.tonnes.sum(), 1)} "
        f"of the model): {text.count(len(kept) - len(rows), 'whole block')}, and part of {(kept[rows] < 1).sum():,}."
    )
    return replace(
        blocks,
        cell=blocks.cell[rows],
        xyz=blocks.xyz[rows],
        tonnes=(blocks.tonnes * kept)[rows],
        filled=(blocks.filled * kept)[rows],
        grades={element: grade[rows] for element, grade in blocks.grades.items()},
        zones=None if blocks.zones is None else blocks.zones[rows].remove_unused_categories(),
        others={name: column.take(rows) for name, column in blocks.others.items()},
        attributes={role: found._replace(values=found.values[rows]) for role, found in blocks.attributes.items()},
    )


def _rock_height(blocks: Blocks) -> Floats:
    """The share of each block's height over which its rock is spread.

    The top block of a column may already stop at an earlier ground, and its air must not be cut a second time.
    """
    cell = blocks.cell  # in the order of the cells, so each column's blocks follow each other upward
    same_column = (cell[1:, :2] == cell[:-1, :2]).all(axis=1)
    is_top = np.append(~same_column, True)
    height = np.minimum(blocks.filled, 1)
    if "fraction" in blocks.columns:  # it is in the tonnes by now, so compare them with the block beneath
        beneath = np.where(np.append(False, same_column), np.roll(blocks.tonnes, 1), blocks.tonnes)
        height = np.minimum(height, blocks.tonnes / beneath)
    return np.where(is_top, height, 1.0)
