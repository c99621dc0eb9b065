"""A new deposit of scenarios, with the evidence to check it by."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from orecast.arrays import Floats
from orecast.files import writing
from orecast.inputs.deposit import RECORD_SUFFIX, STRESS_MARK, STRESS_TEST, Deposit
from orecast.inputs.read_options import METRES
from orecast.inputs.wrong_dip import DIP_AXIS
from orecast.reading import limits
from orecast.reading.geometry.frame import INDICES, frame_of
from orecast.simulation.findings import Finding
from orecast.simulation.kept_columns import with_kept_columns
from orecast.simulation.variogram import Measured, Variogram
from orecast.spreadsheets import to_csv
from orecast.version import __version__

CHECKED = 5  # the first scenarios, whose point values are checked against the data
CHECKED_NODES = 4000
A_GRID = "a grid"  # in the record, as the model of scenarios that had none
FINDINGS_COLUMNS = ["hole", "where", "fault", "treatment"]


class Histogram(NamedTuple):
    data: Floats
    weight: Floats
    simulated: Floats  # at the support of the data


@dataclass(frozen=True, eq=False)
class Made:
    deposit: Deposit
    elements: list[str]
    variogram: Variogram
    measured: Measured | None  # from the data
    simulated: Measured
    histograms: dict[str, Histogram]
    findings: list[Finding]

    @property
    def length_unit(self) -> str:
        return frame_of(self.deposit).unit

    def findings_table(self) -> pd.DataFrame:
        parts = [f.rows.assign(fault=f.fault, treatment=f.treatment) for f in self.findings]
        return pd.concat(parts) if parts else pd.DataFrame(columns=FINDINGS_COLUMNS)

    def files(self, path: Path) -> dict[str, str]:
        """The block model as CSV, its record, and every finding."""
        deposit = self.deposit
        record = {"units": dict(deposit.units), "made": dict(deposit.made), "warnings": deposit.warnings}
        files = {
            path.name: to_csv(block_table(deposit)),
            path.name + RECORD_SUFFIX: json.dumps(record, indent=2) + "\n",
        }
        return files | ({_findings_path(path).name: to_csv(self.findings_table())} if self.findings else {})

    def remove_old_findings(self, path: Path) -> None:
        """After a clean run, those of an earlier run would seem to be its own. Any other file of that name stays."""
        old = _findings_path(path)
        if self.findings or not old.is_file():
            return
        with writing(old.parent):
            with old.open(encoding="utf-8-sig", errors="replace") as file:
                header = file.readline().strip()
            if header == ",".join(FINDINGS_COLUMNS):
                old.unlink()


def _findings_path(path: Path) -> Path:
    return path.with_name(f"{path.stem}-findings.csv")


def check_room(model: Deposit, elements: int, scenarios: int) -> None:
    limits.check(
        model.blocks * elements * scenarios,
        limits.MOST_VALUES // 4,
        "Blocks × elements × scenarios",
        "Ask for fewer scenarios, or use larger blocks.",
    )


def new_deposit(
    model: Deposit, grades: Mapping[str, Floats], units: dict[str, str], record: dict[str, Any], notes: list[str]
) -> Deposit:
    """The model's other elements keep one estimate, their mean."""
    others = {e: grade.mean(axis=1, keepdims=True) for e, grade in model.grades.items() if e not in grades}
    if averaged := [element for element in others if model.grades[element].shape[1] > 1]:
        notes = [*notes, f"The old scenarios of {', '.join(averaged)} were replaced by their mean."]
    if record["variogram"]["dip"]:
        record = record | {DIP_AXIS: "the azimuth"}
    return replace(
        model,
        name=f"{model.name[:80]} {'stress test' if record['kind'] == STRESS_TEST else 'simulated'}".removeprefix(
            "demo-"
        ),
        grades={**grades, **others},
        units={**model.units, **units},
        source_units={element: unit for element, unit in model.source_units.items() if element not in units},
        made=record | {"range_unit": frame_of(model).unit, "version": __version__},
        warnings=tuple(dict.fromkeys([*model.warnings, *notes])),
    )


def block_table(deposit: Deposit) -> pd.DataFrame:
    """In the deposit's own coordinates, with names that the reader takes back as they were meant."""
    frame = frame_of(deposit)
    feet, indexed = frame.unit == "ft", frame.unit == INDICES
    names = ["x_ft", "y_ft", "z_ft"] if feet else ["ix", "iy", "iz"] if indexed else ["x", "y", "z"]
    xyz = deposit.xyz
    if frame.grid.step[2] < 0:
        names[2], xyz = ("iz", np.column_stack([xyz[:, :2], deposit.cell[:, 2]])) if indexed else ("depth", xyz)
    columns: dict[str, Any] = dict(zip(names, xyz.T, strict=True)) | {"tonnes": deposit.tonnes}
    for element, grades in deposit.grades.items():
        decimals = 5 - int(np.floor(np.log10(grades[:, 0].max() or 1)))  # the same however many scenarios follow
        suffixes = [f"_{number + 1}" for number in range(grades.shape[1])] if grades.shape[1] > 1 else [""]
        columns |= {element + suffix: grade for suffix, grade in zip(suffixes, grades.round(decimals).T, strict=True)}
    if indexed or not deposit.cell.max(axis=0).all():
        columns |= dict(
            zip(("dx", "dy", "dz"), np.divide(deposit.block_size, METRES["ft"] if feet else 1).round(6), strict=True)
        )
    if deposit.zone is not None:
        columns["zone"] = np.array(deposit.zone_names)[deposit.zone]
    columns |= {role: attribute.values for role, attribute in deposit.attributes.items()}
    if deposit.source.assumed:
        columns[STRESS_MARK] = 1
    return pd.DataFrame(with_kept_columns(columns, deposit))


def simulated_variogram(nodes: Floats, fields: Floats, at: Measured, nugget: float) -> Measured:
    """Of (nodes, fields) values, at the lags where the nodes have pairs. The nugget is added back."""
    tree, tails = KDTree(nodes, balanced_tree=False), np.arange(min(len(nodes), CHECKED_NODES))
    gamma, pairs = np.zeros(len(at.lag)), np.zeros(len(at.lag), np.int64)
    for index, offset in enumerate(at.offsets):
        miss, heads = tree.query(nodes[tails] + offset)
        paired = miss < 0.25 * at.lag[index]
        pairs[index] = paired.sum()
        gamma[index] = nugget + np.square(fields[tails[paired]] - fields[heads[paired]]).sum() / 2 / max(
            pairs[index] * fields.shape[1], 1
        )
    return at._replace(gamma=gamma, pairs=pairs).with_pairs(10)
