"""Inputs for the benchmarks, and measured runs of the command line."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
import tomllib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import tomli_w

# The reference files, and the options of `orecast simulate` that go before them.
_SIMULATED = {
    "babbitt": ("drill-holes/*BABBITT.csv", "--element cu,ni --length-unit ft --holes"),
    "marvin": ("block-models/marvin_indices.csv", "--block-size 30,30,30 --element cu,au --error 30"),
}


class Measured(NamedTuple):
    seconds: float  # from the start of the process to its end
    gigabytes: float  # its peak memory
    output: str


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    row(*cells)
    print("|---" + "|--:" * (len(cells) - 1) + "|")


def variant(source: Path, name: str, changes: dict[str, Any]) -> Path:
    """A changed study as a file of its own, since the checker reads that. None removes a key."""
    tables = tomllib.loads(source.read_text())
    for key, value in changes.items():
        *path, last = key.split(".")
        table = tables
        for step in path:
            table = table[step]
        table[last] = value
        if value is None:
            del table[last]
    source.with_name(name).write_text(tomli_w.dumps(tables))
    return source.with_name(name)


def medians(runs: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Of each figure that all the runs have."""
    figures = [key for key in runs[0] if all(isinstance(run.get(key), int | float) for run in runs)]
    return {key: median(run[key] for run in runs) for key in figures}


@dataclass(frozen=True)
class Bench:
    reference: Path
    work: Path
    seeds: int
    only: str
    limit: float | None = None  # seconds, in the place of each case's own

    def wants(self, name: str) -> bool:
        return re.search(self.only, name) is not None

    def source(self, name: str, deposit_seed: int = 1, scale: float = 1) -> Path:
        """A MineLib file such as `kd.cpit`, or a reference study such as `copper`."""
        if "." in name:
            return self.reference / "minelib" / name.split(".")[0] / name
        folder = self.work / f"seed-{deposit_seed}-scale-{scale:g}"
        deposit = tomllib.loads((self.reference / f"studies/{name}.toml").read_text())["deposit"]["file"]
        if not (folder / deposit).exists():
            make = [self.reference / "tools/make_deposit.py", Path(deposit).stem, folder]
            self.python(*make, "--seed", deposit_seed, "--scale", scale)
        return folder / f"{name}.toml"

    def simulated(self, name: str) -> Path | None:
        """A reference study whose scenarios are made from public data. None for any other."""
        if name not in _SIMULATED:
            return None
        pattern, options = _SIMULATED[name]
        study, files = self.work / f"simulated/{name}.toml", sorted(self.reference.glob(pattern))
        if not study.exists():
            study.parent.mkdir(parents=True, exist_ok=True)
            self.orecast("simulate", *options.split(), *files, "--out", study.with_suffix(".csv"))
            shutil.copy(self.reference / f"studies/{name}.toml", study)
        return study

    def python(self, *arguments: object, **variables: str) -> Measured:
        self.work.mkdir(parents=True, exist_ok=True)
        environment = os.environ | {"ORECAST_HOME": str(self.work / "home")} | variables
        began, command = time.perf_counter(), [sys.executable, *map(str, arguments)]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=environment
        ) as child:
            assert child.stdout is not None
            output = child.stdout.read()
            _, status, usage = os.wait4(child.pid, 0)
        if status:
            raise RuntimeError(f"{' '.join(command)} failed:\n{output}")
        return Measured(time.perf_counter() - began, usage.ru_maxrss * 1024 / 1e9, output)

    def orecast(self, *arguments: object) -> Measured:
        return self.python("-m", "orecast", *arguments)

    def repeated(self, command: Callable[[], Measured]) -> Measured:
        """The medians of one run for each seed."""
        runs = [command() for _ in range(self.seeds)]
        return Measured(median(run.seconds for run in runs), median(run.gigabytes for run in runs), runs[-1].output)

    def each_seed(self, source: Path, *options: object) -> list[dict[str, Any]]:
        return [self.solve(source, *options, "--seed", seed) for seed in range(self.seeds)]

    def typical(self, source: Path, *options: object) -> dict[str, Any]:
        """The medians over the solver's seeds."""
        return medians(self.each_seed(source, *options))

    def solve(self, source: Path, *options: object) -> dict[str, Any]:
        """The summary, with `gigabytes` and `wall` seconds. The independent checker must pass the schedule."""
        out = self.work / "run"
        run = self.orecast("solve", source, "--out", out, *options)
        self.python(self.reference / "tools/check.py", source, out)
        return json.loads((out / "summary.json").read_text()) | {"gigabytes": run.gigabytes, "wall": run.seconds}
