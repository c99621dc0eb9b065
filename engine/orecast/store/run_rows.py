"""A result as rows of the workspace's tables. Its figures are stored, so they never depend on later code."""

import hashlib
import json
from dataclasses import asdict, fields
from typing import Any

import numpy as np
import pandas as pd

from orecast import __version__
from orecast.inputs.deposit import Deposit
from orecast.inputs.study import Study
from orecast.inputs.study_file import study_from, tables_of
from orecast.model.schedule import Schedule
from orecast.outcome.outcome import Outcome
from orecast.outcome.result import Result
from orecast.solver.search import Options, Status
from orecast.store.database import Connection

_COLUMNS = [column.name for column in fields(Schedule)]


def request_key(study: Study, deposit: Deposit, options: Options) -> str:
    """The same for any two solves that ask the same thing."""
    tables = tables_of(study) | {"deposit": study.deposit.units}
    request = [tables, list(study.plants), deposit.content_hash, asdict(options), __version__]
    return hashlib.sha256(json.dumps(request, sort_keys=True).encode()).hexdigest()


def record_of(result: Result) -> dict[str, Any]:
    """Everything but the schedule and the deposit."""
    assert result.study is not None and result.deposit is not None and result.outcome is not None
    plain = ("objective", "bound", "status", "seconds", "warnings", "history", "warm_started", "version")
    return {name: getattr(result, name) for name in plain} | {
        "options": asdict(result.options),
        "study": tables_of(result.study),
        "outcome": result.outcome.to_json(),
        "deposit_hash": result.deposit.content_hash,
    }


def result_from(record: dict[str, Any], schedule: Schedule, deposit: Deposit | None) -> Result:
    return Result(
        **{name: record[name] for name in ("objective", "bound", "seconds", "warnings", "warm_started", "version")},
        status=Status(record["status"]),
        history=[tuple(point) for point in record["history"]],
        options=Options(**record["options"]),
        schedule=schedule,
        study=study_from(record["study"]),
        deposit=deposit,
        outcome=Outcome.from_json(record["outcome"]),
    )


def insert_schedule(db: Connection, run: str, schedule: Schedule) -> None:
    columns = {"position": np.arange(len(schedule))} | {name: getattr(schedule, name) for name in _COLUMNS}
    db.register("incoming", pd.DataFrame(columns))
    db.execute("INSERT INTO run_blocks SELECT ?, * FROM incoming", [run])
    db.unregister("incoming")


def select_schedule(db: Connection, run: str) -> Schedule:
    rows = db.execute("SELECT * EXCLUDE (run) FROM run_blocks WHERE run = ? ORDER BY position", [run]).fetchnumpy()
    return Schedule(*(np.array(rows[name]) for name in _COLUMNS))
