import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import ndimage

import orecast
from orecast.inputs.deposit import Attribute
from orecast.inputs.simulation_options import SimulationOptions
from orecast.sharing.report import report_html
from orecast.simulation import fields
from orecast.simulation.likelihood import most_likely
from orecast.simulation.scenario_deposit import block_table
from orecast.simulation.scores import decluster
from orecast.simulation.stress import stress_test
from orecast.simulation.variogram import Variogram, fit, measure
from orecast.store.workspace import Workspace
from tests import mines
from tests.conftest import SHARED, needs_shared

pytestmark = pytest.mark.slow


def quiet(*_):
    pass


def write_composites(path):
    """Copper, with nickel that follows it, in 49 vertical holes. Grades run three times further to the north."""
    random = np.random.default_rng(0)
    first, second = (
        f / f.std() for f in ndimage.gaussian_filter(random.normal(size=(2, 70, 70, 12)), (0, 3, 9, 1.5), mode="wrap")
    )
    cell = np.argwhere(np.ones((7, 7, 12))) * (10, 10, 1) + (5, 5, 0)
    cu, ni = first[tuple(cell.T)], (0.8 * first + 0.6 * second)[tuple(cell.T)]
    table = pd.DataFrame((cell + 0.5) * (2, 2, 5) + (1000, 2000, 300), columns=["East", "North", "RL"])
    table = table.assign(hole=[f"H{i}-{j}" for i, j, _ in cell], Cu=0.4 * np.exp(0.6 * cu), Ni=0.1 * np.exp(0.5 * ni))
    table.to_csv(path, index=False)
    return table


@pytest.mark.parametrize(("azimuth", "near_nodes", "slack"), [(90.0, fields.NEAR_NODES, 0.05), (30.0, 60, 0.01)])
def test_fields_have_the_mean_and_variance_of_simple_kriging(monkeypatch, azimuth, near_nodes, slack):
    """The slack is the price of kriging from the nearest nodes only, so it shrinks as more are used."""
    monkeypatch.setattr(fields, "NEAR_NODES", near_nodes)
    variogram, random = Variogram("exponential", 0.2, [60, 25, 10], azimuth, 20.0), np.random.default_rng(0)
    points, known = random.uniform(0, (100, 100, 20), (330, 3)), random.normal(size=30)
    covariance = 1 - variogram.at((points[:, None] - points).reshape(-1, 3)).reshape(330, 330)
    weights = np.linalg.solve(covariance[:30, :30] + 0.2 * np.eye(30), covariance[:30, 30:])
    path = fields.kriging_path(points[:30], points[30:], variogram, quiet)
    assert fields.walk(path, known, np.zeros(300)) == pytest.approx(known @ weights, abs=0.08)
    spread = np.array([fields.walk(path, 0 * known, noise) for noise in np.eye(300)])
    assert spread.T @ spread == pytest.approx(covariance[30:, 30:] - covariance[30:, :30] @ weights, abs=slack)


def test_the_azimuth_is_clockwise_from_north_and_the_dip_is_to_its_right():
    variogram, half = Variogram("spherical", 0.0, [100, 40, 10], 90.0, 30.0), 0.75**0.5
    ends = np.array([[100, 0, 0], [0, -40 * half, -20], [0, -5, 10 * half]])
    assert np.linalg.norm(variogram.in_ranges(ends), axis=1) == pytest.approx([1, 1, 1])


def test_the_fit_finds_a_known_anisotropy():
    truth, xyz = (
        Variogram("spherical", 0.0, [90, 30, 20], 45.0),
        np.random.default_rng(1).uniform(0, (400, 400, 60), (4000, 3)),
    )
    path = fields.kriging_path(np.empty((0, 3)), xyz, truth, quiet)
    scores = np.column_stack(
        [fields.walk(path, np.empty(0), noise) for noise in fields.noises(0, 0, np.eye(2), len(xyz))]
    )
    options = SimulationOptions()
    found = most_likely(fit(measure(xyz, scores, 20.0, 3.0), options, 20.0), xyz, scores, options, quiet)
    assert found.model == "spherical" and found.ranges == pytest.approx(truth.ranges, rel=0.25)
    assert found.azimuth == pytest.approx(45, abs=12) and found.nugget < 0.1


def test_declustering_gives_a_cluster_one_share():
    spread = np.argwhere(np.ones((10, 10, 1))) * 10.0
    weight = decluster(
        np.vstack([spread, spread[55] + np.random.default_rng(0).normal(0, 0.01, (99, 3))]), np.full(3, 10.0)
    )
    assert weight.sum() == pytest.approx(1) and weight[100:].sum() == pytest.approx(0.01, rel=0.2)


def test_scenarios_honour_the_holes_keep_the_correlation_and_extend(command, tmp_path):
    holes = write_composites(tmp_path / "holes.csv")
    arguments = [
        "simulate",
        "--holes",
        tmp_path / "holes.csv",
        "--element",
        "cu",
        "--element",
        "NI",
        "--block-size",
        "10,10,10",
    ]
    assert command(*arguments, "--scenarios", 4, "--out", tmp_path / "a.csv")[0] == 0
    assert command(*arguments, "--scenarios", 2, "--out", tmp_path / "b.csv")[0] == 0
    assert command(*arguments, "--scenarios", 2, "--seed", 1, "--out", tmp_path / "c.csv")[0] == 0
    first, fewer, other = (orecast.read_deposit(tmp_path / f"{name}.csv") for name in "abc")
    assert first.scenarios == 4 and first.made["kind"] == "conditional simulation" and not first.source.assumed
    assert np.allclose(first.grades["ni"][:, :2], fewer.grades["ni"], rtol=0, atol=1e-5)
    assert not np.allclose(fewer.grades["cu"], other.grades["cu"])
    nearest = np.abs(first.xyz - holes[["East", "North", "RL"]].to_numpy()[:, None]).max(axis=2).argmin(axis=1)
    cu, ni = (first.grades[element][nearest] for element in ("cu", "ni"))
    assert np.corrcoef(cu[:, 0], holes["Cu"])[0, 1] > 0.75 and cu.mean() == pytest.approx(holes["Cu"].mean(), rel=0.1)
    known = first.grades["cu"].min(axis=1) > 0
    errors = [(grade[known, 0] - grade[known, 1]) for grade in first.grades.values()]
    assert np.corrcoef(errors)[0, 1] == pytest.approx(np.corrcoef(holes["Cu"], holes["Ni"])[0, 1], abs=0.2)
    assert "Horizontal variogram" in (tmp_path / "a-checks.html").read_text(encoding="utf-8") and ni.min() > 0


def test_a_model_keeps_its_blocks_and_holes_that_miss_it_are_reported(command, tmp_path):
    write_composites(tmp_path / "holes.csv")
    model = mines.table(mines.deposit(0, (10, 14, 6)))[["X", "Y", "Z", "TONNES"]]
    model.to_csv(tmp_path / "model.csv", index=False)
    before = (tmp_path / "model.csv").read_bytes()
    arguments = [
        "simulate",
        tmp_path / "model.csv",
        "--holes",
        tmp_path / "holes.csv",
        "--element",
        "cu",
        "--scenarios",
        2,
    ]
    status, _, errors = command(*arguments, "--out", tmp_path / "out.csv")
    assert status == 0 and "Holes that miss the model" in errors and "H55-5 (holes.csv line 422)" in errors
    assert len(pd.read_csv(tmp_path / "out-findings.csv")) == 14
    assert np.array_equal(pd.read_csv(tmp_path / "out.csv").iloc[:, :4], model)
    assert (
        command(*arguments, "--out", tmp_path / "model.csv")[0] == 2 and (tmp_path / "model.csv").read_bytes() == before
    )
    model.assign(X=model["X"] + 1e4).to_csv(tmp_path / "model.csv", index=False)
    assert "Every hole misses the model" in command(*arguments, "--out", tmp_path / "out.csv")[2]


ESTIMATE = mines.deposit(0, (12, 10, 6), scenarios=1)
CLASSES = np.arange(ESTIMATE.blocks) % 3 + 1.0
ESTIMATE = replace(
    ESTIMATE,
    attributes={
        "class": Attribute("CAT", CLASSES),
        "variance": Attribute("KV", (0.3 * ESTIMATE.grades["cu"][:, 0]) ** 2),
    },
)


@pytest.mark.parametrize(
    ("options", "spread"),
    [
        ({"error": 25.0}, 0.25),
        ({"error_from": "variance"}, 0.3),
        ({"class_errors": [5.0, 15.0, 30.0]}, np.array([0.05, 0.15, 0.3])[CLASSES.astype(int) - 1]),
    ],
)
def test_a_stress_test_keeps_the_mean_and_has_the_stated_spread(options, spread):
    made = stress_test(ESTIMATE, SimulationOptions(elements=["cu"], scenarios=600, **options), quiet).deposit
    ratio = made.grades["cu"] / ESTIMATE.grades["cu"]
    assert ratio.mean() == pytest.approx(1, abs=0.02) and (ratio.std(axis=1) / spread) == pytest.approx(1, abs=0.2)
    beside, far = (np.abs(ESTIMATE.cell - ESTIMATE.cell[0]).sum(axis=1) == steps for steps in (1, 20))
    assert np.corrcoef(ratio[0], ratio[beside][0])[0, 1] > 0.7 > 0.15 > abs(np.corrcoef(ratio[0], ratio[far][0])[0, 1])
    assert np.array_equal(made.grades["as"], ESTIMATE.grades["as"])


def test_a_stress_test_is_labelled_wherever_its_file_goes(command, tmp_path):
    mines.table(ESTIMATE).rename(columns={"CU_1": "Cu", "AS_1": "As"}).assign(
        Class=np.array(["Measured", "IND", "inferido"])[CLASSES.astype(int) - 1]
    ).to_csv(tmp_path / "estimate.csv", index=False)
    status, _, errors = command(
        "simulate",
        tmp_path / "estimate.csv",
        "--element",
        "cu",
        "--scenarios",
        3,
        "--error-from",
        "class",
        "--out",
        tmp_path / "out.csv",
    )
    assert status == 0 and "Assumed uncertainty" in errors
    assert "10%, 20% and 40%" in json.loads((tmp_path / "out.csv.made.json").read_text())["made"]["errors"]
    (tmp_path / "out.csv.made.json").unlink()
    Workspace().add_deposit(orecast.read_deposit(tmp_path / "out.csv", "small"))
    result = orecast.solve(mines.study(), effort=0.1)
    assert np.array_equal(result.deposit.attributes["class"].values, CLASSES)
    stored = Workspace().run(Workspace().add_run(result, saved=True), with_blocks=False)
    assert "not a conditional simulation" in stored.summary()["warnings"][0] and "Assumed uncertainty" in report_html(
        stored
    )


@pytest.mark.parametrize(
    "options", [{"length_unit": "ft"}, {"z_down": True}, {"indices": True, "block_size": [20, 20, 10]}]
)
def test_the_written_model_reads_back_as_the_same_blocks(tmp_path, options):
    table = mines.table(ESTIMATE)
    table[["X", "Y", "Z"]] = ESTIMATE.cell if "indices" in options else ESTIMATE.xyz
    table.to_csv(tmp_path / "a.csv", index=False)
    source = orecast.read_deposit(tmp_path / "a.csv", **options)
    block_table(source).to_csv(tmp_path / "b.csv", index=False)
    again = orecast.read_deposit(tmp_path / "b.csv")
    assert np.array_equal(again.cell, source.cell) and np.array_equal(again.tonnes, source.tonnes)
    assert again.block_size == pytest.approx(source.block_size) and np.allclose(again.xyz, source.xyz)


@needs_shared
def test_walker_lake_against_the_truth(command, tmp_path):
    folder = SHARED / "drill-holes"
    assert (
        command(
            "simulate",
            folder / "walker.dat",
            "--element",
            "V",
            "--block-size",
            10,
            "--scenarios",
            50,
            "--out",
            tmp_path / "v.csv",
        )[0]
        == 0
    )
    made, points = orecast.read_deposit(tmp_path / "v.csv"), pd.read_csv(folder / "Exhaustive_set.csv")
    truth = points.groupby([(points["X"] - 1) // 10, (points["Y"] - 1) // 10])["V"].mean().to_numpy()
    low, high = np.percentile(made.grades["v"], [10, 90], axis=1)
    assert 0.7 <= np.mean((low <= truth) & (truth <= high)) <= 0.9
    assert made.grades["v"].mean() == pytest.approx(truth.mean(), rel=0.1)
