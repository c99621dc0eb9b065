"""Small deposits and studies."""

from dataclasses import replace

import numpy as np
import pandas as pd

from orecast import Deposit, change_study
from orecast.inputs.block_column import BlockColumn
from orecast.inputs.study_file import study_from, to_toml
from orecast.model.build import build_problem
from orecast.model.economics import Economics


def deposit(seed=0, cells=(5, 3, 3), scenarios=3, air=0.1, size=(10.0, 10.0, 10.0), name="small"):
    """Copper and arsenic, with blocks of uneven weight and some cells of air."""
    random = np.random.default_rng(seed)
    cell = np.argwhere(random.random(cells) >= air).astype(np.int32)
    cell -= cell.min(axis=0)
    trend = random.lognormal(-1.3, 0.8, (len(cell), 1))
    grades = {
        "cu": (trend * random.lognormal(0, 0.4, (len(cell), scenarios))).round(4),
        "as": random.uniform(50, 400, (len(cell), scenarios)).round(1),
    }
    tonnes = random.integers(20, 30, len(cell)) * 100.0
    return Deposit(name, (cell + 0.5) * size + (1000, 2000, 300), cell, size, tonnes, grades, {"cu": "%", "as": "ppm"})


def described(*arguments, **options):
    """A `deposit` with rock types by depth, classes, a river along one side, and a cost of haulage."""
    plain = deposit(*arguments, **options)
    i, j, k = plain.cell.T
    columns = {
        "Rock": BlockColumn.of_labels(np.where(k == k.max(), "Oxide", np.where((i + k) % 3, "Fresh", "Transition"))),
        "Class": BlockColumn.of_labels(np.where((i + j) % 4, "measured", "inferred")),
        "Area": BlockColumn.of_labels(np.where((i == 0) & (j == 0), "river", "lease")),
        "Haul": BlockColumn((2.6 - 0.2 * k + 0.01 * i).round(2)),
    }
    return replace(plain, columns=columns)


def study(changes=None):
    tables = {
        "deposit": {"name": "small", "units": {"cu": "%"}},
        "slopes": {"angle": 45},
        "schedule": {"periods": 3, "discount_rate": 0.1},
        "mining": {"cost": 2.0, "capacity": 30_000},
        "metals": {"cu": {"price": 2.0, "per": "lb"}},
        "plants": {"mill": {"cost": 9.0, "recovery": {"cu": 0.9}, "capacity": 12_000, "surplus_penalty": 10.0}},
    }
    return change_study(study_from(tables), changes or {})


LEACH = {"plants.leach": {"cost": 3.0, "recovery": {"cu": 0.5}, "capacity": 9_000, "surplus_penalty": 8.0}}
PLANNED = LEACH | {"schedule.routing": "planned"}
STOCKPILED = PLANNED | {"stockpile.rehandling_cost": 0.2, "mining.capacity": [70_000, 10_000, 10_000]}

# One of each kind of limit, hard and soft.
VARIANTS = {
    "soft capacity": {},
    "hard capacity": {"plants.mill.surplus_penalty": None},
    "no limits": {"mining.capacity": None, "plants.mill.capacity": None},
    "by period": {"mining.capacity": [20_000, 0, 40_000], "plants.mill.capacity": [5_000, 9_000, 20_000]},
    "timing and held out": {"schedule.timing": "middle", "schedule.risk_discount_rate": 0.3, "schedule.scenarios": 2},
    "cutoff, two plants": LEACH | {"plants.mill.min_feed": 8_000, "plants.mill.shortfall_penalty": 15.0},
    "cutoff, window": {"plants.mill.grades.as": {"max": 200, "penalty": 0.1}},
    "planned": PLANNED,
    "planned, hard capacity": PLANNED | {"plants.mill.surplus_penalty": None, "plants.leach.surplus_penalty": None},
    "planned, hard minimum": PLANNED | {"plants.mill.min_feed": 9_000},
    "planned, soft window": PLANNED | {"plants.mill.grades.cu": {"min": 0.5, "max": 0.7, "penalty": 30.0}},
    "planned, hard window": PLANNED | {"plants.mill.grades.as": {"max": 270}},
    "stockpile": STOCKPILED,
    "stockpile, max_periods": STOCKPILED | {"stockpile.max_periods": 1},
    "stockpile, max_open": STOCKPILED | {"stockpile.max_open": 1},
    "stockpile, max_total": STOCKPILED | {"stockpile.max_total": 1},
}

CASH = {"schedule.routing": "adaptive", "plants.mill.surplus_penalty": None, "plants.mill.capacity": 8_000}
STOCK = {"stockpile.rehandling_cost": 0.4, "mining.capacity": [60_000, 20_000, 10_000]}
CASH_LEACH = {"plants.leach": {"cost": 3.0, "recovery": {"cu": 0.5}, "capacity": 5_000}}
ADAPTIVE_VARIANTS = {
    "adaptive": CASH,
    "adaptive, penalty": CASH | {"plants.mill.surplus_penalty": 2.0, "schedule.risk_discount_rate": 0.3},
    "adaptive, stock": CASH | STOCK,
    "adaptive, small stock": CASH | STOCK | {"stockpile.capacity": 6_000},
    "adaptive, no room": CASH | STOCK | {"stockpile.capacity": 0},
    "adaptive, no limits": CASH | STOCK | {"mining.capacity": None, "plants.mill.capacity": None},
    "adaptive, by period": CASH | STOCK | {"plants.mill.capacity": [0, 9_000, 20_000], "schedule.timing": "middle"},
    "adaptive, two plants": CASH | CASH_LEACH,
    "adaptive, one plant unlimited": CASH | STOCK | {"plants.leach": {"cost": 3.0, "recovery": {"cu": 0.3}}},
    "adaptive, everything": CASH
    | STOCK
    | CASH_LEACH
    | {
        "plants.float": {"cost": 6.0, "recovery": {"cu": 0.72}, "capacity": 3_000, "surplus_penalty": 1.0},
        "plants.mill.surplus_penalty": 0.5,
        "stockpile.capacity": 9_000,
        "schedule.scenarios": 2,
    },
}

CURVE = {"by": "cu", "points": [[0.1, 0.72], [0.4, 0.87], [1.0, 0.92]]}
# For a `described` deposit.
REAL = {
    "schedule.periods": 4,
    "schedule.fixed_cost": 30_000,
    "mining.cost": {"by": "rock", "values": {"oxide": 1.5}, "default": {"column": "haul"}},
    "mining.dilution": 0.08,
    "mining.ore_loss": 0.03,
    "mining.forbid": {"area": ["river"]},
    "metals.cu": {"price": 2.6, "selling_cost": 0.3, "per": "lb", "payable": 0.965, "royalty": 0.03},
    "plants.mill.cost": {"by": "rock", "values": {"fresh": 9.5}, "default": 8.0},
    "plants.mill.recovery.cu": {"by": "rock", "values": {"transition": 0.7, "fresh": CURVE}, "default": 0},
    "plants.mill.accepts": {"rock": ["transition", "fresh"], "class": ["measured"]},
    "plants.leach": {
        "cost": 3.5,
        "recovery": {"cu": {"by": "rock", "values": {"oxide": 0.7, "transition": 0.45}, "default": 0.1}},
        "capacity": 9_000,
        "surplus_penalty": 8.0,
        "accepts": {"class": ["measured"]},
    },
}
REAL_VARIANTS = {
    "real, cutoff": REAL,
    "real, cutoff, minimum": REAL | {"plants.mill.min_feed": 4_000, "plants.mill.shortfall_penalty": 3.0},
    "real, planned": REAL | {"schedule.routing": "planned", "plants.mill.grades.as": {"max": 230, "penalty": 0.02}},
    "real, planned, stock": REAL | {"schedule.routing": "planned", "stockpile.rehandling_cost": 0.4},
    "real, adaptive": REAL | CASH | {"plants.leach.surplus_penalty": None},
    "real, adaptive, stock": REAL | CASH | {"stockpile": {"rehandling_cost": 0.4, "capacity": 12_000}},
}


FINANCE = {
    "finance": {"capital": 90_000, "build_periods": 2, "sustaining": 8_000, "closure": 20_000, "tax_rate": 0.27},
    "finance.depreciation_periods": 2,
    "mining.capital": {"cost": 30_000, "at": 25_000},
    "plants.mill.capital": {"cost": 60_000, "at": 10_000, "exponent": 0.6},
}
MARKET = {"market.paths": 60, "metals.cu.volatility": 0.25, "metals.cu.reversion": 0.2}


def problem(study, deposit):
    return build_problem(Economics(study, deposit))


def table(deposit):
    columns = dict(zip("XYZ", deposit.xyz.T, strict=True)) | {"TONNES": deposit.tonnes}
    for element, grades in deposit.grades.items():
        columns |= {f"{element.upper()}_{s + 1}": grades[:, s] for s in range(grades.shape[1])}
    return pd.DataFrame(columns | {name: column.series() for name, column in deposit.columns.items()})


def write(folder, study, deposit):
    """The study's path."""
    table(deposit).to_csv(folder / "blocks.csv", index=False)
    study = change_study(
        study, {"deposit.name": None, "deposit.file": "blocks.csv", "deposit.units": dict(deposit.units)}
    )
    (folder / "study.toml").write_text(to_toml(study))
    return folder / "study.toml"
