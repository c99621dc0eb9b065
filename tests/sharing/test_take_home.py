import gzip
import io
from dataclasses import replace

import ezdxf
import numpy as np
import omf
import pandas as pd
import pyarrow
import pytest
from pyarrow import parquet

import orecast
from orecast.inputs.read_options import ReadOptions
from orecast.inputs.study_file import to_toml
from orecast.model.economics import Economics
from orecast.outcome.blocks import block_periods
from orecast.reading.geometry.grid import turned
from orecast.reading.own_rows import own_rows
from orecast.reading.reader import read
from orecast.sharing.take_home.formats import exported
from orecast.sharing.take_home.plan_columns import plan_columns
from orecast.spreadsheets import arrow_to_csv
from tests import mines
from tests.conftest import SHARED, needs_shared

ADDED = ["period", "phase", "destination", "ore_probability"]
ORIGIN = np.array([482_000, 7_314_000, 300])
STUDY = mines.study(mines.LEACH | {"mining.capacity": 90_000, "plants.mill.capacity": 40_000, "metals.cu.price": 1.7})


def model(rotation=30.0, seed=0):
    """Shuffled rows of 10 m blocks, every third in four parts; and the centre of each row's block."""
    deposit, rows = mines.described(seed, (7, 6, 4), air=0), []
    for block, cell in enumerate(deposit.cell):
        centre = (cell + 0.5) * 10.0
        for dx, dy in [(0, 0)] if block % 3 else [(-2.5, -2.5), (-2.5, 2.5), (2.5, -2.5), (2.5, 2.5)]:
            places = turned(np.array([centre + np.array([dx, dy, 0]), centre]), -rotation) + ORIGIN
            side = 5 if dx else 10
            rows.append(
                [*places.ravel(), side, side, 10, deposit.columns["Rock"].series()[block], *deposit.grades["cu"][block]]
            )
    names = ["X", "Y", "Z", "px", "py", "pz", "XINC", "YINC", "ZINC", "Rock", "CU_PCT_1", "CU_PCT_2", "CU_PCT_3"]
    table = pd.DataFrame(rows, columns=names).round(4).sample(frac=1, random_state=seed).reset_index(drop=True)
    table = table.assign(Density=2.5, Tag=[f"{row:05}" for row in table.index])
    return table.drop(columns=["px", "py", "pz"]), table[["px", "py", "pz"]].to_numpy()


def solved(path, study=STUDY, **options):
    reading = read(path, ReadOptions(**options), "small", keep=True)
    result = orecast.solve(study, deposit=reading.deposit(), effort=0.1)
    return result, own_rows(reading.original, lambda *_: None)


def as_text(content):
    return pd.read_csv(io.BytesIO(content), dtype=str, keep_default_na=False)


def assert_joined(back, centres, schedule):
    """Each row has the period of its block in schedule.csv, and is blank if that has none."""
    distance = np.abs(centres[:, None] - schedule[["x", "y", "z"]].to_numpy()).max(axis=2)
    periods = np.where(distance.min(axis=1) < 0.01, schedule["period"].to_numpy()[distance.argmin(axis=1)], np.nan)
    np.testing.assert_array_equal(pd.to_numeric(back["period"]).to_numpy(float, na_value=np.nan), periods)
    assert 0 < np.isnan(periods).sum() < len(periods) and len(np.unique(periods)) > 2


WRITERS = {
    "a.csv": lambda table, path: table.to_csv(path, index=False),
    "a.csv.gz": lambda table, path: path.write_bytes(gzip.compress(table.to_csv(index=False).encode("utf-16"))),
    "commas.csv": lambda table, path: table.to_csv(path, index=False, sep=";", decimal=","),
    "a.txt": lambda table, path: path.write_text(
        "# A model\n" + table.to_csv(index=False, sep=" ").replace("\n", "\n\n")
    ),
    "a.parquet": lambda table, path: table.to_parquet(path),
    "a.xlsx": lambda table, path: table.to_excel(path, index=False),
}


@pytest.mark.parametrize(("name", "rotation"), list(zip(WRITERS, [30, 0, -20, 65, 45, 12.5], strict=True)))
def test_every_row_comes_back_in_its_order_with_its_period(name, rotation, tmp_path):
    table, centres = model(rotation)
    WRITERS[name](table, tmp_path / name)
    result, rows = solved(tmp_path / name)
    for back in (
        pd.read_csv(io.BytesIO(exported(result, ".csv", rows)), dtype={"Tag": str}),
        pd.read_parquet(io.BytesIO(exported(result, ".parquet", rows))),
    ):
        assert list(back.columns) == [*table.columns, *ADDED]
        pd.testing.assert_frame_equal(back[table.columns], table, check_dtype=False)
        assert_joined(back, centres, result.table())
        assert (back["destination"].isna() == back["period"].isna()).all() and back["phase"].isna().all()
        assert set(back["destination"].dropna()) == {"waste", "mill", "leach"}
        worth = table.filter(like="CU_PCT") * 1.7 / 0.45359237e-3 / 100
        np.testing.assert_allclose(back["ore_probability"], (worth > 3 / 0.5).mean(axis=1), atol=1e-4)


def test_cells_stay_as_written_and_a_formula_stays_text(tmp_path):
    table, _ = model(0)
    notes = ["=1+1", "-99", "+1.50", "-", "@a", 'said "no", twice', "-A1", "0x1F", "ñ"]
    table = table.assign(Period=np.resize(notes, len(table)), **{"=name": 1, "orecast_period": 2})
    table.to_csv(tmp_path / "a.csv", index=False)
    result, rows = solved(tmp_path / "a.csv")
    back = as_text(exported(result, ".csv", rows))
    assert list(back.columns[-7:-3]) == ["Period", "'=name", "orecast_period", "orecast_orecast_period"]
    assert back["Period"][:9].tolist() == ["'=1+1", "-99", "+1.50", "-", "'@a", notes[5], "'-A1", "0x1F", "ñ"]
    assert pd.read_parquet(io.BytesIO(exported(result, ".parquet", rows)))["Period"][:9].tolist() == notes


def test_many_rows_keep_their_order():
    parts = [pyarrow.table({"n": np.arange(start, start + 70_000), "t": ["a\nb"] * 70_000}) for start in (0, 70_000)]
    back = pd.read_csv(io.BytesIO(arrow_to_csv(pyarrow.concat_tables(parts))))
    assert back["n"].tolist() == list(range(140_000)) and set(back["t"]) == {"a\nb"}


def test_a_parquet_file_keeps_its_types_and_its_lists(tmp_path):
    table = pyarrow.Table.from_pandas(model(0)[0])
    table = table.append_column("holes", pyarrow.array([[row, 1] for row in range(len(table))]))
    parquet.write_table(table, tmp_path / "a.parquet")
    result, rows = solved(tmp_path / "a.parquet")
    assert parquet.read_table(io.BytesIO(exported(result, ".parquet", rows))).drop_columns(ADDED).equals(table)
    assert as_text(exported(result, ".csv", rows))["holes"][3] == "[3, 1]"


def test_rows_of_air_and_rows_that_were_cut_away_are_blank_and_filling_moves_no_row(tmp_path):
    table, centres = model(0)
    air = (table["XINC"] == 5) & (table.index % 7 == 0)
    table.assign(Density=np.where(air, 0, 2.5)).to_csv(tmp_path / "a.csv", index=False)
    corners = [(x, y, 330) for x in (481_800, 482_300) for y in (7_313_800, 7_314_300)]
    pd.DataFrame(corners, columns=["x", "y", "z"]).to_csv(tmp_path / "topo.csv", index=False)
    ground = {"topography": str(tmp_path / "topo.csv"), "cut_topography": True, "fill_density": 0.9}
    result, rows = solved(tmp_path / "a.csv", orecast.change_study(STUDY, {"metals.cu.price": 2.5}), **ground)
    back, gone = as_text(exported(result, ".csv", rows)), air | (table["Z"] > 330)
    assert (back.loc[gone, ADDED] == "").all(axis=None)
    assert_joined(back[~gone].replace("", np.nan), centres[~gone], result.table())


def test_scenarios_in_rows_each_get_their_blocks_period(tmp_path):
    table, centres = model(0)
    wide = table.filter(like="CU_PCT")
    long = pd.concat([table.drop(columns=wide.columns).assign(Scenario=n, CU_PCT=wide[c]) for n, c in enumerate(wide)])
    long.to_csv(tmp_path / "a.csv", index=False)
    result, rows = solved(tmp_path / "a.csv")
    assert_joined(pd.read_csv(io.BytesIO(exported(result, ".csv", rows))), np.tile(centres, (3, 1)), result.table())


def test_a_phased_plan_gives_each_mined_row_its_phase():
    deposit = mines.deposit(1, (9, 8, 4))
    result = orecast.solve(
        orecast.change_study(STUDY, {"phases.count": 2, "mining.capacity": 300_000, "plants.mill.capacity": 200_000}),
        deposit=deposit,
        effort=0.1,
    )
    back = pd.read_csv(io.BytesIO(exported(result, ".csv"))).dropna(subset="period")
    joined = back.merge(result.table(), on=["x", "y", "z"])
    assert len(joined) == len(result.schedule) and (joined["phase_x"] == joined["phase_y"]).all()
    assert set(back["phase"]) == {1, 2}


@pytest.mark.parametrize(
    "variant", ["planned", "cutoff, two plants", "adaptive", "adaptive, small stock", "adaptive, two plants"]
)
def test_with_one_scenario_the_destinations_add_up_to_each_plants_feed(variant):
    deposit, study = mines.deposit(2, (9, 8, 4), 1), mines.study((mines.VARIANTS | mines.ADAPTIVE_VARIANTS)[variant])
    result = orecast.solve(study, deposit=deposit, effort=0.1)
    columns, feed = plan_columns(result), result.outcome.feed[..., 0]
    sent = [deposit.tonnes[columns["destination"].series() == name].sum() for name in study.plants]
    # A plant that chooses may split one block in each period, and so may the stockpile.
    split = deposit.tonnes.max() * study.schedule.periods / 2 if Economics(study, deposit).adaptive else 1e-6
    np.testing.assert_allclose(sent, feed.sum(axis=1), rtol=0, atol=split)


def framed(kind):
    """One deposit, in each kind of coordinates."""
    plain = mines.described(3, (8, 7, 4), air=0)
    plain = replace(plain, tonnes=np.where(plain.cell[:, 2] == 3, 900.0, plain.tonnes))
    return {
        "turned": replace(plain, xyz=turned((plain.cell + 0.5) * 10.0, -65) + ORIGIN, rotation=65.0),
        "feet": replace(plain, xyz=(plain.cell + 0.5) * 40.0, block_size=(12.192,) * 3),
        "depth": replace(plain, xyz=(plain.cell + 0.5) * (10.0, 10.0, -10.0) + (0, 0, 100)),
        "indices": replace(plain, xyz=plain.cell + 1.0),
    }[kind]


@pytest.mark.parametrize("kind", ["turned", "feet", "depth", "indices"])
def test_each_layer_of_the_drawing_parts_what_is_mined_by_then_from_what_is_not(kind):
    deposit = framed(kind)
    result = orecast.solve(STUDY, deposit=deposit, effort=0.1)
    drawing = ezdxf.read(io.StringIO(exported(result, ".dxf").decode()))
    periods, up = block_periods(deposit, result.schedule), -1 if kind == "depth" else 1
    names = [f"PERIOD_0{period}" for period in (1, 2, 3)]
    assert {face.dxftype() for face in drawing.modelspace()} == {"3DFACE"} and not drawing.audit().errors
    assert {face.dxf.layer for face in drawing.modelspace()} == set(names) <= {own.dxf.name for own in drawing.layers}
    for period, name in enumerate(names, 1):
        faces = np.array([[face[n].xyz for n in range(4)] for face in drawing.query(f'3DFACE[layer=="{name}"]')])
        assert (faces[:, 2] == faces[:, 3]).all()
        sides = faces[:, 1:3, :2] - faces[:, :1, :2]
        assert (np.linalg.det(sides) > 0).all()
        points = np.unique(faces.reshape(-1, 3), axis=0)
        apart = np.abs(deposit.xyz[:, None, :2] - points[:, :2]).max(axis=2)
        above = (apart.min(axis=1) < 1e-3) & (up * deposit.xyz[:, 2] > up * points[apart.argmin(axis=1), 2])
        np.testing.assert_array_equal(above, periods <= period)


@pytest.mark.filterwarnings("ignore:__array_wrap__:DeprecationWarning")  # within the reference library
@pytest.mark.parametrize("kind", ["turned", "feet", "depth", "indices"])
def test_orecast_and_the_reference_library_read_the_omf_back(kind, tmp_path):
    whole = framed(kind)
    kept = np.flatnonzero((whole.cell[:, 2] < 3) | (whole.cell[:, 0] > 2))
    arrays = {name: getattr(whole, name)[kept] for name in ("xyz", "cell", "tonnes")}
    grades, columns = {e: g[kept] for e, g in whole.grades.items()}, {n: c.take(kept) for n, c in whole.columns.items()}
    deposit = replace(whole, **arrays, grades=grades, columns=columns)
    result = orecast.solve(STUDY, deposit=deposit, effort=0.1)
    (tmp_path / "a.omf").write_bytes(exported(result, ".omf"))
    periods = block_periods(deposit, result.schedule)

    back = orecast.read_deposit(tmp_path / "a.omf")
    assert back.block_size == pytest.approx(deposit.block_size) and back.rotation == deposit.rotation
    assert back.units == deposit.units and not any("guessed" in warning for warning in back.warnings)
    np.testing.assert_array_equal(back.cell, deposit.cell)
    np.testing.assert_allclose(back.xyz, deposit.xyz * {"depth": (1, 1, -1), "indices": 10}.get(kind, 1), atol=1e-4)
    np.testing.assert_allclose(back.tonnes, deposit.tonnes)
    np.testing.assert_allclose(back.grades["cu"], deposit.grades["cu"])
    np.testing.assert_array_equal(back.columns["period"].values, periods)
    assert back.columns["Rock"].series().tolist() == deposit.columns["Rock"].series().tolist()

    project = omf.OMFReader(str(tmp_path / "a.omf")).get_project()
    volume, *surfaces = project.elements
    assert project.validate() and [surface.name for surface in surfaces] == ["PERIOD_01", "PERIOD_02", "PERIOD_03"]
    data = {own.name: np.reshape(own.array.array, (8, 7, 4))[tuple(deposit.cell.T)] for own in volume.data}
    assert list(data)[-4:] == ADDED
    np.testing.assert_array_equal(data["period"], periods)
    floor = np.array(surfaces[-1].geometry.vertices.array)[:, 2].min()
    assert floor == pytest.approx(back.xyz[~np.isnan(periods), 2].min() - volume.geometry.tensor_w[0] / 2)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """With a model, and a study of it as a file."""
    monkeypatch.chdir(tmp_path)
    model()[0].to_csv("model.csv", index=False)
    study = orecast.change_study(STUDY, {"deposit": {"file": "model.csv"}})
    (tmp_path / "study.toml").write_text(to_toml(study))
    return tmp_path


def stored_run(command):
    status, output, _ = command("solve", "study.toml", "--out", "run", "--effort", 0.1, "--set", 'deposit={name="pit"}')
    assert status == 0
    return output.split()[-1]


def assert_exports(command, *arguments):
    status, _, error = command("export", *arguments, "--out", "out/PLAN.CSV")
    assert status == 0, error
    assert_joined(pd.read_csv("out/PLAN.CSV"), model()[1], pd.read_csv("run/schedule.csv"))


def assert_refused(command, words, *arguments, out="no.csv"):
    status, _, error = command("export", *arguments, "--out", out)
    assert status == 2 and words in error


def test_a_folder_is_exported_while_its_model_and_its_schedule_are_as_they_were(command, folder):
    assert command("solve", "study.toml", "--out", "run", "--effort", 0.1)[0] == 0
    assert_exports(command, "run")
    assert [command("export", "run", "--out", f"a.{suffix}")[0] for suffix in ("dxf", "omf", "parquet")] == [0] * 3
    assert_refused(command, "none of .csv, .parquet, .dxf and .omf", "run", out="a.xlsx")
    assert_refused(command, "was left as it is", "run", out="model.csv")
    assert_refused(command, "has no run.json", "out")
    (folder / "model.csv").rename("moved.csv")
    assert_refused(command, "which is gone", "run")
    assert_exports(command, "run", "--source", "moved.csv")
    model(seed=1)[0].to_csv("model.csv", index=False)
    assert_refused(command, "does not hold the blocks", "run")
    schedule = pd.read_csv("run/schedule.csv")
    for changed in (schedule[1:], schedule.assign(period=0), schedule.assign(x=0), schedule.drop(columns="fraction")):
        changed.to_csv("run/schedule.csv", index=False)
        assert_refused(command, "has been changed", "run", "--source", "moved.csv")
    assert not (folder / "no.csv").exists()


def test_an_import_keeps_what_the_export_needs_until_it_is_deleted(command, folder, workspace, home):
    assert command("import", "model.csv", "--name", "pit")[0] == 0
    (folder / "model.csv").unlink()
    run = stored_run(command)
    workspace.rename_deposit("pit", "north")
    assert_exports(command, run)
    assert_exports(command, "run")
    packed = workspace.original("north").files[0].content[100:140]
    workspace.delete_deposit("north")
    assert packed not in (home / "workspace.duckdb").read_bytes()


def test_a_deposit_without_its_file_asks_for_it_and_refuses_another(command, folder, workspace):
    workspace.add_deposit(orecast.read_deposit("model.csv", "pit", fill_density=0.9))
    run = stored_run(command)
    assert_refused(command, "Name it with --source", run)
    assert_exports(command, run, "--source", "model.csv")
    model(seed=1)[0].to_csv("other grades.csv", index=False)
    assert_refused(command, "not its grades", run, "--source", "other grades.csv")
    model()[0].assign(X=lambda table: table["X"] + 900).to_csv("elsewhere.csv", index=False)
    assert_refused(command, "are blocks of the deposit", run, "--source", "elsewhere.csv")
    assert command("export", run, "--out", "blocks.csv", "--blocks")[0] == 0
    assert len(pd.read_csv("blocks.csv")) == workspace.deposit("pit").blocks


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("Modelo de Blocos.csv", {"block_size": [20, 20, 15]}),
        ("iron_missing_values.csv", {"density": 3.0}),
        ("copper_grid.gslib", {"density": 2.6}),
        ("file_per_scenario", {"metal": {"cu": 5}, "block_size": [10, 10, 10], "z_down": True}),
    ],
)
def test_public_models_come_back_row_for_row(name, options):
    reading = read(SHARED / "block-models" / name, ReadOptions(**options), "small", keep=True)
    deposit, element = reading.deposit(), next(iter(reading.draft.grades))
    study = {
        "deposit.units": {},
        "metals": {element: {"price": 3, "per": "lb"}},
        "plants.mill.recovery": {element: 0.9},
    }
    study |= {"mining.capacity": deposit.tonnes.sum() / 8, "plants.mill.capacity": None}
    result = orecast.solve(mines.study(study), deposit=deposit, effort=0.05, gap=0.2)
    back = as_text(exported(result, ".csv", own_rows(reading.original, lambda *_: None)))
    assert len(back) * deposit.scenarios == reading.source.rows and list(back.columns[:-4]) == reading.source.names
    assert (back["period"] != "").sum() == len(result.schedule) > 0
