import gzip
import io
import json
import math
import shlex
import subprocess
import sys
import threading
import zipfile
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

import orecast
from orecast.inputs.deposit import Attribute
from orecast.sharing import bundle, exports
from orecast.sharing.policy import Access, Doorman, Limits, Role, is_local
from orecast.sharing.report import report_html
from orecast.solver.search import Options
from orecast.spreadsheets import to_csv
from orecast.store import links
from orecast.store.workspace import FILE_NAME, Workspace
from orecast.whatif.jobs import Job, Jobs
from orecast.whatif.request import Request
from tests import mines
from tests.conftest import ROOT

pytestmark = pytest.mark.slow

NAMES = ["<script>alert(1)</script>", "=1+1", "{=1+1}", "$a$", "x'; DROP"]
FIXTURES = ROOT / "tests/fixtures"


@pytest.fixture(scope="module")
def result():
    return orecast.solve(mines.study(mines.STOCKPILED), deposit=mines.deposit(), effort=0.1, gap=0.05, seed=4)


@pytest.fixture
def run(workspace, result):
    workspace.add_deposit(result.deposit)
    return workspace.add_run(result, saved=False, name="Base")


@pytest.mark.parametrize("name", NAMES)
def test_names_stay_text(name):
    plant = {"cost": 9.0, "recovery": {"cu": 0.9}}
    study = mines.study({"schedule.routing": "planned", "plants": {name: plant}})
    result = orecast.solve(study, deposit=mines.deposit(name=name), effort=0.1, gap=0.1)
    assert "<script>alert" not in report_html(result, name, name)
    cells = [
        cell
        for sheet in openpyxl.load_workbook(io.BytesIO(exports.workbook(result, name)))
        for row in sheet
        for cell in row
    ]
    assert name in [cell.value for cell in cells] and "f" not in {cell.data_type for cell in cells}
    assert set(pd.read_csv(io.StringIO(to_csv(result.table()))).destination) - {"waste"} == {
        "'" * name.startswith("=") + name
    }


def test_the_study_file_reproduces_a_what_if(command, workspace, tmp_path, monkeypatch):
    deposit, starting = (
        mines.deposit(1, (14, 12, 6)),
        mines.study({"mining.capacity": 700_000, "plants.mill.capacity": 250_000}),
    )
    workspace.add_deposit(deposit)
    study = orecast.change_study(starting, {"plants.mill.capacity": 280_000, "mining.depth_cost": 0.01})
    request = Request(study, deposit, Options(effort=0.2, seed=4))
    result = request.answer(workspace, Job("key", watchers={"me": math.inf}), starting)
    assert result.warm_started
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.toml").write_text(content := exports.study_toml(result))
    assert command(*shlex.split(content.splitlines()[0])[2:])[0] == 0
    assert (tmp_path / "run/schedule.csv").read_text() == to_csv(result.table())
    for source in ("run", result.run):
        assert command("report", source, "--out", "report.html")[0] == 0
        assert "<td>Depth cost</td><td>$0.01/t per metre</td>" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert command("report", "nonsense", "--out", "other.html")[0] == 2 and not (tmp_path / "other.html").exists()


def test_surfaces_fall_by_what_is_mined():
    result = orecast.solve(mines.study(), deposit=mines.deposit(air=0), effort=0.1, gap=0.1)
    with zipfile.ZipFile(io.BytesIO(exports.surfaces(result))) as archive:
        levels = [pd.read_csv(archive.open(name)).z for name in archive.namelist()]
    assert set(levels[0]) == {330}
    assert [(330 - z).sum() / 10 for z in levels] == [(result.table().period <= t).sum() for t in range(4)]


def test_a_link_saves_its_runs_and_dies_with_them(workspace, run):
    token = links.share(workspace, "run", [run])
    assert len(token) >= 32 and links.share(workspace, "run", [run]) == token and workspace.entry(run).saved
    assert links.follow(workspace, token).runs == [run]
    links.revoke(workspace, token)
    second = links.share(workspace, "run", [run])
    workspace.delete_run(run)
    for stale in (token, second, "", "' OR 1=1 --"):
        with pytest.raises(orecast.InputError, match="does not lead to a result"):
            links.follow(workspace, stale)


def test_a_bundle_moves_runs_and_replaces_nothing(workspace, run, result, tmp_path):
    workspace.describe_run(run, "Base", "For the board")
    content, other = bundle.pack(workspace, [run]), Workspace(tmp_path / "other")
    other.add_deposit(mines.deposit(5))
    assert bundle.unpack(other, content) == bundle.unpack(other, content) == [run]
    assert [entry.name for entry in other.deposits()] == ["small", "small (2)"] and other.entry(
        run
    ).note == "For the board"
    assert other.run(run).summary() == result.summary() and other.run(run).table().equals(result.table())
    with pytest.raises(orecast.InputError, match="damaged"):
        bundle.unpack(other, content[:-50])


def test_every_kind_of_run_passes_a_bundles_checks(workspace):
    deposit = mines.deposit()
    bench = deposit.cell[:, 2]
    attributes = {"phase": Attribute("PUSHBACK", 3.0 - bench)}
    deposit = replace(deposit, rotation=12.5, zone=bench % 2, zone_names=("a", "b"), attributes=attributes)
    workspace.add_deposit(deposit)
    kinds = ["no limits", "timing and held out", "cutoff, window", "planned, hard window", "stockpile"]
    changes = [*(mines.VARIANTS[kind] for kind in kinds), {"metals.cu.price": 0.001}, {"phases.count": 2}]
    changes.append(mines.FINANCE | mines.MARKET | {"metals.cu.deck": [2, 3, 4], "mineable.max_benches": 2})
    results = [orecast.solve(mines.study(change), deposit=deposit, effort=0.1, gap=0.1) for change in changes]
    runs = [workspace.add_run(result, saved=True) for result in results]
    for result, bundled in zip(results, bundle.read_bundle(bundle.pack(workspace, runs)), strict=True):
        assert bundled.result.summary() == result.summary()
        # The workspace stores every index in 32 bits, whichever the solver used.
        pd.testing.assert_frame_equal(bundled.result.table(), result.table(), check_dtype=False, check_exact=True)


@pytest.mark.parametrize("version", [1, 2])
def test_what_each_format_stored_still_opens(home, tmp_path, version):
    home.mkdir()
    (home / FILE_NAME).write_bytes(gzip.decompress((FIXTURES / f"workspace-{version}.duckdb.gz").read_bytes()))
    expected, other = json.loads((FIXTURES / f"expected-{version}.json").read_text()), Workspace(tmp_path / "other")
    (run,) = links.follow(Workspace(), expected["token"]).runs
    assert bundle.unpack(other, (FIXTURES / f"bundle-{version}.zip").read_bytes()) == [run]
    for workspace in (Workspace(), other):
        result = workspace.run(run)
        assert expected["summary"].items() <= result.summary().items() and workspace.entry(run).note == "A note"
        assert result.deposit.content_hash == result.source.content_hash
        assert list(result.deposit.columns) == expected.get("columns", [])
        assert result.deposit.source_units == expected.get("source_units", {})
        assert orecast.rescore(result, result.study).objective == pytest.approx(result.objective)


SAVE = """
import os, resource, signal, sys
import orecast
from orecast.store import workspace
from tests import mines
store = workspace.Workspace()
result = store.run(sys.argv[1])
"""


def in_another_process(run, statements):
    return subprocess.run([sys.executable, "-c", SAVE + statements, run], cwd=ROOT, capture_output=True, text=True)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    "statements",
    [
        "workspace._expire = lambda db: os.kill(os.getpid(), 9); store.add_run(result, True)",
        "orecast.solve(result.study, progress=lambda now: now.objective and os.kill(os.getpid(), 9))",
        "store.add_deposit(mines.deposit(1, name='b'), tick=lambda _, done: done and os.kill(os.getpid(), 9))",
    ],
    ids=["save", "solve", "import"],
)
def test_a_kill_leaves_every_finished_run_whole(workspace, run, result, statements):
    assert in_another_process(run, statements).returncode == -9
    assert [entry.id for entry in workspace.runs()] == [run] and len(workspace.deposits()) == 1
    assert workspace.run(run).table().equals(result.table())
    workspace.add_run(result, saved=True)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits")
def test_a_full_disk_gives_a_clear_message(workspace, run, result):
    full = "signal.signal(signal.SIGXFSZ, signal.SIG_IGN); resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)); "
    assert (
        "WorkspaceError: The disk that holds the workspace is full"
        in in_another_process(run, full + "store.add_run(result, True)").stderr
    )
    assert [entry.id for entry in workspace.runs()] == [run] and workspace.run(run).table().equals(result.table())


def test_roles_and_passwords():
    access = Access(editors=["Plan@example.com"], viewers=["*@example.com"], users={"board": {"password": "right"}})
    emails = ["plan@example.com", "x@example.com", "x@example.com.example.net", "x@example.com@example.net", ""]
    assert list(map(access.role_of_email, emails)) == [Role.EDITOR, Role.VIEWER, *[Role.STRANGER] * 3]
    doorman = Doorman()
    doorman.admit(access, "board", "right")
    for name, password in [("nobody", ""), *[("board", "wrong")] * 5]:
        with pytest.raises(orecast.InputError, match="do not match"):
            doorman.admit(access, name, password)
    with pytest.raises(orecast.InputError, match="too many"):
        doorman.admit(access, "board", "right")


def test_only_a_direct_request_to_a_loopback_server_is_local():
    assert is_local("localhost", {"Host": "localhost:8501"}) and is_local("::1", {"Host": "[::1]:8501"})
    assert not is_local("0.0.0.0", {"Host": "localhost"}) and not is_local(None, {"Host": "localhost"})
    assert not is_local("localhost", {"Host": "orecast.example.com"})
    assert not is_local("localhost", {"Host": "localhost", "X-Forwarded-For": "127.0.0.1"})


def test_a_study_too_large_for_the_server_is_refused():
    Limits(size=1000).check(mines.study(), mines.deposit())
    with pytest.raises(orecast.InputError, match="up to a size of 1,000"):
        Limits(size=1000).check(mines.study({"schedule.periods": 50}), mines.deposit())


def test_the_queue_is_bounded_and_tells_each_their_place():
    jobs, release = Jobs(workers=1, queue=2), threading.Event()
    _, second, third, refused = (jobs.submit(name, name, lambda job: release.wait(30)) for name in "abcd")
    assert "number 1" in second.description and "number 2" in third.description and "queue is full" in refused.error
    jobs.leave("b")
    assert second.finished.is_set() and "number 1" in third.description
    release.set()
    assert third.finished.wait(30) and third.value is True


def test_a_job_is_stopped_at_its_time_cap():
    job = Jobs().submit("a", "a", lambda job: job.tick("Working", 0.5), seconds=-1)
    assert job.finished.wait(30) and "time limit" in job.error
