import itertools
import threading
from dataclasses import replace

import numpy as np
import pytest

import orecast
from orecast.model.schedule import Plan, Schedule
from orecast.model.score import obeys_rules, score
from orecast.solver.default import refitting
from orecast.solver.default.refitting import Guides, Refitter, suits
from orecast.solver.local_search import crossing
from orecast.solver.local_search.crossing import PitPool
from orecast.solver.local_search.joint_pits import JointPits, Outlook
from orecast.solver.local_search.rounding import round_schedule
from orecast.solver.programs.pit_core import best_in_core
from orecast.solver.search import Options, Search
from tests import mines
from tests.reference import block_model
from tests.solver.bound.test_period_branching import never, relaxed

pytestmark = pytest.mark.slow

FLEET_ONLY = {"plants.mill.capacity": None}
LIMITS = [FLEET_ONLY, {}, mines.VARIANTS["hard capacity"], mines.VARIANTS["by period"]]


def objective(problem, period):
    """-inf for a plan that breaks anything."""
    period = period.astype(np.int32)
    schedule = Schedule.from_plan(Plan(period, 0 * period, period), problem.periods)
    result = score(problem, schedule)
    return result.objective if obeys_rules(problem, schedule) and not len(result.broken) else -np.inf


def random_plans(problem, count):
    """Each mines the same cones, in a slightly different order and at its own pace."""
    random, plans = np.random.default_rng(count), []
    for _ in range(count):
        order = problem.precedence.order(np.argsort(np.arange(problem.blocks) + random.normal(0, 2, problem.blocks)))
        ends = random.integers(3, 13, problem.periods).cumsum()
        plans.append(np.searchsorted(ends, np.argsort(order), "right"))
    return plans


@pytest.mark.parametrize("limits", LIMITS)
def test_crossing_finds_the_best_of_all_the_ways_to_combine_the_pits(limits):
    problem = mines.problem(mines.study(limits), mines.deposit(2))
    plans, pool = random_plans(problem, 5), PitPool(problem)
    for plan in plans:
        pool.add(plan)
    choices = [[plan <= end for plan in plans] + [plans[0] < 0] for end in range(problem.periods)]
    nested = [own for own in map(np.array, itertools.product(*choices)) if (own[:-1] <= own[1:]).all()]
    best = max(objective(problem, problem.periods - own.sum(axis=0)) for own in nested)
    assert objective(problem, pool.cross()) == pytest.approx(best)


def test_a_full_pool_never_forgets_its_best_schedule(monkeypatch):
    monkeypatch.setattr(crossing, "MOST_PITS", 6)
    problem = mines.problem(mines.study(), mines.deposit(2))
    pool, values = PitPool(problem), []
    for plan in random_plans(problem, 40):
        pool.add(plan)
        values.append(objective(problem, pool.cross()))
    assert (np.diff(values) >= -1e-6).all() and values[-1] > values[0]
    assert max(len(pits.value) for pits in pool.pits) == 6


@pytest.mark.parametrize("limits", LIMITS)
def test_all_the_periods_pits_as_one_core_give_the_optimum(limits):
    study, deposit = mines.study(limits), mines.deposit(3, (6, 1, 3))
    problem = mines.problem(study, deposit)
    period, outlook = np.zeros(problem.blocks, np.int32), Outlook(np.ones(len(problem.limit)), True, False, True)
    pits = JointPits.of(problem, period, range(problem.periods), problem.periods, outlook)
    every = np.ones(pits.graph.blocks, np.bool_)
    found = best_in_core(pits.graph, pits.values, pits.prices, pits.inside, every, 0.0, never)
    optimum = block_model(study, deposit)[0].best()
    assert objective(problem, pits.periods(found)) == pytest.approx(optimum)
    assert pits.values.earned_by(found) == pytest.approx(optimum, rel=1e-4)


@pytest.mark.parametrize("guided", [False, True])
@pytest.mark.parametrize("seed", [1, 3])
def test_passes_gain_on_a_rounded_schedule_and_one_that_spans_the_life_finds_the_optimum(guided, seed, monkeypatch):
    for name, value in {"WIDTHS": (3,), "GUIDED": 0, "SEARCHED": 0, "GOES_ON": 0, "STALE": 0}.items():
        monkeypatch.setattr(refitting, name, value)
    study, deposit = mines.study(FLEET_ONLY | {"mining.capacity": 17_300}), mines.deposit(seed, (5, 2, 3))
    relaxation = relaxed(study, deposit)
    problem = relaxation.problem
    search = Search(problem, Options(), 0.0, lambda _: None, threading.Event())
    search.offer(round_schedule(problem, relaxation.fractional))
    search.prove(relaxation.bound)
    refitter, start = Refitter(search), search.objective
    other = round_schedule(problem, relaxation.fractional, problem.best_value).period
    guides = Guides([0, 1], {end: other <= end for end in range(2)}) if guided else Guides()
    values = []
    for _ in range(refitting.FIRST_LINES + 1):
        refitter.take(refitter.task(relaxation.duals, guides)())  # `offer` raises if the slopes are broken
        values.append(search.objective)
    assert start < values[-2] and values[-1] == pytest.approx(block_model(study, deposit)[0].best(), rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_where_blocks_weigh_nearly_alike_passes_fit_one_more_by_taking_the_light_ones(seed):
    """Three fit in a period only if two of them are light."""
    study = mines.study(FLEET_ONLY | {"mining.capacity": 7_440, "schedule.periods": 2})
    deposit = mines.deposit(seed, (12, 1, 1), air=0)
    grades = {"cu": np.linspace(1.3, 1.0, 12)[:, None]}
    deposit = replace(deposit, grades=grades, tonnes=np.where(np.arange(12) < 6, 2500.0, 2460.0))
    relaxation = relaxed(study, deposit)
    problem = relaxation.problem
    search = Search(problem, Options(seed=seed), 0.0, lambda _: None, threading.Event())
    search.offer(round_schedule(problem, relaxation.fractional))
    search.prove(relaxation.bound)
    refitter, start = Refitter(search), len(search.schedule)
    for _ in range(8):
        refitter.take(refitter.task(relaxation.duals, Guides())())
    assert start < len(search.schedule) == 6
    assert search.objective == pytest.approx(block_model(study, deposit)[0].best(), rel=1e-3)


def test_effort_buys_passes_and_they_give_one_schedule_for_one_seed():
    study = mines.study(FLEET_ONLY | {"schedule.periods": 8, "mining.capacity": 20_300})
    deposit, stages = mines.deposit(4, (7, 5, 3)), set()
    first = orecast.solve(study, deposit=deposit, effort=2, progress=lambda now: stages.add(now.stage))
    assert "Polishing" in stages and first.table().equals(orecast.solve(study, deposit=deposit, effort=2).table())


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (FLEET_ONLY, True),
        ({"mining.capacity": None}, False),
        (mines.PLANNED, False),
        (mines.CASH, False),
        (FLEET_ONLY | {"plants.mill.min_feed": 100}, False),
    ],
)
def test_only_a_mine_without_routes_that_hard_capacities_hold_back_is_refitted(changes, expected):
    problem = mines.problem(mines.study(changes), mines.deposit())
    assert suits(problem, np.ones(len(problem.limit))) == expected
