"""One set of tests, for every method."""

import functools
import threading

import pytest

import orecast
from orecast.solver.default import budget
from orecast.solver.methods import METHODS
from tests import mines
from tests.reference import assert_sound, block_model

CAPACITIES_ONLY = ("soft capacity", "hard capacity", "no limits", "by period", "timing and held out")
QUICK = ("soft capacity", "hard capacity", "no limits", "planned, hard capacity")
MARKED_VARIANTS = [pytest.param(name, marks=[] if name in QUICK else pytest.mark.slow) for name in mines.VARIANTS]
LARGER = mines.deposit(1, (14, 12, 6), scenarios=4)
LARGER_STUDY = mines.study({"schedule.periods": 5, "mining.capacity": 450_000, "plants.mill.capacity": 180_000})


@functools.cache
def case(variant, seed):
    study, deposit = mines.study(mines.VARIANTS[variant]), mines.deposit(seed, (4, 2, 3))
    return study, deposit, block_model(study, deposit)[0].best()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("variant", MARKED_VARIANTS)
def test_schedule_and_bound_enclose_the_true_optimum(variant, method):
    study, deposit, optimum = case(variant, 0)
    if not METHODS[method].takes and variant not in CAPACITIES_ONLY:
        with pytest.raises(orecast.InputError, match=r"cannot take .*(planned routing|grade windows).*bz-anneal"):
            orecast.solve(study, deposit=deposit, method=method)
        return
    result = orecast.solve(study, deposit=deposit, method=method, effort=0.2)
    assert result.method == method and result.objective > 0
    assert_sound(result)
    assert result.objective <= optimum + 1e-6 * abs(optimum)
    assert result.bound is None or result.bound >= optimum - 1e-6 * abs(optimum)


@pytest.mark.slow
@pytest.mark.parametrize("variant", mines.VARIANTS)
def test_annealing_alone_comes_close_to_the_optimum(variant, monkeypatch):
    monkeypatch.setattr(budget, "SMALL", 0)
    study, deposit, optimum = case(variant, 0)
    result = orecast.solve(study, deposit=deposit)
    assert_sound(result)
    assert (
        optimum - 0.03 * abs(optimum)
        <= result.objective
        <= optimum + 1e-6 * abs(optimum)
        <= result.bound + 2e-6 * abs(optimum)
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_the_same_seed_gives_the_same_schedule(method):
    study, deposit = LARGER_STUDY, LARGER
    if method in ("toposort-ls", "bc-vnd"):  # they solve integer programs
        study = mines.study({"schedule.periods": 4, "mining.capacity": 110_000, "plants.mill.capacity": 45_000})
        deposit = mines.deposit(1, (8, 7, 4), scenarios=4)
    first, second = (orecast.solve(study, deposit=deposit, method=method, seed=3, effort=0.2) for _ in range(2))
    assert first.table().equals(second.table())
    assert first.bound == second.bound
    assert first.objective > 0


@pytest.mark.parametrize("method", METHODS)
def test_cancelling_leaves_a_feasible_schedule(method):
    cancel, seen = threading.Event(), []

    def watch(now):
        seen.append(now)
        if now.objective:
            cancel.set()

    result = orecast.solve(LARGER_STUDY, deposit=LARGER, method=method, progress=watch, cancel=cancel, time_limit=600)
    assert result.status == "cancelled"
    assert result.objective > 0 and result.outcome.breaches == []
    assert [now.done for now in seen] == sorted(now.done for now in seen)


@pytest.mark.parametrize("method", METHODS)
def test_nothing_worth_mining_is_an_answer(method):
    result = orecast.solve(mines.study({"metals.cu.price": 0.01}), deposit=mines.deposit(), method=method)
    assert (result.objective, result.bound, result.gap, result.status) == (0, 0, 0, "optimal")
    assert result.table().empty and result.summary()["life"] == 0


@pytest.mark.parametrize("method", list(METHODS)[1:])
def test_only_the_default_takes_phases(method):
    with pytest.raises(orecast.InputError, match=f"{method} cannot take phases"):
        orecast.solve(mines.study({"phases.count": 2}), deposit=mines.deposit(), method=method)


def test_stops_at_the_gap_asked_for():
    result = orecast.solve(LARGER_STUDY, deposit=LARGER, gap=0.2)
    assert result.status == "gap_reached" and result.gap <= 0.2


def test_a_time_limit_too_short_for_anything_still_answers():
    result = orecast.solve(LARGER_STUDY, deposit=LARGER, time_limit=1e-6)
    assert result.status == "time_limit" and result.objective == 0 < result.bound


@pytest.mark.parametrize(
    "changes",
    [
        {"plants.mill.capacity": 220_000},
        {"mining.capacity": 300_000},
        {"schedule.periods": 3},
        {"schedule.periods": 7, "schedule.scenarios": 2},
        {"slopes.angle": 30},
        {"metals.cu.price": 1.2},
        mines.PLANNED,
    ],
)
def test_a_warm_start_is_no_worse_than_the_old_schedule(changes):
    old, study = orecast.solve(LARGER_STUDY, deposit=LARGER, effort=0.2), orecast.change_study(LARGER_STUDY, changes)
    new = orecast.solve(study, deposit=LARGER, start=old, effort=0.2)
    assert new.outcome.breaches == [] and new.gap < 0.06
    if "schedule.routing" not in changes and not (rescored := orecast.rescore(old, study)).breaches:
        assert new.objective >= rescored.objective - 1e-6


def test_a_start_from_other_blocks_is_refused():
    old = orecast.solve(mines.study(), deposit=mines.deposit(), effort=0.1)
    with pytest.raises(orecast.InputError, match="other blocks"):
        orecast.solve(LARGER_STUDY, deposit=LARGER, start=old)
