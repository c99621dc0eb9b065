"""Adaptive routing: its gaps, how it scales, a whole study under it, and what mixing the stock would cost."""

import itertools
import tomllib
from pathlib import Path
from statistics import median

import numpy as np
import tomli_w

import orecast
from benchmarks.bench import Bench, header, row
from benchmarks.scaling import with_many_scenarios
from orecast.arrays import Floats
from orecast.model.adaptive.best_feed import best_feed
from orecast.model.economics import Economics
from orecast.model.schedule import Schedule

# The study, the time limit, and the tables that are left out of it.
CASES: dict[str, tuple[str, float, list[str]]] = {
    "tiny_adaptive": ("tiny_adaptive", 5, []),
    "copper_adaptive": ("copper_adaptive", 10, []),
    "copper_adaptive, longer": ("copper_adaptive", 60, []),
    "copper_adaptive, no stockpile": ("copper_adaptive", 10, ["stockpile"]),
}
BINS = 3


def _without(source: Path, keys: list[str]) -> Path:
    """A study as a file of its own, since the checker reads that."""
    tables = tomllib.loads(source.read_text())
    for table, key in itertools.product((tables, tables["mining"], *tables["plants"].values()), keys):
        table.pop(key, None)
    source.with_name("without.toml").write_text(tomli_w.dumps(tables))
    return source.with_name("without.toml")


def adaptive(bench: Bench) -> None:
    """Each seed is another deposit."""
    header("Study", "Time limit", "Value, seed 1", "Proved gap", "Worst seed", "Longest", "Peak memory")
    for name, (study, limit, left_out) in CASES.items():
        if bench.wants(name):
            sources = [bench.source(study, seed + 1) for seed in range(bench.seeds)]
            runs = [bench.solve(_without(source, left_out), "--time-limit", limit) for source in sources]
            gaps = [run["gap"] for run in runs]
            longest, memory = (max(run[key] for run in runs) for key in ("seconds", "gigabytes"))
            value = f"{runs[0]['objective']:,.0f}"
            row(
                name,
                f"{limit:g} s",
                value,
                f"{median(gaps):.2%}",
                f"{max(gaps):.2%}",
                f"{longest:.1f} s",
                f"{memory:.2f} GB",
            )


def adaptive_scale(bench: Bench) -> None:
    header("copper_adaptive, to a proved gap of 1%", "Time", "× the first", "Proved gap", "Peak memory")
    source, first = bench.source("copper_adaptive"), None
    for name, study in {"20 scenarios": source, "200 scenarios": with_many_scenarios(bench, source)}.items():
        run = bench.solve(study, "--gap", 0.01)
        first = first or run["seconds"]
        row(
            name,
            f"{run['seconds']:.1f} s",
            f"{run['seconds'] / first:.1f}",
            f"{run['gap']:.2%}",
            f"{run['gigabytes']:.2f} GB",
        )


def project(bench: Bench) -> None:
    """A whole study's economics, without the tables for shape and finance."""
    header("Study", "Seed", "Time limit", "Value", "Life", "Proved gap", "Time", "Peak memory")
    for (name, limit), seed in itertools.product(
        (("tiny_project", 5), ("copper_project", 60)), range(1, bench.seeds + 1)
    ):
        if bench.wants(name):
            source = _without(bench.source(name, seed), ["mineable", "finance", "capital"])
            run = bench.solve(source, "--time-limit", limit)
            cost = f"{run['seconds']:.1f} s", f"{run['gigabytes']:.2f} GB"
            row(name, seed, f"{limit} s", f"{run['objective']:,.0f}", run["life"], f"{run['gap']:.2%}", *cost)


def whole_project(bench: Bench) -> None:
    """With its shape, capital and tax. The checker confirms `project_npv`."""
    header("Study", "Seed", "Value", "After capital and tax", "Life", "Proved gap", "Time", "Peak memory")
    for seed in range(1, bench.seeds + 1):
        run = bench.solve(bench.source("copper_project", seed), "--time-limit", bench.limit or 60)
        values = f"{run['objective']:,.0f}", f"{run['project_npv']:,.0f}", run["life"], f"{run['gap']:.2%}"
        row("copper_project", seed, *values, f"{run['seconds']:.1f} s", f"{run['gigabytes']:.2f} GB")


def mixing(bench: Bench) -> None:
    header("The same schedule", "Each block keeps its grade", f"{BINS} mixed bins", "Loss", "One mixed pile", "Loss")
    demo = {"schedule.routing": "adaptive", "plants.mill.surplus_penalty": None, "stockpile.rehandling_cost": 0.8}
    studies = {
        "copper_adaptive": orecast.load_study(bench.source("copper_adaptive")),
        "demo-copper": orecast.load_study("demo-copper", demo),
    }
    for name, study in studies.items():
        result = orecast.solve(study, effort=0.3)
        assert result.deposit is not None
        cells = [f"{result.objective:,.0f}"]
        for bins in (BINS, 1):
            npv = _npv_with_bins(Economics(study, result.deposit), result.schedule, bins)
            cells += [f"{npv:,.0f}", f"{1 - npv / result.objective:.2%}"]
        row(name, *cells)


def _npv_with_bins(economics: Economics, schedule: Schedule, bins: int) -> float:
    """For one plant and a stockpile with no limit. The bins' edges give each an equal share of the stockpiled ore."""
    margins = economics.margins(schedule.block, economics.optimised)[0].T
    _, stocked = _run_mixed(economics, schedule, margins, np.empty(0))
    earned, _ = _run_mixed(economics, schedule, margins, np.quantile(stocked, np.arange(1, bins) / bins))
    return earned - float(economics.discount[schedule.period] @ economics.mining_cost(schedule.block))


def _run_mixed(economics: Economics, schedule: Schedule, margins: Floats, edges: Floats) -> tuple[float, Floats]:
    """The mean discounted earnings, and the margins of the blocks that went to stock."""
    choice = economics.plant_choice(schedule.block, margins.T[None])
    earned, stocked, bins = 0.0, [], len(edges) + 1
    for margin in margins:
        held, worth = np.zeros(bins), np.zeros(bins)  # tonnes, and tonnes × margin after rehandling
        for period, discount in enumerate(economics.discount):
            new = schedule.period == period
            offered = np.append(worth / np.maximum(held, 1e-9), margin[new])
            fed, left = best_feed(
                offered[:, None].copy(), np.append(held, choice.tonnes[new]), choice.capacity[period]
            ).T
            earned += discount * float(fed @ offered)
            keep = (left[bins:] > 0) & (margin[new] > choice.rehandling)
            kept, tonnes = margin[new][keep], left[bins:][keep]
            pile = np.searchsorted(edges, kept)
            held = left[:bins] + np.bincount(pile, tonnes, bins)
            worth = left[:bins] * offered[:bins] + np.bincount(pile, tonnes * (kept - choice.rehandling), bins)
            stocked.append(kept)
    return earned / len(margins), np.concatenate(stocked)


SUITES = {
    "adaptive": adaptive,
    "adaptive-scale": adaptive_scale,
    "project": project,
    "whole-project": whole_project,
    "mixing": mixing,
}
