"""What is deleted leaves the workspace's bytes, and nothing else does."""

import errno
import secrets
import stat
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import duckdb
import pytest

import orecast
from orecast.store import compaction, links
from orecast.store.workspace import FILE_NAME, Workspace
from tests import mines
from tests.conftest import ROOT
from tests.store.stored import RESULT, RUN, add_twin, restore, result_on

pytestmark = pytest.mark.slow

NAME, NOTE = "Qz7#Kv9~Wx", "Jb4^Yt8|Pm"
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files and signals")


@pytest.fixture(autouse=True)
def restored(home):
    restore(home)


def everything_in(folder):
    return b"".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())


def assert_whole(workspace):
    result = workspace.run(RUN)
    assert result.table().equals(RESULT.table()) and result.deposit.content_hash == RESULT.deposit.content_hash
    assert links.links(workspace)[-1].runs == [RUN]


def test_a_deleted_deposit_is_erased_and_the_file_shrinks(workspace, home):
    deposit = mines.deposit(3, (40, 40, 10), scenarios=4, name=NAME)
    deposit.grades["cu"][:] *= 1 / 3e200  # digits that no codec can shorten much
    deposit.tonnes[:] = 2718.281828459045
    workspace.add_deposit(deposit)
    traces = [NAME.encode(), deposit.content_hash[:8].encode(), deposit.tonnes[:1].tobytes()]
    before = everything_in(home)
    assert all(trace in before for trace in traces)
    workspace.delete_deposit(NAME)
    after = everything_in(home)
    assert not any(trace in after for trace in traces) and len(after) < len(before)
    assert sorted(path.name for path in home.iterdir()) == [FILE_NAME, f"{FILE_NAME}.lock"]
    assert_whole(Workspace())


def test_a_deleted_run_is_erased(workspace, home):
    run = workspace.add_run(result_on(add_twin(workspace, "south")), saved=True)
    workspace.describe_run(run, NAME, NOTE)
    assert all(words.encode() in everything_in(home) for words in (NAME, NOTE))
    workspace.delete_run(run)
    assert not any(words.encode() in everything_in(home) for words in (NAME, NOTE))
    assert_whole(workspace)


def test_a_revoked_token_is_erased(workspace, home, monkeypatch):
    monkeypatch.setattr(secrets, "token_urlsafe", lambda _: NAME)
    token = links.share(workspace, "comparison", [RUN])
    assert token.encode() in everything_in(home)
    links.revoke(workspace, token)
    assert token.encode() not in everything_in(home)
    assert_whole(workspace)


@posix_only
def test_the_file_keeps_its_mode_and_its_symbolic_link(workspace, home, tmp_path):
    elsewhere = (home / FILE_NAME).rename(tmp_path / "it's elsewhere.duckdb")
    elsewhere.chmod(0o640)
    (home / FILE_NAME).symlink_to(elsewhere)
    add_twin(workspace, NAME)
    workspace.delete_deposit(NAME)
    assert (home / FILE_NAME).is_symlink() and stat.S_IMODE(elsewhere.stat().st_mode) == 0o640
    assert NAME.encode() not in elsewhere.read_bytes()
    assert_whole(workspace)


@posix_only
@pytest.mark.parametrize("step", ["copy_access", "_replace", "sync_folder"])
def test_a_kill_loses_nothing_and_the_next_write_finishes_the_work(workspace, home, step):
    add_twin(workspace, NAME)
    script = (
        "import os, sys; from orecast.store import compaction, workspace; "
        f"compaction.{step} = lambda *_: os.kill(os.getpid(), 9); workspace.Workspace().delete_deposit(sys.argv[1])"
    )
    assert subprocess.run([sys.executable, "-c", script, NAME], cwd=ROOT).returncode == -9
    assert_whole(workspace)
    assert len(workspace.deposits()) == 1
    workspace.describe_run(RUN, "Base", "")
    assert NAME.encode() not in everything_in(home) and len(list(home.iterdir())) == 2
    assert_whole(workspace)


def test_without_room_for_a_copy_the_deletion_stands_and_says_so(workspace, home, monkeypatch):
    def no_room(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    add_twin(workspace, NAME)
    with monkeypatch.context() as patch:
        patch.setattr(compaction, "copy_access", no_room)
        with pytest.raises(orecast.WorkspaceError, match=r"It is deleted, but .* No space left"):
            workspace.delete_deposit(NAME)
        Workspace().describe_run(RUN, "Still writable", "")
    assert len(workspace.deposits()) == 1 and len(list(home.iterdir())) == 2
    assert workspace.entry(RUN).name == "Still writable"
    links.revoke(workspace, "none")
    assert NAME.encode() not in everything_in(home)


WRITER = """
import sys
from orecast.store.workspace import Workspace
workspace = Workspace()
result = workspace.run(sys.argv[1])
print(flush=True)
sys.stdin.read()
for _ in range(4):
    print(workspace.add_run(result, saved=True))
    workspace.delete_run(workspace.add_run(result, saved=True))
    assert workspace.run(sys.argv[1]).table().equals(result.table())
"""


def test_processes_that_write_and_compact_at_once_lose_nothing(workspace):
    with ExitStack() as stack:
        command, pipes = [sys.executable, "-c", WRITER, RUN], {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        writers = [stack.enter_context(subprocess.Popen(command, cwd=ROOT, text=True, **pipes)) for _ in range(2)]
        for writer in writers:
            writer.stdout.readline()
        for writer in writers:
            writer.stdin.close()
        kept = [run for writer in writers for run in writer.stdout.read().split()]
    assert [writer.returncode for writer in writers] == [0, 0] and len(kept) == 8
    assert {entry.id for entry in workspace.runs()} == {RUN, *kept}


@posix_only
def test_a_reader_that_opened_the_old_file_opens_the_fresh_one(workspace, home, tmp_path, monkeypatch):
    restore(tmp_path / "fresh")
    Workspace(tmp_path / "fresh").describe_run(RUN, "Fresh", "")
    workspace.runs()
    connect = duckdb.connect

    def connect_as_it_is_replaced(*arguments, **options):
        db = connect(*arguments, **options)
        monkeypatch.setattr(duckdb, "connect", connect)
        (tmp_path / "fresh" / FILE_NAME).replace(home / FILE_NAME)
        return db

    monkeypatch.setattr(duckdb, "connect", connect_as_it_is_replaced)
    assert workspace.entry(RUN).name == "Fresh"


def as_on_windows(monkeypatch, refusals, meanwhile=lambda: None):
    """The file cannot be replaced while this process has it open, nor for `refusals` more tries."""
    replace, left = Path.replace, iter(range(refusals))

    def replace_unless_open(source, target):
        try:
            duckdb.connect(target).close()
        except duckdb.Error:
            raise PermissionError(errno.EACCES, "Zugriff verweigert") from None
        if next(left, None) is not None:
            meanwhile()
            raise PermissionError(errno.EACCES, "Zugriff verweigert")
        return replace(source, target)

    monkeypatch.setattr(compaction, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(Path, "replace", replace_unless_open)


def test_on_windows_it_waits_until_the_file_is_closed(workspace, home, monkeypatch):
    add_twin(workspace, NAME)
    as_on_windows(monkeypatch, refusals=3)
    workspace.delete_deposit(NAME)
    assert NAME.encode() not in everything_in(home)
    assert_whole(workspace)


def test_on_windows_another_programs_write_is_not_overwritten(workspace, home, monkeypatch):
    def write():
        with duckdb.connect(home / FILE_NAME) as db:
            db.execute("UPDATE runs SET name = 'From a notebook'")

    add_twin(workspace, NAME)
    as_on_windows(monkeypatch, refusals=1, meanwhile=write)
    with pytest.raises(orecast.WorkspaceError, match="Another program is writing"):
        workspace.delete_deposit(NAME)
    assert workspace.entry(RUN).name == "From a notebook"
