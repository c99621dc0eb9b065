"""Which mined blocks are narrow, kept up to date as single blocks change period.

A square of the mining width is *whole* if all its rock is mined in one period. Each square keeps the sum of its blocks'
periods and of their squares, which tells that at once. Each cell keeps the count of whole squares that cover it.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from orecast.arrays import Floats, Ints, hot_kernel, int64, kernel, uint64
from orecast.model.mineable.shape import Shape

NO_BLOCK = -1  # air, or rock that is not in the problem
UP = 4  # its place among the steps
_ROCK, _SUM, _SUM_OF_SQUARES = range(3)


class Squares(NamedTuple):
    """Over a flat grid with a margin. A square goes by its lowest corner."""

    position: Ints  # (blocks,) in the grid
    block_at: Ints  # (cells,) or NO_BLOCK
    offsets: Ints  # from a square's corner to each of its cells
    steps: Ints  # to the six cells beside, under and over one
    sums: Ints  # (cells, 3)
    cover: Ints  # (cells,)
    weight: Floats  # (cells,) what its block counts for while it is narrow; 0 where there is none
    periods: int  # the period of a block that is not mined

    @classmethod
    def unmined(cls, shape: Shape, periods: int) -> "Squares":
        room = shape.room
        rock = np.pad(~room.air, 1).T  # x runs fastest
        stride = np.array([1, rock.shape[2], rock.shape[2] * rock.shape[1]], np.int64)
        position = (np.column_stack(room.at) + 1) @ stride
        block_at = np.full(rock.size, NO_BLOCK, np.int32)
        block_at[position] = np.arange(len(position))
        in_square = rock.astype(np.int32)
        for axis, side in ((2, room.square[0]), (1, room.square[1])):
            in_square = ndimage.correlate1d(in_square, np.ones(side), axis, mode="constant", origin=-(side // 2))
        return cls(
            position=position,
            block_at=block_at,
            offsets=np.argwhere(np.ones(room.square)) @ stride,
            steps=np.array([*np.outer(stride, (1, -1)).ravel()], np.int64),
            sums=np.outer(in_square.ravel(), (1, periods, periods**2)).astype(np.int32),
            cover=np.zeros(rock.size, np.int32),
            weight=(block_at != NO_BLOCK).astype(np.float32),
            periods=periods,
        )


@kernel
def lay_out(squares: Squares, period: Ints) -> None:
    """Bring squares with nothing mined to a plan's periods."""
    for block in range(len(period)):
        if period[block] < squares.periods:
            shift(squares, block, squares.periods, int64(period[block]))


@hot_kernel
def is_narrow(squares: Squares, block: int) -> bool:
    """For a mined block."""
    return squares.cover[uint64(squares.position[block])] == 0


@hot_kernel
def shift(squares: Squares, block: int, was: int, period: int) -> float:
    """Note that a block changes period, and return by how much the weight of the narrow blocks rises."""
    here, sums, more = squares.position[block], squares.sums, 0.0
    own, squares.weight[uint64(here)] = squares.weight[uint64(here)], 0.0  # it is counted apart
    if was < squares.periods and is_narrow(squares, block):
        more -= own
    for offset in squares.offsets:
        corner = uint64(here - offset)
        rock, total, total_of_squares = sums[corner, _ROCK], sums[corner, _SUM], sums[corner, _SUM_OF_SQUARES]
        if (total == rock * was) & (total_of_squares == total * was) & (was < squares.periods):
            more += _cover(squares, here - offset, -1)
        total, total_of_squares = total + period - was, total_of_squares + period * period - was * was
        sums[corner, _SUM], sums[corner, _SUM_OF_SQUARES] = total, total_of_squares
        if (total == rock * period) & (total_of_squares == total * period) & (period < squares.periods):
            more -= _cover(squares, here - offset, 1)
    if period < squares.periods and is_narrow(squares, block):
        more += own
    squares.weight[uint64(here)] = own
    return more


@hot_kernel
def completes_square(squares: Squares, block: int, was: int, period: int) -> bool:
    """Whether a whole square would cover the block, if it alone changed period."""
    here, sums, whole = squares.position[block], squares.sums, False
    for offset in squares.offsets:
        corner = uint64(here - offset)
        total = sums[corner, _SUM] + period - was
        total_of_squares = sums[corner, _SUM_OF_SQUARES] + period * period - was * was
        whole |= (total == sums[corner, _ROCK] * period) & (total_of_squares == total * period)
    return whole


@hot_kernel
def _cover(squares: Squares, corner: int, change: int) -> float:
    """A square is made or broken. Return the weight of the blocks that it alone covers."""
    alone, last = np.float32(0), 0 if change > 0 else 1
    for offset in squares.offsets:
        cell = uint64(corner + offset)
        before = squares.cover[cell]
        squares.cover[cell] = before + change
        alone += squares.weight[cell] * np.float32(before == last)
    return float(alone)
