"""The doubts are known by the reader's wording, so these tests read real files."""

from dataclasses import replace

import numpy as np
import pytest

import orecast
from orecast.inputs.read_options import ReadOptions
from orecast.reading.doubts import OPENING, doubts_about, doubts_in
from orecast.reading.reader import read
from orecast.sharing import bundle
from orecast.sharing.report import report_html
from orecast.store.workspace import Workspace
from tests import mines
from tests.conftest import untidy

PLAIN = mines.table(mines.deposit(0, (8, 8, 5), 1, air=0))[["X", "Y", "Z", "TONNES", "CU_1"]]
PLAIN = PLAIN.rename(columns={"CU_1": "CU_PCT"})
IN_FEET = PLAIN.assign(**{axis: 4 * PLAIN[axis] for axis in "XYZ"}, TONNES=4921.6)
ORE_ONLY = PLAIN[(np.hypot(PLAIN["X"] - 1040, PLAIN["Y"] - 2040) < PLAIN["Z"] - 295)].assign(
    CU_PCT=lambda t: t["CU_PCT"] + 1
)
FAULTS = {
    "ore only": (ORE_ONLY, "ore only"),
    "feet, with a density": (IN_FEET.assign(DENSITY=0.0769), "density"),
    "feet, with none": (IN_FEET, "density"),
    "pounds": (IN_FEET.assign(DENSITY=153.8), "density"),
    "kilograms": (PLAIN.assign(DENSITY=2500).drop(columns="TONNES"), "density"),
    "no unit": (PLAIN.rename(columns={"CU_PCT": "CU"}), "unit:cu"),
    "indices": (PLAIN.assign(**{axis: (PLAIN[axis] // 10) % 10 for axis in "XYZ"}), "z"),
}


def doubts_of(path, **options):
    try:
        return doubts_in(read(path, ReadOptions(**options)).draft.warnings)
    except orecast.InputError as error:
        return doubts_in([str(error)])


@pytest.mark.parametrize(("table", "key"), FAULTS.values(), ids=FAULTS)
def test_a_usual_fault_is_one_doubt_and_its_first_fix_settles_it(table, key, tmp_path):
    table.to_csv(tmp_path / "a.csv", index=False)
    (doubt,) = doubts_of(tmp_path / "a.csv")
    assert doubt.key == key and not doubts_of(tmp_path / "a.csv", **doubt.fixes[0].options)
    assert read(tmp_path / "a.csv", ReadOptions(**doubt.fixes[0].options)).draft.blocks


def test_other_warnings_that_change_the_value_are_doubts_and_a_sound_model_has_none(tmp_path):
    tables = {
        None: PLAIN,
        "gaps": PLAIN[PLAIN["Z"] != 325],
        "constant": PLAIN.assign(CU_PCT=0.5),
        "thickness": PLAIN[PLAIN["Z"] == 325],
        "heavy": PLAIN.drop(columns="TONNES").assign(DENSITY=np.where(PLAIN.index == 3, 99, 2.5)),
        "share": PLAIN.assign(ORE_PCT=np.resize([20, 100, 60], len(PLAIN))),
    }
    for key, table in tables.items():
        table.to_csv(tmp_path / "a.csv", index=False)
        keys = [doubt.key for doubt in doubts_of(tmp_path / "a.csv")]
        assert key in keys if key else not keys
    assert "parcels" in [doubt.key for doubt in doubts_of(untidy("parcels.csv"))]


@pytest.fixture
def doubtful(workspace, tmp_path):
    ORE_ONLY.rename(columns={"CU_PCT": "CU"}).assign(ZN=ORE_ONLY["CU_PCT"]).to_csv(tmp_path / "secret.csv", index=False)
    workspace.add_deposit(orecast.read_deposit(tmp_path / "secret.csv", "small"))
    return workspace.deposit("small")


def test_a_unit_is_in_doubt_only_while_the_study_relies_on_the_guess(doubtful):
    assert [doubt.key for doubt in doubts_about(doubtful, mines.study())] == ["ore only", "unit:cu"]
    assert [doubt.key for doubt in doubts_about(doubtful, mines.study({"deposit.units.cu": "ppm"}))] == ["ore only"]


def test_doubts_follow_a_run_into_its_report_and_a_bundle_until_they_are_dismissed(workspace, doubtful, tmp_path):
    def said(result):
        return [warning for warning in result.warnings if warning.startswith(OPENING)]

    result = orecast.solve(mines.study(), effort=0.1)
    run, older = (workspace.add_run(own, saved=True) for own in (result, replace(result, warnings=[])))
    assert len(said(result)) == 2 and said(workspace.run(older, with_blocks=False)) == said(result)
    assert not any("secret" in doubt or f"{ORE_ONLY['CU_PCT'].max():g}" in doubt for doubt in said(result))
    assert "mined for free" in report_html(workspace.run(run, with_blocks=False))

    workspace.dismiss("small", "ore only")
    assert "mined for free" not in report_html(workspace.run(run, with_blocks=False))
    elsewhere = Workspace(tmp_path / "elsewhere")
    bundle.unpack(elsewhere, bundle.pack(workspace, [run]))
    assert said(elsewhere.run(run)) == said(orecast.solve(mines.study(), effort=0.1)) == said(result)[1:]
    workspace.dismiss("small", "ore only", dismissed=False)
    assert said(workspace.run(run)) == said(result)
