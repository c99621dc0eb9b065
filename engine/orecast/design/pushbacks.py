"""Pushbacks: chosen from the nested pits for a count, picked by hand, or read from a column.

Whichever way, each phase with those before it is a pit whose slopes hold.
"""

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from orecast import text
from orecast.arrays import Flags, Floats, Ints
from orecast.design.recent import Recent
from orecast.design.shells import Lumps, by_scenario, depths, design_key, grouped, nested_pits, npv_in_order
from orecast.errors import InputError
from orecast.inputs.deposit import Deposit
from orecast.inputs.study import MOST_PHASES, Study
from orecast.model.build import allowed_blocks, deposit_precedence
from orecast.model.economics import Economics
from orecast.model.mineable.width import Room
from orecast.model.pit import MINING_MARGIN, PLANT_MARGIN
from orecast.model.precedence import Precedence
from orecast.tick import Tick

SLICES = 5  # a shell is cut into slices if it holds more than one such part of an even phase
SMALLEST, LARGEST = 0.4, 1.7  # of an even phase
LOPSIDED = 0.6  # of the pit
HURRIED = "The time limit cut the design of the phases short. With a longer one, they may be better."


class Design(NamedTuple):
    phase: Ints  # (blocks,) from 1; 0 for a block that is in none
    warnings: list[str]


_recent = Recent[Design](4)


def pushbacks(economics: Economics, tick: Tick = lambda *_: None, hurry: Callable[[], bool] = lambda: False) -> Design:
    """`tick` raises to stop the work. Once `hurry` holds, the best design so far is taken, with a warning."""
    deposit, key = economics.deposit, design_key(economics)
    if (known := _recent.get((deposit, key))) is not None:
        return known
    design = _pushbacks(Economics(Study.model_validate_json(key), deposit), tick, hurry)
    return design if HURRIED in design.warnings else _recent.keep((deposit, key), design)


def _pushbacks(economics: Economics, tick: Tick, hurry: Callable[[], bool]) -> Design:
    deposit = economics.deposit
    rules, graph = economics.study.phases, deposit_precedence(deposit, economics.study.slopes)
    assert rules is not None
    if rules.column is not None:
        return _from_column(deposit, graph, rules.column, allowed_blocks(economics))
    _, blocks, shell = nested_pits(economics, tick)
    phase = np.zeros(deposit.blocks, np.int32)
    if not len(blocks):
        return Design(phase, [])
    pit = _Pit(economics, blocks, graph.among(np.isin(np.arange(deposit.blocks), blocks)), tick)
    wanted, warnings = rules.count or len(rules.pits or ()), []
    if rules.pits:
        chosen = pit.widened(np.searchsorted(np.array(rules.pits) - 1, shell), wanted)
    else:
        designs: dict[bytes, Ints] = {}  # by their cuts, which several slicings may share
        for piece in pit.slicings(shell, wanted):
            if designs and hurry():
                warnings.append(HURRIED)
                break
            label = pit.best_cuts(piece, wanted)
            if label.tobytes() not in designs:
                designs[label.tobytes()] = pit.widened(label, wanted)
        chosen = max(
            designs.values(), key=lambda design: (len(np.unique(design[design < wanted])), pit.worth(design, wanted))
        )
    phase[blocks] = np.where(chosen < wanted, np.unique(chosen, return_inverse=True)[1] + 1, 0)
    tonnes = np.bincount(phase, deposit.tonnes)[1:]
    if len(tonnes) < wanted:
        warnings.append(
            f"Of the {wanted} phases asked for, {wanted - len(tonnes)} would be empty or narrower than the mining "
            f"width, which leaves {len(tonnes)}. Lower mining.width, or ask for fewer or for other pits."
        )
    if len(tonnes) > 2 and tonnes.max() > LOPSIDED * tonnes.sum() and rules.pits:
        warnings.append(
            f"Phase {tonnes.argmax() + 1} holds {text.percent(tonnes.max() / tonnes.sum())} of the rock. "
            "With phases.count in place of phases.pits, a large shell is cut into slices."
        )
    return Design(phase, warnings)


def _from_column(deposit: Deposit, graph: Precedence, column: str, allowed: Flags) -> Design:
    stored = deposit.attributes.get("phase")
    if stored is None or not (column.isdigit() or column.strip().lower() in (stored.column.strip().lower(), "phase")):
        raise InputError(
            f"phases.column is '{column}', but the deposit '{deposit.name}' was read "
            f"{'with no column' if stored is None else f'with {stored.column!r}'} as its phases. "
            f"Import it with --column phase={column}."
        )
    listed, barred = np.flatnonzero((stored.values > 0) & allowed), (stored.values > 0) & ~allowed
    warnings = []
    if barred.any():
        warnings.append(
            f"The phases in '{stored.column}' hold {text.tonnes(deposit.tonnes[barred].sum())} that mining.forbid "
            "rules out, or that lies under such ground. It is left out."
        )
        if not len(listed):
            return Design(np.zeros(deposit.blocks, np.int32), warnings)
    names, given = np.unique(stored.values[listed], return_inverse=True)
    if not 0 < len(names) <= MOST_PHASES:
        raise InputError(
            f"The column '{stored.column}' holds {len(names):,} phases, and from 1 to {MOST_PHASES} can be scheduled. "
            "Number the phases from 1, and give 0 to the blocks outside the pit."
        )
    order = np.argsort(given, kind="stable")
    phase = np.append(given[order] + 1, 0)[graph.first_needed_by(listed[order])].astype(np.int32)
    moved = phase > 0
    moved[listed] = phase[listed] != given + 1
    joined = f"{text.count(int(moved.sum()), 'block')} ({text.tonnes(deposit.tonnes[moved].sum())})"
    warning = f"The phases in '{stored.column}' break the slopes, so {joined} joined the first phase that needs them."
    renumbered = np.searchsorted(np.union1d(phase, [0]), phase).astype(np.int32)
    return Design(renumbered, [*warnings, warning] if moved.any() else warnings)


class _Pit:
    """The largest nested pit. Labels over its blocks count from 0; a label of `count` leaves a block out."""

    def __init__(self, economics: Economics, blocks: Ints, graph: Precedence, tick: Tick) -> None:
        self._tick = partial(tick, "Designing the phases", 0.6)
        deposit, each = economics.deposit, by_scenario(economics, blocks)
        self._economics, self._graph, self._below = economics, graph, graph.reversed()
        self._room = Room.of(deposit, blocks, economics.study.mining.width)
        self._lumps = Lumps(each.tonnes.mean(axis=1, keepdims=True), each.cash.mean(axis=1, keepdims=True))
        self._tonnes, self._place = deposit.tonnes[blocks], deposit.cell[blocks] * deposit.block_size
        self._depth, self._benches = depths(deposit, blocks)
        # Rates that suit the pit, and not the study's own, so that the phases stay put when a capacity moves.
        total = self._lumps.tonnes.sum(axis=0)
        self._rates = total * np.where(np.arange(total.size), PLANT_MARGIN, MINING_MARGIN) / economics.periods

    def _by_bench(self, label: Ints, count: int) -> Lumps:
        return grouped(self._lumps, label * self._benches + self._depth, (count + 1) * self._benches)

    def worth(self, label: Ints, count: int) -> float:
        lumps = Lumps(*(array[: count * self._benches] for array in self._by_bench(label, count)))
        return float(npv_in_order(self._economics, lumps, self._rates)[0])

    def slicings(self, shell: Ints, count: int) -> Iterator[Ints]:
        """The shells, with each large one cut into cones: from each of eight sides, and outward from its best ore."""
        size, cash = self._tonnes.sum() / count / SLICES, self._lumps.cash[:, 0]
        centre = np.average(self._place, axis=0, weights=np.where(shell == shell.min(), np.maximum(cash, 0), 0) + 1e-9)
        start = np.append(centre[:2], self._place[:, 2].max())
        sweeps = [np.linalg.norm(self._place - start, axis=1)]
        sweeps += [self._place[:, :2] @ (np.cos(turn), np.sin(turn)) for turn in np.arange(8) * np.pi / 4]
        whole = np.bincount(shell, self._tonnes)
        for sweep in sweeps if whole.max() > size else sweeps[:1]:
            bases = np.lexsort((self._depth, sweep.round(3), cash <= 0, shell))
            cone = self._graph.first_needed_by(bases)
            before = np.append(0, np.bincount(cone, self._tonnes).cumsum())[cone] - np.append(0, whole.cumsum())[shell]
            part = np.clip(before / whole[shell], 0, 1 - 1e-9) * np.ceil(whole[shell] / size)
            yield np.unique(shell * (count * SLICES + 1) + part.astype(np.int64), return_inverse=True)[1]

    def best_cuts(self, piece: Ints, count: int) -> Ints:
        """Group the pieces into phases of fair size. One cut moves at a time, while that adds value."""
        pieces = int(piece.max()) + 1
        upto = [
            np.cumsum(np.roll(array.reshape(pieces + 1, self._benches, *array.shape[1:]), 1, axis=0), axis=0)
            for array in self._by_bench(piece, pieces)
        ]
        share: Floats = np.append(0, np.bincount(piece, self._tonnes).cumsum()) * count / self._tonnes.sum()

        def merit(cuts: list[int]) -> tuple[float, float]:
            sizes = np.diff(share[cuts])
            lumps = Lumps(*(np.diff(array[cuts], axis=0).reshape(-1, *array.shape[2:]) for array in upto))
            unfair = round(float(np.abs(sizes - sizes.clip(SMALLEST, LARGEST)).sum()), 9)
            return -unfair, float(npv_in_order(self._economics, lumps, self._rates)[0])

        cuts, last = [0, *(int(np.abs(share - even).argmin()) for even in range(1, count)), pieces], None
        while cuts != last:
            last = cuts
            for k in range(1, count):
                self._tick()
                moves = ([*cuts[:k], cut, *cuts[k + 1 :]] for cut in range(cuts[k - 1], cuts[k + 1] + 1))
                cuts = max(itertools.chain([cuts], moves), key=merit)
        return np.searchsorted(cuts[1:], piece, "right")

    def widened(self, label: Ints, count: int) -> Ints:
        """Narrow floors wait for a later phase. Where a wall is a narrow strip, the pit inside it draws back."""
        pits = [self._floored(label <= phase) for phase in range(count)]
        for phase in reversed(range(count - 1)):
            inner, outer = self._floored(pits[phase] & pits[phase + 1]), pits[phase + 1]
            while (beside := inner & self._room.near(self._room.strips(outer & ~inner))).any():
                inner = self._floored(inner & ~_closed(self._below, beside))
            pits[phase] = inner
        return count - np.sum(pits, axis=0)

    def _floored(self, pit: Flags) -> Flags:
        self._tick()
        return _closed(self._graph, pit & ~self._room.narrow(pit))


def _closed(graph: Precedence, blocks: Flags) -> Flags:
    closed = np.zeros_like(blocks)
    closed[graph.order(np.flatnonzero(blocks))] = True
    return closed
