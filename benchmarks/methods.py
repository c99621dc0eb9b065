"""The published methods, beside the default."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.bench import Bench, header, row
from benchmarks.schedules import COPPER_LP, MINELIB

# The time limit of each method on copper; None lets it run to its end.
ON_COPPER = {"bz-anneal": None, "gh-vnd": 120, "bc-vnd": 300}
TOPOSORTS = {"toposort-greedy": None, "toposort-gershon": None, "toposort": None, "toposort-ls": 60}


def _limit(seconds: int | None) -> list[object]:
    return [] if seconds is None else ["--time-limit", seconds]


def _solve_apart(bench: Bench, source: Path, options: tuple[object, ...]) -> dict[str, Any]:
    with TemporaryDirectory(prefix="orecast-") as folder:
        return replace(bench, work=Path(folder)).solve(source, *options)


def lamghari(bench: Bench) -> None:
    """Their Table 3. The published methods use one core, so two seeds run at once."""
    header("Method, on copper", "Seeds", "Least gap to the LP", "Mean", "Worst", "Mean time")
    for method, limit in ON_COPPER.items():
        if bench.wants(method):
            source = bench.source("copper")
            options = [("--method", method, "--seed", seed, *_limit(limit)) for seed in range(bench.seeds)]
            with ThreadPoolExecutor(1 if method == "bz-anneal" else 2) as pool:
                runs = list(pool.map(partial(_solve_apart, bench, source), options))
            gaps = [1 - run["objective"] / COPPER_LP for run in runs]
            seconds = mean(run["seconds"] for run in runs)
            row(
                f"`{method}`",
                bench.seeds,
                *(f"{gap:.2%}" for gap in (min(gaps), mean(gaps), max(gaps))),
                f"{seconds:.1f} s",
            )


def chicoisne(bench: Bench) -> None:
    """Their Table 4."""
    header("Value ÷ LP, and time", *(f"`{method}`" for method in TOPOSORTS))
    for name in ("newman1.cpit", "kd.cpit", "marvin.cpit"):
        if bench.wants(name):
            runs = [
                bench.typical(bench.source(name), "--method", method, *_limit(limit))
                for method, limit in TOPOSORTS.items()
            ]
            row(name, *(f"{run['objective'] / MINELIB[name][1]:.3f}, {run['seconds']:.1f} s" for run in runs))


SUITES = {"lamghari": lamghari, "chicoisne": chicoisne}
