"""The time and memory of an import, as the model grows."""

import shutil

import duckdb

from benchmarks.bench import Bench, header, row

SCENARIOS = 20


def imports(bench: Bench) -> None:
    header(f"CSV with {SCENARIOS} scenarios", "File", "Time", "Peak memory")
    grades = ", ".join(f"round(2 * random(), 4) AS CU_{s + 1}" for s in range(SCENARIOS))
    for blocks in (250_000, 500_000, 1_000_000):
        bench.work.mkdir(parents=True, exist_ok=True)
        path = bench.work / "import.csv"
        place = "range % 100 * 10 + 5 AS X, range // 100 % 100 * 10 + 5 AS Y, range // 10000 * 10 + 5 AS Z"
        duckdb.execute(f"COPY (SELECT {place}, 2700 AS TONNES, {grades} FROM range({blocks})) TO ?", [str(path)])
        shutil.rmtree(bench.work / "home", ignore_errors=True)
        run = bench.orecast("import", path, "--name", "large")
        row(
            f"{blocks:,} blocks",
            f"{path.stat().st_size / 1e6:.0f} MB",
            f"{run.seconds:.1f} s",
            f"{run.gigabytes:.2f} GB",
        )


SUITES = {"imports": imports}
