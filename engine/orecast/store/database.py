"""The workspace's DuckDB file: its schema, and short turns at it.

DuckDB lets one process write at a time, and the app and the command line share the file. So each
use opens it, runs one transaction and closes it, and waits if another process has it.

A file of an older format is read as it is, and upgraded by the first write.
"""

import logging
import os
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd

from orecast.errors import WorkspaceError
from orecast.store import compaction, migration
from orecast.store.locks import only_writer, when_free
from orecast.store.migration import SCHEMA_VERSION

_FORMAT_1 = """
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

# DuckDB's words for a file that this process has open under other settings, or has attached.
_OWN_CONNECTION = ("different configuration than existing connections", "Unique file handle conflict")
_DISK_FULL = ("No space left", "not enough space", "File too large", "quota")
_READ_ONLY = ("Read-only file system", "Permission denied", "Access is denied", "Operation not permitted")
_FAILURES = (OSError, duckdb.Error)

Connection = duckdb.DuckDBPyConnection
_turn = threading.RLock()  # a process cannot hold a file both for reading and for writing
_log = logging.getLogger(__name__)


class Database:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._checked = False
        self._compaction_failed = False

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._session(), self._connect_to_read() as db:
            yield db

    @contextmanager
    def writing(self, erase: bool = False) -> Iterator[Connection]:
        """All of it is stored, or none. With `erase`, no byte of what it deletes stays in the file."""
        with self._session(), only_writer(self.path):
            # A deletion would remove the backup at once, and must work on a disk that has no room for one.
            with self._connect_to_write(back_up=not erase) as db:
                db.begin()
                version = self._version(db)
                if version < SCHEMA_VERSION:
                    migration.upgrade(db, version)
                yield db
                if erase:
                    # Before the commit, so that no kill leaves a backup of what has been deleted.
                    migration.remove_backups(self.path)
                    compaction.mark_due(db)
                due = compaction.is_due(db)
                db.commit()
            if erase:
                self._compact()
            elif due and not self._compaction_failed:
                # An earlier deletion was cut short. This write is stored, whatever becomes of that.
                try:
                    self._compact()
                except WorkspaceError as error:
                    _log.warning("%s", error)

    @contextmanager
    def _session(self) -> Iterator[None]:
        try:
            with _turn:
                if not self.path.exists():
                    self._create()
                if not self._checked:
                    with self._connect_to_read() as db:
                        self._version(db)
                    self._checked = True
                yield
        except _FAILURES as error:
            raise WorkspaceError(self._explain(error)) from error

    def _explain(self, error: Exception) -> str:
        if _says(error, _DISK_FULL):
            return "The disk that holds the workspace is full, so nothing was stored. Free some space and try again."
        if _says(error, _OWN_CONNECTION):
            return (
                "This program has a DuckDB connection of its own to the workspace, which keeps Orecast out. "
                "Close that connection and try again."
            )
        if _says(error, _READ_ONLY):
            remedy = "Check the permissions of ORECAST_HOME, or point it at a folder that can be written to."
        else:
            remedy = "Check ORECAST_HOME, or restore a backup."
        return f"Cannot use the workspace: {self._cause(error)}. {remedy}"

    def _cause(self, error: Exception) -> str:
        """Visitors may see this, so it names no folder."""
        line = str(error).partition("\n")[0]
        for folder in (repr(str(self.path.parent))[1:-1], str(self.path.parent)):  # an OSError doubles backslashes
            line = line.replace(folder, "…")
        return line.rstrip(". ")

    def _connect(self, read_only: bool) -> Connection:
        # Another process may compact the file while it is being opened. The old file, read with the log of the
        # fresh one, is neither.
        while True:
            before = self.path.stat()
            try:
                db = when_free(lambda: duckdb.connect(self.path, read_only=read_only, config=_CONFIG))
            except duckdb.Error:
                if os.path.samestat(before, self.path.stat()):
                    raise
                continue
            if os.path.samestat(before, self.path.stat()):
                return db
            db.close()

    def _connect_to_read(self) -> Connection:
        try:
            return self._connect(read_only=True)
        except duckdb.ConnectionException:
            # A notebook has the file open. With its settings, which are likely the defaults, it can be read too.
            try:
                return duckdb.connect(self.path, read_only=True)
            except duckdb.ConnectionException:
                return duckdb.connect(self.path)

    def _connect_to_write(self, back_up: bool) -> Connection:
        """With `back_up`, a file of an older format is copied first."""
        with ExitStack() as opened:
            db = opened.enter_context(self._connect(read_only=False))
            version = self._version(db)  # each time, as another process may have upgraded or restored the file
            if version == SCHEMA_VERSION or not back_up:
                opened.pop_all()
                return db
            due = compaction.is_due(db)
            db.execute("CHECKPOINT")  # so that the file is whole without its log
        if due:
            self._compact()  # or the backup would keep what was deleted
        with self._connect(read_only=True):  # which keeps other programs from writing
            migration.back_up(self.path, version)
        return self._connect(read_only=False)

    def _compact(self) -> None:
        try:
            with self._connect(read_only=False) as db:
                db.execute("CHECKPOINT")  # so that the file is whole without its log
            compaction.compact(self.path, duckdb.connect(config=_CONFIG | {"temp_directory": f"{self.path}.tmp"}))
        except (WorkspaceError, *_FAILURES) as error:
            self._compaction_failed = True  # each try copies the whole file, so plain writes make no more
            raise WorkspaceError(
                f"It is deleted, but the workspace's file could not be compacted to erase it: {self._cause(error)}. "
                "That needs room for a copy of the file, and is tried again at the next deletion."
            ) from error
        self._compaction_failed = False

    def _create(self) -> None:
        """Build it aside, so that no other process sees half a schema."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with only_writer(self.path), compaction.file_beside(self.path) as fresh:
            if self.path.exists():
                return  # another process made it meanwhile
            with duckdb.connect(fresh, config=_CONFIG) as db:
                db.execute(_FORMAT_1)
                db.execute("INSERT INTO meta VALUES ('schema_version', '1')")
                migration.upgrade(db, 1)
                db.execute("CHECKPOINT")  # closing would do this too, but says nothing if it fails
            fresh.rename(self.path)

    def _version(self, db: Connection) -> int:
        """The file's format, if it is one that can be read."""
        try:
            rows = db.execute("SELECT value::INTEGER FROM meta WHERE key = 'schema_version'").fetchall()
        except (duckdb.CatalogException, duckdb.BinderException):
            rows = []
        version: int = rows[0][0] if rows else 0
        if version < 1:
            raise WorkspaceError(f"{self.path.name} is not an Orecast workspace. Point ORECAST_HOME elsewhere.")
        if version > SCHEMA_VERSION:
            raise WorkspaceError(
                f"The workspace has format {version}, and this Orecast reads up to {SCHEMA_VERSION}. "
                "It was left untouched. Upgrade Orecast, or point ORECAST_HOME elsewhere."
            )
        return version


def has_table(db: Connection, name: str) -> bool:
    """A file of an older format is read as it is."""
    return bool(db.execute("SELECT 1 FROM duckdb_tables() WHERE table_name = ?", [name]).fetchall())


def insert_rows(db: Connection, table: str, leading: Sequence[str | int], columns: Mapping[str, Any]) -> None:
    """Each row has the `leading` values, and then its own from `columns`. NaN is stored as NULL."""
    # A registered view would do too, but a transaction keeps every frame that was ever registered in it.
    constants = map(duckdb.ConstantExpression, leading)
    db.from_df(pd.DataFrame(columns)).select(*constants, duckdb.StarExpression()).insert_into(table)


def _says(error: Exception, signs: tuple[str, ...]) -> bool:
    return any(sign in str(error) for sign in signs)
