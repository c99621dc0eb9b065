"""A workspace that is held, damaged, read-only or full."""

import errno
import math
import os
import random
import stat
import sys
import tempfile
from dataclasses import replace
from types import SimpleNamespace

import duckdb
import pytest

import orecast
from orecast.store import links, locks
from orecast.store import workspace as module
from orecast.store.workspace import FILE_NAME, Workspace
from orecast.whatif.jobs import Job
from orecast.whatif.request import Request
from tests import mines
from tests.conftest import FUZZ_ROUNDS
from tests.store.stored import RESULT, RUN, WORKSPACE, restore

pytestmark = pytest.mark.slow

# As DuckDB words it on a German Windows. It names no holder if that one has just let go.
REFUSED = 'IO Error: Cannot open file "C:\\w.duckdb": Der Prozess kann nicht auf die Datei zugreifen.\r\n'
HELD = REFUSED + "\nFile is already open in \nC:\\Python\\python.exe (PID 9772)"


def fail_to_connect(monkeypatch, messages):
    connect, left = duckdb.connect, iter(messages)

    def failing(*arguments, **options):
        if message := next(left, None):
            raise duckdb.IOException(message)
        return connect(*arguments, **options)

    monkeypatch.setattr(duckdb, "connect", failing)
    monkeypatch.setattr(locks, "_PAUSE", 0)


@pytest.mark.parametrize("messages", [[HELD] * 50, [HELD, REFUSED] * 50], ids=["held", "held by turns"])
def test_it_waits_for_the_lock_in_any_language(workspace, home, monkeypatch, messages):
    restore(home)
    fail_to_connect(monkeypatch, messages)
    assert workspace.entry(RUN).name == "Base"


@pytest.mark.parametrize(
    ("message", "wait", "told"), [(HELD, -1, "Another program is holding"), (REFUSED, 120, "Cannot open file")]
)
def test_it_does_not_wait_for_ever(workspace, home, monkeypatch, message, wait, told):
    restore(home)
    fail_to_connect(monkeypatch, [message] * 50)
    monkeypatch.setattr(locks, "LONGEST_WAIT", wait)
    with pytest.raises(orecast.WorkspaceError, match=told):
        workspace.runs()


def test_a_second_writer_waits_its_turn(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "LONGEST_WAIT", -1)
    for _ in range(2):
        with (
            locks.only_writer(tmp_path / FILE_NAME),
            pytest.raises(orecast.WorkspaceError, match="Another program"),
            locks.only_writer(tmp_path / FILE_NAME),
        ):
            pass


def test_writers_take_turns_on_windows(tmp_path, monkeypatch):
    calls = []

    def locking(_, mode, length):
        calls.append(mode)
        if len(calls) < 3:
            raise OSError(errno.EACCES, "Permission denied")

    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK="lock", LK_UNLCK="unlock"))
    monkeypatch.setattr(locks, "sys", SimpleNamespace(platform="win32"))
    with locks.only_writer(tmp_path / FILE_NAME):
        assert calls == ["lock"] * 3
    assert calls[3:] == ["unlock"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX modes")
def test_a_new_workspace_is_built_in_no_private_folder(workspace, home, monkeypatch):
    monkeypatch.setattr(tempfile, "mkdtemp", lambda *_, **__: pytest.fail("its permissions would move with the file"))
    assert workspace.deposits() == []
    (home / "plain").touch()
    assert stat.S_IMODE((home / FILE_NAME).stat().st_mode) == stat.S_IMODE((home / "plain").stat().st_mode)


@pytest.mark.parametrize("read_only", [False, True])
def test_beside_a_notebooks_connection_it_reads_and_explains_why_it_cannot_write(home, read_only):
    restore(home)
    with duckdb.connect(home / FILE_NAME, read_only=read_only) as own:
        assert Workspace().run(RUN).table().equals(RESULT.table())
        with pytest.raises(orecast.WorkspaceError, match="connection of its own"):
            Workspace().delete_run(RUN)
        assert own.execute("SELECT id FROM runs").fetchall() == [(RUN,)]
    Workspace().delete_run(RUN)


@pytest.mark.parametrize("attached", [False, True])
def test_a_notebooks_connection_with_other_settings_is_explained(home, attached):
    restore(home)
    with duckdb.connect(":memory:" if attached else home / FILE_NAME, config={"threads": 1}) as own:
        if attached:
            own.execute(f"ATTACH '{home / FILE_NAME}' AS theirs")
        with pytest.raises(orecast.WorkspaceError, match="connection of its own"):
            Workspace().runs()


def damaged_workspaces():
    """A changed byte in each header and each block, and files that are cut short."""
    header, block, rng = 4096, 262_144, random.Random(0)
    parts = [(start, header) for start in range(0, 3 * header, header)]
    parts += [(start, block) for start in range(3 * header, len(WORKSPACE), block)]
    for start, size in parts * FUZZ_ROUNDS:
        content = bytearray(WORKSPACE)
        content[start + rng.randrange(rng.choice([64, size]))] ^= rng.randrange(1, 256)
        yield content
    for length in (0, 100, 3 * header, len(WORKSPACE) // 2, len(WORKSPACE) - 1):
        yield WORKSPACE[:length]


def test_a_damaged_workspace_gives_the_right_run_or_a_message(tmp_path):
    messages, path = [], tmp_path / FILE_NAME

    def read(workspace):
        assert workspace.run(RUN).table().equals(RESULT.table()) and workspace.entry(RUN).note == "A note"

    for content in damaged_workspaces():
        path.with_name(f"{FILE_NAME}.wal").unlink(missing_ok=True)
        path.write_bytes(content)
        for use in (read, links.links, lambda w: w.add_run(RESULT, saved=True), lambda w: w.delete_run("none")):
            try:
                use(Workspace(tmp_path))
            except orecast.WorkspaceError as error:
                messages.append(str(error))
    assert any("restore a backup" in message for message in messages)
    assert not any(str(tmp_path) in message for message in messages)


@pytest.fixture(params=[errno.EROFS, errno.EACCES, errno.ENOSPC], ids=errno.errorcode.get)
def unwritable(request, home, monkeypatch):
    """Format 1's workspace, which refuses every write until `unwritable.clear()`."""
    restore(home)
    connect, refusals = duckdb.connect, [f"IO Error: Could not write file: {os.strerror(request.param)}"]

    def connect_to_read(*arguments, read_only=False, **options):
        if refusals and not read_only:
            raise duckdb.IOException(refusals[0])
        return connect(*arguments, read_only=read_only, **options)

    monkeypatch.setattr(duckdb, "connect", connect_to_read)
    return refusals


def test_an_unwritable_workspace_still_gives_reports(unwritable, command, tmp_path):
    assert command("report", RUN, "--out", tmp_path / "report.html")[0] == 0
    assert "A note" in (tmp_path / "report.html").read_text(encoding="utf-8")
    with pytest.raises(orecast.WorkspaceError, match=r"is full|Check the permissions"):
        Workspace().describe_run(RUN, "Other", "")


def test_an_unwritable_workspace_still_solves_a_demo_and_stores_it_later(unwritable, workspace, monkeypatch):
    monkeypatch.setattr(module, "DEMOS", {"demo-small": lambda: mines.deposit(7, name="demo-small")})
    request = Request(mines.study(), workspace.deposit("demo-small"), replace(RESULT.options, effort=0.1, gap=0.1))

    def answer():
        return request.answer(workspace, Job(request.key, watchers={"me": math.inf}), request.study)

    shown = answer()
    assert shown.run is None and shown.objective > 0 and "not stored" in shown.warnings[-1]
    unwritable.clear()
    stored = answer()
    assert workspace.entry(stored.run).deposit == "demo-small" and stored.warnings == shown.warnings[:-1]
