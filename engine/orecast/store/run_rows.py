"""A result as rows of the workspace's tables. Its figures are stored, so they never depend on later code."""

import hashlib
import json
import re
from dataclasses import asdict, fields
from datetime import datetime

import numpy as np

from orecast.inputs.deposit import Deposit
from orecast.inputs.study import Study
from orecast.inputs.study_file import tables_of
from orecast.model.schedule import Schedule
from orecast.outcome.result import Result
from orecast.solver.search import Options
from orecast.store.database import Connection, insert_rows
from orecast.version import __version__

_COLUMNS = [column.name for column in fields(Schedule)]
_TAG_DIGITS = 16
_TAG = re.compile(f"@[0-9a-f]{{{_TAG_DIGITS}}}")


def request_key(study: Study, deposit: Deposit, options: Options) -> str:
    """The same for any two solves that ask the same thing of the same deposit. A caller may add a suffix to it.

    It is a hash of the inputs, and then a tag for the deposit's name, since two deposits can have the same blocks.
    """
    tables = tables_of(study) | {"deposit": study.deposit.units}
    asked = {key: value for key, value in asdict(options).items() if value is not None or key != "threads"}
    request = [tables, list(study.plants), deposit.content_hash, asked, __version__]
    return hashlib.sha256(json.dumps(request, sort_keys=True).encode()).hexdigest() + _tag(deposit.name)


def stored_key(request: str) -> str:
    """A request's key without its tag. A stored run knows its deposit by id, so a rename does not lose it."""
    return _TAG.sub("", request)


def may_answer(request: str, deposit_name: str) -> bool:
    """Whether a run on the deposit of this name can answer the request."""
    return _TAG.findall(request) in ([], [_tag(deposit_name)])


def _tag(deposit_name: str) -> str:
    # A hash, because keys are used as file names. A name may come from a file name that is not valid Unicode.
    return "@" + hashlib.sha256(deposit_name.encode(errors="backslashreplace")).hexdigest()[:_TAG_DIGITS]


def insert_run(
    db: Connection,
    run: str,
    request: str,
    deposit: str,
    result: Result,
    saved: bool,
    name: str,
    note: str,
    created: datetime,
) -> None:
    summary, record = json.dumps(result.summary()), json.dumps(result.record())
    row = [run, stored_key(request), deposit, created, saved, name, note, summary, record]
    db.execute("INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", row)
    insert_rows(db, "run_blocks", [run], {"position": np.arange(len(result.schedule))} | asdict(result.schedule))


def result_from(record: str, deposit_name: str, schedule: Schedule, deposit: Deposit | None) -> Result:
    """A stored run, under the name that its deposit has now."""
    stored = json.loads(record)
    stored["source"]["name"] = deposit_name
    if "name" in stored["study"]["deposit"]:
        stored["study"]["deposit"]["name"] = deposit_name
    return Result.from_record(stored, schedule, deposit)


def select_schedule(db: Connection, run: str) -> Schedule:
    rows = db.execute("SELECT * EXCLUDE (run) FROM run_blocks WHERE run = ? ORDER BY position", [run]).fetchnumpy()
    return Schedule(*(np.array(rows[name]) for name in _COLUMNS))


def delete_runs(db: Connection, runs: list[str]) -> None:
    """With the links that show them."""
    if runs:
        db.execute("DELETE FROM links WHERE list_has_any(runs::JSON::VARCHAR[], ?)", [runs])
        db.execute("DELETE FROM choices WHERE key = 'baseline' AND list_contains(?, value)", [runs])
        db.execute("DELETE FROM run_blocks WHERE list_contains(?, run)", [runs])
        db.execute("DELETE FROM runs WHERE list_contains(?, id)", [runs])
