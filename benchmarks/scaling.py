"""Warm starts, larger mines, more scenarios, and starting up."""

import shutil
from pathlib import Path
from statistics import median
from typing import Any

import pandas as pd

import orecast
from benchmarks.bench import Bench, Measured, header, row, variant
from benchmarks.peers import timed
from orecast.files import app_root
from orecast.inputs.demos import DEMOS
from orecast.whatif.request import EFFORTS

SCALE_OF_FOUR_MILLION = 48


def warm(bench: Bench) -> None:
    """Each of three sliders is moved 10% each way, from a quick solve. The full solve is at the default effort."""
    header("A slider moved by 10%", "Median time", "Slowest", "Least share of the full solve's value")
    demo, copper = orecast.load_study(app_root() / "data/demo-copper.toml"), orecast.load_study(bench.source("copper"))
    cases = {
        "demo-copper": (demo, DEMOS["demo-copper"]()),
        "copper": (copper, orecast.read_deposit(copper.deposit.file or "")),
    }
    for name, (study, deposit) in cases.items():
        last, seconds, shares = orecast.solve(study, deposit=deposit, effort=EFFORTS["Quick"]), [], []
        values: dict[str, Any] = {
            "plants.mill.capacity": study.plants["mill"].capacity,
            "mining.capacity": study.mining.capacity,
        }
        for key, value in (values | {"metals.cu.price": study.metals["cu"].price}).items():
            for factor in (0.9, 1.1):
                moved = orecast.change_study(study, {key: value * factor})
                quick = orecast.solve(moved, deposit=deposit, start=last, effort=EFFORTS["Quick"])
                seconds.append(quick.seconds)
                shares.append(quick.objective / orecast.solve(moved, deposit=deposit).objective)
        row(name, f"{median(seconds):.2f} s", f"{max(seconds):.2f} s", f"{min(shares):.2%}")


def with_many_scenarios(bench: Bench, source: Path) -> Path:
    """A study of copper, on 200 scenarios."""
    # Ten deposits from the generator differ in their trend too, so these scenarios are less alike than the twenty.
    if not (many := source.with_name("many.csv")).exists():
        blocks = pd.read_csv(bench.source("copper").with_suffix(".csv"))
        for seed in range(2, 11):
            grades = pd.read_csv(bench.source("copper", seed).with_suffix(".csv")).iloc[:, 4:]
            blocks = pd.concat(
                [blocks, grades.rename(columns=lambda name, first=20 * seed - 20: f"CU_{first + int(name[3:])}")],
                axis=1,
            )
        blocks.to_csv(many, index=False)
    return variant(source, "many.toml", {"deposit.file": many.name})


def scale(bench: Bench) -> None:
    header("copper, to a proved gap of 1%", "Time", "× the first", "Proved gap", "Peak memory")
    source = bench.source("copper")
    larger = variant(
        bench.source("copper", scale=10), "larger.toml", {"mining.capacity": 214e6, "plants.mill.capacity": 111e6}
    )
    cases = {"As it is": source, "Ten times the blocks and capacities": larger}
    cases["200 scenarios"], first = with_many_scenarios(bench, source), None
    for name, study in cases.items():
        run = bench.typical(study, "--gap", 0.01)
        seconds, gap, memory = run["seconds"], run["gap"], run["gigabytes"]
        first = first or seconds
        row(name, f"{seconds:.1f} s", f"{seconds / first:.1f}", f"{gap:.2%}", f"{memory:.2f} GB")


def huge(bench: Bench) -> None:
    """The first scenario of copper at 48 times the blocks, with both capacities hard."""
    source = bench.source("copper", scale=SCALE_OF_FOUR_MILLION)
    if not (one := source.with_name("one.csv")).exists():
        pd.read_csv(source.with_suffix(".csv"), usecols=range(5)).to_csv(one, index=False)
    mill = {"cost": 9.0, "recovery": {"cu": 1.0}, "capacity": 11.1e6 * SCALE_OF_FOUR_MILLION * 13 / 15}
    changes = {
        "deposit.file": one.name,
        "schedule.periods": 15,
        "plants.mill": mill,
        "mining.capacity": 21.4e6 * SCALE_OF_FOUR_MILLION * 13 / 15,
    }
    run = bench.typical(variant(source, "one.toml", changes), "--gap", 0.02, "--time-limit", 900)
    header("Blocks, over 15 periods", "Proved gap", "Solve", "Whole command", "Peak memory")
    with one.open() as lines:
        row(
            f"{sum(1 for _ in lines) - 1:,}",
            f"{run['gap']:.2%}",
            f"{run['seconds']:.0f} s",
            f"{run['wall']:.0f} s",
            f"{run['gigabytes']:.1f} GB",
        )


def startup(bench: Bench) -> None:
    header("Start-up", "Time")
    row("`orecast --help`", f"{timed(lambda: bench.orecast('--help'), 5)[1]:.2f} s")
    cache, solve = bench.work / "kernels", ("solve", bench.source("tiny"), "--out", bench.work / "run", "--effort", 0.1)

    def again() -> Measured:
        return bench.python("-m", "orecast", *solve, NUMBA_CACHE_DIR=str(cache))

    def first() -> Measured:
        shutil.rmtree(cache, ignore_errors=True)
        return again()

    for name, command in (("A tiny solve that first compiles the kernels", first), ("The same again", again)):
        row(name, f"{bench.repeated(command).seconds:.1f} s")


SUITES = {"warm": warm, "scale": scale, "huge": huge, "startup": startup}
