"""The workspace's DuckDB file: its schema, and short turns at it.

DuckDB lets one process write at a time, and the app and the command line share the file. So each
use opens it, runs one transaction and closes it, and waits if another process has it.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from orecast.errors import WorkspaceError

SCHEMA_VERSION = 1
LONGEST_WAIT = 120.0  # seconds
_SCHEMA = """
CREATE TABLE meta (key VARCHAR PRIMARY KEY, value VARCHAR NOT NULL);
CREATE TABLE deposits (
    id VARCHAR NOT NULL, name VARCHAR NOT NULL, content_hash VARCHAR NOT NULL, created TIMESTAMP NOT NULL,
    blocks BIGINT NOT NULL, scenarios INTEGER NOT NULL, details VARCHAR NOT NULL, study VARCHAR
);
CREATE TABLE blocks (
    deposit VARCHAR NOT NULL, block INTEGER NOT NULL, x DOUBLE, y DOUBLE, z DOUBLE,
    i INTEGER, j INTEGER, k INTEGER, tonnes DOUBLE, zone INTEGER
);
CREATE TABLE block_scenarios (
    deposit VARCHAR NOT NULL, element VARCHAR NOT NULL, scenario INTEGER NOT NULL, block INTEGER NOT NULL, grade DOUBLE
);
CREATE TABLE runs (
    id VARCHAR NOT NULL, request VARCHAR NOT NULL, deposit VARCHAR NOT NULL, created TIMESTAMP NOT NULL,
    saved BOOLEAN NOT NULL, name VARCHAR NOT NULL, note VARCHAR NOT NULL,
    summary VARCHAR NOT NULL, record VARCHAR NOT NULL
);
CREATE TABLE links (token VARCHAR NOT NULL, kind VARCHAR NOT NULL, runs VARCHAR NOT NULL, created TIMESTAMP NOT NULL);
CREATE TABLE run_blocks (
    run VARCHAR NOT NULL, position INTEGER NOT NULL, block INTEGER, period INTEGER, destination INTEGER,
    process_period INTEGER, fraction DOUBLE
);
"""
_CONFIG: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "python_enable_replacements": False,
}

Connection = duckdb.DuckDBPyConnection
_turn = threading.RLock()  # a process cannot hold a file both for reading and for writing


class Database:
    def __init__(self, path: Path) -> None:
        self.path, self._checked = path, False

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._session(read_only=True) as db:
            yield db

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """All of it is stored, or none."""
        with self._session(read_only=False) as db:
            db.begin()
            yield db
            db.commit()

    @contextmanager
    def _session(self, read_only: bool) -> Iterator[Connection]:
        try:
            with _turn:
                if not self.path.exists():
                    self._create()
                if not self._checked:
                    self._check_version()
                with self._connect(read_only) as db:
                    yield db
        except (OSError, duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
            if any(sign in str(error) for sign in ("No space left", "not enough space", "File too large", "quota")):
                raise WorkspaceError(
                    "The disk that holds the workspace is full, so nothing was stored. Free some space and try again."
                ) from error
            raise WorkspaceError(
                f"Cannot use the workspace: {str(error).splitlines()[0].replace(str(self.path.parent), '…')}. "
                "Check ORECAST_HOME, or restore a backup."
            ) from error

    def _connect(self, read_only: bool) -> Connection:
        give_up = time.monotonic() + LONGEST_WAIT
        while True:
            try:
                return duckdb.connect(self.path, read_only=read_only, config=_CONFIG)
            except duckdb.IOException as error:
                if not any(sign in str(error) for sign in ("Conflicting lock", "set lock", "another process")):
                    raise
                if time.monotonic() > give_up:
                    raise WorkspaceError("Another program is holding the workspace. Close it and try again.") from error
                time.sleep(0.02)

    def _create(self) -> None:
        """Build it aside, so that no other process sees half a schema."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=self.path.parent) as scratch:
            fresh = Path(scratch, self.path.name)
            with duckdb.connect(fresh, config=_CONFIG) as db:
                db.execute(_SCHEMA)
                db.execute("INSERT INTO meta VALUES ('schema_version', ?)", [str(SCHEMA_VERSION)])
            try:
                self.path.hardlink_to(fresh)  # unlike a rename, this cannot replace another process's file
            except OSError:
                if not self.path.exists():
                    fresh.rename(self.path)

    def _check_version(self) -> None:
        with self._connect(read_only=True) as db:
            try:
                (version,) = db.execute("SELECT value::INTEGER FROM meta WHERE key = 'schema_version'").fetchall()[0]
            except (duckdb.CatalogException, duckdb.BinderException, IndexError):
                raise WorkspaceError(
                    f"{self.path.name} is not an Orecast workspace. Point ORECAST_HOME elsewhere."
                ) from None
        if version > SCHEMA_VERSION:
            raise WorkspaceError(
                f"The workspace has format {version}, and this Orecast reads up to {SCHEMA_VERSION}. "
                "It was left untouched. Upgrade Orecast, or point ORECAST_HOME elsewhere."
            )
        self._checked = True
