"""A downloaded study solves the blocks that it was made on, or none."""

import json
import math
import shlex
from dataclasses import replace

import pytest

import orecast
from orecast import InputError
from orecast.api import load_deposit
from orecast.inputs.demos import DEMOS
from orecast.inputs.study_file import parse_toml, study_from
from orecast.sharing.exports import study_toml
from orecast.solver.search import Options
from orecast.spreadsheets import to_csv
from orecast.store.run_rows import request_key
from orecast.whatif.changes import describe, on_same_deposit, to_settings
from orecast.whatif.jobs import Job
from orecast.whatif.request import Request
from tests import mines


@pytest.fixture
def result(workspace, tmp_path, monkeypatch):
    """A stored run, with its study downloaded to the working folder."""
    monkeypatch.chdir(tmp_path)
    workspace.add_deposit(mines.deposit())
    result = orecast.solve(mines.study(), effort=0.1)
    (tmp_path / "study.toml").write_text(study_toml(result), encoding="utf-8")
    return replace(result, run=workspace.add_run(result, saved=True))


def command_in(content):
    return shlex.split(content.splitlines()[0])[2:]


@pytest.mark.parametrize("name_taken", [False, True])
def test_it_survives_a_rename(result, workspace, command, tmp_path, name_taken):
    workspace.rename_deposit("small", "north")
    if name_taken:
        workspace.add_deposit(mines.deposit(seed=1))
    status, _, error = command(*command_in(study_toml(result)))
    assert status == 0 and "'north' has the blocks" in error
    assert (tmp_path / "run/schedule.csv").read_text() == to_csv(result.table())
    assert 'name = "north"' in study_toml(workspace.run(result.run))


@pytest.mark.parametrize("study", ["study.toml", "first/solved-study.toml"])
def test_it_refuses_other_blocks_of_that_name(result, workspace, command, tmp_path, monkeypatch, study):
    for demo in list(DEMOS):
        monkeypatch.delitem(DEMOS, demo)  # each would be built, in case it has the blocks
    result.write("first")
    workspace.delete_deposit("small")
    workspace.add_deposit(mines.deposit(seed=1))
    for arguments in (["solve"], ["sweep", "--vary", "mining.cost=1,2"]):
        status, _, error = command(*arguments, study, "--out", "run")
        assert status == 2 and result.source.content_hash[:16] in error and not (tmp_path / "run").exists()
    assert command("solve", study, "--out", "run", "--set", "deposit.content_hash=none", "--effort", 0.1)[0] == 0


def test_setting_another_deposit_drops_the_pin(result, workspace):
    workspace.add_deposit(other := mines.deposit(seed=1, name="other"))
    assert load_deposit(orecast.load_study("study.toml", {"deposit.name": "other"})).content_hash == other.content_hash
    varied = orecast.change_study(orecast.load_study("study.toml"), {"mining.cost": 1})
    assert varied.deposit.content_hash == result.source.content_hash


def test_a_pinned_demo_is_found_in_a_new_workspace():
    content_hash = DEMOS["demo-iron"]().content_hash
    assert load_deposit(orecast.load_study("demo-iron", {"deposit.content_hash": content_hash})).name == "demo-iron"


@pytest.mark.parametrize("digits", [16, 64])
def test_a_file_can_be_pinned(tmp_path, digits):
    path = mines.write(tmp_path, mines.study(), mines.deposit())
    content_hash = load_deposit(orecast.load_study(path)).content_hash
    pinned = orecast.load_study(path, {"deposit.content_hash": content_hash[:digits].upper()})
    assert load_deposit(pinned).content_hash == content_hash
    mines.write(tmp_path, mines.study(), mines.deposit(seed=1))
    with pytest.raises(InputError, match="pinned to other blocks"):
        orecast.solve(pinned)


@pytest.mark.parametrize("bad", ["", "abc", "g" * 64, "a" * 65, 5])
def test_a_damaged_pin_is_refused(bad):
    with pytest.raises(InputError, match=r"deposit\.content_hash must be"):
        mines.study({"deposit.content_hash": bad})


def test_the_pin_changes_nothing_else(result, command, workspace, tmp_path):
    plain, options = mines.study(), Options()
    pasted = on_same_deposit(plain, study_from(parse_toml(study_toml(result), "The study")))
    assert pasted.deposit.content_hash == result.source.content_hash
    assert to_settings(plain, pasted) == {} and describe(plain, pasted) == "Starting study"
    assert request_key(pasted, result.deposit, options) == request_key(plain, result.deposit, options)
    assert not pasted.deposit.same_blocks_as(mines.study({"deposit.content_hash": "0" * 64}).deposit)

    mines.table(mines.deposit(seed=1)).to_csv(tmp_path / "new.csv", index=False)
    assert command("import", "new.csv", "--name", "new", "--study", "study.toml")[0] == 0
    assert load_deposit(workspace.stored_study("new")).name == "new"


@pytest.mark.parametrize("plant", ["a=b", '--"CIL" #2, 50% of $x=1\\'])
def test_the_command_reproduces_a_what_if_with_any_plant_name(workspace, command, tmp_path, monkeypatch, plant):
    monkeypatch.chdir(tmp_path)
    workspace.add_deposit(deposit := mines.deposit(cells=(4, 2, 2)))
    starting = mines.study({f"plants.{plant}": mines.LEACH["plants.leach"], "schedule.routing": "planned"})
    study = orecast.change_study(starting, {f"plants.{plant}.capacity": 5_000, "schedule.timing": "middle"})
    request = Request(study, deposit, Options(effort=0.123456789))
    result = request.answer(workspace, Job("key", watchers={"me": math.inf}), starting)
    (tmp_path / "study.toml").write_text(content := study_toml(result), encoding="utf-8")
    assert len(result.start_settings) == 2 and command(*command_in(content))[0] == 0
    assert (tmp_path / "run/schedule.csv").read_text() == to_csv(result.table())
    assert json.loads((tmp_path / "run/run.json").read_text())["options"]["effort"] == 0.123456789

    vary = ["--vary", f"plants.{plant}.cost=1,20", "--effort", 0.1]
    status, out, _ = command("sweep", "study.toml", "--out", "sweep", *vary)
    assert status == 0 and out.count("proved gap") == 2
