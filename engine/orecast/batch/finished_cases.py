"""Where a batch keeps its finished cases, so that it can resume."""

import json
import zipfile
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Protocol

import numpy as np

from orecast.files import writing
from orecast.model.schedule import Schedule
from orecast.outcome.result import Result
from orecast.store.run_rows import stored_key
from orecast.store.workspace import Workspace


class Shelf(Protocol):
    def get(self, request: str) -> Result | None: ...

    def put(self, request: str, label: str, result: Result) -> None: ...


@dataclass(frozen=True)
class FolderShelf:
    folder: Path

    def get(self, request: str) -> Result | None:
        try:
            with np.load(self.folder / f"{stored_key(request)}.npz") as stored:
                schedule = Schedule(*(stored[column.name] for column in fields(Schedule)))
                return Result.from_record(json.loads(stored["record"].tobytes()), schedule, None)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None  # it is solved again

    def put(self, request: str, label: str, result: Result) -> None:
        partial = self.folder / f"{request}.part.npz"
        with writing(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
            record = np.frombuffer(json.dumps(result.record()).encode(), np.uint8)
            np.savez_compressed(partial, record=record, **asdict(result.schedule))
            partial.replace(self.folder / f"{stored_key(request)}.npz")


@dataclass(frozen=True)
class WorkspaceShelf:
    workspace: Workspace

    def get(self, request: str) -> Result | None:
        run = self.workspace.find_run(request)
        return None if run is None else self.workspace.run(run)

    def put(self, request: str, label: str, result: Result) -> None:
        self.workspace.keep(result, label, request)
