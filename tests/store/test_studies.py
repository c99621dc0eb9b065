import gzip
from dataclasses import replace

import numpy as np
import pytest

import orecast
from orecast.inputs.read_options import ReadOptions
from orecast.inputs.simulation_options import SimulationOptions
from orecast.model.economics import Economics
from orecast.reading.reader import read
from orecast.simulation.stress import stress_test
from orecast.store import studies
from orecast.store.study_rows import FIRST, FIRST_NAME
from orecast.store.workspace import FILE_NAME, Workspace
from orecast.whatif.starting import starting_point
from orecast.whatif.successors import add_corrected, add_scenarios
from tests import mines
from tests.conftest import ROOT
from tests.store.stored import RESULT, RUN, restore

DEAR = mines.study({"metals.cu.price": 7.25})


def opened(name):
    workspace = Workspace()
    return starting_point(workspace, name, studies.of(workspace, name).opening)


@pytest.fixture
def small(workspace):
    workspace.add_deposit(mines.deposit(), mines.study())


def test_a_deposit_opens_with_the_first_study_saved_until_another_is_chosen(workspace, small):
    assert opened("small").saved.id == FIRST
    studies.save(workspace, "small", "Dear'; --", DEAR, {"mining.cost": 2.0})
    studies.save(workspace, "small", "Other", mines.study(), {})
    assert opened("small").saved[1:] == ("Dear'; --", DEAR, {"mining.cost": 2.0})
    for name in ("Other", FIRST_NAME):
        studies.open_with(workspace, "small", name)
        assert opened("small").saved.name == name


def test_every_version_keeps_its_meaning_and_a_stale_save_overwrites_nothing(workspace, small):
    first = studies.save(workspace, "small", "Base", mines.study(), {})
    second = studies.save(workspace, "small", "Base", DEAR, {}, after=first.id)
    for after, words in ((first.id, "newer version"), (None, "already has a study")):
        with pytest.raises(orecast.InputError, match=words):
            studies.save(workspace, "small", "Base", mines.study({"mining.cost": 9}), {}, after)
    assert opened("small").saved == second
    assert [starting_point(workspace, "small", own).study for own in (first.id, FIRST)] == [mines.study()] * 2


@pytest.mark.parametrize("name", ["", " a", "a\nb", "x" * 101, FIRST_NAME])
def test_a_bad_name_is_refused(name, workspace, small):
    with pytest.raises(orecast.InputError, match="name"):
        studies.save(workspace, "small", name, DEAR, {})


def test_studies_follow_a_rename_and_leave_no_byte_when_deleted(workspace, small, home):
    for name in ("Qz7#Kv9~Wx", "Jm4!Tr8^Yb"):
        saved = studies.save(workspace, "small", name, DEAR, {})
    workspace.rename_deposit("small", "north")
    assert opened("north").study.deposit.name == "north"
    studies.delete(workspace, "north", "Qz7#Kv9~Wx")
    assert opened("north").saved.id == FIRST and b"Qz7#" not in (home / FILE_NAME).read_bytes()
    workspace.delete_deposit("north")
    assert b"Jm4!" not in (home / FILE_NAME).read_bytes()
    workspace.add_deposit(mines.deposit(name="north"), mines.study())
    with pytest.raises(orecast.InputError, match="no such study"):
        starting_point(workspace, "north", saved.id)


def test_demos_with_the_same_blocks_keep_their_own_studies(workspace):
    study = orecast.load_study("demo-project", {"mining.cost": 3})
    studies.save(workspace, "demo-project", "Mine", study, {})
    assert studies.of(workspace, "demo-project").current["Mine"].study == study
    assert not studies.of(workspace, "demo-copper").versions


def test_a_pinned_baseline_is_a_saved_run_until_it_is_deleted(workspace, home):
    restore(home)
    name = workspace.entry(RUN).deposit
    assert studies.of(workspace, name).baseline is None and workspace.original(name) is None  # read as format 1
    run = workspace.add_run(RESULT, saved=False)
    studies.pin(workspace, name, run)
    assert workspace.entry(run).saved and studies.of(Workspace(), name).baseline == run
    workspace.delete_run(run)
    assert studies.of(workspace, name).baseline is None


def test_a_workspace_of_format_2_is_upgraded_with_its_runs(workspace, home):
    home.mkdir()
    (home / FILE_NAME).write_bytes(gzip.decompress((ROOT / "tests/fixtures/workspace-2.duckdb.gz").read_bytes()))
    before, name = workspace.runs(), workspace.runs()[0].deposit
    first = starting_point(workspace, name)
    studies.save(workspace, name, "Base", first.study, {})
    assert Workspace().runs() == before and starting_point(Workspace(), name).study == first.study
    assert not workspace.vintage(name).has_named_studies and (home / f"{FILE_NAME}.format-2.backup").exists()


@pytest.mark.parametrize("own_first", [None, DEAR])
@pytest.mark.parametrize("scenarios", [4, 30])
def test_scenarios_inherit_every_study_so_that_only_the_grades_differ(own_first, scenarios, workspace):
    workspace.add_deposit(mines.deposit(scenarios=1), own_first)
    studies.save(workspace, "small", "Base", mines.study({"mining.cost": 1.1}), {"slopes.angle": 45.0})
    made = stress_test(workspace.deposit("small"), SimulationOptions(scenarios=scenarios), lambda *_: None).deposit
    add_scenarios(workspace, made, "small", lambda *_: None)
    moved = {"deposit.name": made.name, "schedule.scenarios": min(scenarios, 20)}
    for old, new in (
        (opened("small"), opened(made.name)),
        [starting_point(workspace, n) for n in ("small", made.name)],
    ):
        assert new.study == orecast.change_study(old.study, moved)
        assert (new.saved.name, new.saved.placeholders) == (old.saved.name, old.saved.placeholders)


def imported(workspace, folder, table):
    table.to_csv(folder / "pit.csv", index=False)
    reading = read(folder / "pit.csv", ReadOptions(), keep=True)
    workspace.add_deposit(reading.deposit(), original=reading.original)
    (folder / "pit.csv").unlink()
    return reading.draft


def test_a_correction_to_feet_keeps_what_was_typed_and_sizes_the_placeholders_again(workspace, tmp_path):
    deposit = mines.deposit(0, (8, 8, 4), 1, size=(40.0, 40.0, 40.0))
    deposit = replace(deposit, grades={"au": deposit.grades["cu"] / 5}, tonnes=np.full(deposit.blocks, 4921.6))
    old = imported(workspace, tmp_path, mines.table(deposit).assign(Density=0.0769))
    first = starting_point(workspace, "pit").saved
    studies.save(workspace, "pit", "Base", orecast.change_study(first.study, {"mining.cost": 1.7}), first.placeholders)
    workspace.dismiss("pit", "unit:au")
    feet = {"length_unit": "ft", "mass_unit": "short_ton", "density_unit": "ton/ft3"}
    saved, new = opened(add_corrected(workspace, "pit", feet, lambda *_: None))
    assert new.name == "pit (corrected)" and new.tonnes.sum() == pytest.approx(0.90718474 * old.tonnes.sum())
    assert saved.study.deposit.units == new.units == {"au": "oz/ton"} and not new.dismissed
    assert saved.study.mining.cost == 1.7 and saved.study.mining.width == saved.placeholders["mining.width"] == 30
    assert workspace.deposit("pit").content_hash == old.content_hash


def test_filled_waste_gets_a_placeholder_in_every_table_by_rock(workspace, tmp_path):
    imported(workspace, tmp_path, mines.table(mines.described(air=0.4)))
    by_rock = {"by": "rock", "values": {"oxide": 1.0, "fresh": 2.0, "transition": 3.0}}
    studies.save(workspace, "pit", "Base", mines.study({"mining.cost": by_rock}), {})
    saved, new = opened(add_corrected(workspace, "pit", {"fill_density": 2.7}, lambda *_: None))
    assert saved.placeholders == {"mining.cost.default": 2.0} and Economics(saved.study, new)
