"""A coarse picture of a plan, for a report that has no blocks. It holds periods, and no grades or coordinates."""

from typing import NamedTuple

import numpy as np

from orecast.arrays import Ints
from orecast.inputs.deposit import Deposit
from orecast.model.schedule import Schedule

MOST_CELLS = 64  # along a side


class Picture(NamedTuple):
    """Rows of periods from 1, with 0 where nothing is mined."""

    plan: list[list[int]]  # from above: the period in which the ground is first broken
    section: list[list[int]]  # along the grid's x axis, through the bottom of the pit
    cell_size: tuple[float, float, float]  # metres


def picture_of(deposit: Deposit, schedule: Schedule) -> Picture | None:
    if not len(schedule):
        return None
    cell = deposit.cell[schedule.block] - deposit.cell[schedule.block].min(axis=0)
    step = cell.max(axis=0) // MOST_CELLS + 1
    floor = cell[cell[:, 2] == 0, 1]
    through = cell[:, 1] == np.sort(floor)[len(floor) // 2]
    i, j, k = (cell // step).T

    def first_period(row: Ints, column: Ints, period: Ints) -> list[list[int]]:
        never = np.iinfo(np.int32).max
        grid = np.full((row.max() + 1, i.max() + 1), never)
        np.minimum.at(grid, (row, column), period + 1)
        return np.where(grid == never, 0, grid).tolist()

    x, y, z = (step * deposit.block_size).tolist()
    section = first_period(k[through], i[through], schedule.period[through])
    return Picture(first_period(j, i, schedule.period), section, (x, y, z))
