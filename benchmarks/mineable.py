"""Mineable shapes: what they cost, how they scale, and how soon a slider is answered."""

from statistics import median
from typing import Any

import orecast
from benchmarks.bench import Bench, header, row, variant
from orecast.whatif.request import EFFORTS

# The reference study, its changes, and the time limit.
CASES: dict[str, tuple[str, dict[str, Any], float]] = {
    "copper_mineable": ("copper_mineable", {}, 60),
    "copper_mineable, no narrow block": ("copper_mineable", {"mineable.narrow_share": 0}, 60),
    "gold, 45 m and 12 benches": ("gold", {"mining.width": 45, "mineable": {"max_benches": 12}}, 60),
}
DEMO_SHAPE, DEMO_SECONDS = {"mining.width": 50, "mineable.max_benches": 8}, 10


def mineable(bench: Bench) -> None:
    header("Study", "Time limit", "Value", "Cost of the shape", "Proved gap", "Narrow rock", "Working areas a period")
    for name, (study, changes, usual) in CASES.items():
        if bench.wants(name):
            limit = bench.limit or usual
            run = bench.typical(variant(bench.source(study), "shaped.toml", changes), "--time-limit", limit)
            shares = (1 - run["objective"] / run["free_objective"], run["gap"], run["narrow_share"])
            cells = (f"{run['objective']:,.0f}", *(f"{share:.2%}" for share in shares))
            row(name, f"{limit:g} s", *cells, f"{run['mean_working_areas']:.1f}")


def mineable_scale(bench: Bench) -> None:
    header("copper_mineable, at Quick effort", "Time", "× the first", "Proved gap", "Peak memory")
    capacities = {"mining.capacity": 214e6, "plants.mill.capacity": 111e6}
    larger, first = variant(bench.source("copper_mineable", scale=10), "larger.toml", capacities), None
    for name, study in {"As it is": bench.source("copper_mineable"), "Ten times the blocks": larger}.items():
        run = bench.typical(study, "--effort", EFFORTS["Quick"])
        first = first or run["seconds"]
        cost = f"{run['seconds']:.1f} s", f"{run['seconds'] / first:.1f}"
        row(name, *cost, f"{run['gap']:.2%}", f"{run['gigabytes']:.2f} GB")


def mineable_warm(bench: Bench) -> None:
    """The mill's capacity is moved, from a quick solve, as the dashboard does it."""
    study = orecast.load_study("demo-copper", DEMO_SHAPE)
    start, full = orecast.solve(study, effort=EFFORTS["Quick"]), orecast.solve(study, time_limit=DEMO_SECONDS)
    print(f"In {DEMO_SECONDS} s: {full.objective:,.0f}, with a proved gap of {full.gap:.2%}\n")
    capacity: Any = study.plants["mill"].capacity
    seconds, shares = [], []
    for factor in (0.7, 0.9, 1.1):
        moved = orecast.change_study(study, {"plants.mill.capacity": factor * capacity})
        quick = orecast.solve(moved, deposit=start.deposit, start=start, effort=EFFORTS["Quick"])
        seconds.append(quick.seconds)
        shares.append(quick.objective / orecast.solve(moved, deposit=start.deposit, time_limit=DEMO_SECONDS).objective)
    header("A slider", "Median time", "Slowest", f"Least share of the value in {DEMO_SECONDS} s")
    row("demo-copper, 50 m and 8 benches", f"{median(seconds):.2f} s", f"{max(seconds):.2f} s", f"{min(shares):.2%}")


SUITES = {"mineable": mineable, "mineable-scale": mineable_scale, "mineable-warm": mineable_warm}
