"""Where there is room to work: a square of the mining width must fit on the bench, in the area or in air."""

import numpy as np
from scipy import ndimage

from orecast.arrays import Flags, Ints
from orecast.inputs.deposit import Deposit

USUAL_WIDTH = 2  # blocks
_AIR, _UNMINED = 10_000, -10_000  # beyond any period, on either side


def square_of(deposit: Deposit, width: float | None) -> tuple[int, int]:
    """In blocks, along x and y. A square that is wider than the model acts as one that just is."""
    sides = [USUAL_WIDTH if width is None else np.ceil(width / side - 1e-6) for side in deposit.block_size[:2]]
    x, y = np.clip(sides, 1, deposit.cell[:, :2].max(axis=0) + 2)
    return int(x), int(y)


class Room:
    """Over the blocks at some of the cells of `rock`. Its grid has a margin that holds every square around them."""

    def __init__(self, rock: Ints, cell: Ints, square: tuple[int, int]) -> None:
        self.square = (*square, 1)
        margin = np.subtract(self.square, 1)
        low, high = cell.min(axis=0) - margin, cell.max(axis=0) + margin
        self.air = np.ones(high - low + 1, np.bool_)
        self.air[tuple((rock[((rock >= low) & (rock <= high)).all(axis=1)] - low).T)] = False
        self.at = tuple((cell - low).T)

    @classmethod
    def of(cls, deposit: Deposit, blocks: Ints, width: float | None) -> "Room":
        return cls(deposit.cell, deposit.cell[blocks], square_of(deposit, width))

    def _marked(self, grid: Flags, area: Flags) -> Flags:
        grid[tuple(axis[area] for axis in self.at)] = True
        return grid

    def narrow(self, area: Flags) -> Flags:
        """The blocks of the area that no such square covers."""
        free = self._marked(self.air.copy(), area)
        return area & ~ndimage.grey_opening(free, self.square, mode="constant")[self.at]

    def narrow_in_own_period(self, period: Ints) -> Flags:
        """As `narrow`, for the areas of all periods at once. `period` is that of each block, from 0."""

        def least_in_square(of_block: Ints) -> Ints:
            grid = np.where(self.air, _AIR, _UNMINED).astype(np.int16)
            grid[self.at] = of_block
            return ndimage.grey_erosion(grid, self.square, mode="constant", cval=_UNMINED)

        whole = least_in_square(period) + least_in_square(-period) == 0
        return ~ndimage.grey_dilation(whole, self.square, mode="constant")[self.at]

    def strips(self, area: Flags) -> Flags:
        """The narrow blocks, but for those in reach of a wide part: the tapering end of a pushback is no strip."""
        narrow = self.narrow(area)
        return narrow & ~self.near(area & ~narrow, self.square)

    def near(self, area: Flags, reach: tuple[int, ...] = (2, 2, 1)) -> Flags:
        """The blocks on the area's benches that are less than `reach` cells from it."""
        grid = self._marked(np.zeros_like(self.air), area)
        return ndimage.maximum_filter(grid, 2 * np.array(reach) - 1, mode="constant")[self.at]

    def pieces(self, area: Flags) -> int:
        """How many separate parts the area has. Blocks that touch, even at a corner, are of one part."""
        return int(ndimage.label(self._marked(np.zeros_like(self.air), area), np.ones((3, 3, 3)))[1])
