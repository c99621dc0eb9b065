"""Format 1 is read as it is, and the first write upgrades it."""

import errno
import shutil
import stat
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import replace
from types import SimpleNamespace

import duckdb
import numpy as np
import pytest

import orecast
from orecast.inputs.deposit import Attribute
from orecast.store import compaction, links, migration
from orecast.store.deposit_rows import insert_deposit
from orecast.store.workspace import FILE_NAME, Workspace
from orecast.whatif.starting import starting_point
from tests import mines
from tests.conftest import ROOT
from tests.store.stored import RESULT, RUN, WORKSPACE, assert_same_deposit, restore, with_columns

pytestmark = pytest.mark.slow

BACKUP = f"{FILE_NAME}.format-1.backup"
NEW_TABLES = ("block_columns", "studies", "choices", "originals", "original_parts")
SECRET = "Qz7#Kv9~Wx"
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files and signals")


@pytest.fixture(autouse=True)
def restored(home):
    restore(home)


def contents(path):
    """Its format, and the rows of each other table."""
    with duckdb.connect(path, read_only=True) as db:
        tables = {name: db.table(name).fetchall() for (name,) in db.execute("SHOW TABLES").fetchall()}
    return int(dict(tables.pop("meta"))["schema_version"]), tables


def write(workspace):
    """A write that changes no row."""
    workspace.describe_run(RUN, "Base", "A note")


def assert_upgraded(home, tables):
    assert contents(home / FILE_NAME) == (3, tables | {name: [] for name in NEW_TABLES})
    assert contents(home / BACKUP) == (1, tables)
    assert {path.name for path in home.iterdir()} == {FILE_NAME, BACKUP, f"{FILE_NAME}.lock"}


def test_reading_changes_nothing(workspace, home):
    assert workspace.run(RUN).deposit.columns == {} and links.links(workspace)[0].runs == [RUN]
    assert (home / FILE_NAME).read_bytes() == WORKSPACE and len(list(home.iterdir())) == 1


def test_the_first_write_keeps_every_row_and_a_backup(workspace, home):
    _, tables = contents(home / FILE_NAME)
    write(workspace)
    assert_upgraded(home, tables)
    assert Workspace().find_run(request=tables["runs"][0][1]) == RUN
    assert_same_deposit(Workspace().run(RUN).deposit, RESULT.deposit)
    deposit = with_columns(mines.deposit(name="new"))
    workspace.add_deposit(deposit)
    assert_same_deposit(Workspace().deposit("new"), deposit)
    assert contents(home / BACKUP) == (1, tables)


def test_zones_and_attributes_stay_and_become_no_columns(workspace, home):
    deposit = mines.deposit(name="zoned")
    phase = Attribute("PHASE", np.resize([1.0, 2.0, -1.0], deposit.blocks))
    deposit = replace(deposit, zone=deposit.cell[:, 2] % 2, zone_names=("a", "b"), attributes={"phase": phase})
    with duckdb.connect(home / FILE_NAME) as db:
        insert_deposit(db, deposit, None)
        db.execute(
            """UPDATE deposits SET details = json_merge_patch(details, '{"columns":null,"source_units":null}')"""
        )
    write(workspace)
    assert_same_deposit(Workspace().deposit("zoned"), deposit)


def test_a_backup_put_back_under_a_running_program_is_upgraded_again(workspace, home):
    _, tables = contents(home / FILE_NAME)
    workspace.add_deposit(with_columns(mines.deposit(name="new")))
    (home / BACKUP).replace(home / FILE_NAME)
    write(workspace)
    assert_upgraded(home, tables)


def test_a_running_program_does_not_write_to_a_file_that_a_newer_one_upgraded(workspace, home):
    workspace.runs()
    with duckdb.connect(home / FILE_NAME) as db:
        db.execute("UPDATE meta SET value = '4'")
    before = (home / FILE_NAME).read_bytes()
    with pytest.raises(orecast.WorkspaceError, match="format 4"):
        write(workspace)
    assert (home / FILE_NAME).read_bytes() == before and not (home / BACKUP).exists()


KILLED = """
import os, pathlib, shutil, sys
import duckdb
from orecast.store import compaction, migration, workspace

def kill_after(step):
    def killing(*arguments):
        step(*arguments)
        os.kill(os.getpid(), 9)
    return killing

{0} = kill_after({0})
workspace.Workspace().describe_run(sys.argv[1], "Base", "A note")
"""


@posix_only
@pytest.mark.parametrize(
    ("step", "version"),
    [
        ("compaction.copy_access", 1),
        ("shutil.copyfileobj", 1),
        ("pathlib.Path.replace", 1),
        ("migration.upgrade", 1),
        ("duckdb.DuckDBPyConnection.commit", 3),
    ],
)
def test_a_kill_after_any_step_loses_nothing(workspace, home, step, version):
    _, tables = contents(home / FILE_NAME)
    assert subprocess.run([sys.executable, "-c", KILLED.format(step), RUN], cwd=ROOT).returncode == -9
    assert contents(home / FILE_NAME)[0] == version
    assert workspace.run(RUN).table().equals(RESULT.table())
    write(workspace)
    assert_upgraded(home, tables)


def test_what_is_only_in_the_log_reaches_the_workspace_and_the_backup(workspace, home):
    with duckdb.connect(home / FILE_NAME) as db:
        db.execute("PRAGMA disable_checkpoint_on_shutdown")
        db.execute("UPDATE deposits SET name = 'logged'")
    assert (home / f"{FILE_NAME}.wal").exists() and workspace.deposits()[0].name == "logged"
    _, tables = contents(home / FILE_NAME)
    write(workspace)
    assert_upgraded(home, tables)


WRITER = """
import sys
from orecast.store.workspace import Workspace
workspace = Workspace()
result = workspace.run(sys.argv[1])
print(flush=True)
sys.stdin.read()
workspace.add_run(result, saved=True)
"""


def test_two_processes_upgrade_it_once(workspace, home):
    before = contents(home / FILE_NAME)
    with ExitStack() as stack:
        command, pipes = [sys.executable, "-c", WRITER, RUN], {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        writers = [stack.enter_context(subprocess.Popen(command, cwd=ROOT, **pipes)) for _ in range(2)]
        for writer in writers:
            writer.stdout.readline()
        for writer in writers:
            writer.stdin.close()
    assert [writer.returncode for writer in writers] == [0, 0] and len(workspace.runs()) == 3
    assert contents(home / BACKUP) == before and contents(home / FILE_NAME)[0] == 3


@pytest.mark.parametrize("foreseen", [True, False])
def test_without_room_for_a_backup_it_is_still_read_and_deleted_from(workspace, home, monkeypatch, foreseen):
    def no_room(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    if foreseen:
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=len(WORKSPACE) - 1))
    else:
        monkeypatch.setattr(shutil, "copyfileobj", no_room)
    before = contents(home / FILE_NAME)
    with pytest.raises(orecast.WorkspaceError, match="is full"):
        write(workspace)
    assert contents(home / FILE_NAME) == before and len(list(home.iterdir())) == 2
    assert workspace.run(RUN).table().equals(RESULT.table())
    workspace.delete_deposit(RESULT.deposit.name)
    assert workspace.deposits() == []


def test_a_deletion_removes_the_backup_but_a_refused_one_does_not(workspace, home):
    with duckdb.connect(home / FILE_NAME) as db:
        db.execute("UPDATE deposits SET name = ?", [SECRET])
    write(workspace)
    with pytest.raises(orecast.InputError):
        workspace.delete_deposit("no such deposit")
    assert SECRET.encode() in (home / BACKUP).read_bytes()
    shutil.copy(home / BACKUP, home / f"{BACKUP}.new")  # as a kill leaves it
    workspace.delete_deposit(SECRET)
    assert not any(SECRET.encode() in path.read_bytes() for path in home.iterdir())


def test_the_backup_leaves_out_what_was_deleted_but_not_yet_erased(workspace, home):
    with duckdb.connect(home / FILE_NAME) as db:
        db.execute("INSERT INTO links VALUES (?, 'run', '[]', now())", [SECRET])
        db.execute("CHECKPOINT")
        db.execute("DELETE FROM links WHERE token = ?", [SECRET])
        compaction.mark_due(db)
    assert SECRET.encode() in (home / FILE_NAME).read_bytes()
    _, tables = contents(home / FILE_NAME)
    write(workspace)
    assert_upgraded(home, tables)
    assert not any(SECRET.encode() in path.read_bytes() for path in home.iterdir())


@posix_only
def test_the_backup_is_as_private_as_the_file_and_lies_beside_it(workspace, home, tmp_path):
    elsewhere = (home / FILE_NAME).rename(tmp_path / FILE_NAME)
    elsewhere.chmod(0o600)
    (home / FILE_NAME).symlink_to(elsewhere)
    write(workspace)
    assert stat.S_IMODE((tmp_path / BACKUP).stat().st_mode) == 0o600
    assert contents(elsewhere)[0] == migration.SCHEMA_VERSION


def test_an_older_deposit_keeps_its_placeholder_routing_and_a_new_one_is_adaptive(workspace, home):
    """A What-if address holds only its changes to the placeholder study."""
    restore(home)
    names = [entry.name for entry in workspace.deposits()]
    workspace.add_deposit(mines.deposit(name="newer"))
    assert names and {workspace.vintage(name).first_routing for name in names} == {"cutoff"}
    study = starting_point(workspace, "newer").study
    assert study.schedule.routing == "adaptive" and study.stockpile and not study.plants["mill"].surplus_penalty
