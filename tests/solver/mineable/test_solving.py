"""Mineable plans: every one keeps both limits, and the bound is above the best of them."""

from dataclasses import replace

import numpy as np
import pytest

import orecast
from orecast.outcome.comparison import shape_sentence
from tests import mines
from tests.reference import assert_sound
from tests.solver.mineable import reference
from tests.solver.stopping import stopped_after

SHAPE = {"mining.width": 20, "mineable.max_benches": 2}
DEPOSIT = mines.deposit(1, (14, 12, 6), scenarios=4)
SIZE = {"schedule.periods": 5, "mining.capacity": 450_000, "plants.mill.capacity": 180_000}
STUDY = mines.study(SIZE | {"mining.width": 30, "mineable.max_benches": 3})


def assert_mineable(result):
    needs = reference.needs_of(result.study, result.deposit)
    assert reference.is_mineable(result.study, result.deposit, needs, reference.periods_of(result))
    assert result.outcome.breaches == [] and result.objective <= result.bound
    assert result.outcome.objective == pytest.approx(result.objective)


@pytest.fixture(scope="module")
def solved():
    return orecast.solve(STUDY, deposit=DEPOSIT, effort=0.2)


@pytest.mark.parametrize("seed", range(8))
def test_against_every_schedule_of_a_tiny_deposit(seed):
    deposit = mines.deposit(seed, (3, 2, 3) if seed % 2 else (5, 1, 3), air=0.2)
    changes = {"schedule.periods": 2, "mining.capacity": 21_000, "plants.mill.capacity": None, "metals.cu.price": 3.0}
    study = mines.study(changes | SHAPE | {"mineable.max_benches": 1 + seed // 2 % 2})
    shaped, sunk, free = reference.optima(study, deposit)
    result = orecast.solve(study, deposit=deposit, effort=0.5)
    assert_mineable(result)
    assert result.objective == pytest.approx(shaped) and result.bound == pytest.approx(sunk, rel=1e-5, abs=1e-3)
    assert shaped - 1e-6 <= result.free_objective <= free + 1e-6
    relaxed = orecast.solve(study, deposit=deposit, effort=0.1, tighten=False)
    assert relaxed.bound >= sunk - 1e-6


def test_a_limit_on_sinking_lowers_the_relaxation():
    def bound(benches):
        study = orecast.change_study(STUDY, {"mineable.max_benches": benches})
        return orecast.solve(study, deposit=DEPOSIT, effort=0.05, tighten=False).bound

    assert bound(1) < 0.98 * bound(6)


@pytest.mark.parametrize(
    "variant", ["hard capacity", "cutoff, two plants", "planned, hard minimum", "planned, hard window", "stockpile"]
)
def test_under_limits_of_every_kind(variant):
    study = mines.study(mines.VARIANTS[variant] | SHAPE)
    result = orecast.solve(study, deposit=mines.deposit(2, (6, 4, 3)), effort=0.1, gap=0.05)
    assert_sound(result)
    assert_mineable(result)
    assert result.objective > 0


@pytest.mark.parametrize("variant", ["real, cutoff", "real, planned, stock", "real, adaptive, stock"])
def test_with_a_real_study_s_economics_and_forbidden_ground(variant):
    study = mines.study(mines.REAL_VARIANTS[variant] | SHAPE | {"mining.capacity": 90_000})
    result = orecast.solve(study, deposit=mines.described(2, (7, 5, 3), size=(10.0, 20.0, 10.0)), effort=0.1, gap=0.1)
    assert_mineable(result)
    assert 0 < result.objective <= result.free_objective


def test_with_slope_zones_on_a_rotated_model():
    """Width is measured along the model's own axes, and a chain follows each block's own cone."""
    deposit = mines.deposit(3, (10, 8, 5))
    deposit = replace(deposit, rotation=35.0, zone=(deposit.cell[:, 0] > 4).astype(np.int32), zone_names=["a", "b"])
    slopes = {"azimuths": [[0, 35], [180, 60]], "zones": {"b": {"angle": 70}}}
    study = mines.study(SIZE | SHAPE | {"slopes": slopes})
    result, graph = orecast.solve(study, deposit=deposit, effort=0.1), mines.problem(study, deposit).precedence
    needs = [graph.needs[first:last] for first, last in zip(graph.start[:-1], graph.start[1:], strict=True)]
    assert result.objective > 0 and reference.is_mineable(study, deposit, needs, reference.periods_of(result))


@pytest.mark.parametrize(("share", "width"), [(0, 20), (0, 30), (0.2, 30), (1, 30), (0.01, 10), (0.01, 60)])
def test_every_share_of_narrow_rock_and_every_width_is_kept(share, width, solved):
    study = orecast.change_study(STUDY, {"mineable.narrow_share": share, "mining.width": width})
    result = orecast.solve(study, deposit=DEPOSIT, effort=0.1)
    assert_mineable(result)
    assert result.objective > 0.6 * solved.objective
    if share > 0.01 or width == 10:
        assert result.objective > solved.objective


@pytest.mark.parametrize("reports", [3, 5, 8, 20, 45])
def test_a_stop_gives_a_plan_that_can_be_mined(reports):
    result = orecast.solve(STUDY, deposit=DEPOSIT, **stopped_after(reports))
    assert_mineable(result)
    assert result.status == "cancelled" and result.objective > 0


def test_the_same_seed_gives_the_same_plan_and_its_cost_is_told(solved):
    assert_mineable(solved)
    assert orecast.solve(STUDY, deposit=DEPOSIT, effort=0.2).table().equals(solved.table())
    free = orecast.solve(orecast.change_study(STUDY, {"mineable": None}), deposit=DEPOSIT, effort=0.2)
    assert solved.summary()["free_objective"] == pytest.approx(free.objective, rel=0.01)
    assert "The mineable shape costs $" in shape_sentence(solved)
    assert free.cannot_be_dug and not solved.cannot_be_dug


@pytest.mark.parametrize(
    ("changes", "breach"),
    [
        ({"plants.mill.capacity": 200_000}, None),
        ({"mining.width": 20, "mineable.max_benches": 5}, None),
        ({"mining.width": 50}, "mining.width is broken"),
        ({"mineable.max_benches": 1}, "mineable.max_benches is broken"),
        ({"mining.capacity": 380_000}, "mining.capacity is broken"),
    ],
)
def test_re_scoring_flags_a_broken_shape_and_a_warm_start_mends_it(changes, breach, solved):
    study = orecast.change_study(STUDY, changes)
    rescored, result = orecast.rescore(solved, study), orecast.solve(study, deposit=DEPOSIT, start=solved, effort=0.1)
    assert_mineable(result)
    if breach is None:
        assert rescored.breaches == [] and result.objective >= rescored.objective - 1e-6
    else:
        assert breach in " ".join(rescored.breaches) and result.objective > 0


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"mining.width": 5_000}, "mining.width is wider than the ultimate pit"),
        ({"mining.width": 10, "mineable.max_benches": 1}, "mineable.max_benches = 1 reaches the ore too late"),
    ],
)
def test_a_shape_that_leaves_nothing_is_an_answer_with_its_reason(changes, reason):
    deposit = mines.deposit(0, (11, 11, 3), air=0)
    rich = (deposit.cell == (5, 5, 0)).all(axis=1)
    deposit = replace(deposit, grades={"cu": np.where(rich, 4.0, 0.0)[:, None]}, units={"cu": "%"})
    study = mines.study({"schedule.periods": 2, "mining.capacity": None, "mineable.narrow_share": 0.01} | changes)
    result = orecast.solve(study, deposit=deposit, effort=0.1)
    assert result.objective == 0 and result.table().empty
    assert any(reason in warning for warning in result.warnings)
