"""The time and memory of an import, as the model grows; and of an export."""

import shutil
from functools import partial
from pathlib import Path

import duckdb

from benchmarks.bench import Bench, Measured, header, row

SCENARIOS = 20
# Columns that are neither position, mass nor grade, each with the SQL that fills it.
OTHER_COLUMNS = {
    "HAUL_COST": "round(1 + 2 * random(), 3)",
    "HARDNESS": "round(8 + 12 * random(), 2)",
    "RQD": "CASE WHEN random() < 0.9 THEN round(100 * random(), 1) END",
    "THROUGHPUT": "round(900 + 400 * random(), 1)",
    "DIST_NEAREST": "round(250 * random(), 2)",
    "N_SAMPLES": "floor(24 * random())::INTEGER",
    "LITHOLOGY": "['andesite', 'breccia', 'diorite', 'porphyry', 'skarn'][1 + floor(5 * random())::INTEGER]",
    "ALTERATION": "['argillic', 'phyllic', 'potassic', NULL][1 + floor(4 * random())::INTEGER]",
    "WEATHERING": "['fresh', 'transition', 'oxide'][1 + range // 10000 % 3]",
    "LEASE": "'ML-' || (range % 200)",
}


def imports(bench: Bench) -> None:
    header(f"CSV with {SCENARIOS} scenarios and {len(OTHER_COLUMNS)} other columns", "File", "Time", "Peak memory")
    grades = ", ".join(f"round(2 * random(), 4) AS CU_{s + 1}" for s in range(SCENARIOS))
    others = ", ".join(f"{values} AS {name}" for name, values in OTHER_COLUMNS.items())
    for blocks in (250_000, 500_000, 1_000_000):
        bench.work.mkdir(parents=True, exist_ok=True)
        path = bench.work / "import.csv"
        place = "range % 100 * 10 + 5 AS X, range // 100 % 100 * 10 + 5 AS Y, range // 10000 * 10 + 5 AS Z"
        model = f"SELECT {place}, 2700 AS TONNES, {grades}, {others} FROM range({blocks})"
        duckdb.execute(f"COPY ({model}) TO ?", [str(path)])
        run = bench.repeated(partial(_import_afresh, bench, path))
        row(
            f"{blocks:,} blocks",
            f"{path.stat().st_size / 1e6:.0f} MB",
            f"{run.seconds:.1f} s",
            f"{run.gigabytes:.2f} GB",
        )


def _import_afresh(bench: Bench, path: Path) -> Measured:
    shutil.rmtree(bench.work / "home", ignore_errors=True)
    return bench.orecast("import", path, "--name", "large")


def exports(bench: Bench) -> None:
    model, folder = bench.reference / "block-models/zinc_subblocked.csv.gz", bench.work / "zinc"
    shutil.rmtree(folder, ignore_errors=True)
    shutil.rmtree(bench.work / "home", ignore_errors=True)
    bench.orecast("new", model, "--out", folder / "study.toml")
    bench.orecast("import", model, "--name", "zinc")
    header("The zinc model's 757,168 rows", "Format", "Time", "Peak memory")
    for title, settings in (("Imported", ["--set", 'deposit={name="zinc"}']), ("Read again from its file", [])):
        bench.orecast("solve", folder / "study.toml", "--out", folder / "run", "--effort", 0.2, *settings)
        for suffix in ("csv", "parquet"):
            run = bench.repeated(partial(bench.orecast, "export", folder / "run", "--out", folder / f"plan.{suffix}"))
            row(title, suffix, f"{run.seconds:.1f} s", f"{run.gigabytes:.2f} GB")


SUITES = {"imports": imports, "exports": exports}
