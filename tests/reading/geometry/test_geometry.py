import itertools

import numpy as np
import pandas as pd
import pytest

import orecast
from orecast import InputError, read_deposit
from tests import mines
from tests.reading.files.test_formats import saved

CELL = np.array(list(itertools.product(range(6), range(5), range(4))))
GRADE = CELL @ (1, 10, 100) / 1000


def model(folder, xyz, names="xyz", **columns):
    table = pd.DataFrame(xyz, columns=list(names)).assign(**(columns or {"tonnes": 2700.0}), cu=GRADE)
    return saved(folder, table[::-1].to_csv(index=False))


def assert_unmirrored(deposit):
    assert deposit.grades["cu"][:, 0] == pytest.approx(deposit.cell @ (1, 10, 100) / 1000)


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("grid\n1 2 3 4 5 10 2.5 10 20 5 2\ncu", {}),
        ("grid (2x3x4)\n1\ncu", {"block_size": [10, 20, 5]}),
        ("grid\n1\ncu", {"block_size": [10, 20, 5], "grid": [2, 3, 4]}),
        ("# made\n2 3 4\n0 0 0\n10 20 5\ncu", {}),
    ],
)
def test_a_gslib_grid_has_x_fastest_and_stacks_realisations(tmp_path, header, options):
    path = saved(tmp_path, "\n".join([header, *map(str, range(48))]), "a.out")
    deposit = read_deposit(path, density=2.0, **options)
    assert deposit.grades["cu"].tolist() == [[n, n + 24] for n in deposit.cell @ (1, 2, 6)]
    assert deposit.xyz == pytest.approx((deposit.cell + 0.5) * (10, 20, 5)) and (deposit.tonnes == 2000).all()
    with pytest.raises(InputError, match="cut short"):
        read_deposit(saved(tmp_path, path.read_text()[:-3]), density=2.0, **options)


def test_marking_the_top_bench_marks_only_the_top(tmp_path):
    path = saved(tmp_path, "\n".join(["top\n1 2 3 4 5 10 2.5 10 20 5 1\ncu", *["0"] * 18, *["1"] * 6]))
    deposit = read_deposit(path, density=2.0)
    assert ((deposit.grades["cu"][:, 0] == 1) == (deposit.xyz[:, 2] == 17.5)).all()
    precedence = mines.problem(mines.study(), deposit).precedence
    assert ((np.diff(precedence.start) == 0) == (deposit.grades["cu"][:, 0] == 1)).all()


def test_descending_coordinates_do_not_mirror(tmp_path):
    deposit = read_deposit(model(tmp_path, CELL * (10, 20, 5) - 100.5))
    assert_unmirrored(deposit)
    assert deposit.block_size == (10, 20, 5)


def test_z_growing_downward(tmp_path):
    assert_unmirrored(read_deposit(model(tmp_path, CELL * (10, 20, -5) + 50.5), z_down=True))
    assert_unmirrored(read_deposit(model(tmp_path, CELL * (10, 20, -5) + 50.5, ["x", "y", "depth"])))


def test_rounded_coordinates(tmp_path):
    deposit = read_deposit(model(tmp_path, np.round((CELL + 0.5) * (10 / 3, 6.25, 2.5), 1), tonnes=140.0))
    assert_unmirrored(deposit)
    assert deposit.block_size == pytest.approx((10 / 3, 6.25, 2.5), rel=0.01)


@pytest.mark.parametrize("names", ["xyz", ["IX", "IY", "IZ"]])
def test_indices_need_a_block_size(tmp_path, names):
    path = model(tmp_path, CELL + 1, names, density=2.5)
    with pytest.raises(InputError, match="block_size"):
        read_deposit(path)
    deposit = read_deposit(path, block_size=[10, 20, 5])
    assert (deposit.tonnes == 2500).all() and (deposit.xyz == CELL + 1).all()


def test_feet_and_short_tons(tmp_path):
    path = model(tmp_path, CELL * 40, density=0.08)
    with pytest.raises(InputError, match="feet and short tons"):
        read_deposit(path)
    deposit = read_deposit(path, length_unit="ft", density_unit="ton/ft3")
    assert deposit.block_size == pytest.approx((12.192,) * 3) and deposit.tonnes == pytest.approx(5120 * 0.90718474)


def test_rows_with_no_mass_are_air(tmp_path):
    assert read_deposit(model(tmp_path, CELL * 10 + 5, tonnes=2700.0 * (CELL[:, 2] < 3))).blocks == 90


@pytest.mark.parametrize("degrees", [30, -12.34, 2])
def test_a_rotated_model_is_scheduled_in_its_own_coordinates(tmp_path, degrees):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    xyz = np.round((CELL * (10, 15, 7)) @ [[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]] + (512_000, 7_400_000, 900), 2)
    deposit = read_deposit(model(tmp_path, xyz))
    assert_unmirrored(deposit)
    assert deposit.rotation == pytest.approx(degrees, abs=0.02) and deposit.block_size == pytest.approx(
        (10, 15, 7), rel=1e-3
    )
    mined = orecast.solve(mines.study(), deposit=deposit, effort=0.1, gap=0.2).table()
    assert len(mined) and set(map(tuple, mined[["x", "y", "z"]].to_numpy())) <= set(map(tuple, xyz))


def sub_blocks():
    """Two 10 m parents, one above the other: one whole, and one of which two unequal parts are listed."""
    rows = [(5, 5, 5, 10, 10, 10, 3.0, 1.0), (2.5, 5, 12.5, 5, 10, 5, 2.0, 4.0), (7.5, 2.5, 17.5, 5, 5, 5, 4.0, 1.0)]
    return pd.DataFrame(rows, columns=["XC", "YC", "ZC", "XINC", "YINC", "ZINC", "DENSITY", "ZN"])


def test_sub_blocks_keep_their_tonnes_and_metal(tmp_path):
    deposit = read_deposit(saved(tmp_path, sub_blocks().to_csv(index=False)))
    assert deposit.xyz.tolist() == [[5, 5, 5], [5, 5, 15]]
    assert deposit.tonnes.tolist() == [3000, 1000] and deposit.grades["zn"][:, 0].tolist() == [1, 2.5]


def test_datamine_parents_are_found_from_their_numbers(tmp_path):
    parts = sub_blocks()[1:].assign(IJK=(2 * 4 + 1) * 3 + 1, XMORIG=-20, YMORIG=-10, ZMORIG=0, NX=5, NY=4, NZ=3)
    deposit = read_deposit(saved(tmp_path, parts.to_csv(index=False)))
    assert deposit.block_size == (10, 10, 10) and deposit.xyz.tolist() == [[5, 5, 15]]


def test_an_ore_only_model_is_noticed_and_filled(tmp_path):
    assert not any("ore only" in warning for warning in read_deposit(model(tmp_path, CELL * 10 + 5)).warnings)
    cell = CELL[np.abs(CELL[:, 0] - CELL[:, 2]) <= 1]
    path = saved(
        tmp_path, pd.DataFrame(cell * 10 + 5, columns=list("xyz")).assign(tonnes=3000, cu=1.0).to_csv(index=False)
    )
    assert "ore only" in read_deposit(path).warnings[0]
    filled = read_deposit(path, fill_density=2.0)
    assert filled.tonnes @ filled.grades["cu"][:, 0] == 3000 * len(cell) and filled.xyz[:, 2].max() == 35
    assert {(-25, 5, 35), (5, 5, 25)} <= set(map(tuple, filled.xyz)) and set(filled.tonnes) == {2000, 3000}

    surface = saved(tmp_path, "x,y,z\n-500,-500,10\n-500,500,10\n500,-500,110\n500,500,110\n", "surface.csv")
    filled = read_deposit(path, fill_density=2.0, topography=str(surface))
    assert (filled.xyz[:, 2] <= 60 + filled.xyz[:, 0] / 10).all() and filled.xyz[:, 2].max() > 60
