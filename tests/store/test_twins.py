"""Deposits with the same blocks have nothing else in common."""

import math
from dataclasses import replace

import pytest

import orecast
from orecast.batch.finished_cases import WorkspaceShelf
from orecast.batch.running import IN_BATCH
from orecast.sharing import bundle
from orecast.store import links
from orecast.store.run_rows import request_key
from orecast.store.workspace import Workspace
from orecast.whatif.jobs import Job
from orecast.whatif.request import Request
from tests.store.stored import BUNDLE, RESULT, RUN, add_twin, restore, result_on

pytestmark = pytest.mark.slow


@pytest.fixture
def twins(workspace):
    return add_twin(workspace, "north"), add_twin(workspace, "south", warnings=("guessed",))


def key(deposit):
    return request_key(RESULT.study, deposit, RESULT.options)


def answer(workspace, deposit):
    request = Request(RESULT.study, deposit, replace(RESULT.options, effort=0.1, gap=0.1))
    return request.answer(workspace, Job(request.key, watchers={"me": math.inf}), RESULT.study)


def homes(workspace):
    return {entry.id: entry.deposit for entry in workspace.runs()}


def test_a_link_shows_its_own_deposit_and_outlives_the_other(workspace, twins):
    first = answer(workspace, twins[0])
    workspace.describe_run(first.run, "Bid", "Not for the other client")
    second = answer(workspace, twins[1])
    token = links.share(workspace, "run", [second.run])
    assert second.run != first.run and second.source.name == "south" and workspace.entry(second.run).note == ""
    assert [answer(workspace, deposit).run for deposit in twins] == [first.run, second.run]
    workspace.delete_deposit("north")
    (run,) = links.follow(workspace, token).runs
    assert workspace.run(run, with_blocks=False).source.name == "south"


def test_they_share_no_job(twins):
    assert len({Request(RESULT.study, deposit, RESULT.options).key for deposit in twins}) == 2


@pytest.mark.parametrize("suffix", ["", IN_BATCH, "-averaged"])
def test_they_share_no_case_of_a_batch(workspace, twins, suffix):
    (north, south), shelf = twins, WorkspaceShelf(workspace)
    shelf.put(key(south) + suffix, "Case", result_on(south))
    assert shelf.get(key(north) + suffix) is None
    assert shelf.get(key(south) + suffix).deposit.name == "south"
    assert (shelf.get(key(south)) is None) == bool(suffix)


def test_runs_follow_a_rename_and_not_the_name(workspace, twins):
    run = workspace.add_run(result_on(twins[1]), saved=True)
    workspace.rename_deposit("south", "east")
    assert workspace.find_run(key(add_twin(workspace, "south"))) is None
    assert workspace.find_run(key(workspace.deposit("east"))) == run
    for with_blocks in (True, False):
        result = workspace.run(run, with_blocks)
        assert result.source.name == result.study.deposit.name == "east"


def test_a_solve_that_ends_after_a_rename_is_stored_with_its_deposit(workspace, twins):
    Workspace().rename_deposit("south", "east")
    add_twin(workspace, "south")
    run = Workspace().add_run(result_on(twins[1]), saved=True)
    assert homes(workspace) == {run: "east"}


def test_a_solve_that_ends_after_a_delete_is_shown_but_not_given_to_the_other(workspace, twins):
    workspace.delete_deposit("south")
    with pytest.raises(orecast.InputError, match="has been deleted"):
        workspace.add_run(result_on(twins[1]), saved=True)
    result = answer(workspace, twins[1])
    assert result.run is None and "not stored" in result.warnings[-1] and workspace.runs() == []


def test_a_run_of_format_1_is_found_for_its_own_deposit_only(workspace, home, monkeypatch):
    monkeypatch.setattr("orecast.store.run_rows.__version__", RESULT.version)
    restore(home)
    assert workspace.find_run(key(workspace.run(RUN).deposit)) == RUN
    assert workspace.find_run(key(add_twin(workspace, "south"))) is None


def test_a_bundle_keeps_them_apart(workspace, twins, tmp_path):
    runs = [workspace.add_run(result_on(deposit), saved=True) for deposit in (*twins, twins[1])]
    content, other = bundle.pack(workspace, runs), Workspace(tmp_path / "other")
    add_twin(other, "west")
    assert bundle.unpack(other, content) == bundle.unpack(other, content) == runs
    assert homes(other) == homes(workspace) and len(other.deposits()) == 3
    assert [other.deposit(name).warnings for name in ("north", "south")] == [twin.warnings for twin in twins]


def test_a_bundle_has_the_deposits_present_name(workspace, twins):
    run = workspace.add_run(result_on(twins[1]), saved=True)
    workspace.rename_deposit("south", "east")
    (bundled,) = bundle.read_bundle(bundle.pack(workspace, [run]))
    assert bundled.deposit.name == bundled.result.source.name == bundled.result.study.deposit.name == "east"


def test_a_later_bundle_finds_the_deposit_that_an_earlier_one_brought(workspace, tmp_path):
    other = Workspace(tmp_path / "other")
    for each in (workspace, other):
        bundle.unpack(each, BUNDLE)
    other.rename_deposit(RESULT.deposit.name, "renamed")
    later = workspace.add_run(RESULT, saved=True)
    bundle.unpack(other, bundle.pack(workspace, [RUN, later]))
    assert homes(other) == {RUN: "renamed", later: "renamed"} and len(other.deposits()) == 1
