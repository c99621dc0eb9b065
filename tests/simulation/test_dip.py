"""The azimuth and the dip, measured on what is simulated. The expected axes are written out here from their meaning."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import orecast
from orecast.inputs.read_options import ReadOptions
from orecast.inputs.simulation_options import SimulationOptions
from orecast.inputs.wrong_dip import DIP_AXIS, WRONG_DIP, has_wrong_dip
from orecast.reading.holes import read_holes
from orecast.sharing import bundle
from orecast.simulation import conditional, fields
from orecast.simulation.stress import stress_test
from orecast.simulation.variogram import Variogram
from orecast.store.workspace import Workspace
from tests import mines

pytestmark = pytest.mark.slow

RANGES = [100.0, 50.0, 10.0]
AZIMUTHS = [-135, 0, 25, 90, 140, 180, 270, 315]
DIPS = [-90, -40, 0, 15, 60, 90]


def quiet(*_):
    pass


def axes(azimuth, dip):
    """Along the strike, down the dip to its right, and through the plane; in east, north and up."""
    bearing, tilt = np.radians([azimuth, dip])
    strike = np.array([np.sin(bearing), np.cos(bearing), 0])
    right = np.array([np.cos(bearing), -np.sin(bearing), 0])
    down = np.cos(tilt) * right - np.sin(tilt) * np.array([0, 0, 1])
    return np.array([strike, down, np.cross(strike, down)])


def spherical(offsets, azimuth, dip, ranges):
    """The correlation."""
    distance = np.minimum(np.linalg.norm(offsets @ axes(azimuth, dip).T / ranges, axis=-1), 1)
    return 1 - 1.5 * distance + 0.5 * distance**3


def model_of(path, shape, rotation=0, z="z"):
    """Blocks of 10 m, and their centres in east, north and up."""
    centres = (np.argwhere(np.ones(shape)) * 10.0 + 5) @ axes(rotation, 0)[[1, 0, 2]] * (1, 1, -1)
    table = pd.DataFrame({"x": centres[:, 0], "y": centres[:, 1], "tonnes": 2700.0, "cu": 1.0})
    table[z] = centres[:, 2] if z == "z" else 500 - centres[:, 2]
    table.to_csv(path, index=False)
    model = orecast.read_deposit(path, units={"cu": "%"}, rotation=rotation)
    return model, model.xyz * (1, 1, 1 if z == "z" else -1)


@pytest.mark.parametrize("dip", DIPS)
@pytest.mark.parametrize("azimuth", AZIMUTHS)
def test_fields_have_each_range_along_its_axis(azimuth, dip):
    variogram = Variogram("spherical", 0.0, RANGES, azimuth, dip)
    offsets = np.vstack([share * axes(azimuth, dip) * np.array(RANGES)[:, None] for share in (0.2, -0.5, 1)])
    expected = np.repeat([0.704, 0.3125, 0], 3)
    assert 1 - variogram.at(offsets) == pytest.approx(expected, abs=1e-9)

    nodes = np.vstack([np.zeros(3), offsets])
    path = fields.kriging_path(np.empty((0, 3)), nodes, variogram, quiet)
    noises = np.random.default_rng(0).standard_normal((3000, len(nodes)))
    simulated = np.array([fields.walk(path, np.empty(0), noise) for noise in noises])
    assert np.corrcoef(simulated.T)[0, 1:] == pytest.approx(expected, abs=0.06)


@pytest.mark.parametrize(("rotation", "z"), [(0, "z"), (30, "z"), (0, "depth"), (-20, "depth")])
@pytest.mark.parametrize(("azimuth", "dip"), [(0, 60), (90, 35), (140, -45), (270, 30), (325, 90)])
def test_a_stress_test_follows_the_dip_on_any_grid(tmp_path, azimuth, dip, rotation, z):
    model, centres = model_of(tmp_path / "model.csv", (4, 4, 4), rotation, z)
    ranges = [100.0, 50.0, 20.0]
    options = SimulationOptions(scenarios=600, ranges=ranges, azimuth=azimuth, dip=dip)
    deposit = stress_test(model, options, quiet).deposit
    expected = spherical(centres[:, None] - centres, azimuth, dip, ranges)
    assert np.abs(np.corrcoef(np.log(deposit.grades["cu"])) - expected).mean() < 0.04
    assert not deposit.source.wrong_dip


def holes_of(path, xyz, grades):
    pd.DataFrame(xyz, columns=list("xyz")).assign(cu=grades).to_csv(path, index=False)
    return read_holes([path], ReadOptions(units={"cu": "%"}), SimulationOptions(), quiet)


@pytest.mark.parametrize(
    ("azimuth", "dip", "rotation", "z"),
    [(0, 60, 0, "z"), (115, 35, 30, "z"), (200, 30, 0, "depth"), (290, -50, -20, "depth")],
)
def test_a_conditional_simulation_finds_the_strike_and_follows_the_dip(
    tmp_path, monkeypatch, azimuth, dip, rotation, z
):
    monkeypatch.setattr(conditional, "MOST_POINTS", 1)  # so that a block is the point at its centre
    model, centres = model_of(tmp_path / "model.csv", (11, 11, 11), rotation, z)
    ranges, random = [110.0, 60.0, 25.0], np.random.default_rng(0)
    covariance = spherical(centres[:, None] - centres, azimuth, dip, ranges)
    truth = np.linalg.cholesky(covariance) @ random.standard_normal(len(centres))
    sampled = random.random(len(centres)) < 0.5
    holes = holes_of(tmp_path / "holes.csv", model.xyz[sampled], np.exp(0.3 * truth[sampled]))

    options = SimulationOptions(model="spherical", dip=dip, scenarios=30)
    data = conditional.prepare(holes, model, ReadOptions(), options, quiet)
    assert data.variogram.dip == dip
    assert abs((data.variogram.azimuth - azimuth + 180) % 360 - 180) < 12

    deposit = conditional.simulate(data, options, quiet).deposit
    weights = np.linalg.solve(covariance[np.ix_(sampled, sampled)], covariance[np.ix_(sampled, ~sampled)])
    mean = np.log(deposit.grades["cu"][~sampled]).mean(axis=1)
    assert np.corrcoef(mean, truth[sampled] @ weights)[0, 1] > 0.97
    assert not deposit.source.wrong_dip


def test_the_reach_of_samples_turns_with_the_grid(tmp_path):
    """The same ground, turned together with its variogram, has the same blocks left barren."""
    barren = []
    for rotation in (0, 40):
        table = pd.DataFrame(np.argwhere(np.ones((12, 30, 3))) * (40.0, 5.0, 10.0), columns=list("xyz"))
        samples = np.random.default_rng(0).uniform((150, 50, 0), (300, 100, 20), (40, 3))
        turn = axes(rotation, 0)[[1, 0, 2]] * (1, 1, -1)
        table[list("xyz")] = table.to_numpy() @ turn
        table.assign(tonnes=5400.0, cu=1.0).to_csv(tmp_path / "model.csv", index=False)
        model = orecast.read_deposit(tmp_path / "model.csv", rotation=rotation)
        holes = holes_of(tmp_path / "holes.csv", samples @ turn, np.linspace(0.1, 1, 40))
        options = SimulationOptions(ranges=[30, 8, 8], azimuth=90 + rotation, dip=30, nugget=0.1, scenarios=2)
        data = conditional.prepare(holes, model, ReadOptions(), options, quiet)
        barren.append((conditional.simulate(data, options, quiet).deposit.grades["cu"][:, 0] == 0).tolist())
    assert barren[0] == barren[1]
    assert 0 < sum(barren[0]) < len(barren[0])


def first_record(azimuth, dip, ranges=RANGES):
    """As the first release wrote it."""
    variogram = {"model": "spherical", "nugget": 0.0, "ranges": ranges, "azimuth": azimuth, "dip": dip}
    return {"kind": "conditional simulation", "variogram": variogram, "version": "0.1.0"}


@pytest.mark.parametrize("z_down", [False, True])
@pytest.mark.parametrize("ranges", [RANGES, [80, 80, 10], [80, 20, 20], [20, 80, 20], [50, 50, 50]])
def test_just_the_dips_that_came_out_wrong_are_recognised(ranges, z_down):
    import gstools

    offsets = np.random.default_rng(0).normal(0, 8, (50, 3))
    upright = offsets * (1, 1, -1 if z_down else 1)
    for azimuth in (*AZIMUTHS, -270, 89):
        for dip in DIPS:
            released = gstools.Spherical(dim=3, len_scale=ranges, angles=np.radians([90 - azimuth, 0, dip]))
            right = np.allclose(released.cor_spatial(offsets.T), spherical(upright, azimuth, dip, ranges))
            record = first_record(azimuth, dip, ranges)
            assert has_wrong_dip(record, z_down) != right, (azimuth, dip)
            assert not has_wrong_dip(record | {DIP_AXIS: "the azimuth"}, z_down)


@pytest.mark.parametrize(
    "variogram",
    [None, "text", [], {}, {"dip": 60}, *(first_record(0, 60, r)["variogram"] for r in ([1], [0, 1, 2], "far", None))],
)
def test_an_edited_record_raises_nothing(variogram):
    assert not has_wrong_dip({"variogram": variogram}, z_down=False)


def test_the_warning_follows_a_stored_deposit_to_its_results(tmp_path):
    sound = mines.deposit()
    old = replace(sound, made=first_record(0, 60))
    assert old.content_hash == sound.content_hash
    workspace = Workspace()
    workspace.add_deposit(old)
    result = orecast.solve(mines.study(), deposit=workspace.deposit(old.name), effort=0.05)
    assert WRONG_DIP in result.warnings

    run = workspace.add_run(result, saved=True)
    other = Workspace(tmp_path / "other")
    bundle.unpack(other, bundle.pack(workspace, [run]))
    assert WRONG_DIP in other.deposit(old.name).source.label
    assert WRONG_DIP in other.run(run).source.label


def test_a_file_is_warned_of_only_if_its_record_is_old(command, tmp_path):
    model_of(tmp_path / "model.csv", (3, 3, 3))
    shape = ("--ranges", "100,50,10", "--azimuth", 0, "--dip", 60)
    assert command("simulate", tmp_path / "model.csv", *shape, "--out", tmp_path / "out.csv")[0] == 0
    new = orecast.read_deposit(tmp_path / "out.csv")
    assert WRONG_DIP not in new.source.caveats()

    path = tmp_path / "out.csv.made.json"
    record = json.loads(path.read_text())
    del record["made"][DIP_AXIS]
    path.write_text(json.dumps(record))
    old = orecast.read_deposit(tmp_path / "out.csv")
    assert WRONG_DIP in old.source.caveats()
    assert old.content_hash == new.content_hash
    assert WRONG_DIP in json.loads(command("inspect", tmp_path / "out.csv", "--json")[1])["warnings"]


def test_a_run_stored_without_the_warning_gains_it():
    sound = mines.deposit()
    result = orecast.solve(mines.study(), deposit=sound, effort=0.05)
    record = result.record()
    assert "wrong_dip" not in record["source"]
    opened = orecast.Result.from_record(record, result.schedule, replace(sound, made=first_record(0, 60)))
    assert opened.warnings == [WRONG_DIP, *result.warnings]
    assert WRONG_DIP in opened.source.label


def test_so_does_its_share_link_which_loads_no_blocks(workspace):
    sound = mines.deposit()
    workspace.add_deposit(replace(sound, made=first_record(0, 60)))
    run = workspace.add_run(orecast.solve(mines.study(), deposit=sound, effort=0.05), saved=True)
    assert WRONG_DIP in workspace.run(run, with_blocks=False).warnings
