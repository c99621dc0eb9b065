"""How good the default method's schedules and bounds are, within a time limit."""

from statistics import median

from benchmarks.bench import Bench, header, row

# Published optima of the linear relaxations, and best known schedules: (seconds, LP, best known).
MINELIB = {
    "newman1.cpit": (30, 24_486_184, 24_176_865),
    "zuck_small.cpit": (30, 854_190_260, 848_112_016),
    "kd.cpit": (30, 409_511_619, 409_106_632),
    "marvin.cpit": (30, 863_934_505, 858_409_310),
    "newman1.pcpsp": (30, 24_486_549, 24_176_865),
    "zuck_small.pcpsp": (30, 905_878_172, 889_990_164),
    "kd.pcpsp": (30, 410_891_003, 409_106_632),
    "marvin.pcpsp": (30, 911_704_665, 898_875_170),
}
STUDIES = {"copper": 30, "copper_stockpile": 60, "iron": 120}


def minelib(bench: Bench) -> None:
    header("Instance", "Time limit", "Value", "Of best known", "Worst seed", "Bound ÷ LP", "Proved gap")
    for name, (limit, relaxation, best) in MINELIB.items():
        if bench.wants(name):
            runs = [
                bench.solve(bench.source(name), "--time-limit", limit, "--seed", seed) for seed in range(bench.seeds)
            ]
            value, bound, gap = (median(run[key] for run in runs) for key in ("objective", "bound", "gap"))
            worst = min(run["objective"] for run in runs)
            row(
                name,
                f"{limit} s",
                f"{value:,.0f}",
                f"{value / best:.3%}",
                f"{worst / best:.3%}",
                f"{bound / relaxation:.6f}",
                f"{gap:.2%}",
            )


def studies(bench: Bench) -> None:
    """Each seed is another deposit."""
    header("Study", "Time limit", "Value, seed 1", "Proved gap", "Worst seed", "Longest", "Peak memory")
    for name, limit in STUDIES.items():
        if bench.wants(name):
            runs = [bench.solve(bench.source(name, seed + 1), "--time-limit", limit) for seed in range(bench.seeds)]
            gaps = [run["gap"] for run in runs]
            longest, memory = (max(run[key] for run in runs) for key in ("seconds", "gigabytes"))
            row(
                name,
                f"{limit} s",
                f"{runs[0]['objective']:,.0f}",
                f"{median(gaps):.2%}",
                f"{max(gaps):.2%}",
                f"{longest:.1f} s",
                f"{memory:.2f} GB",
            )


SUITES = {"minelib": minelib, "studies": studies}
