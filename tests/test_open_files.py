"""Output on Windows, where a file that another program has open can be neither replaced, moved nor removed."""

import errno
import json
import os
import re
import tempfile
from pathlib import Path

import pytest

from orecast import InputError, WorkspaceError, api
from orecast.files import check_folder, write_files
from orecast.store.workspace import Workspace
from tests import mines

pytestmark = pytest.mark.slow

SOLVE_FILES = ["periods.csv", "run.json", "scatter.csv", "schedule.csv", "solved-study.toml", "summary.json"]


@pytest.fixture
def in_excel(monkeypatch, tmp_path):
    """The set of paths that are open."""
    opened = set()

    def guarded(call, paths):
        def guard(*arguments, **options):
            if opened & {Path(path).absolute() for path in arguments[:paths]}:
                raise PermissionError(errno.EACCES, "Zugriff verweigert")
            return call(*arguments, **options)

        return guard

    for name, paths in (("replace", 2), ("rename", 2), ("unlink", 1)):
        monkeypatch.setattr(os, name, guarded(getattr(os, name), paths))
    monkeypatch.chdir(tmp_path)
    return opened


@pytest.fixture
def solve(command, workspace, tmp_path):
    workspace.add_deposit(mines.deposit())
    study = mines.write(tmp_path, mines.study(), mines.deposit())
    by_name = ["--set", "deposit.file=none", "--set", "deposit.name=small", "--effort", 0.1]
    return lambda *more, verb="solve": command(verb, study, "--out", tmp_path / "run", *by_name, *more)


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def spare_folder(error):
    return Path(re.search("written to (.*) instead", error)[1])


@pytest.mark.parametrize("name", SOLVE_FILES)
def test_an_open_file_loses_neither_run(solve, in_excel, workspace, command, tmp_path, name):
    solve()
    if name != "periods.csv":
        (tmp_path / "run/periods.csv").unlink()  # a file with no older one must not appear either
    before = contents(tmp_path / "run")
    in_excel.add(tmp_path / "run" / name)
    status, out, error = solve("--set", "mining.cost=1")
    assert status == 2 and name in error and "Excel" in error and "Written to" not in out
    assert contents(tmp_path / "run") == before
    assert spare_folder(error) == tmp_path / "run-2" and sorted(contents(tmp_path / "run-2")) == SOLVE_FILES
    stored = workspace.run(out.split()[-1])
    assert stored.study.mining.cost == 1
    assert stored.objective == json.loads((tmp_path / "run-2/summary.json").read_text())["objective"]
    assert spare_folder(solve()[2]) == tmp_path / "run-3"


@pytest.mark.parametrize("file_open", [False, True])
def test_a_workspace_failure_keeps_the_files(solve, in_excel, monkeypatch, tmp_path, file_open):
    def full(*_, **__):
        raise WorkspaceError("The disk is full.")

    monkeypatch.setattr(Workspace, "add_run", full)
    if file_open:
        in_excel.add(tmp_path / "run/schedule.csv")
    status, out, error = solve()
    assert status == 2 and "not stored in the workspace. The disk is full." in error and "Proved gap" in out
    assert sorted(contents(spare_folder(error) if file_open else tmp_path / "run")) == SOLVE_FILES


def test_a_drive_that_goes_during_the_solve(command, monkeypatch, tmp_path):
    study, solve = mines.write(tmp_path, mines.study(), mines.deposit()), api.solve

    def solve_then_lose_the_drive(*arguments, **options):
        (tmp_path / "drive").write_text("no longer a folder")
        return solve(*arguments, **options)

    monkeypatch.setattr(api, "solve", solve_then_lose_the_drive)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    status, _, error = command("solve", study, "--out", tmp_path / "drive/run", "--effort", 0.1)
    assert status == 2 and sorted(contents(spare_folder(error))) == SOLVE_FILES


@pytest.mark.parametrize("name", ["sweep.csv", "case-002/schedule.csv"])
def test_a_sweep_is_replaced_whole_or_not_at_all(solve, in_excel, tmp_path, name):
    def output():
        return {path: content for path, content in contents(tmp_path / "run").items() if "finished" not in path}

    assert solve("--vary", "mining.cost=1,2", verb="sweep")[0] == 0
    before = output()
    in_excel.add(tmp_path / "run" / name)
    status, _, error = solve("--vary", "mining.cost=3,4,5", verb="sweep")
    assert status == 2 and output() == before
    assert {"sweep.csv", "case-003/schedule.csv"} < set(contents(spare_folder(error)))


@pytest.mark.parametrize("verb, name", [("report", "a.xlsx"), ("bundle", "a.zip"), ("simulate", "a.csv")])
def test_other_commands_keep_their_work_too(solve, in_excel, command, tmp_path, verb, name):
    mines.table(mines.deposit(scenarios=1)).to_csv("estimate.csv", index=False)
    source = ["estimate.csv", "--element", "cu", "--scenarios", 2] if verb == "simulate" else [solve()[1].split()[-1]]
    write_files(tmp_path / "out", {name: "old"})
    in_excel.add(tmp_path / "out" / name)
    status, _, error = command(verb, *source, "--out", tmp_path / "out" / name)
    assert status == 2 and spare_folder(error) == tmp_path / "out/a-2"
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["a-2", name]
    assert (tmp_path / "out" / name).read_text() == "old" and (tmp_path / "out/a-2" / name).stat().st_size > 100


def test_an_old_file_that_cannot_be_put_back_is_kept(in_excel, monkeypatch, tmp_path):
    write_files(tmp_path, {"a": "old", "b": "old"})
    replace = os.replace

    def replace_then_open_both(source, target):
        replace(source, target)
        in_excel.update([tmp_path / "a", tmp_path / "b"])

    monkeypatch.setattr(os, "replace", replace_then_open_both)
    with pytest.raises(InputError, match="both old and new") as caught:
        write_files(tmp_path, {"a": "new", "b": "new"})
    assert Path(str(caught.value).rpartition(" are in ")[2].rstrip("."), "a").read_text() == "old"


def test_no_folder_is_private_and_none_is_tried_twice(monkeypatch, tmp_path):
    """On Windows, mode 0o700 gives owner-only permissions, which the files take with them."""
    modes, mkdir = [], os.mkdir

    def record(path, mode=0o777):
        modes.append(mode)
        mkdir(path, mode)

    def refuse(path, mode=0o777):
        modes.append(mode)
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(os, "mkdir", record)
    write_files(tmp_path / "run", {"a": "new"})
    assert set(modes) == {0o777} and contents(tmp_path / "run") == {"a": b"new"}
    modes.clear()
    monkeypatch.setattr(os, "mkdir", refuse)
    with pytest.raises(InputError, match="Access is denied"):
        check_folder(tmp_path / "other")
    assert modes == [0o777]
