"""Whether conditional simulation is calibrated, and how long it takes."""

import numpy as np
import pandas as pd
from scipy import ndimage

from benchmarks.bench import Bench, header, row
from orecast import read_deposit


def walker(bench: Bench) -> None:
    folder, out = bench.reference / "drill-holes", bench.work / "walker.csv"
    points = pd.read_csv(folder / "Exhaustive_set.csv")
    truth = points.groupby([(points["X"] - 1) // 10, (points["Y"] - 1) // 10])["V"].mean().to_numpy()
    header("Walker Lake, V in 10 × 10 blocks", "True grades inside P10 to P90", "Mean ÷ true mean")
    for scenarios in (20, 100):
        inside, means = [], []
        for seed in range(bench.seeds):
            options = ["--element", "V", "--block-size", 10, "--scenarios", scenarios, "--seed", seed]
            bench.orecast("simulate", "--holes", folder / "walker.dat", *options, "--out", out)
            grades = read_deposit(out).grades["v"]
            low, high = np.percentile(grades, [10, 90], axis=1)
            inside.append(np.mean((low <= truth) & (truth <= high)))
            means.append(grades.mean() / truth.mean())
        row(
            f"{scenarios} scenarios", f"{min(inside):.1%} to {max(inside):.1%}", f"{min(means):.3f} to {max(means):.3f}"
        )


def simulations(bench: Bench) -> None:
    header("Twenty scenarios", "Time", "Peak memory")
    bench.work.mkdir(parents=True, exist_ok=True)
    random, model, holes = np.random.default_rng(0), bench.work / "grid.csv", bench.work / "composites.csv"
    cell = np.argwhere(np.ones((50, 50, 40)))
    pd.DataFrame((cell + 0.5) * 10, columns=[*"xyz"]).assign(tonnes=2700).to_csv(model, index=False)
    field = ndimage.gaussian_filter(random.normal(size=(50, 50, 40)), 3)
    xyz = np.column_stack(
        [np.repeat(random.uniform(0, 500, (125, 2)), 40, axis=0), np.tile(np.arange(5, 400, 10), 125)]
    )
    score = field[tuple((xyz // 10).astype(int).T)] / field.std() + random.normal(0, 0.4, len(xyz))
    pd.DataFrame(xyz, columns=[*"xyz"]).assign(cu=0.4 * np.exp(0.6 * score)).to_csv(holes, index=False)
    options = ["--holes", holes, "--element", "cu", "--out", bench.work / "simulated.csv"]
    run = bench.repeated(lambda: bench.orecast("simulate", model, *options))
    row("100,000 blocks from 5,000 composites", f"{run.seconds:.0f} s", f"{run.gigabytes:.2f} GB")

    tables = sorted((bench.reference / "drill-holes").glob("*BABBITT.csv"))
    options = ["--element", "cu,ni", "--length-unit", "ft", "--out", bench.work / "babbitt.csv"]
    run = bench.repeated(lambda: bench.orecast("simulate", "--holes", *tables, *options))
    row("Babbitt: copper and nickel, on a grid around the holes", f"{run.seconds:.0f} s", f"{run.gigabytes:.2f} GB")


SUITES = {"walker": walker, "simulations": simulations}
