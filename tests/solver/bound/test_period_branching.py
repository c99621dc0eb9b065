import itertools
from dataclasses import replace

import numpy as np
import pytest

import orecast
from orecast.api import load_deposit
from orecast.model.schedule import Plan, Schedule
from orecast.model.score import obeys_rules, score
from orecast.solver.adaptive.routes import feed_rows
from orecast.solver.bound import period_branching as layers
from orecast.solver.bound import period_terms
from orecast.solver.bound.critical_multipliers import nested_start
from orecast.solver.bound.master_cells import mined_by
from orecast.solver.bound.period_terms import PeriodTerms, sliced_periods
from orecast.solver.bound.pricing import offers_at
from orecast.solver.bound.relaxation import Relaxation
from orecast.solver.closure.cones import cone_sums, most_in_cones, sampled_cone_sums
from orecast.solver.closure.pseudoflow import best_pit
from orecast.solver.local_search.diving import dive
from orecast.solver.local_search.rounding import cone_ranks, round_schedule
from orecast.solver.threads import side_by_side
from tests import mines
from tests.reference import block_model

pytestmark = pytest.mark.slow

TIGHT = {"mining.capacity": [9_000, 12_000, 10_000]}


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


def terms_of(relaxation, periods, duals, schedule=None):
    problem = relaxation.problem
    schedule = schedule or Schedule.from_plan(round_schedule(problem, relaxation.fractional), problem.periods)
    return PeriodTerms(problem, periods, np.minimum(duals, problem.penalty), schedule, never), schedule


def bounds_of(relaxation, periods, duals, work=0.025):
    terms, schedule = terms_of(relaxation, periods, duals)
    return list(layers.Branching(terms, lambda: schedule).bounds(work, never))


@pytest.mark.parametrize("variant", mines.VARIANTS)
def test_no_layered_bound_is_below_the_true_optimum_at_any_prices_and_for_any_periods(variant, monkeypatch):
    monkeypatch.setattr(layers, "WORTHWHILE", -1.0)
    study, deposit = mines.study(mines.VARIANTS[variant] | TIGHT), mines.deposit(len(variant), (5, 1, 3))
    optimum, relaxation = block_model(study, deposit)[0].best(), relaxed(study, deposit)
    random = np.random.default_rng(0)
    for periods, lost in (([0, 1, 2], 9), ([0, 2], 9), ([1], 9), ([0, 1], -1)):
        monkeypatch.setattr(period_terms, "MUCH_LOST", lost)
        for duals in (relaxation.duals, relaxation.duals * random.uniform(0.5, 1.5, len(relaxation.duals)) + 0.01):
            assert min(bounds_of(relaxation, periods, duals)) >= (optimum or -np.inf) - 1e-7 * abs(optimum or 0)


@pytest.mark.parametrize("variant", mines.ADAPTIVE_VARIANTS)
def test_under_adaptive_routing_it_starts_from_the_lagrangian_and_stays_above_every_schedule(variant, monkeypatch):
    monkeypatch.setattr(layers, "WORTHWHILE", -1.0)
    relaxation = relaxed(mines.study(mines.ADAPTIVE_VARIANTS[variant]), mines.deposit(len(variant), (3, 1, 2), air=0))
    problem = relaxation.problem
    plans = (np.array(periods, np.int32) for periods in itertools.product(range(4), repeat=problem.blocks))
    closed = [own for own in plans if (own[problem.precedence.needs] <= own[problem.precedence.tails()]).all()]
    scores = [score(problem, Schedule.from_plan(Plan(own, 0 * own, own), 3)) for own in closed]
    optimum = max(own.objective for own in scores if not len(own.broken))
    for duals in (relaxation.duals, 0.5 * relaxation.duals + 0.01):
        terms, _ = terms_of(relaxation, [0], duals)
        values, prices = terms.values(0)
        worth = offers_at(problem, np.minimum(duals, problem.penalty)).worth
        np.testing.assert_allclose(values.weights(prices), worth[0] - worth[1], atol=1e-6)
        moved, rows = np.minimum(duals, problem.penalty), feed_rows(problem)[:, 0, :-1]
        moved[rows[rows >= 0]] *= 0.3
        lower = np.append(prices[: len(prices) - (rows >= 0).sum()], moved[rows[rows >= 0]])
        np.testing.assert_allclose(values.weights(lower), offers_at(problem, moved).worth[0] - worth[1], atol=1e-6)
        for periods in ([0], [0, 1, 2]):
            assert min(bounds_of(relaxation, periods, duals)) >= optimum - 1e-7 * abs(optimum)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "limit",
    [
        {"plants.mill.capacity": None},
        {"mining.capacity": None, "plants.mill.capacity": 7e3, "plants.mill.surplus_penalty": 200},
    ],
)
def test_with_one_period_the_layered_bound_is_the_optimum(limit, seed, monkeypatch):
    monkeypatch.setattr(layers, "WORTHWHILE", -1.0)
    study, deposit = (
        mines.study({"schedule.periods": 1, "mining.capacity": 16_000} | limit),
        mines.deposit(seed, (5, 2, 3)),
    )
    relaxation = relaxed(study, deposit)
    bound = bounds_of(relaxation, [0], relaxation.duals, np.inf)[-1]
    assert bound == pytest.approx(block_model(study, deposit)[0].best(), rel=1e-4) and bound < relaxation.bound


@pytest.mark.parametrize("seed", range(3))
def test_threads_that_share_one_search_never_bound_below_its_optimum_and_reach_it(seed):
    study = mines.study({"schedule.periods": 1, "mining.capacity": 30_000, "plants.mill.capacity": None})
    deposit = mines.deposit(seed, (6, 3, 3))
    optimum, relaxation = block_model(study, deposit)[0].best(), relaxed(study, deposit)
    every = np.ones(relaxation.problem.blocks, np.bool_)
    search, _ = terms_of(relaxation, [0], relaxation.duals)[0].search(0, every, ~every, never)

    def lowest():
        bounds = [np.inf]
        while not search.is_finished:
            search.step(0.0, never)
            bounds.append(search.bound)
        return min(bounds)

    assert min(side_by_side([lowest] * 3)) == pytest.approx(optimum, rel=1e-4)
    assert search.bound >= optimum * (1 - 1e-9) and search.gap < 1e-4


def under_cover():
    """A flat ore body below three barren benches."""
    deposit = mines.deposit(1, (22, 22, 6), air=0)
    inside = (np.abs(deposit.cell[:, :2] - 10.5).max(axis=1) < 6) & (deposit.cell[:, 2] < 3)
    return replace(deposit, grades={"cu": np.where(inside[:, None], 0.6 + deposit.grades["cu"] / 2, 0.0)})


DEEP = {
    "schedule.periods": 6,
    "mining.capacity": 900_000,
    "plants.mill.capacity": 170_000,
    "plants.mill.surplus_penalty": 40,
}
ADAPTIVE = {
    "schedule.routing": "adaptive",
    "schedule.periods": 4,
    "mining.capacity": 600_000,
    "plants.mill.surplus_penalty": None,
}


def test_under_cover_a_mineable_shape_is_bounded_below_the_relaxation_too():
    study, deposit = mines.study(DEEP | {"mineable": {"max_benches": 50}, "mining.width": 20}), under_cover()
    result, plain = orecast.solve(study, deposit=deposit, effort=0.5), relaxed(mines.study(DEEP), deposit).bound
    assert 0 < result.objective <= result.free_objective <= result.bound < plain - 0.1 * (plain - result.free_objective)


@pytest.mark.parametrize("routing", [{}, ADAPTIVE])
def test_under_cover_branching_closes_much_of_the_relaxations_gap(routing):
    study, deposit = mines.study(DEEP | routing), under_cover()
    result, plain = orecast.solve(study, deposit=deposit, effort=0.5), relaxed(study, deposit).bound
    assert result.objective <= result.bound < plain - 0.15 * (plain - result.objective)


@pytest.mark.parametrize("follows", [False, True])
def test_every_dive_obeys_the_slopes_and_rounds_to_a_feasible_schedule(follows):
    relaxation = relaxed(mines.study(DEEP), under_cover())
    problem = relaxation.problem
    terms, start = terms_of(relaxation, sliced_periods(problem, relaxation.fractional), relaxation.duals)
    branching = layers.Branching(terms, lambda: start)
    assert branching.begin(never)
    for anchor in (0, len(terms.periods) - 1):
        fractional = dive(terms, anchor, relaxation.fractional, 0.2, never, branching if follows else None)
        done = mined_by(problem, fractional)
        assert (done[:, problem.precedence.needs] >= done[:, problem.precedence.tails()] - 1e-5).all()
        schedule = Schedule.from_plan(round_schedule(problem, fractional), problem.periods)
        assert obeys_rules(problem, schedule) and not len(score(problem, schedule).broken)
    assert (done[0] > 1e-6).sum() < (mined_by(problem, relaxation.fractional)[0] > 1e-6).sum() / 2


@pytest.mark.parametrize(("count", "spread"), [(0, 1), (40, 0), (700, 0), (700, 1)])
def test_what_cones_share_with_some_blocks_is_never_understated_and_is_exact_for_equal_blocks(count, spread):
    graph, random = mines.problem(mines.study(), under_cover()).precedence, np.random.default_rng(count)
    members, amount = random.choice(graph.blocks, count, replace=False), np.zeros(graph.blocks)
    amount[members] = (1 + spread * random.random(count)) * (random.random(count) < 0.9)
    most = most_in_cones(graph, graph.order(np.arange(graph.blocks)), members, amount[members])
    exact = cone_sums(graph, amount[:, None])[:, 0]
    assert (most >= exact - 1e-9).all() and (most <= exact * (1 + spread / 2) + 1e-9).all()


def test_a_plan_for_a_larger_mill_is_not_taken_for_a_sign_that_the_mine_is_one_slice():
    study = orecast.load_study("demo-copper", {"schedule.scenarios": 3})
    deposit, smaller = load_deposit(study), {"plants.mill.capacity": study.plants["mill"].capacity / 2}
    start = orecast.solve(study, deposit=deposit, effort=0.05)
    assert orecast.solve(orecast.change_study(study, smaller), deposit=deposit, effort=0.2, start=start).gap < 0.015


def test_sampled_cone_sums_are_near_the_true_ones():
    graph = mines.problem(mines.study(), under_cover()).precedence
    amount = np.random.default_rng(0).uniform(1, 2, graph.blocks)
    exact, sampled = (
        cone_sums(graph, amount[:, None])[:, 0],
        sampled_cone_sums(graph, graph.order(np.arange(graph.blocks)), amount),
    )
    assert np.corrcoef(exact, sampled)[0, 1] > 0.9 and sampled.mean() == pytest.approx(exact.mean(), rel=0.1)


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
