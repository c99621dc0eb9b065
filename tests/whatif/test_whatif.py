import threading
from dataclasses import replace

import pytest

import orecast
from orecast.solver.search import Options
from orecast.whatif import jobs
from orecast.whatif.changes import control_value, from_settings, move_control, to_settings
from orecast.whatif.request import Request
from orecast.whatif.starting import default_study, matched_capacities, starting_point
from tests import mines


@pytest.mark.parametrize("variant", mines.VARIANTS)
def test_any_study_survives_a_link(variant):
    plain, varied = mines.study(), mines.study(mines.VARIANTS[variant])
    assert from_settings(plain, to_settings(plain, varied) | {"utm_source": "mail"}) == varied
    assert from_settings(varied, to_settings(varied, plain)) == plain


def test_a_link_cannot_name_a_file():
    with pytest.raises(orecast.InputError, match="chosen from the list"):
        from_settings(mines.study(), {"deposit.name": "none", "deposit.file": "secret.csv"})


def test_controls_keep_the_shape_of_a_list():
    study = mines.study({"mining.capacity": [10, 20, 30]})
    assert control_value(study, "mining.capacity") == 20
    assert move_control(study, "mining.capacity", 40.0).mining.capacity == [20, 40, 60]
    assert move_control(study, "schedule.periods", 5).mining.capacity == [10, 20, 30, 30, 30]
    assert move_control(study, "schedule.periods", 2).mining.capacity == [10, 20]


def test_the_default_demo_is_sized_by_its_pit_and_its_mill_binds(workspace):
    (_, _, study, _), deposit = starting_point(workspace, "demo-copper")
    assert (deposit.scenarios, study.schedule.scenarios, deposit.synthetic) == (50, 20, True)
    for key, capacity in matched_capacities(study, deposit).items():
        assert control_value(study, key) == pytest.approx(capacity, rel=0.01)
    result = orecast.solve(study, deposit=deposit, effort=0.2)
    bigger = orecast.solve(orecast.change_study(study, {"plants.mill.capacity": 12e6}), deposit=deposit, effort=0.2)
    assert bigger.objective > result.bound and not result.warnings


@pytest.mark.parametrize("element", ["cu", "unobtainium"])
def test_an_imported_deposit_starts_from_a_plan_worth_something(element):
    deposit = mines.deposit(0, (10, 10, 5))
    deposit = replace(deposit, grades={element: deposit.grades["cu"]}, units={element: "%"})
    result = orecast.solve(default_study(deposit), deposit=deposit, effort=0.2)
    assert result.objective > 0


def test_the_same_request_is_served_from_the_store(workspace, monkeypatch):
    workspace.add_deposit(mines.deposit())
    request, job = Request(mines.study(), mines.deposit(), Options(effort=0.1)), jobs.Job("key")
    jobs.Jobs().watch("me", job)
    first = request.answer(workspace, job, mines.study())
    monkeypatch.delattr(orecast.api, "solve")
    assert request.answer(workspace, job, mines.study()).summary() == first.summary()


def until_cancelled(job):
    assert job.cancel.wait(30)


def test_a_newer_request_cancels_the_older_unless_someone_else_waits_for_it():
    runner = jobs.Jobs()
    shared = runner.submit("ann", "first", until_cancelled)
    assert runner.submit("bob", "first", until_cancelled) is shared
    newer = runner.submit("ann", "second", lambda job: 42)
    assert newer.finished.wait(30) and newer.value == 42 and not shared.cancel.is_set()
    runner.leave("bob")
    assert shared.finished.wait(30) and shared.cancel.is_set()


def test_an_abandoned_job_is_cancelled(monkeypatch):
    gone = threading.Event()
    job = jobs.Jobs().submit("ann", "key", lambda job: gone.wait(30) and job.report("Working", 0.5))
    monkeypatch.setattr(jobs, "ABANDONED_AFTER", -1)
    gone.set()
    assert job.finished.wait(30) and job.cancel.is_set()


def test_a_failure_becomes_a_plain_message():
    job = jobs.Jobs().submit("ann", "key", lambda job: 1 / 0)
    assert job.finished.wait(30) and "ZeroDivision" not in job.error and "log" in job.error
