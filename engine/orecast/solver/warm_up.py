"""Compile the kernels, or load them from their cache, before a solve's clock starts."""

import functools
import threading
import time
from typing import Any

import numpy as np

from orecast.inputs.deposit import Deposit
from orecast.inputs.study import ADAPTIVE
from orecast.inputs.study_file import change_study, study_from
from orecast.model.adaptive.plant_choice import Prices, earned_at_prices
from orecast.model.build import build_problem
from orecast.model.economics import Economics
from orecast.model.problem import Problem, Resource, Stockpiles, Usage
from orecast.model.schedule import Schedule
from orecast.model.slopes import slope_precedence
from orecast.solver.adaptive.detours import Pooling, detours_of, route_loads
from orecast.solver.adaptive.routes import choice_of, routes_at
from orecast.solver.bound.period_branching import Branching
from orecast.solver.bound.period_terms import PeriodTerms
from orecast.solver.closure.cones import Cones, by_ratio, sampled_cone_sums
from orecast.solver.local_search.carving import carve
from orecast.solver.methods import METHODS
from orecast.solver.search import DEFAULT_METHOD, Options, Search

_lock = threading.Lock()
_CELLS = np.array([[0, 0, 0], [0, 0, 1]], np.int32)  # one block on top of the other


class _Rehearsal(Search):
    """Never good enough, so that the method goes through all its stages."""

    @property
    def good_enough(self) -> bool:
        return False


def warm_up(method: str, adaptive: bool = False, mineable: bool = False) -> None:
    with _lock:
        _solve_two_blocks(method)
        if adaptive:
            _solve_two_blocks_adaptively()
        if mineable:
            _shape_two_blocks()


def _rehearse(method: str, problem: Problem) -> None:
    problem = problem.among(np.ones(2, np.bool_))
    search = _Rehearsal(problem, Options(method, effort=1e-3), time.perf_counter(), lambda _: None, threading.Event())
    search.run(lambda: METHODS[method].run(search))
    if method == DEFAULT_METHOD and problem.shape is None:
        _branch(problem)


def _branch(problem: Problem) -> None:
    """So small a problem is searched exactly instead, and has no slices."""
    nothing = Schedule.empty()
    terms = PeriodTerms(problem, [0], np.zeros(len(problem.limit)), nothing, lambda: False)
    list(Branching(terms, lambda: nothing).bounds(0.0, lambda: False))
    sampled_cone_sums(problem.precedence, problem.precedence.order(np.arange(problem.blocks)), np.ones(problem.blocks))


@functools.cache
def _solve_two_blocks(method: str) -> None:
    problem = Problem(
        precedence=slope_precedence(_CELLS, (1.0, 1.0, 1.0), [45], 1),
        discount=np.array([1.0, 0.5]),
        mining_value=np.zeros(2),
        feed_value=np.ones((2, 1)),
        usage=Usage.of([(0, np.empty((2, 0))), (0, np.ones((2, 1)))]),
        resources=(Resource("mining"),),
        limit=np.ones(2),
        penalty=np.full(2, np.inf),
        stockpiles=Stockpiles.none(2, 1, 2),
    )
    _rehearse(method, problem)
    if method == DEFAULT_METHOD:  # two blocks have no shell to rank
        by_ratio(Cones.of(problem.precedence, np.ones(2, np.bool_), np.ones((2, 2))))


def _two_blocks(changes: dict[str, Any]) -> Problem:
    tables = {
        "deposit": {"name": "two blocks"},
        "slopes": {"angle": 45},
        "schedule": {"periods": 2, "discount_rate": 0.1},
        "mining": {"cost": 1},
        "plants": {"mill": {"cost": 0, "revenue": 2, "capacity": 1}},
    }
    deposit = Deposit(
        name="two blocks",
        xyz=_CELLS.astype(np.float64),
        cell=_CELLS,
        block_size=(1.0, 1.0, 1.0),
        tonnes=np.ones(2),
        grades={"cu": np.zeros((2, 1))},
        units={},
    )
    return build_problem(Economics(change_study(study_from(tables), changes), deposit))


@functools.cache
def _shape_two_blocks() -> None:
    problem = _two_blocks({"mineable.max_benches": 1})
    _rehearse(DEFAULT_METHOD, problem)
    assert problem.shape is not None
    carve(problem, problem.shape, Schedule.empty().to_plan(problem.blocks, problem.periods))  # two blocks need none


@functools.cache
def _solve_two_blocks_adaptively() -> None:
    problem = _two_blocks({"schedule.routing": ADAPTIVE})
    _rehearse(DEFAULT_METHOD, problem)
    # Two blocks need no local model of the feed.
    first = np.zeros(2, np.int64)
    both, duals = Schedule(np.arange(2), first, first, first, np.ones(2)), np.zeros(len(problem.limit))
    routes, pooling = routes_at(problem, duals), Pooling.of(problem, duals, 1)
    detours_of(problem, both, duals, routes, pooling)
    earned_at_prices(choice_of(problem), both, Prices(np.zeros((2, 1, 1)), np.zeros((1, 2, 1))), best_plant_only=False)
    route_loads(problem, both, first, 1, routes, pooling)
