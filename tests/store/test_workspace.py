import subprocess
import sys
from dataclasses import replace

import duckdb
import pytest

import orecast
from orecast.store import workspace as module
from orecast.store.run_rows import request_key
from orecast.store.workspace import Workspace
from tests import mines
from tests.conftest import ROOT


@pytest.fixture(scope="module")
def result():
    return orecast.solve(mines.study(mines.STOCKPILED), deposit=mines.deposit(), effort=0.1, gap=0.05)


def test_a_deposit_comes_back_whole_whatever_its_name(workspace):
    deposit = mines.deposit(name="x'; DROP TABLE blocks; --")
    workspace.add_deposit(deposit)
    assert Workspace().deposit(deposit.name).content_hash == deposit.content_hash


def test_a_name_is_never_overwritten(workspace):
    workspace.add_deposit(mines.deposit(0))
    with pytest.raises(orecast.InputError, match="already has"):
        workspace.add_deposit(mines.deposit(1))
    assert Workspace().deposit("small").content_hash == mines.deposit(0).content_hash
    with pytest.raises(orecast.InputError, match="Did you mean 'small'"):
        workspace.deposit("smal")


def test_a_run_comes_back_whole_and_is_found_by_its_request(workspace, result):
    workspace.add_deposit(result.deposit)
    run = workspace.add_run(result, saved=True)
    again = Workspace().run(run)
    assert again.summary() == result.summary() and again.study == result.study
    assert again.table().equals(result.table())
    assert workspace.find_run(request_key(result.study, result.deposit, result.options)) == run
    assert workspace.find_run(request_key(result.study, result.deposit, replace(result.options, seed=1))) is None


def test_only_unsaved_runs_expire(workspace, result, monkeypatch):
    monkeypatch.setattr(module, "UNSAVED_RUNS_KEPT", 1)
    workspace.add_deposit(result.deposit)
    saved, old, new = (workspace.add_run(result, saved) for saved in (True, False, False))
    assert workspace.run(saved).objective == workspace.run(new).objective
    with pytest.raises(orecast.InputError, match="expired"):
        workspace.run(old)


def test_a_newer_workspace_is_refused_untouched(workspace):
    with workspace.database.writing() as db:
        db.execute("UPDATE meta SET value = '99' WHERE key = 'schema_version'")
    before = workspace.database.path.read_bytes()
    with pytest.raises(orecast.WorkspaceError, match="format 99"):
        Workspace().add_deposit(mines.deposit())
    assert workspace.database.path.read_bytes() == before


def test_another_file_is_refused(home):
    home.mkdir()
    duckdb.connect(home / module.FILE_NAME).close()
    with pytest.raises(orecast.WorkspaceError, match="not an Orecast workspace"):
        Workspace().deposits()
    (home / module.FILE_NAME).write_text("not a database" * 1000)
    with pytest.raises(orecast.WorkspaceError, match="Cannot use the workspace"):
        Workspace().deposits()


def test_waits_for_another_process(workspace):
    workspace.deposits()
    hold = "import duckdb, sys, time; db = duckdb.connect(sys.argv[1]); print(flush=True); time.sleep(1)"
    with subprocess.Popen([sys.executable, "-c", hold, workspace.database.path], stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        workspace.add_deposit(mines.deposit())
    assert [entry.name for entry in workspace.deposits()] == ["small"]


def test_zones_and_rotation_are_kept(workspace):
    deposit = mines.deposit()
    deposit = replace(deposit, rotation=12.5, zone=deposit.cell[:, 2] % 2, zone_names=("a", "b"), warnings=("guessed",))
    workspace.add_deposit(deposit)
    again = Workspace().deposit("small")
    assert again.content_hash == deposit.content_hash != mines.deposit().content_hash and again.warnings == ("guessed",)


def test_runs_follow_a_rename_and_go_with_a_delete(workspace, result):
    workspace.add_deposit(result.deposit, result.study)
    run = workspace.add_run(result, saved=True)
    workspace.rename_deposit("small", "north")
    assert [entry.id for entry in workspace.runs("north")] == [run]
    assert workspace.run(run).deposit.name == workspace.stored_study("north").deposit.name == "north"
    workspace.delete_deposit("north")
    with workspace.database.reading() as db:
        for table in ("deposits", "blocks", "block_scenarios", "runs", "run_blocks", "links"):
            assert db.table(table).fetchall() == []


@pytest.mark.parametrize("ending", ["os._exit(9)", "1 / 0"])
def test_a_killed_or_failed_import_leaves_the_workspace_as_it_was(workspace, ending):
    workspace.add_deposit(mines.deposit())
    script = (
        "import os; from tests import mines; from orecast.store.workspace import Workspace; "
        f"Workspace().add_deposit(mines.deposit(1, name='b'), tick=lambda _, done: done and {ending})"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True).returncode in (1, 9)
    assert [entry.name for entry in workspace.deposits()] == ["small"]
    with workspace.database.reading() as db:
        assert len(db.table("blocks").fetchall()) == mines.deposit().blocks
