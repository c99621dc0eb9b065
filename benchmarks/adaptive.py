"""Adaptive routing: its gaps, how it scales, a whole study under it, and what mixing the stock would cost."""

from typing import Any

import numpy as np

import orecast
from benchmarks.bench import Bench, header, row
from benchmarks.scaling import with_many_scenarios
from benchmarks.schedules import on_each_deposit
from orecast.arrays import Floats
from orecast.model.adaptive.best_feed import best_feed
from orecast.model.economics import Economics
from orecast.model.schedule import Schedule

# The reference study, its changes, and the time limit.
CASES: dict[str, tuple[str, dict[str, Any], float]] = {
    "tiny_adaptive": ("tiny_adaptive", {}, 5),
    "copper_adaptive": ("copper_adaptive", {}, 10),
    "copper_adaptive, with no stockpile": ("copper_adaptive", {"stockpile": None}, 10),
}
OPERATING_ONLY = dict.fromkeys(["mineable", "finance", "mining.capital", "plants.mill.capital"])
PROJECTS = {name: (name, OPERATING_ONLY, limit) for name, limit in (("tiny_project", 5.0), ("copper_project", 60.0))}
BINS = 3


def adaptive(bench: Bench) -> None:
    on_each_deposit(bench, CASES)


def adaptive_scale(bench: Bench) -> None:
    header("copper_adaptive, to a proved gap of 1%", "Time", "× the first", "Proved gap", "Peak memory")
    source, first = bench.source("copper_adaptive"), None
    for name, study in {"20 scenarios": source, "200 scenarios": with_many_scenarios(bench, source)}.items():
        run = bench.typical(study, "--gap", 0.01)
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
    on_each_deposit(bench, PROJECTS)


def whole_project(bench: Bench) -> None:
    """With its shape, capital and tax. The checker confirms `project_npv`."""
    header("Study", "Value", "After capital and tax", "Life", "Proved gap", "Time", "Peak memory")
    run = bench.typical(bench.source("copper_project"), "--time-limit", bench.limit or 60)
    values = f"{run['objective']:,.0f}", f"{run['project_npv']:,.0f}", run["life"], f"{run['gap']:.2%}"
    row("copper_project", *values, f"{run['seconds']:.1f} s", f"{run['gigabytes']:.2f} GB")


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
