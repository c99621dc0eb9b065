"""Who goes first on a busy server."""

import threading
import time

import pytest

import orecast
from orecast.batch import designs
from orecast.batch.finished_cases import FolderShelf
from orecast.batch.pausing import Checkpoint
from orecast.batch.running import Batch
from orecast.solver.search import Options
from orecast.whatif import jobs, race
from orecast.whatif.request import Request
from tests import mines
from tests.batch.test_batch import DEPOSIT, STUDY

PATIENCE = 120


@pytest.fixture
def runner(monkeypatch):
    monkeypatch.setattr(jobs, "DRAWING_SECONDS", 0.0)
    runner = jobs.Jobs(workers=1, queue=1, present=lambda _: True)
    yield runner
    for watcher in ("ann", "bob", "cat", "dan"):
        runner.leave(watcher)


def until_cancelled(job):
    assert job.cancel.wait(PATIENCE)


def eventually(condition):
    give_up = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.01)


def test_a_slider_goes_ahead_of_running_and_waiting_batches(runner):
    running, waiting, refused = (runner.submit(w, w, until_cancelled, batch=True) for w in ("ann", "bob", "cat"))
    assert "number 1" in waiting.description and "queue is full" in refused.error
    slider = runner.submit("dan", "slider", lambda job: running.paused and not job.paused)
    assert slider.finished.wait(PATIENCE) and slider.value is True
    eventually(lambda: not running.paused)
    assert not running.cancel.is_set() and waiting.began is None


def test_a_long_solve_does_not_hold_batches_up_for_good(runner, monkeypatch):
    runner.submit("ann", "slider", until_cancelled)
    batch = runner.submit("bob", "batch", lambda job: 42, batch=True)
    assert batch.paused
    monkeypatch.setattr(jobs, "RIGHT_OF_WAY", 0.0)
    assert batch.finished.wait(PATIENCE) and batch.value == 42


def test_a_pause_does_not_count_towards_the_time_limit(runner):
    runner.submit("ann", "slider", until_cancelled)
    batch = runner.submit("bob", "batch", lambda job: 42, seconds=1.0, batch=True)
    eventually(lambda: batch.seconds_paused > 1.2)
    runner.leave("ann")
    assert batch.finished.wait(PATIENCE) and batch.value == 42


def test_the_time_limit_reaches_work_that_reports_nothing(runner):
    job = runner.submit("ann", "design", until_cancelled, seconds=0.05)
    assert job.finished.wait(PATIENCE) and job.overdue and not job.dropped and job.error is None


def test_a_visitor_who_returns_to_one_batch_gives_up_the_other(runner):
    shared = runner.submit("ann", "frontier", until_cancelled, batch=True)
    runner.watch("bob", shared)
    other = runner.submit("ann", "race", until_cancelled, batch=True)
    runner.watch("ann", shared)
    assert other.finished.wait(PATIENCE) and other.dropped and not shared.cancel.is_set()


def test_work_goes_on_for_a_hidden_tab_and_stops_for_a_closed_one(monkeypatch):
    connected, looks = {"ann"}, []
    runner = jobs.Jobs(present=lambda watcher: looks.append(watcher) or watcher in connected)
    hidden, closed = (runner.submit(watcher, watcher, until_cancelled) for watcher in ("ann", "bob"))
    eventually(lambda: "bob" in looks)
    assert not closed.cancel.is_set()  # a reload would still find it
    monkeypatch.setattr(jobs, "ABANDONED_AFTER", 0.5)
    assert closed.finished.wait(PATIENCE) and closed.dropped and not hidden.cancel.is_set()
    connected.clear()
    assert hidden.finished.wait(PATIENCE) and hidden.dropped


def test_paused_cases_stand_still_and_end_with_the_same_plans(tmp_path):
    cases = designs.grid({"plants.mill.capacity": [80_000, 90_000, 100_000]})
    batch = Batch(STUDY, DEPOSIT, Options(effort=0.05), cases)
    undisturbed = batch.run(FolderShelf(tmp_path / "plain"))
    go, held, shown, answers = threading.Event(), set(), [], []

    def pause():
        held.add(threading.current_thread().name)
        go.wait(PATIENCE)

    def run():
        answers.extend(batch.run(FolderShelf(tmp_path / "paused"), show=shown.append, pause=pause))

    thread = threading.Thread(target=run)
    thread.start()
    eventually(lambda: sum(name.startswith("orecast-case") for name in set(held)) == 2)
    assert not any(answer.result for answer in shown[-1])
    go.set()
    thread.join()
    assert [answer.result.objective for answer in answers] == [answer.result.objective for answer in undisturbed]


@pytest.mark.parametrize("disturbances", range(race.RESTARTS + 2))
def test_a_raced_method_that_loses_time_starts_again_or_says_so(workspace, monkeypatch, disturbances):
    workspace.add_deposit(mines.deposit())
    result = orecast.solve(mines.study(), deposit=mines.deposit(), effort=0.1, gap=0.1)
    job, ended_early = jobs.Job("race"), []

    def solve(study, cancel, **options):
        if len(ended_early) < disturbances:
            job.seconds_paused += 1.0
        ended_early.append(cancel.is_set())
        return result

    monkeypatch.setattr(orecast.api, "solve", solve)
    found = race.race(Request(mines.study(), mines.deposit(), Options()), ["gh-vnd"], 5, workspace, job)
    assert ended_early == [True] * min(disturbances, race.RESTARTS) + [False]
    assert len(found.results) == len(workspace.runs()) == 1
    assert any("lost some of its time" in message for message in found.refusals) == (disturbances > race.RESTARTS)


def test_a_checkpoint_stays_set():
    answers = iter([False, True])
    checkpoint = Checkpoint(lambda: next(answers))
    assert [checkpoint.is_set() for _ in range(3)] == [False, True, True]
