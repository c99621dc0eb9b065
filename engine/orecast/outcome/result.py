"""What a solve returns, and the files that it writes."""

import json
import os
import zlib
from base64 import b64decode, b64encode
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from orecast.arrays import Ints
from orecast.files import write_files
from orecast.inputs.deposit import Deposit, Source
from orecast.inputs.study import MOST_USUAL_BENCHES, Mineable, Study
from orecast.inputs.study_file import change_study, study_from, tables_of, to_toml
from orecast.inputs.wrong_dip import WRONG_DIP
from orecast.model.schedule import Schedule
from orecast.outcome.figures import figures
from orecast.outcome.outcome import Outcome
from orecast.outcome.picture import Picture
from orecast.outcome.scatter import Scatter
from orecast.outcome.value.context import Context
from orecast.outcome.value.worth import summary_of
from orecast.solver.memory import Memory
from orecast.solver.search import PHASED_METHOD, Options, Status, relative_gap
from orecast.spreadsheets import to_csv
from orecast.version import __version__

RECORD_FILE, SCHEDULE_FILE = "run.json", "schedule.csv"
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
    scatter: Scatter | None = field(default=None, repr=False)
    phase: Ints | None = field(default=None, repr=False)  # (blocks,) from 1, or 0; only for a study with phases
    block_bound: float | None = None  # the bound without the phases
    free_objective: float | None = None  # for a mineable shape, that of the best plan found without it
    picture: Picture | None = field(default=None, repr=False)
    context: Context | None = field(default=None, repr=False)  # what it was shared with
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
        return PHASED_METHOD if self.study and self.study.phases else self.options.method

    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        summary: dict[str, Any] = {"objective": self.objective, "bound": self.bound, "gap": self.gap}
        summary |= {"seconds": self.seconds, "method": self.method, "status": self.status.value}
        if self.outcome is not None:
            summary |= figures(self.outcome)._asdict()
            held_out = self.outcome.held_out
            summary["held_out"] = None if held_out is None else figures(self.outcome, held_out)._asdict()
        summary |= {} if self.scatter is None else self.scatter.summary()
        summary |= {} if self.phase is None else {"phases": int(self.phase.max()), "block_bound": self.block_bound}
        summary |= {"seed": self.options.seed, "version": self.version, "warnings": self.warnings}
        return summary | self._free_objective() | ({} if self.outcome is None else summary_of(self.outcome))

    def _free_objective(self) -> dict[str, float]:
        return {} if self.free_objective is None else {"free_objective": self.free_objective}

    @property
    def cannot_be_dug(self) -> bool:
        """Whether it was planned with no regard to shape, and has too much narrow rock or sinks too fast."""
        if self.study is None or self.scatter is None or self.study.phases or self.study.mineable:
            return False
        found = self.scatter.summary()
        return found["narrow_share"] > Mineable().narrow_share or found["most_benches_sunk"] > MOST_USUAL_BENCHES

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
            **({} if self.phase is None else {"phase": self.phase[rows.block]}),
        )

    def pinned_study(self) -> Study:
        """The study, tied to the workspace's blocks that were solved. A name alone may come to mean others."""
        assert self.study is not None
        if self.study.deposit.name is None or self.source is None:
            return self.study
        name = self.source.name if self.deposit is None else self.deposit.name  # as it is called now
        return change_study(self.study, {"deposit.name": name, "deposit.content_hash": self.source.content_hash})

    def record(self) -> dict[str, Any]:
        """Everything but the schedule and the blocks, as plain data."""
        assert self.study is not None and self.source is not None and self.outcome is not None
        return {name: getattr(self, name) for name in (*_PLAIN, "status", "history")} | {
            "options": asdict(self.options),
            "study": tables_of(self.study),
            "source": {key: value for key, value in self.source._asdict().items() if value or key != "wrong_dip"},
            "outcome": self.outcome.to_json(),
            "scatter": self.scatter and self.scatter._asdict(),
            "phase": None
            if self.phase is None
            else b64encode(zlib.compress(self.phase.astype(np.uint8).tobytes())).decode(),
            "block_bound": self.block_bound,
            **self._free_objective(),
            **({} if self.picture is None else {"picture": self.picture._asdict()}),
            **({} if self.context is None else {"context": self.context.model_dump()}),
        }

    @classmethod
    def from_record(cls, record: dict[str, Any], schedule: Schedule, deposit: Deposit | None) -> "Result":
        result = cls(
            **{name: record[name] for name in _PLAIN},
            status=Status(record["status"]),
            history=[tuple(point) for point in record["history"]],
            options=Options(**record["options"]),
            schedule=schedule,
            study=study_from(record["study"]),
            deposit=deposit,
            source=Source(**record["source"]),
            outcome=Outcome.from_json(record["outcome"]),
            scatter=Scatter(**record["scatter"]) if record.get("scatter") else None,
            phase=_unpacked(record["phase"], record["source"]["blocks"]) if record.get("phase") else None,
            block_bound=record.get("block_bound"),
            free_objective=record.get("free_objective"),
            picture=Picture(**record["picture"]) if record.get("picture") else None,
            context=Context.model_validate(record["context"]) if record.get("context") else None,
        )
        return result.with_wrong_dip() if deposit is not None and deposit.source.wrong_dip else result

    def with_wrong_dip(self) -> "Result":
        """With the warning about its scenarios, which a run that the first release stored does not have."""
        assert self.source is not None
        warnings = self.warnings if WRONG_DIP in self.warnings else [WRONG_DIP, *self.warnings]
        return replace(self, source=self.source._replace(wrong_dip=True), warnings=warnings)

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write the files of `orecast solve`. A failure leaves the folder's files as they were."""
        if self.study is None or self.outcome is None:
            files = {"schedule.sol": self.table().to_csv(sep=" ", header=False, index=False, lineterminator="\n")}
        else:
            files = {SCHEDULE_FILE: to_csv(self.table()), "periods.csv": to_csv(self.outcome.table())}
            files |= {"solved-study.toml": to_toml(self.pinned_study()), RECORD_FILE: json.dumps(self.record())}
            files |= {} if self.scatter is None else {"scatter.csv": to_csv(self.scatter.table())}
        files["summary.json"] = json.dumps(self.summary(), indent=2, allow_nan=False) + "\n"
        write_files(Path(folder), files)


def _unpacked(phases: str, blocks: int) -> Ints:
    return np.frombuffer(zlib.decompressobj().decompress(b64decode(phases), blocks), np.uint8).astype(np.int32)


def within_gap(first: Result, second: Result) -> bool:
    """Whether the proved gaps leave it open which of the two studies is worth more."""
    low, high = sorted((first, second), key=lambda result: result.objective)
    return low.bound is None or low.bound >= high.objective
