"""Runs with their deposits in one zip, to move them to another workspace. docs/workspace.md has the format."""

import io
import itertools
import json
import re
import zipfile
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from orecast.inputs.demos import DEMOS
from orecast.inputs.deposit import Deposit
from orecast.sharing.bundle_reader import FORMAT, BundledRun, read_bundle
from orecast.store.database import Connection
from orecast.store.deposit_rows import deposit_details, insert_deposit
from orecast.store.run_rows import insert_run
from orecast.store.workspace import LONGEST_NAME, Workspace

_ROOM_FOR_A_NUMBER = 8  # characters, after a name that is taken
_BUNDLED = "bundled"  # as its request: its figures were computed elsewhere, so it never stands in for a solve here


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
            details = {"name": deposit.name} | deposit_details(deposit)
            if deposit.content_hash not in manifest["deposits"]:
                manifest["deposits"][deposit.content_hash] = details
                arrays = {
                    "xyz": deposit.xyz,
                    "cell": deposit.cell,
                    "tonnes": deposit.tonnes,
                    "zone": 0 if deposit.zone is None else deposit.zone,
                } | {role: attribute.values for role, attribute in deposit.attributes.items()}
                arrays |= {f"grade-{n}": grade for n, grade in enumerate(deposit.grades.values())}
                arrays |= {f"column-{n}": column.values for n, column in enumerate(deposit.columns.values())}
                store(deposit.content_hash, arrays)
            store(run, asdict(result.schedule))
            described: dict[str, Any] = {"id": run, "name": entry.name, "note": entry.note}
            described["created"] = entry.created.isoformat()
            if manifest["deposits"][deposit.content_hash]["name"] != deposit.name:
                described["deposit"] = details  # another deposit with the same blocks, which are packed once
            manifest["runs"].append(described | {"record": result.record()})
        archive.writestr("manifest.json", json.dumps(manifest))
    return content.getvalue()


def unpack(workspace: Workspace, content: bytes) -> list[str]:
    """Add all of a bundle's runs, or none, and return their ids. What is already there is left as it is."""
    runs = read_bundle(content)
    by_deposit: dict[Deposit, list[BundledRun]] = {}
    for run in runs:
        by_deposit.setdefault(run.deposit, []).append(run)
    with workspace.database.writing() as db:
        stored = dict(db.execute("SELECT id, deposit FROM runs").fetchall())
        for deposit, its_runs in by_deposit.items():
            new_runs = [run for run in its_runs if run.id not in stored]
            if not new_runs:
                continue
            home = _home_for(db, deposit, earlier_homes={stored[run.id] for run in its_runs if run.id in stored})
            for run in new_runs:
                insert_run(
                    db,
                    run=run.id,
                    request=_BUNDLED,
                    deposit=home,
                    result=run.result,
                    saved=True,
                    name=run.name,
                    note=run.note,
                    created=run.created,
                )
    return [run.id for run in runs]


def _home_for(db: Connection, deposit: Deposit, earlier_homes: set[str]) -> str:
    """The id of a bundled deposit in the workspace, where it is added if need be.

    The same blocks alone do not make it the same deposit: its runs would take the other's name, and go with it.
    `earlier_homes` are the deposits that already have some of its runs, whatever they are called by now.
    """
    known = db.execute("SELECT name, id, content_hash FROM deposits ORDER BY created").fetchall()
    taken = {name for name, _, _ in known}
    alike: dict[str, str] = {name: key for name, key, content_hash in known if content_hash == deposit.content_hash}
    if deposit.name in alike:
        return alike[deposit.name]
    for key in alike.values():
        if key in earlier_homes:
            return key
    if deposit.name in DEMOS and deposit.name not in taken:
        demo = DEMOS[deposit.name]()
        if demo.content_hash == deposit.content_hash:
            return insert_deposit(db, demo, None)
    stem = _allowed_name(deposit.name)
    names = itertools.chain([stem], (f"{stem} ({number})" for number in itertools.count(2)))
    name = next(name for name in names if name in alike or name not in taken)
    return alike.get(name) or insert_deposit(db, replace(deposit, name=name), None)


def _allowed_name(name: str) -> str:
    printable = "".join(filter(str.isprintable, name)).strip()
    not_a_demo = re.sub(r"^demo-", "copy of demo-", printable)
    return not_a_demo[: LONGEST_NAME - _ROOM_FOR_A_NUMBER].rstrip() or "deposit"
