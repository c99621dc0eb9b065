import numpy as np
import pytest

from orecast.model.schedule import Schedule
from orecast.model.score import obeys_rules, score
from orecast.solver.bound import period_branching as layers
from orecast.solver.bound.critical_multipliers import nested_start
from orecast.solver.bound.relaxation import Relaxation
from orecast.solver.closure.pseudoflow import best_pit
from orecast.solver.local_search.rounding import cone_ranks, round_schedule
from tests import mines
from tests.reference import block_model

pytestmark = pytest.mark.slow

TIGHT = {"mining.capacity": [12_000, 16_000, 14_000]}


def never():
    return False


def relaxed(study, deposit):
    problem = mines.problem(study, deposit)
    if problem.less_is_never_worse:
        problem = problem.among(best_pit(problem.precedence, problem.best_value))
    relaxation = Relaxation(problem, nested_start(problem, never))
    while not relaxation.converged:
        relaxation.step(never)
    return relaxation


@pytest.mark.parametrize("variant", mines.VARIANTS)
def test_no_layered_bound_is_below_the_true_optimum_at_any_prices(variant, monkeypatch):
    monkeypatch.setattr(layers, "WORTHWHILE", -1.0)
    monkeypatch.setattr(layers, "SLICED", -1.0)
    study, deposit = mines.study(mines.VARIANTS[variant] | TIGHT), mines.deposit(len(variant), (4, 2, 3))
    optimum, relaxation = block_model(study, deposit)[0].best(), relaxed(study, deposit)
    problem, random = relaxation.problem, np.random.default_rng(0)
    for duals in (relaxation.duals, relaxation.duals * random.uniform(0.5, 1.5, len(problem.limit)) + 0.01):
        bounds = list(
            layers.layered_bounds(problem, relaxation.fractional, np.minimum(duals, problem.penalty), 0.3, never)
        )
        assert optimum is None or min(bounds, default=np.inf) >= optimum - 1e-7 * abs(optimum)
    assert bounds


@pytest.mark.parametrize("seed", range(4))
def test_with_one_period_the_layered_bound_is_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(layers, "WORTHWHILE", -1.0)
    monkeypatch.setattr(layers, "SLICED", -1.0)
    study = mines.study({"schedule.periods": 1, "mining.capacity": 16_000, "plants.mill.capacity": None})
    deposit = mines.deposit(seed, (5, 2, 3))
    relaxation = relaxed(study, deposit)
    *_, bound = layers.layered_bounds(relaxation.problem, relaxation.fractional, relaxation.duals, np.inf, never)
    assert bound == pytest.approx(block_model(study, deposit)[0].best(), rel=1e-5) and bound < relaxation.bound


@pytest.mark.parametrize(("peel", "work"), [(False, 1.0), (True, 1.0), (True, 0.0)])
def test_ranked_shells_round_to_a_feasible_schedule(peel, work):
    relaxation = relaxed(
        mines.study({"mining.capacity": 150_000, "plants.mill.capacity": None}), mines.deposit(2, (12, 10, 5))
    )
    problem = relaxation.problem
    rank = cone_ranks(problem, relaxation.fractional, relaxation.duals, peel, work, never)
    schedule = Schedule.from_plan(round_schedule(problem, relaxation.fractional, rank), problem.periods)
    assert not np.array_equal(rank, -problem.best_value) and obeys_rules(problem, schedule)
    assert not len(score(problem, schedule).broken) and score(problem, schedule).objective > 0.9 * relaxation.bound
