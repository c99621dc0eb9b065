"""How good the default method's schedules and bounds are, within a time limit."""

from pathlib import Path
from statistics import median
from typing import Any

import pandas as pd
import tomli_w

from benchmarks.bench import Bench, header, medians, row, variant
from orecast import read_deposit
from orecast.whatif.request import EFFORTS

# (seconds, the linear relaxation's optimum, the best known schedule). No current PCPSP records are known.
MINELIB: dict[str, tuple[int, int, int | None]] = {
    "newman1.cpit": (60, 24_486_184, 24_176_865),
    "zuck_small.cpit": (60, 854_190_260, 847_050_785),
    "kd.cpit": (60, 409_511_619, 409_106_632),
    "marvin.cpit": (60, 863_934_505, 856_217_864),
    "mclaughlin_limit.cpit": (300, 1_078_979_501, 1_078_668_779),
    "newman1.pcpsp": (60, 24_486_549, None),
    "zuck_small.pcpsp": (60, 905_878_172, None),
    "kd.pcpsp": (60, 410_891_003, None),
    "marvin.pcpsp": (60, 911_704_665, None),
}
COPPER_LP = 874_691_500  # at deposit seed 1
STUDIES = {"copper": 5, "copper_deep": 30, "gold": 10, "gold_fine": 10, "copper_stockpile": 10, "iron": 10}  # seconds
_ADAPTIVE = {"schedule.routing": "adaptive", "plants.mill.surplus_penalty": None, "stockpile": {"rehandling_cost": 0.8}}
# The reference study, its changes, and the time limit.
DEEP_STUDIES: dict[str, tuple[str, dict[str, Any], float]] = {
    "copper": ("copper", {}, 60),
    "copper_deep": ("copper_deep", {}, 30),
    "copper_deep, adaptive": ("copper_deep", _ADAPTIVE, 30),
    "copper_deep, mineable": ("copper_deep", {"mining.width": 60, "mineable": {"max_benches": 30}}, 30),
    "marvin": ("marvin", {}, 30),
    "babbitt": ("babbitt", {}, 60),
}


def minelib(bench: Bench) -> None:
    header("Instance", "Time limit", "Value", "Of best known", "Worst seed", "Bound ÷ best known", "Proved gap")
    for name, (usual, _, best) in MINELIB.items():
        limit = bench.limit or usual
        if bench.wants(name):
            runs = bench.each_seed(bench.source(name), "--time-limit", limit)
            value, bound, gap = (median(run[key] for run in runs) for key in ("objective", "bound", "gap"))
            worst = min(run["objective"] for run in runs)
            shares = ["none known" if best is None else f"{amount / best:.4%}" for amount in (value, worst, bound)]
            row(name, f"{limit:g} s", f"{value:,.0f}", *shares, f"{gap:.3%}")


def on_each_deposit(bench: Bench, cases: dict[str, tuple[str, dict[str, Any], float]]) -> None:
    """Each case is a reference study, its changes, and the time limit. Each seed is another deposit."""
    header("Study", "Time limit", "Value, deposit 1", "Proved gap", "Worst deposit", "Longest", "Peak memory")
    for name, (study, changes, usual) in cases.items():
        if bench.wants(name):
            limit = bench.limit or usual
            sources = [variant(bench.source(study, seed + 1), "changed.toml", changes) for seed in range(bench.seeds)]
            runs = [bench.solve(source, "--time-limit", limit) for source in sources]
            gaps = [run["gap"] for run in runs]
            longest, memory = (max(run[key] for run in runs) for key in ("seconds", "gigabytes"))
            row(
                name,
                f"{limit:g} s",
                f"{runs[0]['objective']:,.0f}",
                f"{median(gaps):.2%}",
                f"{max(gaps):.2%}",
                f"{longest:.1f} s",
                f"{memory:.2f} GB",
            )


def studies(bench: Bench) -> None:
    on_each_deposit(bench, {name: (name, {}, limit) for name, limit in STUDIES.items()})


def deep(bench: Bench) -> None:
    """Where the relaxation is weak. Each seed is the solver's, on one deposit."""
    header("Study", "Time limit", "Value", "Proved gap", "Worst seed", "Peak memory", "Quick ÷ that value", "Its time")
    for name, (study, changes, usual) in DEEP_STUDIES.items():
        if bench.wants(name):
            source = variant(bench.simulated(study) or bench.source(study), "changed.toml", changes)
            limit = bench.limit or usual
            runs = bench.each_seed(source, "--time-limit", limit)
            value, gap, memory = (median(run[key] for run in runs) for key in ("objective", "gap", "gigabytes"))
            quick = bench.typical(source, "--effort", EFFORTS["Quick"])
            row(
                name,
                f"{limit:g} s",
                f"{value:,.0f}",
                f"{gap:.2%}",
                f"{max(run['gap'] for run in runs):.2%}",
                f"{memory:.2f} GB",
                f"{quick['objective'] / value:.1%}",
                f"{quick['seconds']:.1f} s",
            )


def phases(bench: Bench) -> None:
    header("Four phases, 120 s", "Value", "Of NPV mode", "Proved gap", "Time", "Block-level bound", "Greatest rise")
    for name, source in (("copper", bench.source("copper")), ("marvin", _marvin_study(bench))):
        values = []
        for mode in ("npv", "balanced") if bench.wants(name) else ():
            run = medians([_phased(bench, source, mode, seed) for seed in range(bench.seeds)])
            values.append(run["objective"])
            row(
                f"{name}, {mode}",
                f"{run['objective']:,.0f}",
                f"{values[-1] / values[0]:.1%}",
                f"{run['gap']:.2%}",
                f"{run['seconds']:.0f} s",
                f"{run['block_bound']:,.0f}",
                f"{run['rise']:,.0f} t",
            )


def _phased(bench: Bench, source: Path, mode: str, seed: int) -> dict[str, Any]:
    """With the greatest `rise` from one period to the next, in rock or in expected feed."""
    settings = ("--set", "phases.count=4", "--set", f"phases.mode={mode}")
    run = bench.solve(source, "--time-limit", 120, "--seed", seed, *settings)
    tonnes = pd.read_csv(bench.work / "run/periods.csv").groupby("period")[["rock", "ore"]].mean()
    return run | {"rise": float(max(tonnes.diff().max().max(), 0))}


def phases_to_a_gap(bench: Bench) -> None:
    header("Four phases, to a proved gap of 1%", "Value", "Proved gap", "Time")
    run = bench.typical(bench.source("copper"), "--gap", 0.01, "--time-limit", 120, "--set", "phases.count=4")
    row("copper", f"{run['objective']:,.0f}", f"{run['gap']:.2%}", f"{run['seconds']:.0f} s")


def _marvin_study(bench: Bench) -> Path:
    """MineLib's block file, read by Orecast and written out in the checker's layout."""
    names = ["id", "ix", "iy", "iz", "tonnes", "au", "cu", "margin"]
    units = {"au": "g/t", "cu": "%"}
    deposit = read_deposit(bench.source("marvin.blocks"), names=names, block_size=[30, 30, 30], units=units)
    tables = {
        "deposit": {"file": "marvin.csv", "units": units},
        "slopes": {"angle": 45},
        "schedule": {"periods": 20, "discount_rate": 0.1, "routing": "planned"},
        "mining": {"cost": 0.9, "capacity": 60e6},
        "metals": {"au": {"price": 7.08, "per": "g"}, "cu": {"price": 1126.4, "per": "t"}},
        "plants": {"mill": {"cost": 4.0, "recovery": {"au": 1.0, "cu": 1.0}, "capacity": 20e6}},
    }
    blocks = pd.DataFrame(30 * deposit.cell + 15, columns=["x", "y", "z"]).assign(tonnes=deposit.tonnes)
    blocks.assign(**{f"{e}_1": deposit.grades[e][:, 0] for e in units}).to_csv(bench.work / "marvin.csv", index=False)
    (bench.work / "marvin.toml").write_text(tomli_w.dumps(tables))
    return bench.work / "marvin.toml"


SUITES = {"phases": phases, "phases-gap": phases_to_a_gap, "minelib": minelib, "studies": studies, "deep": deep}
