"""Drill holes with the faults that real ones have, taken as far as their composites and their grid."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from orecast import InputError
from orecast.inputs.read_options import ReadOptions
from orecast.inputs.simulation_options import SimulationOptions
from orecast.reading.holes import is_hole_table, read_holes
from orecast.simulation import conditional
from orecast.simulation.variogram import Measured
from tests.conftest import untidy

pytestmark = pytest.mark.slow

COLLAR, SURVEY, ASSAY, ONE = (
    pd.read_csv(untidy(f"{name}.csv")) for name in ("collar", "survey", "assay", "holes_one_table")
)
FOOT = 0.3048


@pytest.fixture
def prepared(tmp_path, monkeypatch):
    """From the names of untidy files, paths or tables: what a simulation starts from, and all its warnings."""
    # The variogram is slow, and has its own tests.
    monkeypatch.setattr(conditional, "measure", lambda *_: Measured(*np.empty((4, 0))))
    monkeypatch.setattr(conditional, "fit", lambda *_: None)
    monkeypatch.setattr(conditional, "most_likely", lambda *_: None)

    def prepare(*tables, reading=None, **given):
        paths = []
        for number, table in enumerate(tables):
            if isinstance(table, pd.DataFrame):
                paths.append(tmp_path / f"{number}.csv")
                table.to_csv(paths[-1], index=False)
            else:
                paths.append(untidy(table) if isinstance(table, str) else table)
        shape = {"nugget": 0.2, "ranges": [40.0, 40.0, 20.0], "azimuth": 0.0, "model": "spherical"}
        options = SimulationOptions(**{"elements": ["cu"], **shape, **given})
        read = ReadOptions(block_size=[10.0, 10.0, 10.0], **(reading or {}))
        holes = read_holes(paths, read, options, lambda *_: None)
        data = conditional.prepare(holes, None, read, options, lambda *_: None)
        return data, " ".join([*data.notes, *map(str, data.findings)])

    return prepare


def on_first_rows(table, *columns):
    return table.assign(**{name: table[name].mask(table["hole"].duplicated()) for name in columns})


def in_feet(table, *columns):
    return table.assign(**{name: table[name] / FOOT for name in columns})


AS_THE_SOUND_HOLES = {
    "one table": (["holes_one_table.csv"], "read as its collar"),
    "first rows": ([on_first_rows(ONE, "hole", "x", "y", "z", "depth", "azimuth", "dip")], "part of the one above"),
    "surveys in the collars": ([COLLAR.merge(SURVEY), ASSAY], ""),
    "surveys in the assays": ([COLLAR, ASSAY.assign(azimuth=90, dip=-50)], ""),
    "directions in the collars": ([COLLAR.assign(azimuth=90, dip=50), ASSAY], ""),
    "workbook": (["holes_workbook.xlsx"], ""),
    "feet": (["collar_metres.csv", SURVEY, "assay_feet.csv"], "from ft to m"),
    "unnamed feet": (["collar_metres.csv", in_feet(SURVEY, "at"), "assay_feet.csv"], "surveys, at went from ft"),
    "heights in feet": (
        [in_feet(COLLAR, "z").rename(columns={"x": "East (m)", "z": "RL (ft)"}), SURVEY, ASSAY],
        "z went from ft",
    ),
    "mixed signs": ([COLLAR, "survey_mixed_signs.csv", ASSAY], "(3 of 9), turned downward: DH01"),
    "one wrong sign": ([COLLAR, SURVEY.assign(dip=[-50] * 17 + [50]), ASSAY], "turned downward: DH09 (1.csv line 19)"),
    "azm": ([COLLAR, "survey_azm.csv", ASSAY], ""),
    "past the end": ([COLLAR, SURVEY, "assay_past_end.csv"], "line 13, which runs to 600 where the collar says 60"),
    "longer names": (
        [
            COLLAR.set_axis(["DrillHoleID", "MGA94_East", "MGA94_North", "CollarRL", "Max_Depth"], axis=1),
            SURVEY.set_axis(["Hole_Name", "SurveyDepth", "Azimuth_Grid", "Dip (deg)"], axis=1).assign(tool="gyro"),
            ASSAY.set_axis(["BHID", "SampleFrom", "SampleTo", "OK_Cu"], axis=1),
        ],
        "not used: 'tool'",
    ),
    "a statistic first": (
        [COLLAR, SURVEY, ASSAY.assign(Cu_var=9.0, Cu_method="ICP", Cu_OK=ASSAY["cu_pct"]).drop(columns="cu_pct")],
        "not used: 'Cu_var', 'Cu_method'",
    ),
    "two units": (
        [COLLAR, SURVEY, ASSAY[:48], ASSAY[48:].assign(cu_ppm=ASSAY["cu_pct"] * 1e4).drop(columns="cu_pct")],
        "",
    ),
}


@pytest.mark.parametrize(("tables", "words"), AS_THE_SOUND_HOLES.values(), ids=AS_THE_SOUND_HOLES)
def test_untidy_holes_read_as_the_sound_ones(prepared, tables, words):
    data, said = prepared(*tables)
    down_the_hole = np.arange(5, 60, 10)[:, None] * (np.cos(np.radians(50)), 0, -np.sin(np.radians(50)))
    middles = COLLAR[[*"xyz"]].to_numpy()[:, None] + down_the_hole
    assert data.xyz == pytest.approx(middles.reshape(-1, 3), abs=0.01)
    assert data.grades[:, 0] == pytest.approx(ASSAY["cu_pct"].to_numpy().reshape(-1, 2).mean(axis=1), abs=1e-3)
    assert data.model.blocks == 672 and data.holes.units == {"cu": "%"} and words in said


@pytest.mark.parametrize("name", ["blast_holes.csv", "desurveyed_xm.csv"])
def test_samples_with_their_own_positions_stay_there(prepared, name):
    data, _ = prepared(name)
    table = pd.read_csv(untidy(name))
    assert data.xyz == pytest.approx(table.iloc[:, :3].to_numpy())
    assert data.grades[:, 0] == pytest.approx(table.iloc[:, 4].to_numpy())


def test_a_dip_just_over_90_is_vertical(prepared):
    data, _ = prepared(COLLAR, "survey_dip_90.csv", ASSAY)
    assert data.xyz[:2] == pytest.approx(np.array([[1000, 2000, 295], [1000, 2000, 285]]), abs=1e-3)


@pytest.mark.parametrize(("sign", "rising"), [("negative-down", 3), ("positive-down", 6), ("all-down", 0)])
def test_the_dip_sign_can_be_stated(prepared, sign, rising):
    data, said = prepared(COLLAR, "survey_mixed_signs.csv", ASSAY, dip_sign=sign)
    assert (data.xyz[:, 2] > 300).sum() == 6 * rising
    assert (f"point up ({rising} of 9)" in said) == bool(rising)


def test_an_underground_fan_keeps_its_rising_holes(prepared):
    data, said = prepared(COLLAR.assign(y=2000), "survey_mixed_signs.csv", ASSAY)
    assert (data.xyz[:, 2] > 300).sum() == 18 and "--dip-sign all-down" in said


@pytest.mark.parametrize(
    ("collars", "words"),
    [
        ("collar_typo.csv", "far from the rest, left out: DH05 (collar_typo.csv line 6, at 1030000, 2030)"),
        ("collar_zero.csv", "DH05 (collar_zero.csv line 6, at 0, 0)"),
        (COLLAR.assign(z=[300] * 4 + [3000] + [300] * 4), "DH05 (0.csv line 6, at a height of 3000)"),
    ],
)
def test_a_stray_collar_is_named_and_left_out(prepared, collars, words):
    data, said = prepared(collars, SURVEY, ASSAY)
    assert words in said and len(data.xyz) == 48 and data.model.blocks == 672 and len(data.findings) == 1


def test_a_local_grid_may_have_a_collar_at_its_origin(prepared):
    assert not prepared(COLLAR.assign(x=COLLAR["x"] - 1000, y=COLLAR["y"] - 2000), SURVEY, ASSAY)[0].findings


def test_a_deepened_hole_keeps_its_intervals(prepared):
    data, said = prepared(COLLAR.assign(depth=[50] + [60] * 8), SURVEY, ASSAY)
    assert len(data.xyz) == 54 and "used as they stand: DH01 (2.csv line 12, which runs to 55" in said


@pytest.mark.parametrize(
    ("name", "row", "grade", "words"),
    [
        ("assay_typo.csv", 11, 0.0, "cu is 184 in assay_typo.csv line 13"),
        ("assay_bdl.csv", 1, 0.0, "below detection"),
        ("assay_over_limit.csv", 9, 1.0, "above the limit"),
    ],
)
def test_slips_and_words_in_assays(prepared, name, row, grade, words):
    data, said = prepared(COLLAR, SURVEY, name, composite=5.0)
    assert data.holes.units == {"cu": "%"} and data.grades[row, 0] == pytest.approx(grade) and words in said


@pytest.mark.parametrize(
    ("tables", "reading", "words"),
    [
        ([COLLAR, SURVEY, "assay_typo.csv"], {"units": {"cu": "%"}}, "184 % in assay_typo.csv line 13"),
        ([COLLAR, "survey_no_hole.csv", ASSAY], {}, "surveys, but has no hole column"),
        ([COLLAR, ASSAY.drop(columns="hole")], {}, "assays, but has no hole column"),
        ([COLLAR.drop(columns="hole"), ASSAY], {}, "collars, but has no hole column"),
        ([ONE.drop(columns="hole")], {}, "no hole column"),
        ([ONE.drop(columns=["from", "to"])], {}, "no from and to column"),
    ],
)
def test_a_refusal_names_its_cause(prepared, tmp_path, tables, reading, words):
    with pytest.raises(InputError, match=words):
        prepared(*tables, reading=reading)
    for path in [untidy("survey_no_hole.csv"), *tmp_path.glob("*.csv")]:
        assert is_hole_table(path, ReadOptions(), SimulationOptions())


@pytest.mark.parametrize("names", ["id,x,y,z,cu,dist", "x,y,z,SG_est,depth,code", "id,x,y,z,cu,dip"])
def test_a_block_model_is_not_taken_for_holes(tmp_path, names):
    (tmp_path / "model.csv").write_text(f"{names}\n1,2,3,4,5,6\n2,3,4,5,6,7\n")
    assert not is_hole_table(tmp_path / "model.csv", ReadOptions(), SimulationOptions())


@pytest.mark.parametrize("rule", ["zero", "skip"])
def test_each_element_has_its_own_unsampled_intervals(prepared, rule):
    table = pd.read_csv(untidy("assay_one_element_blank.csv"))
    alone, _ = prepared(COLLAR, SURVEY, table, elements=["au"], unsampled=rule)
    for assays in ([table], [table.drop(columns="au_gpt"), table.drop(columns="cu_pct").dropna()]):
        data, _ = prepared(COLLAR, SURVEY, *assays, elements=["cu", "au"], unsampled=rule)
        gold = data.grades[:, 1]
        assert gold[~np.isnan(gold)] == pytest.approx(alone.grades[:, 0])
        assert [(f.fault.partition(",")[0], len(f.rows)) for f in data.findings] == [("Unsampled intervals of au", 36)]


@pytest.mark.parametrize("truth", [-0.6, 0.0, 0.7])
@pytest.mark.parametrize("blank", [np.nan, 0.0])
def test_unsampled_rock_does_not_make_metals_look_correlated(prepared, truth, blank):
    random = np.random.default_rng(0)
    assays = pd.DataFrame([(hole, n, n + 1) for hole in COLLAR["hole"] for n in range(60)], columns=ASSAY.columns[:3])
    grades = np.exp(0.5 * random.multivariate_normal([0, 0], [[1, truth], [truth, 1]], len(assays)))
    grades[assays["from"] < 30] = blank
    data, _ = prepared(COLLAR, assays.assign(cu=grades[:, 0], ni=grades[:, 1]), elements=["cu", "ni"], composite=1.0)
    assert data.correlation[0, 1] == pytest.approx(truth, abs=0.12)


def test_assays_in_ppb_become_grams_per_tonne(prepared):
    data, _ = prepared(COLLAR, ASSAY.assign(Au_ppb=1000 * ASSAY["cu_pct"]), elements=["cu", "au"])
    assert data.holes.units["au"] == "g/t" and data.grades[:, 1] == pytest.approx(data.grades[:, 0])


def test_a_workbook_with_percent_cells_and_other_sheets(prepared, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Logged in May"])
    assays = ASSAY.assign(cu=ASSAY["cu_pct"] / 100).drop(columns="cu_pct")
    for title, table in {"Collar": COLLAR, "Geology": ASSAY.iloc[:, :3].assign(rock="ox"), "Assay": assays}.items():
        sheet = book.create_sheet(title)
        for row in [list(table), *table.to_numpy().tolist()]:
            sheet.append(row)
    for cell in book["Assay"]["D"]:
        cell.number_format = "0.00%"
    book.save(tmp_path / "book.xlsx")
    data, said = prepared(tmp_path / "book.xlsx", composite=5.0)
    assert data.grades[:, 0] == pytest.approx(ASSAY["cu_pct"].to_numpy()) and "'Geology' was not used" in said


def test_a_clean_run_removes_the_findings_of_the_last(command, tmp_path):
    holes = [untidy(name) for name in ("collar.csv", "survey.csv", "assay_one_element_blank.csv")]
    flags = "--block-size 20 --composite 10 --scenarios 2 --nugget 0.2 --ranges 40,40,20 --azimuth 0 --model spherical"
    arguments = ["simulate", "--holes", *holes, *flags.split(), "--dip-sign", "all-down", "--out", tmp_path / "f.csv"]
    findings = tmp_path / "f-findings.csv"
    assert command(*arguments, "--element", "au")[0] == 0 and len(pd.read_csv(findings)) == 36
    assert command(*arguments, "--element", "cu")[0] == 0 and not findings.exists()
    findings.write_text("My own notes\n")
    assert command(*arguments, "--element", "cu")[0] == 0 and findings.exists()
