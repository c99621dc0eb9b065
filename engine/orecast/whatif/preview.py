"""What a study comes to before it is scheduled: its cut-off grades, and its ultimate pit."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orecast.arrays import Floats, Ints
from orecast.inputs.by_block import folded
from orecast.inputs.deposit import Deposit
from orecast.inputs.study import Study
from orecast.inputs.table import MASS_FRACTION
from orecast.model.economics import REFUSED, Blocks, Economics
from orecast.outcome.advice import scale_doubts
from orecast.whatif.starting import ultimate_tonnes
from orecast.whatif.study_edits import kinds_in

ALL_ROCK = ""
BLOCKS_SAMPLED = 101
# Mass fractions, about 2% apart. Between two of them a margin is straight, but for a recovery that follows a curve.
_LADDER = np.append(0, np.geomspace(1e-9, 1, 1000))


class Cutoff(NamedTuple):
    """Grades in the ground, of one metal with no help from the others. They are infinite if no grade pays."""

    plant: str
    rock: str
    element: str
    unit: str
    break_even: float  # pays for mining and treating it
    marginal: float  # pays for treating it, once it has to be mined anyway


class Preview(NamedTuple):
    rock: float  # t in the ultimate pit
    ore: float  # t that it feeds, as a mean over the scenarios optimised on
    cutoffs: list[Cutoff]
    warnings: list[str]

    @property
    def strip_ratio(self) -> float | None:
        return max(self.rock - self.ore, 0) / self.ore if self.ore else None


def preview(study: Study, deposit: Deposit) -> Preview:
    economics, (rock, ore) = Economics(study, deposit), ultimate_tonnes(study, deposit)
    return Preview(rock, float(ore.sum()), cutoffs(study, deposit), scale_doubts(economics, rock, ore))


@dataclass(frozen=True, eq=False)
class _OnALadder(Economics):
    """As if each scenario were one step of the ladder, for one metal, in every block."""

    element: str = ""

    @property
    def ladder(self) -> Floats:
        return _LADDER / MASS_FRACTION[self.units[self.element]]

    def grade(self, element: str, blocks: Blocks, scenarios: int) -> Floats:
        grades = self.ladder[:scenarios] / (1 + (self.study.mining.dilution or 0)) if element == self.element else 0.0
        return np.broadcast_to(grades, (len(self.deposit.tonnes[blocks]), scenarios))


def cutoffs(study: Study, deposit: Deposit) -> list[Cutoff]:
    """For each plant, each kind of rock that it accepts, and each metal that it recovers: the median block's."""
    found = []
    for element in study.metals:
        economics = _OnALadder(study, deposit, element)
        for index, (name, plant) in enumerate(study.plants.items()):
            for rock, blocks in _rock_types(study, deposit, name).items() if element in plant.recovery else ():
                blocks = _some(blocks, 100 * BLOCKS_SAMPLED)
                blocks = _some(blocks[economics.margins(blocks, 1)[index, :, 0] > REFUSED], BLOCKS_SAMPLED)
                if not len(blocks):
                    continue
                margin = economics.margins(blocks, len(_LADDER))[index]
                mining = economics.mining_cost(blocks) / economics.feed_tonnes(blocks)
                grades = (_first_to_pay(economics.ladder, net) for net in (margin - mining[:, None], margin))
                found.append(Cutoff(name, rock, element, economics.units[element], *grades))
    return found


def _some(blocks: Ints, most: int) -> Ints:
    return blocks if len(blocks) <= most else np.random.default_rng(0).choice(blocks, most, replace=False)


def _rock_types(study: Study, deposit: Deposit, plant: str) -> dict[str, Ints]:
    """The blocks of each, in the first column that the plant's values differ by."""
    values = study.block_values()
    keys = [*(key for key in values if key.startswith(f"plants.{plant}.")), *({"mining.cost"} & values.keys())]
    columns = {folded(name): name for name in kinds_in(deposit) if name in deposit.columns}
    by = [columns[folded(values[key].name)] for key in keys if folded(values[key].name) in columns]
    if not by:
        return {ALL_ROCK: np.flatnonzero(deposit.tonnes > 0)}
    groups = deposit.columns[by[0]].series().to_frame("kind").groupby("kind", observed=True).indices
    return {kind if isinstance(kind, str) else folded(float(kind)): blocks for kind, blocks in groups.items()}


def _first_to_pay(ladder: Floats, net: Floats) -> float:
    """The median over the blocks of the grade at which (blocks, steps) `net` first reaches 0."""
    grades = np.full(len(net), np.inf)
    for block in np.flatnonzero((net >= 0).any(axis=1)):
        step = int((net[block] >= 0).argmax())
        around = slice(max(step - 1, 0), step + 1)
        grades[block] = np.interp(0, net[block, around], ladder[around])
    return float(np.sort(grades)[len(grades) // 2])
