"""A real study's economics, and the choice of when to close, against the model written out directly."""

import pytest

import orecast
from tests import mines
from tests.reference import assert_sound, block_model
from tests.solver.adaptive.reference import foresight_model, rule_value
from tests.solver.stopping import stopped_after

pytestmark = pytest.mark.slow

SMALL = (4, 2, 2)


def optimum(study, deposit):
    """Under adaptive routing with a stockpile, it is above the optimum."""
    adaptive = study.schedule.routing == "adaptive"
    return (foresight_model(study, deposit) if adaptive else block_model(study, deposit)[0]).best()


@pytest.mark.parametrize("fixed_cost", [0, 10_000, 60_000, 1e7])
@pytest.mark.parametrize("variant", mines.REAL_VARIANTS)
def test_the_best_life_is_found_and_the_bound_covers_every_life(variant, fixed_cost):
    changes = {"schedule.fixed_cost": fixed_cost, "mining.capacity": 11_000}
    study, deposit = mines.study(mines.REAL_VARIANTS[variant] | changes), mines.described(3, SMALL, air=0)
    result, best = orecast.solve(study, deposit=deposit, effort=0.5), optimum(study, deposit)
    if study.schedule.routing == "adaptive":
        assert result.objective == pytest.approx(rule_value(study, deposit, result.schedule))
        assert result.outcome.objective == pytest.approx(result.objective)
    else:
        assert_sound(result)
    assert result.bound >= best - 1e-6 * abs(best)
    assert result.objective == pytest.approx(best, rel=0.03 if variant == "real, adaptive, stock" else 1e-4)


@pytest.mark.parametrize("variant", ["real, cutoff, minimum", "real, planned, stock", "real, adaptive, stock"])
def test_the_bound_covers_every_life_whenever_the_solve_is_stopped(variant):
    study = mines.study(mines.REAL_VARIANTS[variant] | {"mining.capacity": 11_000})
    deposit = mines.described(5, SMALL, air=0)
    best = optimum(study, deposit)
    for reports in (3, 4, 6, 9, 14, 30):
        result = orecast.solve(study, deposit=deposit, effort=0.1, **stopped_after(reports))
        assert result.bound >= best - 1e-6 * abs(best) and result.objective == pytest.approx(result.outcome.objective)


@pytest.mark.parametrize("phases", [{}, {"phases.count": 2}])
def test_a_higher_fixed_cost_closes_the_mine_sooner(phases):
    deposit, lives, usual_cash = mines.described(2, (7, 5, 3)), [], 1.0
    for share in (0.01, 0.8, 100):
        study = mines.study(mines.REAL | phases | {"schedule.periods": 6, "schedule.fixed_cost": share * usual_cash})
        result = orecast.solve(study, deposit=deposit, effort=0.2, gap=0.02)
        if not lives:
            usual_cash = float(result.outcome.cash[: result.outcome.life].mean())
        assert result.objective == pytest.approx(result.outcome.objective) and result.objective <= result.bound
        assert result.block_bound is None or result.objective <= result.block_bound
        lives.append(result.outcome.life)
    assert lives[0] > lives[1] > lives[2] == 0 and "pays for schedule.fixed_cost" in result.warnings[-1]


def test_a_hard_minimum_keeps_the_mine_open_or_is_proved_impossible():
    changes = mines.REAL | {"schedule.routing": "planned", "schedule.fixed_cost": 1e6}
    deposit = mines.described(3, (5, 3, 3), air=0)
    result = orecast.solve(mines.study(changes | {"plants.leach.min_feed": [1, 1, 1, 0]}), deposit=deposit, effort=0.1)
    assert_sound(result)
    assert result.outcome.life == 3 and result.objective < 0
    with pytest.raises(orecast.NoScheduleError, match="Proved infeasible"):
        orecast.solve(mines.study(changes | {"plants.leach.min_feed": 1e6}), deposit=deposit, effort=0.1)


@pytest.mark.parametrize("options", [{"effort": 0.1}, {"time_limit": 1}])
def test_a_warm_start_is_never_worse(options):
    study, deposit = mines.study(mines.REAL_VARIANTS["real, adaptive, stock"]), mines.described(2, (6, 4, 3))
    start = orecast.solve(study, deposit=deposit, effort=0.1)
    dearer = orecast.change_study(study, {"schedule.fixed_cost": 45_000})
    result = orecast.solve(dearer, deposit=deposit, start=start, **options)
    assert orecast.rescore(start, dearer).objective <= result.objective + 1e-6 <= result.bound + 1e-6


def test_without_a_fixed_cost_a_trickle_is_pointed_out():
    study = mines.study({"schedule.periods": 5, "mining.capacity": [90_000, 2_900, 2_900, 2_900, 2_900]})
    study = orecast.change_study(study, {"plants.mill.capacity": None})
    result = orecast.solve(study, deposit=mines.deposit(0, (8, 6, 4)), effort=0.05, gap=0.05)
    assert any("The last 4 of the mine's 5 periods are a trickle" in warning for warning in result.warnings)
