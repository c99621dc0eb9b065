"""A random model, written in a random way, reads back with the same tonnes, metal and geometry."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

from orecast import read_deposit
from tests.conftest import FUZZ_ROUNDS

pytestmark = pytest.mark.slow

POSITIONS = [
    ("X", "Y", "Z"),
    ("XC", "YC", "ZC"),
    ("MGA94_50_Easting", "MGA94_50_Northing", "RL"),
    ("X Gravity Center", "Y Gravity Center", "Z Gravity Center"),
    ("CentroidEast", "CentroidNorth", "CentroidElev"),
]
SIZES = {"named": [("dX", "dY", "dZ"), ("XINC", "YINC", "ZINC"), ("Size East", "Size North", "Size RL")]}
SIZES["unknown"] = [("a", "b", "c"), ("LARGO", "ANCHO", "ALTO")]
# Each name, with what a grade in g/t is multiplied by.
GRADES = {"Au (ppb)": 1e3, "AuPPM": 1, "OK Au g/t": 1, "AU_GPT": 1, "Gold oz/ton": 0.90718474 / 31.1034768}
PER_GRAM = {"g/t": 1, "ppm": 1, "oz/ton": 31.1034768 / 0.90718474}
ROTATIONS = [0, 45, 90, -45, 30, 65, 135, 26.565051, 0.7, None]


def random_rows(random, split):
    """Each row's parent cell, its centre within the grid in parents, and its size in parents."""
    extent = random.integers(5, 10, 3)
    height = extent[2] - random.integers(0, 2, extent[:2])
    cells = np.array([c for c in np.ndindex(*extent) if c[2] < height[c[:2]]])
    parts = random.choice([1, 2, 2, 3, 4], 3)
    parts[random.integers(3)] = 2
    cut = (random.random(len(cells)) < random.uniform(0.1, 0.4)) & split
    inside = (np.array(list(itertools.product(*map(range, parts)))) + 0.5) / parts
    parent = np.vstack([cells[~cut], np.repeat(cells[cut], len(inside), axis=0)])
    offset = np.vstack([np.full(((~cut).sum(), 3), 0.5), np.tile(inside, (cut.sum(), 1))])
    size = np.vstack([np.ones(((~cut).sum(), 3)), np.tile(1 / parts, (cut.sum() * len(inside), 1))])
    return parent, parent + offset, size


def in_world(local, rotation, origin):
    cos, sin = np.cos(np.radians(rotation)), np.sin(np.radians(rotation))
    return local @ [[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]] + origin


@pytest.mark.parametrize("rotation", ROTATIONS)
@pytest.mark.parametrize(
    ("split", "sizes"), [(False, None), (False, "named"), (True, "named"), (True, "unknown"), (True, None)]
)
def test_round_trip(tmp_path, split, sizes, rotation):
    for seed in range(2 * FUZZ_ROUNDS):
        random = np.random.default_rng([seed, ROTATIONS.index(rotation), split, len(sizes or "")])
        round_trip(
            tmp_path / "model.csv", random, split, sizes, random.uniform(-180, 180) if rotation is None else rotation
        )


def round_trip(path, random, split, sizes, rotation):
    def pick(choices):
        return list(choices)[random.integers(len(choices))]

    side = np.array([pick([5, 10, 12.5, 20, 25]), pick([5, 10, 15, 20]), pick([2.5, 5, 10, 12])], float)
    if random.random() < 0.3:
        side[1] = side[0]
    origin, metres = np.array([512_345.6, 7_400_123.4, 310]) * pick([1, 0.01]), pick([1, 1, 0.3048])
    parent, centre, share = random_rows(random, split)
    density, gold = random.uniform(2.2, 3.2, len(parent)).round(2), random.lognormal(0, 0.7, len(parent)).round(3)
    tonnes = density * (share * side * metres).prod(axis=1)

    unit, grade_name = " (ft)" if metres != 1 else "", pick(GRADES)
    xyz = in_world(centre * side, rotation, origin).round(3)
    table = pd.DataFrame(xyz, columns=[name + unit for name in pick(POSITIONS)])
    if sizes:
        table[list(pick(SIZES[sizes]))] = (share * side).round(4)
    name, mass = pick([("SG", density), ("Density (kg/m3)", density * 1e3), ("Tonnes (kt)", tonnes / 1e3)])
    table[name], table[grade_name] = mass, gold * GRADES[grade_name]
    table["Au_KV"], table["Rock"] = random.random(len(table)).round(2), random.choice(["ox", "fr"], len(table))
    table["Hardness"] = random.uniform(10, 20, len(table)).round(1)
    table.sample(frac=1, random_state=random)[random.permutation(table.columns)].to_csv(path, index=False)

    deposit = read_deposit(path)
    cells, owner = np.unique(parent, axis=0, return_inverse=True)
    distance, which = KDTree(in_world((cells + 0.5) * side, rotation, origin)).query(deposit.xyz)
    assert sorted(which) == list(range(len(cells))) and distance.max() < 0.05
    assert deposit.tonnes == pytest.approx(np.bincount(owner, tonnes)[which], rel=1e-3)
    metal = deposit.tonnes * deposit.grades["au"][:, 0] * PER_GRAM[deposit.units["au"]]
    assert metal == pytest.approx(np.bincount(owner, tonnes * gold)[which], rel=1e-3)
    # The cells, the block size and the rotation together must put every block where it is.
    rebuilt = in_world(deposit.cell * deposit.block_size / metres, deposit.rotation, 0)
    assert np.ptp(deposit.xyz - rebuilt, axis=0).max() < 0.1
    assert np.prod(deposit.block_size) == pytest.approx(np.prod(side * metres), rel=1e-3)

    hardness = np.bincount(owner, tonnes * table["Hardness"]) / np.bincount(owner, tonnes)
    assert deposit.columns["Hardness"].values == pytest.approx(hardness[which], rel=1e-3)
    oxide = (np.bincount(owner, tonnes * (table["Rock"] == "ox")) / np.bincount(owner, tonnes))[which]
    clear = np.abs(oxide - 0.5) > 1e-3
    assert ((deposit.columns["Rock"].series() == "ox") == (oxide > 0.5))[clear].all()
    assert not [warning for warning in deposit.warnings if "fill only" in warning or "benches" in warning]
