"""A deposit's named studies, the one that it opens with, and its pinned baseline."""

from typing import Any

from orecast.errors import InputError
from orecast.inputs.demo_studies import demo_paths
from orecast.inputs.study import Study
from orecast.inputs.study_file import load_study
from orecast.store.database import Connection
from orecast.store.study_rows import FIRST_NAME, SavedStudy, Studies, choose, insert_studies, new_id, select_studies
from orecast.store.workspace import Workspace, check_name, own_deposit_id


def _owner(db: Connection, deposit: str) -> str:
    """Two demos may have the same blocks, and each keeps its own studies."""
    return deposit if deposit in demo_paths() else own_deposit_id(db, deposit)


def _of(db: Connection, deposit: str) -> Studies:
    blocks = load_study(demo_paths()[deposit]).deposit.name if deposit in demo_paths() else None
    return select_studies(db, _owner(db, deposit), blocks or deposit)


def of(workspace: Workspace, deposit: str) -> Studies:
    with workspace.database.reading() as db:
        return _of(db, deposit)


def save(
    workspace: Workspace, deposit: str, name: str, study: Study, placeholders: dict[str, Any], after: str | None = None
) -> SavedStudy:
    """As a new study; or as the next version of one, `after` the version with that id.

    A deposit opens with the first study that is saved for it, until another is chosen.
    """
    check_name(name)
    if name == FIRST_NAME:
        raise InputError(f"'{name}' stays as it is, so that links to it keep their meaning. Choose another name.")
    saved = SavedStudy(new_id(), name, study, placeholders)
    with workspace.database.writing() as db:
        owner, kept = _owner(db, deposit), _of(db, deposit)
        if name in kept.current and after is None:
            raise InputError(f"This deposit already has a study named '{name}'. Choose another name.")
        if name in kept.current and kept.current[name].id != after:
            raise InputError(
                f"A newer version of '{name}' has been saved, and was left as it is. Save yours under another name."
            )
        insert_studies(db, owner, [saved])
        if kept.opens_with is None:
            choose(db, owner, "opens_with", name)
    return saved


def open_with(workspace: Workspace, deposit: str, name: str) -> None:
    with workspace.database.writing() as db:
        if name != FIRST_NAME and name not in _of(db, deposit).current:
            raise InputError(f"This deposit has no study named '{name}'. It may have been deleted.")
        choose(db, _owner(db, deposit), "opens_with", name)


def delete(workspace: Workspace, deposit: str, name: str) -> None:
    """With all its versions. Its runs stay."""
    if name == FIRST_NAME:
        raise InputError(f"'{name}' is part of the deposit, and cannot be deleted.")
    with workspace.database.writing(erase=True) as db:
        owner = _owner(db, deposit)
        db.execute("DELETE FROM studies WHERE owner = ? AND name = ?", [owner, name])
        db.execute("DELETE FROM choices WHERE owner = ? AND key = 'opens_with' AND value = ?", [owner, name])


def pin(workspace: Workspace, deposit: str, run: str) -> None:
    """Save the run, and make it the deposit's baseline."""
    with workspace.database.writing() as db:
        if not db.execute("UPDATE runs SET saved = true WHERE id = ? RETURNING id", [run]).fetchall():
            raise InputError("That run has expired or been deleted. Solve it again.")
        choose(db, _owner(db, deposit), "baseline", run)
