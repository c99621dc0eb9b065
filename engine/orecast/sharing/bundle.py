"""Runs with their deposits in one zip, to move them to another workspace. docs/workspace.md has the format."""

import io
import itertools
import json
import re
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import asdict, fields, replace
from datetime import datetime
from functools import partial
from typing import Any

import numpy as np

from orecast.errors import InputError
from orecast.inputs.demos import DEMOS
from orecast.inputs.deposit import Deposit
from orecast.model.schedule import Schedule
from orecast.outcome.result import Result
from orecast.reading import limits
from orecast.store.deposit_rows import deposit_details, deposit_from, insert_deposit
from orecast.store.run_rows import insert_run
from orecast.store.workspace import LONGEST_NAME, Workspace

FORMAT = 1


def pack(workspace: Workspace, runs: Sequence[str]) -> bytes:
    content, entries = io.BytesIO(), {entry.id: entry for entry in workspace.runs()}
    manifest: dict[str, Any] = {"format": FORMAT, "deposits": {}, "runs": []}
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:

        def store(folder: str, arrays: dict[str, Any]) -> None:
            for name, array in arrays.items():
                with archive.open(f"{folder}/{name}.npy", "w", force_zip64=True) as file:
                    np.save(file, array)

        for run in dict.fromkeys(runs):
            result = workspace.run(run)
            deposit, entry = result.deposit, entries[run]
            assert deposit is not None
            if deposit.content_hash not in manifest["deposits"]:
                manifest["deposits"][deposit.content_hash] = {"name": deposit.name} | deposit_details(deposit)
                arrays = {
                    "xyz": deposit.xyz,
                    "cell": deposit.cell,
                    "tonnes": deposit.tonnes,
                    "zone": 0 if deposit.zone is None else deposit.zone,
                } | {role: attribute.values for role, attribute in deposit.attributes.items()}
                store(
                    deposit.content_hash,
                    arrays | {f"grade-{n}": grade for n, grade in enumerate(deposit.grades.values())},
                )
            store(run, asdict(result.schedule))
            described = {"id": run, "name": entry.name, "note": entry.note, "created": entry.created.isoformat()}
            manifest["runs"].append(described | {"record": result.record()})
        archive.writestr("manifest.json", json.dumps(manifest))
    return content.getvalue()


def unpack(workspace: Workspace, content: bytes) -> list[str]:
    """Add all of a bundle's runs, or none, and return their ids. What is already there is left as it is."""
    try:
        deposits, runs = _read(content)
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, TypeError, AttributeError, IndexError):
        raise InputError("This is not an Orecast bundle, or it is damaged. Export it again.") from None
    for deposit in deposits.values():
        if deposit.name in DEMOS:
            workspace.deposit(deposit.name)
    with workspace.database.writing() as db:
        homes = {}
        for content_hash, deposit in deposits.items():
            known = db.execute("SELECT id, name, content_hash FROM deposits").fetchall()
            homes[content_hash] = next(((key, name) for key, name, other in known if other == content_hash), None)
            if homes[content_hash] is None:
                stem = (
                    re.sub(r"^demo-", "copy of demo-", "".join(filter(str.isprintable, deposit.name)).strip())[
                        : LONGEST_NAME - 8
                    ]
                    or "deposit"
                )
                names = itertools.chain([stem], (f"{stem} ({n})" for n in itertools.count(2)))
                name = next(name for name in names if name not in {row[1] for row in known})
                homes[content_hash] = insert_deposit(db, replace(deposit, name=name), None), name
        for entry, result in runs:
            if not db.execute("SELECT 1 FROM runs WHERE id = ?", [entry["id"]]).fetchall():
                home = homes[result.deposit.content_hash] if result.deposit else None
                assert home is not None
                # Its figures were computed elsewhere, so it never stands in for a solve here.
                insert_run(
                    db, entry["id"], "bundled", home[0], result, True, entry["name"], entry["note"], entry["created"]
                )
    return [entry["id"] for entry, _ in runs]


def _read(content: bytes) -> tuple[dict[str, Deposit], list[tuple[dict[str, Any], Result]]]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size, room = (
            sum(member.file_size for member in archive.infolist()),
            min(limits.MOST_BYTES, max(10**8, 500 * len(content))),
        )
        limits.check(size, room, "The bundle's unpacked size in bytes", "Bundle fewer runs.")
        manifest = json.loads(archive.read("manifest.json"))
        if manifest["format"] > FORMAT:
            raise InputError(
                f"The bundle has format {manifest['format']}, and this Orecast reads up to {FORMAT}. Upgrade Orecast."
            )

        def load(folder: str, name: str) -> Any:
            return np.load(io.BytesIO(archive.read(f"{folder}/{name}.npy")), allow_pickle=False)

        deposits, runs = {}, []
        for key, details in manifest["deposits"].items():
            grades = {element: load(key, f"grade-{n}") for n, element in enumerate(details["scenarios"])}
            xyz, cell, tonnes, zone = (load(key, name) for name in ("xyz", "cell", "tonnes", "zone"))
            deposits[key] = deposit_from(details["name"], details, xyz, cell, tonnes, zone, grades, partial(load, key))
            if deposits[key].content_hash != key:
                raise ValueError("the blocks do not match their hash")
        for entry in manifest["runs"]:
            schedule = Schedule(*(load(entry["id"], column.name) for column in fields(Schedule)))
            deposit = deposits[entry["record"]["source"]["content_hash"]]
            result = Result.from_record(entry["record"], schedule, deposit)
            result.table()  # fails if the schedule is not of these blocks and destinations
            if not re.fullmatch(r"[0-9a-f]{32}", entry["id"]):
                raise ValueError("not a run's id")
            runs.append(
                (
                    entry
                    | {
                        "name": str(entry["name"]),
                        "note": str(entry["note"]),
                        "created": datetime.fromisoformat(entry["created"]),
                    },
                    result,
                )
            )
    return deposits, runs
