"""Which blocks a pit can still take, once it holds some others, within its hard capacities."""

from typing import NamedTuple

import numpy as np

from orecast.arrays import Flags, Floats, Ints
from orecast.model.precedence import Precedence
from orecast.solver.closure.cones import most_in_cones

TELLING = 0.5  # a capacity is followed only if some cone takes this share of it
MOST_ROWS = 2


class Reach(NamedTuple):
    load: Floats  # (blocks, rows)
    cones: Floats  # (blocks, rows): no more than the load of each block's cone
    room: Floats  # (rows,)

    @classmethod
    def unlimited(cls, blocks: int) -> "Reach":
        return cls(np.empty((blocks, 0)), np.empty((blocks, 0)), np.empty(0))

    def among(self, kept: Flags) -> "Reach":
        """With only the rows that are likely to rule blocks out."""
        largest = self.cones[kept].max(axis=0, initial=0) / np.maximum(self.room, 1e-300)
        rows = [row for row in np.argsort(-largest)[:MOST_ROWS] if largest[row] > TELLING]
        return Reach(self.load[kept][:, rows], self.cones[kept][:, rows], self.room[rows])

    def beyond(self, graph: Precedence, taken: Ints, order: Ints) -> "Reach":
        """What is left once the pit holds `taken`. It is right for the blocks in `order`, each after all it needs."""
        cones = self.cones.copy()
        for row in range(len(self.room)):
            cones[:, row] -= most_in_cones(graph, order, taken, self.load[taken, row])
        return Reach(self.load, cones, self.room - self.load[taken].sum(axis=0))

    @property
    def too_large(self) -> Flags:
        return np.asarray((self.cones > self.room).any(axis=1))
