"""A deposit's own files as rows of the workspace's tables."""

import json
import zlib

import numpy as np

from orecast.reading.original import Original, PackedFile
from orecast.store.database import Connection, has_table
from orecast.tick import Tick

PART_BYTES = 2**24


def insert_original(db: Connection, deposit: str, original: Original, tick: Tick = lambda *_: None) -> None:
    """In place of any that the deposit has."""
    delete_original(db, deposit)
    details = {
        "files": [{"role": file.role, "name": file.name} for file in original.files],
        "options": original.options,
        "gives_the_deposit": original.gives_the_deposit,
    }
    row_blocks = zlib.compress(original.row_blocks.astype("<i4").tobytes(), 1)
    db.execute("INSERT INTO originals VALUES (?, ?, ?)", [deposit, json.dumps(details), row_blocks])
    for number, file in enumerate(original.files):
        for start in range(0, len(file.content), PART_BYTES):
            tick("Storing the file", (number + start / len(file.content)) / len(original.files))
            part = file.content[start : start + PART_BYTES]
            db.execute("INSERT INTO original_parts VALUES (?, ?, ?, ?)", [deposit, number, start, part])


def original_details(db: Connection, deposit: str) -> dict | None:
    if not has_table(db, "originals"):
        return None
    rows = db.execute("SELECT details FROM originals WHERE deposit = ?", [deposit]).fetchall()
    return json.loads(rows[0][0]) if rows else None


def select_original(db: Connection, deposit: str) -> Original | None:
    details = original_details(db, deposit)
    if details is None:
        return None
    (row_blocks,) = db.execute("SELECT row_blocks FROM originals WHERE deposit = ?", [deposit]).fetchall()[0]
    query = "SELECT content FROM original_parts WHERE deposit = ? AND file = ? ORDER BY start"
    files = []
    for number, file in enumerate(details["files"]):
        content = b"".join(part for (part,) in db.execute(query, [deposit, number]).fetchall())
        files.append(PackedFile(file["role"], file["name"], content))
    rows = np.frombuffer(zlib.decompress(row_blocks), "<i4")
    return Original(files, details["options"], rows, details["gives_the_deposit"])


def delete_original(db: Connection, deposit: str) -> None:
    for table in ("originals", "original_parts"):
        db.execute(f"DELETE FROM {table} WHERE deposit = ?", [deposit])
