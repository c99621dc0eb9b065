"""Schedules and bounds under adaptive routing, against the model written out directly."""

import re
from itertools import pairwise

import numpy as np
import pytest

import orecast
from orecast.solver.adaptive import feed_columns
from orecast.solver.bound.pricing import Pricer
from tests import mines
from tests.solver.adaptive.reference import foresight_model, rule_value
from tests.solver.bound.test_relaxation import converged
from tests.solver.stopping import stopped_after

pytestmark = pytest.mark.slow

VARIANTS = mines.ADAPTIVE_VARIANTS
SMALL = (4, 2, 2)


@pytest.fixture(params=["every route", "local model"])
def feed_model(request, monkeypatch):
    """Small problems can be made to take the way of large ones."""
    if request.param == "local model":
        monkeypatch.setattr(feed_columns, "FEW_ROUTES", 0)
    return request.param


def assert_sound(result):
    assert result.objective == pytest.approx(rule_value(result.study, result.deposit, result.schedule))
    assert result.outcome.objective == pytest.approx(result.objective)
    assert result.outcome.breaches == [] and result.objective <= result.bound


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("variant", VARIANTS)
def test_the_bound_falls_to_the_full_linear_program(feed_model, variant, seed):
    study, deposit = mines.study(VARIANTS[variant]), mines.deposit(seed)
    optimum, bounds = foresight_model(study, deposit).best(relaxed=True), converged(mines.problem(study, deposit))
    assert min(bounds) >= optimum - 1e-7 * abs(optimum)
    assert bounds[-1] == pytest.approx(optimum, rel=1e-6 if feed_model == "every route" else 0.02)


@pytest.mark.parametrize("variant", VARIANTS)
def test_any_prices_prove_a_bound(variant):
    study, deposit, random = mines.study(VARIANTS[variant]), mines.deposit(7), np.random.default_rng(0)
    problem, optimum = mines.problem(study, deposit), foresight_model(study, deposit).best(relaxed=True)
    for _ in range(20):
        duals = np.minimum(random.exponential(1.0, len(problem.limit)), problem.penalty)
        assert Pricer(problem).price(duals, lambda: False).bound >= optimum - 1e-9 * abs(optimum)


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_schedule_is_near_the_optimum_and_the_bound_is_above_every_schedule(feed_model, variant):
    study, deposit = mines.study(VARIANTS[variant]), mines.deposit(3, SMALL)
    result, with_foresight = orecast.solve(study, deposit=deposit, effort=0.3), foresight_model(study, deposit).best()
    assert_sound(result)
    assert 0.95 * with_foresight <= result.objective <= with_foresight * (1 + 1e-7)
    assert result.bound >= with_foresight * (1 - 1e-6)
    if study.stockpile is None and feed_model == "every route":
        assert result.objective == pytest.approx(with_foresight, rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_a_stockpile_or_a_bigger_plant_never_lowers_the_relaxation(seed):
    def rising(*steps):
        studies = [mines.study(mines.CASH | mines.STOCK | step) for step in steps]
        values = [converged(mines.problem(study, mines.deposit(seed)))[-1] for study in studies]
        return all(low <= high * (1 + 1e-6) for low, high in pairwise(values)) and values[0] < 0.999 * values[-1]

    assert rising({"stockpile": None}, *({"stockpile.capacity": room} for room in (0, 1_000, 5_000, None)))
    assert rising(*({"plants.mill.capacity": capacity} for capacity in (0, 2_000, 8_000, 8_100, 30_000, None)))


def test_the_bound_holds_whenever_the_solve_is_stopped(feed_model):
    study, deposit = mines.study(VARIANTS["adaptive, everything"]), mines.deposit(3, SMALL)
    with_foresight = foresight_model(study, deposit).best()
    for reports in (1, 3, 5, 9, 20):
        result = orecast.solve(study, deposit=deposit, effort=0.3, **stopped_after(reports))
        assert result.objective == pytest.approx(rule_value(study, deposit, result.schedule))
        assert result.bound is None or result.bound >= with_foresight * (1 - 1e-6)


def test_the_same_seed_gives_the_same_schedule(feed_model):
    study, deposit = mines.study(VARIANTS["adaptive, everything"]), mines.deposit(2, (7, 5, 4))
    first, second = (orecast.solve(study, deposit=deposit, effort=0.1, gap=0.02) for _ in range(2))
    assert first.objective == second.objective and (first.schedule.period == second.schedule.period).all()


@pytest.mark.parametrize("before", ["soft capacity", "stockpile", "adaptive", "adaptive, everything"])
def test_a_warm_start_crosses_routings(feed_model, before):
    deposit, study = mines.deposit(1, (6, 4, 3)), mines.study(VARIANTS["adaptive, small stock"])
    earlier = mines.study((mines.VARIANTS | VARIANTS)[before])
    start = orecast.solve(earlier, deposit=deposit, effort=0.05, gap=0.05)
    result = orecast.solve(study, deposit=deposit, effort=0.05, gap=0.05, start=start)
    assert_sound(result)
    back = orecast.solve(earlier, deposit=deposit, effort=0.05, gap=0.05, start=result)
    assert back.outcome.breaches == [] and back.objective == pytest.approx(start.objective, rel=0.06)


@pytest.mark.parametrize("variant", ["adaptive", "adaptive, stock", "adaptive, everything"])
@pytest.mark.parametrize("mode", ["npv", "balanced"])
def test_a_phased_plan_follows_the_rule(variant, mode):
    study, deposit = (
        mines.study(VARIANTS[variant] | {"phases": {"count": 2, "mode": mode}}),
        mines.deposit(4, (7, 5, 4)),
    )
    result = orecast.solve(study, deposit=deposit, effort=0.3)
    assert_sound(result)
    assert result.objective > 0 and result.gap < 0.05
    assert (result.outcome.reclaimed.sum() > 0) == (study.stockpile is not None)


@pytest.mark.parametrize("changes", [{"metals.cu.price": 0.01}, {"plants.mill.capacity": 0}, {"mining.capacity": 0}])
def test_a_mine_that_cannot_pay_stays_shut(feed_model, changes):
    result = orecast.solve(mines.study(mines.CASH | mines.STOCK | changes), deposit=mines.deposit(), effort=0.05)
    assert result.objective == 0 and len(result.schedule) == 0 and result.bound >= 0


def test_a_published_method_says_that_it_cannot_take_it():
    with pytest.raises(orecast.InputError, match="adaptive routing"):
        orecast.solve(mines.study(mines.CASH), deposit=mines.deposit(), method="gh-vnd")


def test_the_part_of_a_wide_gap_that_is_foresight_is_told_apart():
    """The rule leaches at once the rich ore that the mill, which opens later, would pay far more for."""
    changes = mines.CASH | mines.STOCK | {"plants.leach": {"cost": 1.0, "recovery": {"cu": 0.3}}}
    study = mines.study(changes | {"plants.mill.capacity": [0, 0, 30_000], "mining.capacity": [60_000, 0, 0]})
    result = orecast.solve(study, deposit=mines.deposit(), effort=0.1)
    (warning,) = [warning for warning in result.warnings if "knew the grades" in warning]
    assert float(re.search(r"([\d.]+)%", warning)[1]) / 100 == pytest.approx(result.gap, rel=0.2)
