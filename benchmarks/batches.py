"""How fast a frontier fills in, and whether sweeps show noise."""

import shutil
import time

import pandas as pd

from benchmarks.bench import Bench, header, row
from benchmarks.dashboard import browsing, open_solved


def frontier(bench: Bench) -> None:
    """From the click on the page's link, after the What-if page has solved the demo."""
    with browsing(bench) as (browser, address):
        page = open_solved(browser, address)
        time.sleep(3)
        began = time.perf_counter()
        page.get_by_role("link", name="Risk vs NPV").click()
        header("Mine designs on the default demo", "On screen after")
        page.locator(".legendtext", has_text="Frontier").wait_for()
        row("First point", f"{time.perf_counter() - began:.1f} s")
        page.get_by_text("cases are done").wait_for()
        row("All nine", f"{time.perf_counter() - began:.1f} s")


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
