"""Compile the kernels, or load them from their cache, before a solve's clock starts."""

import functools
import threading
import time

import numpy as np

from orecast.inputs.deposit import Deposit
from orecast.inputs.study import ADAPTIVE
from orecast.inputs.study_file import study_from
from orecast.model.build import build_problem
from orecast.model.economics import Economics
from orecast.model.problem import Problem, Resource, Stockpiles, Usage
from orecast.model.schedule import Schedule
from orecast.model.slopes import slope_precedence
from orecast.solver.adaptive.detours import Pooling, detours_of, route_loads
from orecast.solver.adaptive.routes import routes_at
from orecast.solver.closure.cones import Cones, by_ratio
from orecast.solver.methods import METHODS
from orecast.solver.search import DEFAULT_METHOD, Options, Search

_lock = threading.Lock()
_CELLS = np.array([[0, 0, 0], [0, 0, 1]], np.int32)  # one block on top of the other


class _Rehearsal(Search):
    """Never good enough, so that the method goes through all its stages."""

    @property
    def good_enough(self) -> bool:
        return False


def warm_up(method: str, adaptive: bool = False) -> None:
    with _lock:
        _solve_two_blocks(method)
        if adaptive:
            _solve_two_blocks_adaptively()


def _rehearse(method: str, problem: Problem) -> None:
    problem = problem.among(np.ones(2, np.bool_))
    search = _Rehearsal(problem, Options(method, effort=1e-3), time.perf_counter(), lambda _: None, threading.Event())
    search.run(lambda: METHODS[method].run(search))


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


@functools.cache
def _solve_two_blocks_adaptively() -> None:
    tables = {
        "deposit": {"name": "two blocks"},
        "slopes": {"angle": 45},
        "schedule": {"periods": 2, "discount_rate": 0.1, "routing": ADAPTIVE},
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
    problem = build_problem(Economics(study_from(tables), deposit))
    _rehearse(DEFAULT_METHOD, problem)
    # Two blocks need no local model of the feed.
    first = np.zeros(2, np.int64)
    both, duals = Schedule(np.arange(2), first, first, first, np.ones(2)), np.zeros(len(problem.limit))
    routes, pooling = routes_at(problem, duals), Pooling.of(problem, duals, 1)
    detours_of(problem, both, duals, routes, pooling)
    route_loads(problem, both, first, 1, routes, pooling)
