"""A block model with its grade scenarios."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from orecast.arrays import Floats, Ints
from orecast.inputs.block_column import BlockColumn
from orecast.inputs.wrong_dip import WRONG_DIP, has_wrong_dip

UNKNOWN = -1.0
CONDITIONAL, STRESS_TEST = "conditional simulation", "stress test"
STRESS_MARK = "assumed_uncertainty"  # the column by which a file of a stress test stays labelled
RECORD_SUFFIX = ".made.json"  # after the name of a file of scenarios


class Attribute(NamedTuple):
    column: str  # its name in the source
    values: Floats  # (blocks,), or UNKNOWN


class Source(NamedTuple):
    """Which deposit a result is of, without its blocks."""

    name: str
    content_hash: str
    blocks: int
    scenarios: int
    synthetic: bool
    assumed: bool = False  # its scenarios are a stress test
    wrong_dip: bool = False  # its scenarios were made with their variogram tilted the wrong way

    def caveats(self) -> list[str]:
        """What every result on it must say."""
        caveats = []
        if self.assumed:
            caveats.append(
                "Assumed uncertainty: these scenarios are a stress test of one estimate, not a conditional simulation."
            )
        if self.wrong_dip:
            caveats.append(WRONG_DIP)
        return caveats

    @property
    def label(self) -> str:
        sentences = self.caveats()
        if self.synthetic:
            sentences.insert(0, "Synthetic data: this is not a real mine.")
        return " ".join(sentences)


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
    rotation: float = 0.0  # of the grid's second axis, in degrees clockwise from north
    zone: Ints | None = None  # (blocks,) indices into `zone_names`
    zone_names: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()  # what was guessed or repaired in reading it
    attributes: Mapping[str, Attribute] = field(default_factory=dict)  # of "phase", "class" and "variance"
    made: Mapping[str, Any] = field(default_factory=dict)  # how Orecast made its scenarios, if it did
    columns: Mapping[str, BlockColumn] = field(default_factory=dict)  # every other column, by its name in the source
    source_units: Mapping[str, str] = field(default_factory=dict)  # by element, where its grades were converted
    dismissed: tuple[str, ...] = ()  # the keys of the doubts among its warnings that a user has set aside

    @property
    def blocks(self) -> int:
        return len(self.tonnes)

    @property
    def scenarios(self) -> int:
        return max((grade.shape[1] for grade in self.grades.values()), default=1)

    @cached_property
    def z_down(self) -> bool:
        """Whether the third coordinate is a depth."""
        bench = self.cell[:, 2]
        return bool(self.xyz[bench.argmax(), 2] < self.xyz[bench.argmin(), 2])

    @property
    def source(self) -> Source:
        return Source(
            self.name,
            self.content_hash,
            self.blocks,
            self.scenarios,
            self.synthetic,
            assumed=self.made.get("kind") == STRESS_TEST,
            wrong_dip=bool(self.made) and has_wrong_dip(self.made, self.z_down),
        )

    def mean_grades(self) -> dict[str, float]:
        """Weighted by tonnage, over all scenarios."""
        return {e: float(np.average(grade.mean(axis=1), weights=self.tonnes)) for e, grade in self.grades.items()}

    @cached_property
    def content_hash(self) -> str:
        """Changes with anything that can change a result, and not with the name."""
        digest = hashlib.sha256(repr([float(side) for side in self.block_size]).encode())
        for array in (self.xyz, self.cell, self.tonnes):
            digest.update(np.ascontiguousarray(array, "<f8").data)
        for element in sorted(self.grades):
            digest.update(repr((element, self.units.get(element))).encode())
            digest.update(np.ascontiguousarray(self.grades[element], "<f8").data)
        if self.rotation or self.zone is not None:
            digest.update(repr((self.rotation, self.zone_names)).encode())
            digest.update(b"" if self.zone is None else np.ascontiguousarray(self.zone, "<i4").tobytes())
        for role in sorted(self.attributes):
            digest.update(role.encode() + np.ascontiguousarray(self.attributes[role].values, "<f8").tobytes())
        if self.made.get("kind") == STRESS_TEST:
            digest.update(STRESS_MARK.encode())
        for name in sorted(self.columns):
            column = self.columns[name]
            digest.update(json.dumps([name, column.categories]).encode())
            # There is more than one NaN, and a store need not keep which it was.
            digest.update(np.ascontiguousarray(np.where(column.known, column.values, np.inf), "<f8").data)
        return digest.hexdigest()
