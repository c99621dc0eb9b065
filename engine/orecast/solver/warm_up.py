"""Compile the kernels, or load them from their cache, before a solve's clock starts."""

import functools
import threading
import time

import numpy as np

from orecast.model.problem import Problem, Resource, Stockpiles, Usage
from orecast.model.slopes import slope_precedence
from orecast.solver.closure.cones import Cones, by_ratio
from orecast.solver.methods import METHODS
from orecast.solver.search import DEFAULT_METHOD, Options, Search

_lock = threading.Lock()


class _Rehearsal(Search):
    """Never good enough, so that the method goes through all its stages."""

    @property
    def good_enough(self) -> bool:
        return False


def warm_up(method: str) -> None:
    with _lock:
        _solve_two_blocks(method)


@functools.cache
def _solve_two_blocks(method: str) -> None:
    problem = Problem(
        precedence=slope_precedence(np.array([[0, 0, 0], [0, 0, 1]], np.int32), (1.0, 1.0, 1.0), [45], 1),
        discount=np.array([1.0, 0.5]),
        mining_value=np.zeros(2),
        feed_value=np.ones((2, 1)),
        usage=Usage.of([(0, np.empty((2, 0))), (0, np.ones((2, 1)))]),
        resources=(Resource("mining"),),
        limit=np.ones(2),
        penalty=np.full(2, np.inf),
        stockpiles=Stockpiles.none(2, 1, 2),
    ).among(np.ones(2, np.bool_))
    search = _Rehearsal(problem, Options(method, effort=1e-3), time.perf_counter(), lambda _: None, threading.Event())
    search.run(lambda: METHODS[method].run(search))
    if method == DEFAULT_METHOD:  # two blocks have no shell to rank
        by_ratio(Cones.of(problem.precedence, np.ones(2, np.bool_), np.ones((2, 2))))
