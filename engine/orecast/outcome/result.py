"""What a solve returns, and the files that it writes."""

import json
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from orecast import __version__
from orecast.files import write_files
from orecast.inputs.deposit import Deposit, Source
from orecast.inputs.study import Study
from orecast.inputs.study_file import study_from, tables_of, to_toml
from orecast.model.schedule import Schedule
from orecast.outcome.figures import figures
from orecast.outcome.outcome import Outcome
from orecast.outcome.sheets import to_csv
from orecast.solver.search import Options, Status, relative_gap
from orecast.solver.solve import Memory

RECORD_FILE = "run.json"
_PLAIN = ("objective", "bound", "seconds", "warnings", "warm_started", "start_settings", "version")


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A feasible schedule and its value. A MineLib instance has no study, deposit or outcome."""

    objective: float
    bound: float | None
    status: Status
    seconds: float
    warnings: list[str]
    options: Options
    schedule: Schedule = field(repr=False)
    history: list[tuple[float, float | None, float | None]] = field(repr=False)  # (seconds, objective, bound)
    study: Study | None = field(default=None, repr=False)
    deposit: Deposit | None = field(default=None, repr=False)
    source: Source | None = field(default=None, repr=False)
    outcome: Outcome | None = field(default=None, repr=False)
    memory: Memory | None = field(default=None, repr=False)
    warm_started: bool = False
    start_settings: list[str] | None = None  # the `--start` settings that give the plan it started from
    run: str | None = None  # its id in the workspace
    version: str = __version__

    @property
    def gap(self) -> float | None:
        """(bound − objective) / |bound|: no schedule is better by more than this."""
        return relative_gap(self.objective, self.bound)

    @property
    def method(self) -> str:
        return self.options.method

    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        summary: dict[str, Any] = {"objective": self.objective, "bound": self.bound, "gap": self.gap}
        summary |= {"seconds": self.seconds, "method": self.method, "status": self.status.value}
        if self.outcome is not None:
            summary |= figures(self.outcome)._asdict()
            held_out = self.outcome.held_out
            summary["held_out"] = None if held_out is None else figures(self.outcome, held_out)._asdict()
        return summary | {"seed": self.options.seed, "version": self.version, "warnings": self.warnings}

    def table(self) -> pd.DataFrame:
        """The schedule, with the columns of schedule.csv, or of schedule.sol for MineLib."""
        rows = self.schedule
        if self.study is None or self.deposit is None:
            return pd.DataFrame(
                {"block": rows.block, "destination": rows.destination, "period": rows.period, "fraction": rows.fraction}
            )
        return pd.DataFrame(self.deposit.xyz[rows.block], columns=["x", "y", "z"]).assign(
            period=rows.period + 1,
            destination=np.array(self.study.destinations)[rows.destination],
            process_period=rows.process_period + 1,
            fraction=rows.fraction,
        )

    def record(self) -> dict[str, Any]:
        """Everything but the schedule and the blocks, as plain data."""
        assert self.study is not None and self.source is not None and self.outcome is not None
        return {name: getattr(self, name) for name in (*_PLAIN, "status", "history")} | {
            "options": asdict(self.options),
            "study": tables_of(self.study),
            "source": self.source._asdict(),
            "outcome": self.outcome.to_json(),
        }

    @classmethod
    def from_record(cls, record: dict[str, Any], schedule: Schedule, deposit: Deposit | None) -> "Result":
        return cls(
            **{name: record[name] for name in _PLAIN},
            status=Status(record["status"]),
            history=[tuple(point) for point in record["history"]],
            options=Options(**record["options"]),
            schedule=schedule,
            study=study_from(record["study"]),
            deposit=deposit,
            source=Source(**record["source"]),
            outcome=Outcome.from_json(record["outcome"]),
        )

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write the files of `orecast solve`. A failure leaves the folder's files as they were."""
        if self.study is None or self.outcome is None:
            files = {"schedule.sol": self.table().to_csv(sep=" ", header=False, index=False, lineterminator="\n")}
        else:
            files = {"schedule.csv": to_csv(self.table()), "periods.csv": to_csv(self.outcome.table())}
            files |= {"solved-study.toml": to_toml(self.study), RECORD_FILE: json.dumps(self.record())}
        files["summary.json"] = json.dumps(self.summary(), indent=2, allow_nan=False) + "\n"
        write_files(Path(folder), files)


def within_gap(first: Result, second: Result) -> bool:
    """Whether the proved gaps leave it open which of the two studies is worth more."""
    low, high = sorted((first, second), key=lambda result: result.objective)
    return low.bound is None or low.bound >= high.objective
