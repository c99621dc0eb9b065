"""A result as rows of the workspace's tables. Its figures are stored, so they never depend on later code."""

import hashlib
import json
from dataclasses import asdict, fields
from datetime import datetime

import numpy as np
import pandas as pd

from orecast import __version__
from orecast.inputs.deposit import Deposit
from orecast.inputs.study import Study
from orecast.inputs.study_file import tables_of
from orecast.model.schedule import Schedule
from orecast.outcome.result import Result
from orecast.solver.search import Options
from orecast.store.database import Connection

_COLUMNS = [column.name for column in fields(Schedule)]


def request_key(study: Study, deposit: Deposit, options: Options) -> str:
    """The same for any two solves that ask the same thing."""
    tables = tables_of(study) | {"deposit": study.deposit.units}
    request = [tables, list(study.plants), deposit.content_hash, asdict(options), __version__]
    return hashlib.sha256(json.dumps(request, sort_keys=True).encode()).hexdigest()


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
    row = [run, request, deposit, created, saved, name, note, json.dumps(result.summary()), json.dumps(result.record())]
    db.execute("INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", row)
    db.register("incoming", pd.DataFrame({"position": np.arange(len(result.schedule))} | asdict(result.schedule)))
    db.execute("INSERT INTO run_blocks SELECT ?, * FROM incoming", [run])
    db.unregister("incoming")


def select_schedule(db: Connection, run: str) -> Schedule:
    rows = db.execute("SELECT * EXCLUDE (run) FROM run_blocks WHERE run = ? ORDER BY position", [run]).fetchnumpy()
    return Schedule(*(np.array(rows[name]) for name in _COLUMNS))


def delete_runs(db: Connection, runs: list[str]) -> None:
    """With the links that show them."""
    if runs:
        db.execute("DELETE FROM links WHERE list_has_any(runs::JSON::VARCHAR[], ?)", [runs])
        db.execute("DELETE FROM run_blocks WHERE list_contains(?, run)", [runs])
        db.execute("DELETE FROM runs WHERE list_contains(?, id)", [runs])
