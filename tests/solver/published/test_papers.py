"""The pieces of the published methods, each against a slow and plain account of it."""

import itertools

import numpy as np
import pytest

import orecast
from orecast.model.capacities import capacities
from orecast.model.precedence import Precedence
from orecast.model.problem import Problem, Resource, Stockpiles, Usage
from orecast.model.schedule import Plan, Schedule
from orecast.model.score import obeys_rules, score
from orecast.solver.bound.critical_multipliers import critical_multipliers
from orecast.solver.bound.relaxation import Relaxation
from orecast.solver.closure.cones import cone_sums
from orecast.solver.closure.pseudoflow import best_pit
from orecast.solver.published import toposort
from orecast.solver.published.neighbourhood import replan
from orecast.solver.published.period_shifts import Ledger, best_cone, cones_in, shift_cone, shift_gain
from orecast.solver.published.vnd import best_exchange
from orecast.solver.search import Hints, Options
from orecast.solver.solve import solve_problem
from tests import mines
from tests.conftest import SHARED, needs_shared
from tests.reference import block_model

pytestmark = pytest.mark.slow


def never():
    return False


def table_1():
    """Figure 2 of Chicoisne et al.: three rows of five blocks, a to o."""
    arcs = [(b, b - 5 + step) for b in range(5, 15) for step in (-1, 0, 1) if 0 <= b % 5 + step < 5]
    return Problem(
        precedence=Precedence.from_arcs(15, *np.array(arcs).T),
        discount=1.05 ** -np.arange(1.0, 6),
        mining_value=np.zeros(15),
        feed_value=np.array([[1.0, 1, 1, -1, -1, -1, 2, 2, 3, -1, -2, -2, 5, -2, -2]]).T.copy(),
        usage=Usage.of([(0, np.empty((15, 0))), (0, np.repeat([1.0, 2, 3], 5)[:, None])]),
        resources=(Resource("rock"),),
        limit=np.full(5, 3.0),
        penalty=np.full(5, np.inf),
        stockpiles=Stockpiles.none(15, 1, 5),
    )


def test_table_1_of_chicoisne():
    problem, printed = table_1(), np.zeros((5, 15))
    printed[:, [0, 1, 2, 6]] = np.c_[[0.6, 1, 1, 1, 1]]
    printed[:, [3, 4, 7, 8, 12]] = np.c_[[0, 1 / 9, 4 / 9, 7 / 9, 1]]
    value = problem.discount @ np.diff(printed, axis=0, prepend=0) @ problem.best_value
    assert solve_problem(problem, Options("toposort")).bound == pytest.approx(value)
    expected = 6 - printed.sum(axis=0)
    order = toposort.weighted_order(problem.precedence, problem.precedence.reversed(), -expected)
    assert "".join("abcdefghijklmno"[block] for block in order[:9]) == "abcgdehim"
    plan = toposort.schedule(problem, -expected, np.ones(15, np.bool_))
    assert (plan.period + 1).tolist() == [1, 1, 1, 2, 3, 6, 2, 3, 4, 6, 6, 6, 5, 6, 6]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("limits", [{"plants.mill.capacity": None}, {"mining.capacity": None, "schedule.scenarios": 1}])
def test_critical_multipliers_give_the_relaxation_and_its_prices(seed, limits):
    changes = {"mining.capacity": [60_000, 0, 90_000], "plants.mill.surplus_penalty": None} | limits
    problem = mines.problem(mines.study(changes), mines.deposit(seed, (8, 6, 4)))
    problem = problem.among(best_pit(problem.precedence, problem.best_value))
    use, room, *_ = capacities(problem)
    found = critical_multipliers(problem.precedence, problem.best_value, use[:, 0], room[:, 0], problem.discount, never)
    relaxation = Relaxation(problem, Hints())
    while not relaxation.converged:
        relaxation.step(never)
    assert found.bound == pytest.approx(relaxation.bound, rel=1e-6)
    priced = Relaxation(problem, Hints(duals=found.duals))
    priced.step(never)
    assert priced.bound == pytest.approx(found.bound, rel=1e-9)


@needs_shared
def test_the_critical_multiplier_bound_on_kd():
    result = orecast.solve(SHARED / "minelib/kd/kd.cpit", method="toposort")
    assert round(result.bound) == 409_511_619 and result.objective > 0.9 * result.bound


def test_cone_sums_count_each_block_once():
    graph = mines.problem(mines.study(), mines.deposit(0, (12, 10, 5))).precedence
    amount = np.random.default_rng(0).normal(size=(graph.blocks, 2))
    slow = [amount[graph.order(np.array([block]))].sum(axis=0) for block in range(graph.blocks)]
    assert np.allclose(cone_sums(graph, amount), slow)


def planned(variant, seed, cells=(6, 4, 3)):
    """A problem, and a plan with room to move in each period."""
    changes = {"mining.capacity": 70_000, "plants.mill.capacity": 25_000, "schedule.risk_discount_rate": 0.3}
    problem = mines.problem(mines.study(mines.VARIANTS[variant] | changes), mines.deposit(seed, cells))
    weight = np.random.default_rng(seed).random(problem.blocks)
    return problem, toposort.schedule(problem, weight, np.ones(problem.blocks, np.bool_)).period


def objective(problem, period):
    schedule = Schedule.from_plan(Plan(period, 0 * period, period), problem.periods)
    result = score(problem, schedule)
    return -np.inf if len(result.broken) or not obeys_rules(problem, schedule) else result.objective


@pytest.mark.parametrize("variant", ["soft capacity", "hard capacity"])
@pytest.mark.parametrize(("source", "target"), [(0, 1), (1, 2), (2, 1), (1, 0), (3, 2)])
def test_each_cone_move_gains_what_a_full_evaluation_says(variant, source, target):
    problem, period = planned(variant, source + target)
    graph, ledger = problem.precedence if target < source else problem.precedence.reversed(), Ledger.of(problem, period)
    cones = cones_in(ledger, graph, source, never)
    for _ in range(4):
        before, gains = objective(problem, ledger.period), []
        for base in np.flatnonzero(cones.present):
            moved, cone = ledger.period.copy(), graph.order(cones.blocks[[base]])
            moved[cone[moved[cone] == source]] = target
            gains.append(objective(problem, moved) - before)
            assert shift_gain(ledger, cones.sums[base], source, target) == pytest.approx(gains[-1], abs=1e-3)
        base, gain = best_cone(ledger, cones, source, target, np.arange(len(cones.blocks)))
        assert gain == pytest.approx(max(gains, default=-np.inf), abs=1e-3)
        if base >= 0:
            shift_cone(ledger, cones, base, target)
            assert objective(problem, ledger.period) == pytest.approx(before + gain)


@pytest.mark.parametrize("variant", ["soft capacity", "hard capacity"])
@pytest.mark.parametrize("seed", range(3))
def test_the_best_exchange_is_the_best_of_all_pairs(variant, seed):
    problem, period = planned(variant, seed)
    gains = {}
    for pair in itertools.product(np.flatnonzero(period == 0), np.flatnonzero(period == 1)):
        swapped = period.copy()
        swapped[list(pair)] = 1, 0
        gains[pair] = objective(problem, swapped) - objective(problem, period)
    graph = problem.precedence
    first, second, gain = best_exchange(
        Ledger.of(problem, period), graph, graph.reversed(), np.arange(len(period)), 0, -1e18
    )
    best = max(gains.values())
    assert first < 0 if best == -np.inf else [gain, gains[first, second]] == pytest.approx([best, best], abs=1e-3)


@pytest.mark.parametrize("method", range(3))
def test_a_neighbourhood_is_solved_to_its_optimum(method):
    problem, period = planned("soft capacity", method)
    base = int(np.flatnonzero(period == 1)[-1 if method == 1 else 0])
    free = toposort.neighbourhood(method, problem.precedence, problem.precedence.reversed(), period, base, 4)
    best = -np.inf
    for choice in itertools.product(range(4), repeat=free.sum()):
        other = period.copy()
        other[free] = choice
        best = max(best, objective(problem, other))
    found = replan(problem, Plan(period, 0 * period, period.copy()), free, never, 60, mip_rel_gap=0.0)
    assert free[base] and found.finished and objective(problem, found.plan.period) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(3))
def test_branch_and_cut_solves_one_period_exactly(seed):
    study, deposit = mines.study({"schedule.periods": 1}), mines.deposit(seed)
    result = orecast.solve(study, deposit=deposit, method="bc-vnd")
    assert result.objective == pytest.approx(block_model(study, deposit)[0].best(), rel=1e-4)


def test_branch_and_cut_says_when_it_was_cut_short():
    study = mines.study({"mining.capacity": 300_000, "plants.mill.capacity": 100_000})
    result = orecast.solve(study, deposit=mines.deposit(1, (14, 12, 6), scenarios=8), method="bc-vnd", effort=0.005)
    assert any("cut branch and cut short in period" in warning for warning in result.warnings)
