"""Taking turns at the workspace with other processes."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import duckdb

from orecast.errors import WorkspaceError

LONGEST_WAIT = 120.0  # seconds
_PAUSE = 0.02  # seconds between tries

# DuckDB's own words, on POSIX and on Windows. The system's text beside them is in the user's language.
_HELD = ("Could not set lock on file", "File is already open in")
# On Windows, DuckDB names no holder if that one has let go before it could be looked up.
_REFUSED = "Cannot open file"
_TRIES_WHEN_REFUSED = 10

T = TypeVar("T")


def pauses() -> Iterator[None]:
    """One step for each try at something that another process holds. It raises once the wait is too long."""
    give_up = time.monotonic() + LONGEST_WAIT
    while True:
        yield
        if time.monotonic() > give_up:
            raise WorkspaceError("Another program is holding the workspace. Close it and try again.")
        time.sleep(_PAUSE)


def when_free(open_file: Callable[[], T]) -> T:
    """Have DuckDB open a file, as soon as no other process has it."""
    tries, refusals = pauses(), 0
    while True:
        next(tries)
        try:
            return open_file()
        except duckdb.Error as error:
            if any(sign in str(error) for sign in _HELD):
                refusals = 0
            elif _REFUSED in str(error) and refusals < _TRIES_WHEN_REFUSED:
                refusals += 1
            else:
                raise


@contextmanager
def only_writer(workspace_file: Path) -> Iterator[None]:
    """Keep other Orecast processes from writing.

    DuckDB's lock is on the file, so it cannot cover the moment when another file takes that one's place.
    This lock is on an empty file beside it, and the system releases it if the process is killed.
    """
    descriptor = _open_lock_file(workspace_file.with_name(f"{workspace_file.name}.lock"))
    try:
        for _ in pauses():
            if _try_lock(descriptor):
                break
        try:
            yield
        finally:
            _unlock(descriptor)
    finally:
        os.close(descriptor)


def _open_lock_file(path: Path) -> int:
    try:
        return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except PermissionError:
        if not path.exists():
            raise
        return os.open(path, os.O_RDONLY)  # another user made it, and reading is enough to lock it


def _try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def _unlock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_UN)
