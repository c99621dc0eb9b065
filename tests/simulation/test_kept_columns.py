import numpy as np
import pandas as pd
import pytest

import orecast
from orecast.simulation.scenario_deposit import block_table
from orecast.spreadsheets import to_csv
from tests.conftest import untidy

pytestmark = pytest.mark.slow

CELL = np.argwhere(np.ones((6, 6, 4)))
ROW = np.arange(len(CELL))
MODEL = pd.DataFrame((CELL + 0.5) * 10 + (1000, 2000, 260), columns=[*"xyz"]).assign(tonnes=2700, Cu=0.2 + ROW / 500)
OTHERS = {
    "Rock": np.array(["Oxide", 'Fresh, "hard"', "Grès"])[ROW % 3],
    "class": np.array(["Measured", "Inferred"])[ROW % 2],
    "Cu_NN": 0.1 + ROW / 700,
    "haul cost": np.where(ROW % 5, ROW / 7, np.nan),
    "lease": ROW % 4,
}
HOLES = ["--holes", *(untidy(f"{name}.csv") for name in ("collar", "survey", "assay"))]


def assert_same(column, other):
    assert column.categories == other.categories
    np.testing.assert_array_equal(column.values, other.values)


@pytest.mark.parametrize("source", [[], HOLES], ids=["stress test", "holes"])
@pytest.mark.parametrize("ground", ["as it is", "filled", "cut"])
def test_other_columns_survive_making_scenarios(command, tmp_path, source, ground):
    MODEL.assign(**OTHERS).to_csv(tmp_path / "model.csv", index=False)
    MODEL.loc[MODEL["z"] == 265, ["x", "y"]].assign(z=290).to_csv(tmp_path / "topo.csv", index=False)
    fill = {
        "as it is": {},
        "filled": {"fill_density": 2.5, "fill_top": 320.0},
        "cut": {"topography": str(tmp_path / "topo.csv"), "cut_topography": True},
    }[ground]
    shape = "--nugget 0.2 --ranges 40,40,20 --azimuth 0 --model spherical"
    flags = f"--element cu --scenarios 2 {shape}".split()
    flags += [f"--{key.replace('_', '-')}={value}".removesuffix("=True") for key, value in fill.items()]
    assert command("simulate", tmp_path / "model.csv", *source, *flags, "--out", tmp_path / "out.csv")[0] == 0
    before, after = orecast.read_deposit(tmp_path / "model.csv", **fill), orecast.read_deposit(tmp_path / "out.csv")
    assert after.scenarios == 2 and list(after.grades) == ["cu"] and after.zone_names == before.zone_names
    assert np.sign(before.blocks - len(MODEL)) == {"as it is": 0, "filled": 1, "cut": -1}[ground]
    for name in OTHERS:
        assert_same(after.columns[name], before.columns[name])


@pytest.mark.parametrize("name", ["Cu_3", "Cu_2019", "CU_1", "Au_NN", "sim", "xinc", "fillvol", "zone", "ANGLE1"])
def test_a_kept_column_is_not_read_back_as_something_else(tmp_path, name):
    MODEL.assign(cu_1=MODEL["Cu"], cu_2=2 * MODEL["Cu"], spare=ROW % 7).drop(columns="Cu").to_csv(
        tmp_path / "model.csv", index=False
    )
    before = orecast.read_deposit(tmp_path / "model.csv")
    before.columns[name] = before.columns.pop("spare")
    (tmp_path / "out.csv").write_text(to_csv(block_table(before)))
    after = orecast.read_deposit(tmp_path / "out.csv")
    assert list(after.grades) == ["cu"] and after.grades["cu"] == pytest.approx(before.grades["cu"])
    assert after.zone is None and not after.rotation and np.array_equal(after.xyz, before.xyz)
    assert list(after.columns) == [name]
    assert_same(*after.columns.values(), before.columns[name])


def test_a_category_is_not_written_as_a_formula(tmp_path):
    MODEL.assign(remark="=1+1").to_csv(tmp_path / "model.csv", index=False)
    written = to_csv(block_table(orecast.read_deposit(tmp_path / "model.csv")))
    (tmp_path / "out.csv").write_text(written)
    assert written.endswith(",'=1+1\n")
    assert orecast.read_deposit(tmp_path / "out.csv").columns["remark"].categories == ("=1+1",)
