"""The folder in which deposits and runs are kept. docs/workspace.md describes its format."""

import json
import os
import re
import secrets
import threading
from collections import OrderedDict
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from orecast import text
from orecast.errors import InputError, WorkspaceError, suggest
from orecast.inputs.demos import DEMOS
from orecast.inputs.deposit import Deposit
from orecast.inputs.study import Study
from orecast.inputs.study_file import change_study, study_from, tables_of
from orecast.model.schedule import Schedule
from orecast.outcome.result import Result
from orecast.reading.doubts import open_doubts, with_doubts
from orecast.reading.original import Original
from orecast.store.database import Connection, Database
from orecast.store.deposit_rows import Vintage, insert_deposit, now, select_deposit, stored_details, was_dipped_wrongly
from orecast.store.original_rows import delete_original, insert_original, original_details, select_original
from orecast.store.run_rows import (
    delete_runs,
    insert_run,
    may_answer,
    request_key,
    result_from,
    select_schedule,
    stored_key,
)
from orecast.store.study_rows import Studies, choose, delete_studies, insert_studies
from orecast.tick import Tick

_NO_RUN = "The workspace has no run with this id. It may have been deleted, or have expired."
FILE_NAME = "workspace.duckdb"
LONGEST_NAME = 100
SHORTEST_HASH = 16  # hexadecimal digits; 64 bits do not match by chance
DEPOSITS_IN_MEMORY = 4
UNSAVED_RUNS_KEPT, UNSAVED_RUN_LIFE = 200, timedelta(days=7)

# The folder and the id of each deposit that was handed out. It may be renamed or deleted while it is being solved.
_origins: WeakKeyDictionary[Deposit, tuple[Path, str]] = WeakKeyDictionary()


class DepositEntry(NamedTuple):
    name: str
    blocks: int
    scenarios: int


class RunEntry(NamedTuple):
    id: str
    deposit: str
    created: datetime  # UTC
    saved: bool
    name: str
    note: str
    summary: dict[str, Any]

    @property
    def title(self) -> str:
        summary = self.summary
        npv = (
            summary["market"]["mean_npv"] if "market" in summary else summary.get("project_npv", summary["capped_npv"])
        )
        return f"{self.name or 'Run'} · {self.deposit} · {text.money(npv)} · {self.id[:4]}"


class Workspace:
    """Safe to use from several threads and processes. The demos are added when first asked for."""

    def __init__(self, folder: str | os.PathLike[str] | None = None) -> None:
        self.folder = Path(folder or os.environ.get("ORECAST_HOME") or Path.home() / ".orecast").expanduser().resolve()
        self.database = Database(self.folder / FILE_NAME)
        self._loaded: OrderedDict[str, Deposit] = OrderedDict()
        self._unstored_demos: dict[str, Deposit] = {}  # asked for when the workspace could not be written to
        self._lock = threading.Lock()

    def deposits(self) -> list[DepositEntry]:
        with self.database.reading() as db:
            rows = db.execute("SELECT name, blocks, scenarios FROM deposits ORDER BY created").fetchall()
        return [DepositEntry(*row) for row in rows]

    def add_deposit(
        self,
        deposit: Deposit,
        study: Study | None = None,
        tick: Tick = lambda *_: None,
        original: Original | None = None,
        inherited: Studies | None = None,
    ) -> None:
        """`study` is where the dashboard starts from. If `tick` raises, nothing is stored."""
        tables = (
            None
            if study is None
            else tables_of(study) | {"deposit": {"name": deposit.name, "units": study.deposit.units}}
        )
        with self.database.writing() as db:
            _check_new_name(db, deposit.name)
            key = insert_deposit(db, deposit, json.dumps(tables) if tables else None, tick)
            if original is not None:
                insert_original(db, key, original, tick)
            if inherited is not None:
                insert_studies(db, key, inherited.versions)
                choose(db, key, "opens_with", inherited.opens_with)

    def original(self, name: str) -> Original | None:
        """The files that a deposit was imported from, if it has them."""
        with self.database.reading() as db:
            return select_original(db, _deposit_id(db, name) or "")

    def has_original(self, name: str, to_read_again: bool = False) -> bool:
        with self.database.reading() as db:
            details = original_details(db, _deposit_id(db, name) or "")
        return details is not None and (details["gives_the_deposit"] or not to_read_again)

    def add_original(self, name: str, original: Original) -> None:
        with self.database.writing() as db:
            insert_original(db, own_deposit_id(db, name), original)

    def dismiss(self, name: str, doubt: str, dismissed: bool = True) -> None:
        """Set one of a deposit's doubts aside, by its key; or raise it again."""
        with self.database.writing() as db:
            key = own_deposit_id(db, name)
            details = stored_details(db, key)
            others = [other for other in details.get("dismissed", ()) if other != doubt]
            details["dismissed"] = [*others, doubt] if dismissed else others
            db.execute("UPDATE deposits SET details = ? WHERE id = ?", [json.dumps(details), key])

    def rename_deposit(self, name: str, new_name: str) -> None:
        with self.database.writing() as db:
            _check_new_name(db, new_name)
            db.execute("UPDATE deposits SET name = ? WHERE id = ?", [new_name, own_deposit_id(db, name)])

    def delete_deposit(self, name: str) -> None:
        """Its runs, its studies and its files go with it."""
        with self.database.writing(erase=True) as db:
            key = own_deposit_id(db, name)
            with self._lock:
                self._loaded.pop(key, None)
            delete_runs(db, [row[0] for row in db.execute("SELECT id FROM runs WHERE deposit = ?", [key]).fetchall()])
            for table in ("block_columns", "block_scenarios", "blocks"):
                db.execute(f"DELETE FROM {table} WHERE deposit = ?", [key])
            delete_original(db, key)
            delete_studies(db, key)
            db.execute("DELETE FROM deposits WHERE id = ?", [key])

    def runs(self, deposit: str | None = None) -> list[RunEntry]:
        """Newest first; all of them, or those on one deposit."""
        query = """
            SELECT r.id, d.name, r.created, saved, r.name, note, summary FROM runs r JOIN deposits d ON deposit = d.id
            WHERE d.name = coalesce(?, d.name) ORDER BY r.created DESC
        """
        with self.database.reading() as db:
            rows = db.execute(query, [deposit]).fetchall()
        return [RunEntry._make((*row[:-1], json.loads(row[-1]))) for row in rows]

    def entry(self, run: str) -> RunEntry:
        for entry in self.runs():
            if entry.id == run:
                return entry
        raise InputError(_NO_RUN)

    def describe_run(self, run: str, name: str, note: str) -> None:
        """Name a run, and so save it. Its inputs and figures never change."""
        query = "UPDATE runs SET name = ?, note = ?, saved = true WHERE id = ? RETURNING id"
        with self.database.writing() as db:
            if not db.execute(query, [name.strip()[:LONGEST_NAME], note, run]).fetchall():
                raise InputError(_NO_RUN)

    def delete_run(self, run: str) -> None:
        with self.database.writing(erase=True) as db:
            delete_runs(db, [run])

    def deposit(self, name: str, content_hash: str | None = None) -> Deposit:
        """The deposit of this name. Given a hash, or its start, the one with those blocks, even if it was renamed."""
        if content_hash is not None:
            return self._pinned_deposit(name, content_hash.lower())
        with self.database.reading() as db:
            if key := _deposit_id(db, name):
                return self._load(db, key, name)
        if name not in DEMOS:
            known = dict.fromkeys([*DEMOS, *(entry.name for entry in self.deposits())])
            raise InputError(f"The workspace has no deposit named '{name}'. {suggest(name, known)}")
        return self._unstored_demos.get(name) or self._add_demo(DEMOS[name]())

    def _pinned_deposit(self, name: str, content_hash: str) -> Deposit:
        if not re.fullmatch(f"[0-9a-f]{{{SHORTEST_HASH},64}}", content_hash):
            raise InputError(
                f"A deposit's hash has {SHORTEST_HASH} to 64 hexadecimal digits. Copy it again, or leave it out."
            )
        with self.database.reading() as db:
            query = "SELECT id, name, content_hash FROM deposits ORDER BY name = ? DESC, created"
            stored = db.execute(query, [name]).fetchall()
            names = [stored_name for _, stored_name, _ in stored]
            match = next((row[:2] for row in stored if row[2].startswith(content_hash)), None)
            # A demo that was asked for by name, and is not stored yet, comes before a copy of it.
            if match and (name in names or name not in DEMOS):
                return self._load(db, *match)
        for demo_name in sorted(DEMOS.keys() - set(names), key=lambda other: (other != name, other)):
            demo = self._unstored_demos.get(demo_name) or DEMOS[demo_name]()
            if demo.content_hash.startswith(content_hash):
                return self._add_demo(demo)
        if match:
            return self.deposit(match[1], content_hash)
        wanted = f"the blocks that were asked for (hash {content_hash[:SHORTEST_HASH]})"
        if name in names or name in DEMOS:
            raise InputError(
                f"The deposit '{name}' has other blocks than {wanted}, and no other deposit has them. "
                f"Import them, or leave out the hash to use '{name}' as it is now."
            )
        raise InputError(
            f"The workspace has no deposit named '{name}', and none with {wanted}. "
            "Import them, or add a bundle that holds them."
        )

    def _add_demo(self, demo: Deposit) -> Deposit:
        try:
            with self.database.writing() as db:
                key = _deposit_id(db, demo.name) or insert_deposit(db, demo, None)
                return self._load(db, key, demo.name)
        except WorkspaceError:
            # The dashboard opens on a demo, and must still show the stored runs.
            self._unstored_demos[demo.name] = demo
            return demo

    def stored_study(self, name: str) -> Study | None:
        """The study that was imported with a deposit."""
        with self.database.reading() as db:
            rows = db.execute("SELECT study FROM deposits WHERE name = ? AND study IS NOT NULL", [name]).fetchall()
        return change_study(study_from(json.loads(rows[0][0])), {"deposit.name": name}) if rows else None

    def vintage(self, name: str) -> Vintage:
        with self.database.reading() as db:
            key = _deposit_id(db, name)
            return Vintage() if key is None else Vintage.of(stored_details(db, key))

    def _load(self, db: Connection, key: str, name: str) -> Deposit:
        dismissed = tuple(stored_details(db, key).get("dismissed", ()))
        with self._lock:
            deposit = self._loaded.pop(key, None) or select_deposit(db, key)
            if (deposit.name, deposit.dismissed) != (name, dismissed):
                deposit = replace(deposit, name=name, dismissed=dismissed)
            self._loaded[key] = deposit
            _origins[deposit] = self.folder, key
            while len(self._loaded) > DEPOSITS_IN_MEMORY:
                self._loaded.popitem(last=False)
        return deposit

    def add_run(self, result: Result, saved: bool, name: str = "", request: str | None = None) -> str:
        """Store a result on one of this workspace's deposits, and return its id. Unsaved runs expire.

        `request` is what `find_run` will know it by, if not its own `request_key`.
        """
        assert result.study is not None and result.deposit is not None
        run, request = secrets.token_hex(16), request or request_key(result.study, result.deposit, result.options)
        with self.database.writing() as db:
            home = self._home_of(db, result.deposit)
            insert_run(db, run, request, home, result, saved, name[:LONGEST_NAME], "", now())
            _expire(db)
        return run

    def keep(self, result: Result, name: str, request: str | None = None) -> Result:
        """Store a result as an unsaved run, if that can be done. It comes back with its id, or with a warning."""
        try:
            return replace(result, run=self.add_run(result, saved=False, name=name, request=request))
        except (WorkspaceError, InputError) as error:
            return replace(result, run=None, warnings=[*result.warnings, f"This plan was not stored. {error}"])

    def _home_of(self, db: Connection, deposit: Deposit) -> str:
        """The id of the stored deposit that a run on `deposit` belongs to. Several may have its blocks."""
        query = "SELECT name, id FROM deposits WHERE content_hash = ? ORDER BY created"
        alike: dict[str, str] = dict(db.execute(query, [deposit.content_hash]).fetchall())
        folder, origin = _origins.get(deposit, (None, ""))
        if origin in alike.values():
            return origin
        if deposit.name in alike:
            return alike[deposit.name]
        if folder == self.folder:
            raise InputError(f"The deposit '{deposit.name}' has been deleted. Import it again.")
        demo = self._unstored_demos.get(deposit.name)
        if demo and demo.content_hash == deposit.content_hash and not _deposit_id(db, demo.name):
            return insert_deposit(db, demo, None)
        if not alike:
            raise InputError(f"The deposit '{deposit.name}' is not in the workspace. Import it first.")
        return next(iter(alike.values()))

    def find_run(self, request: str) -> str | None:
        """The id of the run that answers a `request_key` on that very deposit, unless it was cancelled."""
        query = """
            SELECT r.id, d.name FROM runs r JOIN deposits d ON deposit = d.id
            WHERE request = ? AND (summary ->> 'status') <> 'cancelled' ORDER BY r.created
        """
        with self.database.reading() as db:
            rows = db.execute(query, [stored_key(request)]).fetchall()
        return next((run for run, deposit_name in rows if may_answer(request, deposit_name)), None)

    def run(self, run: str, with_blocks: bool = True) -> Result:
        """Without blocks, it has its figures but no deposit, and an empty schedule. Its doubts are those of today."""
        query = "SELECT record, d.id, d.name FROM runs JOIN deposits d ON deposit = d.id WHERE runs.id = ?"
        with self.database.reading() as db:
            for record, key, name in db.execute(query, [run]).fetchall():
                schedule = select_schedule(db, run) if with_blocks else Schedule.empty()
                deposit = self._load(db, key, name) if with_blocks else None
                result, details = result_from(record, name, schedule, deposit), stored_details(db, key)
                assert result.study is not None
                doubts = open_doubts(details["warnings"], details.get("dismissed", ()), details["units"], result.study)
                result = replace(result, run=run, warnings=with_doubts(result.warnings, doubts))
                return result.with_wrong_dip() if was_dipped_wrongly(db, key, details) else result
        raise InputError(_NO_RUN)


def _deposit_id(db: Connection, name: str) -> str | None:
    rows = db.execute("SELECT id FROM deposits WHERE name = ?", [name]).fetchall()
    return rows[0][0] if rows else None


def own_deposit_id(db: Connection, name: str) -> str:
    if name in DEMOS or (key := _deposit_id(db, name)) is None:
        raise InputError(f"'{name}' is not an imported deposit. It may be a demo, or have been renamed or deleted.")
    return key


def check_name(name: str) -> None:
    if not name.strip() or name != name.strip() or len(name) > LONGEST_NAME or not name.isprintable():
        raise InputError(f"A name has 1 to {LONGEST_NAME} printable characters, with no space at either end.")


def _check_new_name(db: Connection, name: str) -> None:
    check_name(name)
    if name.startswith("demo-"):
        raise InputError("Names that start with 'demo-' are kept for the demos. Choose another.")
    if _deposit_id(db, name):
        raise InputError(f"The workspace already has a deposit named '{name}'. Choose another name.")


def _expire(db: Connection) -> None:
    query = "SELECT id FROM runs WHERE NOT saved QUALIFY created < ? OR row_number() OVER (ORDER BY created DESC) > ?"
    delete_runs(db, [row[0] for row in db.execute(query, [now() - UNSAVED_RUN_LIFE, UNSAVED_RUNS_KEPT]).fetchall()])
