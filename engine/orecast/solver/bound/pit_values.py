"""What a pit is worth at some prices on the capacities that it must keep within."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from orecast.arrays import Flags, Floats, Ints, kernel
from orecast.solver.precision import FLOAT_ERROR

HARD_PRICE = 100  # times what all the blocks earn for the capacity that they take


class Lots(NamedTuple):
    """Ore that a plant takes only if that pays at the plant's price: the first period's, under adaptive routing."""

    tonnes: Floats  # (blocks,)
    gain: Floats  # (blocks, scenarios, plants) for a tonne that is fed at once, over the best that it could do later
    row: Ints  # (scenarios, plants) the capacity that it takes, or -1

    @classmethod
    def none(cls) -> "Lots":
        return cls(np.empty(0), np.empty((0, 0, 0)), np.empty((0, 0), np.int64))

    def worth(self, prices: Floats) -> Floats:
        """Of each block's, less the price of the capacity that they take."""
        return _lots_worth(self, np.append(prices, 0.0))


@dataclass(frozen=True, eq=False)
class PitValues:
    """A pit earns `value`, and pays `most_price` for each unit by which its `load` exceeds the `room`."""

    value: Floats  # (blocks,)
    load: Floats  # (blocks, rows), never negative where a bound is to be proved
    room: Floats  # (rows,)
    most_price: Floats  # (rows,) a penalty; inf for a hard row
    lots: Lots

    def among(self, kept: Flags | Ints) -> "PitValues":
        lots = self.lots
        if len(lots.tonnes):
            lots = lots._replace(tonnes=lots.tonnes[kept], gain=lots.gain[kept])
        return replace(self, value=self.value[kept], load=self.load[kept], lots=lots)

    def weights(self, prices: Floats) -> Floats:
        weights = self.value - self.load @ prices
        return weights + self.lots.worth(prices) if len(self.lots.tonnes) else weights

    def softened(self, prices: Floats) -> "PitValues":
        """With a finite price on each hard row, and no less than its `prices`."""
        earned, load = np.maximum(self.weights(0 * prices), 0).sum(), self.load.sum(axis=0)
        hard_price = np.maximum(HARD_PRICE * earned / np.maximum(load, self.room).clip(1e-9), prices)
        return replace(self, most_price=np.where(np.isinf(self.most_price), hard_price, self.most_price))

    def earned_by(self, inside: Flags) -> float:
        """Without any lots."""
        excess = self.load[inside].sum(axis=0) - self.room
        return float(self.value[inside].sum() - self.most_price[excess > 0] @ excess[excess > 0])

    def rounding_error(self, prices: Floats, weights: Floats) -> float:
        return FLOAT_ERROR * float(np.abs(weights).sum() + 2 * np.abs(self.value).sum() + prices @ np.abs(self.room))

    def of_pit(self, blocks: Ints, prices: Floats) -> tuple[float, Floats]:
        """Its value and its load. The `prices` decide only which lots are fed."""
        load = np.zeros(len(self.room) + 1)
        value = _add_up(self.value, self.load, self.lots, blocks.astype(np.int64), np.append(prices, 0.0), load)
        return value, load[:-1]


@kernel
def _lots_worth(lots: Lots, prices: Floats) -> Floats:
    worth = np.zeros(len(lots.tonnes))
    for block in range(len(worth)):
        for scenario in range(lots.row.shape[0]):
            best = 0.0
            for plant in range(lots.row.shape[1]):
                best = max(best, lots.gain[block, scenario, plant] - prices[lots.row[scenario, plant]])
            worth[block] += lots.tonnes[block] * best
    return worth


@kernel
def _add_up(value: Floats, load: Floats, lots: Lots, blocks: Ints, prices: Floats, total_load: Floats) -> float:
    total = 0.0
    for block in blocks:
        total += value[block]
        for row in range(load.shape[1]):
            total_load[row] += load[block, row]
        for scenario in range(lots.row.shape[0]):
            best, chosen = 0.0, -1
            for plant in range(lots.row.shape[1]):
                net = lots.gain[block, scenario, plant] - prices[lots.row[scenario, plant]]
                if net > best:
                    best, chosen = net, plant
            if chosen >= 0:
                total += lots.tonnes[block] * lots.gain[block, scenario, chosen]
                total_load[lots.row[scenario, chosen]] += lots.tonnes[block]
    return total
