"""The time limit and a cancel cover the design of phases too."""

import threading

import pytest

import orecast
from orecast import api
from orecast.design.pushbacks import HURRIED, pushbacks
from orecast.model.economics import Economics
from tests import mines

STUDY = mines.study({"phases.count": 3, "mining.capacity": 450_000, "plants.mill.capacity": 180_000})


def fresh_deposit():
    """A new object each time, so that no design of it is remembered."""
    return mines.deposit(1, (14, 12, 5), air=0)


@pytest.mark.parametrize("stage", ["Finding the nested pits", "Designing the phases"])
def test_a_cancel_ends_the_design_at_once(stage):
    cancel, stages, deposit = threading.Event(), [], fresh_deposit()

    def watch(now):
        stages.append(now.stage)
        if now.stage == stage:
            cancel.set()

    result = orecast.solve(STUDY, deposit=deposit, progress=watch, cancel=cancel)
    assert stages.count(stage) == 1 and stages[-1] == stage
    assert result.status == "cancelled" and result.table().empty
    assert "before the phases were designed" in " ".join(result.warnings)
    whole = orecast.solve(STUDY, deposit=deposit, effort=0.1)
    assert 0 < whole.objective <= result.bound


def test_so_does_the_time_limit():
    result = orecast.solve(STUDY, deposit=fresh_deposit(), time_limit=1e-6)
    assert result.status == "time_limit" and result.summary()["phases"] == 0


def test_a_hurried_design_is_scheduled_and_says_so_but_is_not_remembered(monkeypatch):
    deposit = fresh_deposit()
    monkeypatch.setattr(api, "DESIGN_SHARE", 0.0)
    result = orecast.solve(STUDY, deposit=deposit, time_limit=600, gap=0.5)
    assert HURRIED in result.warnings and result.objective > 0 and result.outcome.breaches == []
    assert HURRIED not in pushbacks(Economics(STUDY, deposit)).warnings
