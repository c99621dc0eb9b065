"""Compile the kernels, or load them from their cache, before a solve's clock starts."""

import functools
import threading

import numpy as np

from orecast.model.problem import Problem, Resource, Stockpiles, Usage
from orecast.model.slopes import slope_precedence
from orecast.solver.annealing import Annealer
from orecast.solver.relaxation import Relaxation
from orecast.solver.rounding import round_schedule
from orecast.solver.search import Hints

_lock = threading.Lock()


def warm_up() -> None:
    with _lock:
        _solve_two_blocks()


@functools.cache
def _solve_two_blocks() -> None:
    problem = Problem(
        precedence=slope_precedence(np.array([[0, 0, 0], [0, 0, 1]], np.int32), (1.0, 1.0, 1.0), 45, 1),
        discount=np.array([1.0, 0.5]),
        mining_value=np.zeros(2),
        feed_value=np.ones((2, 1)),
        usage=Usage.of([(0, np.empty((2, 0))), (0, np.ones((2, 1)))]),
        resources=(Resource("mining"),),
        limit=np.ones(2),
        penalty=np.full(2, np.inf),
        stockpiles=Stockpiles.none(2, 1, 2),
    ).among(np.ones(2, np.bool_))
    relaxation = Relaxation(problem, Hints())
    relaxation.step(lambda: False)
    Annealer(problem).run(
        round_schedule(problem, relaxation.fractional), relaxation.duals, 0.1, 1, 0, lambda done: done
    )
