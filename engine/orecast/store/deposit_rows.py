"""A deposit as rows of the workspace's tables."""

import json
import secrets
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orecast.arrays import Floats, Ints
from orecast.inputs.block_column import BlockColumn
from orecast.inputs.deposit import Attribute, Deposit
from orecast.inputs.study import ADAPTIVE, CUTOFF
from orecast.inputs.wrong_dip import has_wrong_dip
from orecast.store.database import Connection, insert_rows
from orecast.tick import Tick


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def deposit_details(deposit: Deposit) -> dict[str, Any]:
    """All but its name and its arrays, as plain data."""
    return {
        "block_size": deposit.block_size,
        "units": dict(deposit.units),
        "synthetic": deposit.synthetic,
        "rotation": deposit.rotation,
        "zone_names": deposit.zone_names,
        "warnings": deposit.warnings,
        "made": dict(deposit.made),
        "scenarios": {element: grade.shape[1] for element, grade in deposit.grades.items()},
        "attributes": {role: attribute.column for role, attribute in deposit.attributes.items()},
        # A column's values are kept under its position in this list, since its name is a user's text.
        "columns": [{"name": name, "categories": column.categories} for name, column in deposit.columns.items()],
        "source_units": dict(deposit.source_units),
        "dismissed": deposit.dismissed,
    }


def deposit_from(
    name: str,
    details: dict[str, Any],
    xyz: Floats,
    cell: Ints,
    tonnes: Floats,
    zone: Ints,
    grades: dict[str, Any],
    attribute: Callable[[str], Floats],
    column_values: Sequence[NDArray[Any]],
) -> Deposit:
    """`column_values` are in the order of the details' columns. Format 1 has none, and no source units."""
    columns = {}
    for described, values in zip(details.get("columns", []), column_values, strict=True):
        if described["categories"] is None:
            columns[described["name"]] = BlockColumn(np.asarray(values, np.float64))
        else:
            columns[described["name"]] = BlockColumn(np.asarray(values, np.int32), tuple(described["categories"]))
    return Deposit(
        name=name,
        xyz=xyz,
        cell=cell,
        block_size=tuple(details["block_size"]),
        tonnes=tonnes,
        grades=grades,
        units=details["units"],
        synthetic=details["synthetic"],
        made=details.get("made", {}),
        rotation=details["rotation"],
        zone=zone if details["zone_names"] else None,
        zone_names=tuple(details["zone_names"]),
        warnings=tuple(details["warnings"]),
        attributes={role: Attribute(column, attribute(role)) for role, column in details.get("attributes", {}).items()},
        columns=columns,
        source_units=details.get("source_units", {}),
        dismissed=tuple(details.get("dismissed", ())),
    )


def insert_deposit(db: Connection, deposit: Deposit, study: str | None, tick: Tick = lambda *_: None) -> str:
    """Return its id."""
    key, block = secrets.token_hex(8), np.arange(deposit.blocks, dtype=np.int32)
    details = deposit_details(deposit) | {"first_routing": ADAPTIVE, "has_named_studies": True}
    row = [
        key,
        deposit.name,
        deposit.content_hash,
        now(),
        deposit.blocks,
        deposit.scenarios,
        json.dumps(details),
        study,
    ]
    db.execute("INSERT INTO deposits VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)
    columns = dict(zip("xyzijk", (*deposit.xyz.T, *deposit.cell.T), strict=True))
    zone = 0 if deposit.zone is None else deposit.zone
    insert_rows(db, "blocks", [key], {"block": block, **columns, "tonnes": deposit.tonnes, "zone": zone})
    for done, (element, grades) in enumerate(deposit.grades.items()):
        batch = max(1, 1_000_000 // deposit.blocks)
        for first in range(0, grades.shape[1], batch):
            tick("Storing the scenarios", (done + first / grades.shape[1]) / len(deposit.grades))
            part = grades[:, first : first + batch].T
            scenario = np.repeat(np.arange(first + 1, first + 1 + len(part), dtype=np.int32), deposit.blocks)
            rows = {"scenario": scenario, "block": np.tile(block, len(part)), "grade": part.ravel()}
            insert_rows(db, "block_scenarios", [key, element], rows)
    for role, attribute in deposit.attributes.items():
        insert_rows(db, "block_scenarios", [key, role, 0], {"block": block, "grade": attribute.values})
    for position, column in enumerate(deposit.columns.values()):
        tick("Storing the other columns", position / len(deposit.columns))
        insert_rows(db, "block_columns", [key, position], {"block": block, "value": column.values})
    return key


def select_deposit(db: Connection, key: str) -> Deposit:
    name, stored = db.execute("SELECT name, details FROM deposits WHERE id = ?", [key]).fetchall()[0]
    details = json.loads(stored)
    blocks = db.execute("SELECT * EXCLUDE (deposit) FROM blocks WHERE deposit = ? ORDER BY block", [key]).df()
    grades = {}
    for element, scenarios in details["scenarios"].items():
        query = "SELECT block, scenario, grade FROM block_scenarios WHERE deposit = ? AND element = ? AND scenario > 0"
        rows = db.execute(query, [key, element]).fetchnumpy()
        grades[element] = np.empty((len(blocks), scenarios))
        grades[element][rows["block"], np.asarray(rows["scenario"]) - 1] = rows["grade"]
    arrays = (blocks[columns].to_numpy(copy=True) for columns in (["x", "y", "z"], ["i", "j", "k"], "tonnes", "zone"))
    xyz, cell, tonnes, zone = arrays

    def attribute(role: str) -> Floats:
        query = "SELECT grade FROM block_scenarios WHERE deposit = ? AND element = ? AND scenario = 0 ORDER BY block"
        return np.array(db.execute(query, [key, role]).fetchnumpy()["grade"])

    positions = range(len(details.get("columns", [])))
    column_values = [_select_column(db, key, position, len(blocks)) for position in positions]
    return deposit_from(name, details, xyz, cell, tonnes, zone, grades, attribute, column_values)


def _select_column(db: Connection, key: str, position: int, blocks: int) -> Floats:
    query = "SELECT block, value FROM block_columns WHERE deposit = ? AND position = ? AND value IS NOT NULL"
    rows = db.execute(query, [key, position]).fetchnumpy()
    values = np.full(blocks, np.nan)
    values[rows["block"]] = rows["value"]
    return values


def stored_details(db: Connection, key: str) -> dict[str, Any]:
    return json.loads(db.execute("SELECT details FROM deposits WHERE id = ?", [key]).fetchall()[0][0])


class Vintage(NamedTuple):
    """How things stood when a deposit was stored. Its addresses hold only their changes from that, so it is kept."""

    first_routing: str = ADAPTIVE  # of its placeholder study
    # Before there were any, that study sold every metal, and an address with no study's id always meant it.
    has_named_studies: bool = True

    @classmethod
    def of(cls, details: dict[str, Any]) -> "Vintage":
        return cls(details.get("first_routing", CUTOFF), details.get("has_named_studies", False))


def was_dipped_wrongly(db: Connection, key: str, details: dict[str, Any]) -> bool:
    """`Source.wrong_dip`, without loading the blocks."""
    made = details.get("made")
    if not made:
        return False
    (z_down,) = db.execute("SELECT arg_max(z, k) < arg_min(z, k) FROM blocks WHERE deposit = ?", [key]).fetchall()[0]
    return has_wrong_dip(made, z_down)
