"""Erasing what was deleted.

DuckDB only marks deleted rows, so their bytes stay in its file. They go when the other rows are copied to a
fresh file, which then takes the old one's place in one step. A kill leaves one whole file or the other.
"""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

from orecast.errors import WorkspaceError
from orecast.store.locks import pauses, when_free

_DUE = "compaction_due"  # a key in `meta`
IN_USE = "Another program is writing to the workspace. Close it."


def mark_due(db: duckdb.DuckDBPyConnection) -> None:
    """In the deletion's own transaction, so that the next writer erases it if this one is killed."""
    db.execute("INSERT OR IGNORE INTO meta VALUES (?, 'true')", [_DUE])


def is_due(db: duckdb.DuckDBPyConnection) -> bool:
    return bool(db.execute("SELECT 1 FROM meta WHERE key = ?", [_DUE]).fetchall())


@contextmanager
def file_beside(path: Path) -> Iterator[Path]:
    """Where the only writer builds a file that is to become `path`.

    It is in the same folder, and in no temporary one, so that it inherits that folder's permissions on Windows.
    """
    clear_beside(path)  # what a killed process left
    try:
        yield _fresh_of(path)
    finally:
        clear_beside(path)


def clear_beside(path: Path) -> None:
    fresh = _fresh_of(path)
    fresh.unlink(missing_ok=True)
    log_of(fresh).unlink(missing_ok=True)


def compact(path: Path, db: duckdb.DuckDBPyConnection) -> None:
    """The caller is the only writer, and has the file closed. `db` is an empty database to copy with, and is closed."""
    path = path.resolve()  # a symbolic link must go on leading to it
    with file_beside(path) as fresh:
        with db:
            # While it is attached, no other program can write to it either.
            when_free(lambda: db.execute(f"ATTACH {_quoted(path)} AS old (READ_ONLY)"))
            before = _state(path)
            db.execute(f"ATTACH {_quoted(fresh)} AS fresh")
            copy_access(path, fresh)
            db.execute("COPY FROM DATABASE old TO fresh")
            db.execute("DELETE FROM fresh.meta WHERE key = ?", [_DUE])
            db.execute("CHECKPOINT fresh")
            db.execute("DETACH fresh")
            if _replace(path, fresh, before):
                return
        # Windows replaces no file that is open, here or in a process that is reading it.
        for _ in pauses():
            if _replace(path, fresh, before):
                return


def _replace(path: Path, fresh: Path, before: tuple[int, int]) -> bool:
    # A log of the old file must never be replayed on the fresh one.
    if _state(path) != before or log_of(path).exists():
        raise WorkspaceError(IN_USE)
    try:
        fresh.replace(path)
    except PermissionError:
        if sys.platform != "win32":
            raise
        return False
    sync_folder(path.parent)
    return True


def sync_folder(folder: Path) -> None:
    """So that a power cut cannot bring the old file back, and lose what was written to the fresh one."""
    with suppress(OSError):  # Windows and some network drives cannot do this
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def copy_access(path: Path, fresh: Path) -> None:
    if sys.platform == "win32":
        return
    status = path.stat()
    with suppress(OSError):  # a user may set only their own groups, and only root may set the owner
        os.chown(fresh, -1, status.st_gid)
        os.chown(fresh, status.st_uid, -1)
    with suppress(PermissionError):  # some drives, such as FAT ones, have no modes
        shutil.copymode(path, fresh)


def _state(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_mtime_ns, status.st_size


def _fresh_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.new")


def log_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.wal")


def _quoted(path: Path) -> str:
    """ATTACH takes no parameters."""
    return "'" + str(path).replace("'", "''") + "'"
