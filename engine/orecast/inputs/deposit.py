"""A block model with its grade scenarios."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from orecast.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Deposit:
    """Blocks of rock on a regular grid. A cell with no block is air."""

    name: str
    xyz: Floats  # (blocks, 3) as the source gave them
    cell: Ints  # (blocks, 3) grid indices from 0; the third grows upward
    block_size: tuple[float, float, float]  # metres
    tonnes: Floats  # (blocks,)
    grades: Mapping[str, Floats]  # by lower-case element: (blocks, scenarios)
    units: Mapping[str, str] = field(default_factory=dict)  # by element, where known
    synthetic: bool = False

    @property
    def blocks(self) -> int:
        return len(self.tonnes)

    @property
    def scenarios(self) -> int:
        return max((grade.shape[1] for grade in self.grades.values()), default=1)

    @cached_property
    def content_hash(self) -> str:
        """Changes with anything that can change a result, and not with the name."""
        digest = hashlib.sha256(repr([float(side) for side in self.block_size]).encode())
        for array in (self.xyz, self.cell, self.tonnes):
            digest.update(np.ascontiguousarray(array, "<f8").data)
        for element in sorted(self.grades):
            digest.update(repr((element, self.units.get(element))).encode())
            digest.update(np.ascontiguousarray(self.grades[element], "<f8").data)
        return digest.hexdigest()
