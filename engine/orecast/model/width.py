"""Where there is room to work: a square of the mining width must fit on the bench, in the area or in air."""

import numpy as np
from scipy import ndimage

from orecast.arrays import Flags, Ints
from orecast.inputs.deposit import Deposit

USUAL_WIDTH = 2  # blocks


class Room:
    """Over some of a deposit's blocks."""

    def __init__(self, deposit: Deposit, blocks: Ints, width: float | None) -> None:
        sides = [USUAL_WIDTH if width is None else int(np.ceil(width / side - 1e-6)) for side in deposit.block_size[:2]]
        extent = deposit.cell.max(axis=0) + 1
        self._square = (*np.clip(sides, 1, extent[:2] + 1).tolist(), 1)
        margin, cell = np.subtract(self._square, 1), deposit.cell[blocks]
        low, high = cell.min(axis=0) - margin, cell.max(axis=0) + margin
        self._air = np.ones(high - low + 1, np.bool_)
        self._air[tuple((deposit.cell[((deposit.cell >= low) & (deposit.cell <= high)).all(axis=1)] - low).T)] = False
        self._at = tuple((cell - low).T)

    def _marked(self, grid: Flags, area: Flags) -> Flags:
        grid[tuple(axis[area] for axis in self._at)] = True
        return grid

    def narrow(self, area: Flags) -> Flags:
        """The blocks of the area that no such square covers."""
        free = self._marked(self._air.copy(), area)
        return area & ~ndimage.grey_opening(free, self._square, mode="constant")[self._at]

    def strips(self, area: Flags) -> Flags:
        """The narrow blocks, but for those in reach of a wide part: the tapering end of a pushback is no strip."""
        narrow = self.narrow(area)
        return narrow & ~self.near(area & ~narrow, self._square)

    def near(self, area: Flags, reach: tuple[int, ...] = (2, 2, 1)) -> Flags:
        """The blocks on the area's benches that are less than `reach` cells from it."""
        grid = self._marked(np.zeros_like(self._air), area)
        return ndimage.maximum_filter(grid, 2 * np.array(reach) - 1, mode="constant")[self._at]

    def pieces(self, area: Flags) -> int:
        """How many separate parts the area has. Blocks that touch, even at a corner, are of one part."""
        return int(ndimage.label(self._marked(np.zeros_like(self._air), area), np.ones((3, 3, 3)))[1])
