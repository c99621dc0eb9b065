"""Bringing a workspace of an older format up to this one, and the backup that is made first."""

import os
import shutil
from pathlib import Path

import duckdb

from orecast.errors import WorkspaceError
from orecast.store import compaction

# What turns each format into the next. A new workspace is format 1 with all of these applied.
_STEPS = {
    1: """
    CREATE TABLE block_columns (
        deposit VARCHAR NOT NULL, position INTEGER NOT NULL, block INTEGER NOT NULL, value DOUBLE
    );
    """,
    2: """
    CREATE TABLE studies (
        owner VARCHAR NOT NULL, place INTEGER NOT NULL, id VARCHAR NOT NULL, name VARCHAR NOT NULL,
        created TIMESTAMP NOT NULL, study VARCHAR NOT NULL, placeholders VARCHAR NOT NULL
    );
    CREATE TABLE choices (owner VARCHAR NOT NULL, key VARCHAR NOT NULL, value VARCHAR NOT NULL);
    CREATE TABLE originals (deposit VARCHAR NOT NULL, details VARCHAR NOT NULL, row_blocks BLOB NOT NULL);
    CREATE TABLE original_parts (
        deposit VARCHAR NOT NULL, file INTEGER NOT NULL, start BIGINT NOT NULL, content BLOB NOT NULL
    );
    """,
}
SCHEMA_VERSION = max(_STEPS) + 1


def upgrade(db: duckdb.DuckDBPyConnection, version: int) -> None:
    """In the caller's transaction, so that a kill leaves one format or the other."""
    for step in range(version, SCHEMA_VERSION):
        db.execute(_STEPS[step])
    db.execute("UPDATE meta SET value = ? WHERE key = 'schema_version'", [str(SCHEMA_VERSION)])


def backup_of(path: Path, version: int) -> Path:
    """Beside the file itself, if `path` is a symbolic link: that disk is the one trusted with the data."""
    path = path.resolve()
    return path.with_name(f"{path.name}.format-{version}.backup")


def back_up(path: Path, version: int) -> None:
    """The caller is the only writer, and has the file open to read. A backup under its final name is whole."""
    backup = backup_of(path, version)
    if compaction.log_of(path.resolve()).exists():
        raise WorkspaceError(compaction.IN_USE)
    with compaction.file_beside(backup) as fresh:
        size = path.stat().st_size
        if shutil.disk_usage(backup.parent).free < size:
            raise WorkspaceError(
                f"The disk that holds the workspace is full, so nothing was stored. The workspace has format "
                f"{version}, and needs {size / 1e6:,.0f} MB for a backup before it is upgraded. "
                "Free some space and try again."
            )
        with path.open("rb") as source, fresh.open("wb") as copy:
            compaction.copy_access(path, fresh)
            shutil.copyfileobj(source, copy)
            copy.flush()
            os.fsync(copy.fileno())
        fresh.replace(backup)
    compaction.sync_folder(backup.parent)


def remove_backups(path: Path) -> None:
    """With any part of one that a killed process left."""
    for version in _STEPS:
        backup = backup_of(path, version)
        backup.unlink(missing_ok=True)
        compaction.clear_beside(backup)
