"""The methods by name, and what each can take."""

from collections.abc import Callable
from typing import NamedTuple

from orecast import text
from orecast.errors import InputError, suggest
from orecast.model.problem import Problem
from orecast.solver.bench_phase.method import bench_phase
from orecast.solver.default.bz_anneal import bz_anneal
from orecast.solver.published import toposort
from orecast.solver.published.bc_vnd import bc_vnd
from orecast.solver.published.bz_tabu import bz_tabu
from orecast.solver.published.vnd import gh_vnd
from orecast.solver.search import DEFAULT_METHOD, PHASED_METHOD, Search

_PHASES, _ROUTES = "phases", "a choice of destinations (planned routing)"
_DEMANDS, _GENERAL = "minimum feeds or grade windows", "general side constraints"
_ADAPTIVE, _FIXED, _SHAPE = "adaptive routing", "a fixed cost", "a mineable shape"
_ANY_ROWS = (_ROUTES, _DEMANDS, _GENERAL)


class Method(NamedTuple):
    run: Callable[[Search], None]
    takes: tuple[str, ...] = ()  # beyond periods and capacities


METHODS = {
    DEFAULT_METHOD: Method(bz_anneal, (*_ANY_ROWS, _ADAPTIVE, _FIXED, _SHAPE)),
    "bz-tabu": Method(bz_tabu, _ANY_ROWS),
    "gh-vnd": Method(gh_vnd),
    "bc-vnd": Method(bc_vnd),
    "toposort": Method(toposort.expected_time),
    "toposort-greedy": Method(toposort.greedy),
    "toposort-gershon": Method(toposort.gershon),
    "toposort-ls": Method(toposort.local_search),
}


def method_name(name: str) -> str:
    """The default is the bench-phase method where there are phases, so that name is another for it."""
    name = DEFAULT_METHOD if name in ("default", PHASED_METHOD) else name
    if name not in METHODS:
        raise InputError(f"There is no method '{name}'. {suggest(name, METHODS)}")
    return name


def method_for(name: str, problem: Problem) -> Callable[[Search], None]:
    name = method_name(name)
    if name == DEFAULT_METHOD and problem.phasing is not None:
        return bench_phase
    has = {
        _PHASES: problem.phasing is not None,
        _ROUTES: problem.has_routes,
        _ADAPTIVE: problem.choice is not None,
        _SHAPE: problem.shape is not None,
        _FIXED: problem.fixed_cost > 0,
        _DEMANDS: problem.usage.amount.min(initial=0) < 0 or (problem.by_period(problem.limit) < 0).any(),
        _GENERAL: problem.general is not None and problem.phasing is None,
    }
    if beyond := [feature for feature, present in has.items() if present and feature not in METHODS[name].takes]:
        raise InputError(
            f"The method {name} cannot take {text.listed(beyond)}. Use the default, {DEFAULT_METHOD}, which can."
        )
    return METHODS[name].run
