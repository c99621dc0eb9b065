"""Where a deposit's cells lie, in its source's coordinates."""

from typing import NamedTuple

import numpy as np

from orecast.arrays import Floats, Ints
from orecast.inputs.deposit import Deposit
from orecast.inputs.read_options import METRES
from orecast.reading.geometry.grid import Grid, turned
from orecast.reading.original import NO_BLOCK, places_among

INDICES = "blocks"  # as a unit of length
OFF_CENTRE = 0.4  # of a cell; the reader lets rounded coordinates lie nearly this far from a centre


class Frame(NamedTuple):
    grid: Grid
    metres: float  # in the unit of the deposit's coordinates

    @property
    def unit(self) -> str:
        """Of the coordinates: `m`, `ft` or INDICES."""
        return next((unit for unit, metres in METRES.items() if np.isclose(self.metres, metres, rtol=0.01)), INDICES)


def frame_of(deposit: Deposit) -> Frame:
    along, extent = turned(deposit.xyz, deposit.rotation), deposit.cell.max(axis=0)
    ends = [(along[cell.argmin(), axis], along[cell.argmax(), axis]) for axis, cell in enumerate(deposit.cell.T)]
    step = np.array(
        [(last - first) / count if count else np.nan for (first, last), count in zip(ends, extent, strict=True)]
    )
    metres = float(np.nanmedian(np.abs(deposit.block_size / step))) if extent.any() else 1.0
    step = np.where(np.isnan(step), np.divide(deposit.block_size, metres), step)
    return Frame(Grid((along - deposit.cell * step).mean(axis=0), step, deposit.rotation), metres)


def blocks_at(deposit: Deposit, xyz: Floats) -> Ints:
    """For each point, the block whose centre it is, or NO_BLOCK."""
    position, shape = frame_of(deposit).grid.position(xyz), tuple((deposit.cell.max(axis=0) + 1).tolist())
    cell = np.rint(position).astype(np.int64)
    central = ((np.abs(position - cell) < OFF_CENTRE) & (cell >= 0) & (cell < shape)).all(axis=1)
    number = np.full(len(xyz), NO_BLOCK)
    number[central] = np.ravel_multi_index(tuple(cell[central].T), shape)
    return places_among(deposit.cell, shape, number)
