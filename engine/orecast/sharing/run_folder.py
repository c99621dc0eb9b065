"""A run from the folder that `orecast solve` wrote."""

import io
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from orecast.errors import InputError
from orecast.files import read_text
from orecast.inputs.deposit import Deposit
from orecast.inputs.read_options import ReadOptions
from orecast.inputs.study import DepositSource
from orecast.inputs.study_file import validated
from orecast.model.schedule import Schedule
from orecast.outcome.result import RECORD_FILE, SCHEDULE_FILE, Result
from orecast.reading.geometry.frame import blocks_at
from orecast.reading.original import NO_BLOCK
from orecast.reading.own_rows import OwnRows, read_with_rows
from orecast.spreadsheets import as_text
from orecast.store.workspace import Workspace
from orecast.tick import Tick


def figures_in(folder: Path) -> Result:
    """With no deposit, and an empty schedule."""
    if not (folder / RECORD_FILE).exists():
        raise InputError(
            f"{folder} has no {RECORD_FILE}. Name a folder that solve wrote for a study; MineLib runs have no report "
            "or export."
        )
    try:
        return Result.from_record(json.loads(read_text(folder / RECORD_FILE)), Schedule.empty(), None)
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"The {RECORD_FILE} in {folder} is damaged. Solve the study again.") from None


def model_files(source: DepositSource) -> list[Path]:
    """Empty for a deposit in the workspace."""
    return [Path(file) for file in ([source.file] if isinstance(source.file, str) else source.file or [])]


def run_in(folder: Path, moved_to: list[Path], tick: Tick) -> tuple[Result, OwnRows | None]:
    """With its blocks, and with its own rows if its study names a file. That may have been `moved_to` another path."""
    result, rows = figures_in(folder), None
    assert result.study is not None and result.source is not None
    source, wanted = result.study.deposit, result.source.content_hash
    if source.file is None:
        deposit = Workspace().deposit(source.name or "", wanted)
    else:
        files = moved_to or model_files(source)
        for file in files:
            if not moved_to and not file.exists():
                raise InputError(f"This run's block model was {file}, which is gone. Name it with --source FILE.")
        reading, rows = read_with_rows(files, validated(ReadOptions, result.study.reading(), "deposit"), tick)
        deposit = reading.deposit()
        # The first release kept none of a model's other columns, so they were not in its hash.
        if wanted not in (deposit.content_hash, replace(deposit, columns={}).content_hash):
            raise InputError(
                f"{files[0].name} does not hold the blocks that this run was solved on. Name the file as it was "
                "then, with --source FILE, or solve the study again."
            )
    return replace(result, deposit=deposit, schedule=_schedule(folder, result, deposit)), rows


def _schedule(folder: Path, result: Result, deposit: Deposit) -> Schedule:
    """It must be the one that was solved, as a spreadsheet may have sorted or filtered it since."""
    assert result.study is not None and result.outcome is not None
    damaged = InputError(f"The {SCHEDULE_FILE} in {folder} is damaged, or has been changed. Solve the study again.")
    destinations = {as_text(name): number for number, name in enumerate(result.study.destinations)}
    try:
        written = io.StringIO(read_text(folder / SCHEDULE_FILE))
        table = pd.read_csv(written, dtype={"destination": str}, keep_default_na=False)
        schedule = Schedule(
            block=blocks_at(deposit, table[["x", "y", "z"]].to_numpy(np.float64)),
            period=table["period"].to_numpy(np.int32) - 1,
            destination=np.array([destinations[name] for name in table["destination"]], np.int32),
            process_period=table["process_period"].to_numpy(np.int32) - 1,
            fraction=table["fraction"].to_numpy(np.float64),
        )
        rock = np.bincount(schedule.period, deposit.tonnes[schedule.block] * schedule.fraction, result.outcome.periods)
        whole = np.allclose(rock, result.outcome.rock, rtol=1e-9)
    except (ValueError, KeyError, OverflowError):
        raise damaged from None
    if not whole or (schedule.block == NO_BLOCK).any():
        raise damaged
    return schedule
