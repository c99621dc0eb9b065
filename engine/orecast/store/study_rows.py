"""Named studies as rows of the workspace's tables.

Saving adds a version and changes none, since an address holds only its differences from the version that it names.
Their owner is a deposit's id, or a demo's name.
"""

import json
import secrets
from collections.abc import Sequence
from typing import Any, NamedTuple

from orecast.inputs.study import Study
from orecast.inputs.study_file import study_from, tables_of
from orecast.store.database import Connection, has_table
from orecast.store.deposit_rows import now

FIRST, FIRST_NAME = "first", "Starting study"  # the id and the name of the study that a deposit came with


class SavedStudy(NamedTuple):
    id: str
    name: str
    study: Study
    placeholders: dict[str, Any]  # by dotted key, the round guesses that nobody has confirmed


class Studies(NamedTuple):
    """What is kept for one deposit."""

    versions: list[SavedStudy]  # oldest first
    opens_with: str | None = None  # a study's name
    baseline: str | None = None  # a run's id

    @property
    def current(self) -> dict[str, SavedStudy]:
        """The last version of each, by name."""
        return {saved.name: saved for saved in self.versions}

    @property
    def opening(self) -> str:
        """The id of the version that the deposit opens with."""
        saved = self.current.get(self.opens_with or "")
        return FIRST if saved is None else saved.id

    def known_or_opening(self, version: str | None) -> str:
        """This id, if there is still such a version."""
        return version if version and version in (FIRST, *(saved.id for saved in self.versions)) else self.opening


def new_id() -> str:
    return secrets.token_hex(6)


def insert_studies(db: Connection, owner: str, studies: Sequence[SavedStudy]) -> None:
    for saved in studies:
        tables = tables_of(saved.study) | {"deposit": {"units": saved.study.deposit.units}}
        (place,) = db.execute("SELECT coalesce(max(place), 0) + 1 FROM studies WHERE owner = ?", [owner]).fetchall()[0]
        row = [owner, place, saved.id, saved.name, now(), json.dumps(tables), json.dumps(saved.placeholders)]
        db.execute("INSERT INTO studies VALUES (?, ?, ?, ?, ?, ?, ?)", row)


def select_studies(db: Connection, owner: str, deposit_name: str) -> Studies:
    if not has_table(db, "studies"):
        return Studies([])
    versions = []
    query = "SELECT id, name, study, placeholders FROM studies WHERE owner = ? ORDER BY place"
    for key, name, written, placeholders in db.execute(query, [owner]).fetchall():
        tables = json.loads(written)
        tables["deposit"]["name"] = deposit_name
        versions.append(SavedStudy(key, name, study_from(tables), json.loads(placeholders)))
    choices = dict(db.execute("SELECT key, value FROM choices WHERE owner = ?", [owner]).fetchall())
    return Studies(versions, choices.get("opens_with"), choices.get("baseline"))


def choose(db: Connection, owner: str, key: str, value: str | None) -> None:
    """Set `opens_with` or `baseline`."""
    db.execute("DELETE FROM choices WHERE owner = ? AND key = ?", [owner, key])
    if value is not None:
        db.execute("INSERT INTO choices VALUES (?, ?, ?)", [owner, key, value])


def delete_studies(db: Connection, owner: str) -> None:
    for table in ("studies", "choices"):
        db.execute(f"DELETE FROM {table} WHERE owner = ?", [owner])
