"""How fast a frontier fills in, and whether sweeps show noise."""

import shutil
import time
from statistics import median

import pandas as pd

from benchmarks.bench import Bench, header, row
from benchmarks.dashboard import browsing, open_solved


def frontier(bench: Bench) -> None:
    runs = [_fill_frontier(bench) for _ in range(bench.seeds)]
    header("Mine designs on the default demo", "On screen after")
    for name, seconds in zip(("First point", "All nine"), zip(*runs, strict=True), strict=True):
        row(name, f"{median(seconds):.1f} s")


def _fill_frontier(bench: Bench) -> tuple[float, float]:
    """Seconds to the first point and the last, from the click on the page's link, once What-if has solved the demo."""
    with browsing(bench) as (browser, address):
        page = open_solved(browser, address)
        time.sleep(3)
        began = time.perf_counter()
        page.get_by_role("link", name="Risk vs NPV").click()
        page.locator(".legendtext", has_text="Frontier").wait_for()
        first = time.perf_counter() - began
        page.get_by_text("cases are done").wait_for()
        return first, time.perf_counter() - began


def sweeps(bench: Bench) -> None:
    source, out = bench.source("copper"), bench.work / "sweep"
    header("Sweep of copper, `--effort 0.2`", "Values", "Result")
    for key, values, column in (
        ("plants.mill.surplus_penalty", [5, 15, 45], "expected_surplus"),
        ("plants.mill.capacity", list(range(11_000_000, 11_250_000, 50_000)), "objective"),
    ):
        shutil.rmtree(out, ignore_errors=True)
        bench.orecast("sweep", source, "--vary", f"{key}={','.join(map(str, values))}", "--out", out, "--effort", 0.2)
        table = pd.read_csv(out / "sweep.csv")
        for folder in table["folder"]:
            bench.python(bench.reference / "tools/check.py", out / folder / "solved-study.toml", out / folder)
        row(
            f"`{key}`",
            "; ".join(f"{v:,}" for v in values),
            f"`{column}` " + "; ".join(f"{v:,.0f}" for v in table[column]),
        )


SUITES = {"frontier": frontier, "sweeps": sweeps}
