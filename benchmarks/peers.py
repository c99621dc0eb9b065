"""Orecast beside other software, on the same problems in one run. Reading the files is not timed."""

import multiprocessing
import time
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import numpy as np

from benchmarks.bench import Bench, header, row
from orecast import api
from orecast.model.build import build_problem
from orecast.model.economics import Economics
from orecast.model.problem import Problem
from orecast.model.slopes import slope_precedence
from orecast.solver.bound.critical_multipliers import nested_start
from orecast.solver.bound.relaxation import Relaxation
from orecast.solver.closure.pseudoflow import best_pit
from orecast.solver.programs.exact import each_option
from orecast.solver.programs.shared_variables import LumpedProgram
from orecast.solver.search import DEFAULT_METHOD, Options
from orecast.solver.solve import solve_problem
from orecast.solver.warm_up import warm_up

GRIDS = {"copper_170x215x50": (170, 215, 50), "mclaughlin_140x296x68": (140, 296, 68)}
OREBLOCKS_CAP = 120.0  # seconds
HIGHS_CAP = 110  # times Orecast's own time


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[Any, float]:
    """What it returns, and the median of its seconds."""
    seconds = []
    for _ in range(repeats):
        began, value = time.perf_counter(), work()
        seconds.append(time.perf_counter() - began)
    return value, median(seconds)


def problem_of(bench: Bench, name: str) -> Problem:
    study, problem, _ = api.read_source(bench.source(name))
    return build_problem(Economics(study, api.load_deposit(study))) if study else problem  # type: ignore[return-value]


def pits(bench: Bench) -> None:
    """On a grid, each side's time includes making its slopes: 45°, 8 benches."""
    from pymineflow import _mineflow

    warm_up(DEFAULT_METHOD)
    header("Ultimate pit", "Orecast's value", "pymineflow's value", "Orecast", "pymineflow")

    def compare(name: str, values: Any, ours: Callable[[], Any], theirs: Callable[[], Any]) -> None:
        runs = [timed(work, 3) for work in (ours, lambda: theirs().solve()[0].ravel())]
        row(name, *(f"{values[pit].sum():,}" for pit, _ in runs), *(f"{seconds:.2f} s" for _, seconds in runs))

    for name, shape in GRIDS.items():
        values = np.rint(np.loadtxt(bench.reference / f"pit-grids/{name}.txt.gz")).astype(np.int64)
        cell, weight = np.indices(shape[::-1], np.int32).reshape(3, -1)[::-1].T.copy(), values.astype(np.float64)

        def ours(cell: Any = cell, weight: Any = weight) -> Any:
            return best_pit(slope_precedence(cell, (1.0, 1.0, 1.0), [45], 8), weight)

        compare(
            name,
            values,
            ours,
            partial(
                _mineflow.Pit, *shape, values, pattern="minsearch", slope_deg=45.0, n_benches=8, block_size=(1, 1, 1)
            ),
        )
    problem = problem_of(bench, "mclaughlin_limit.upit")
    graph, values = problem.precedence, np.rint(problem.best_value).astype(np.int64)
    theirs = partial(_mineflow.ExplicitPit.from_csr, graph.start, graph.needs.astype(np.int64), values)
    compare("mclaughlin_limit", values, partial(best_pit, graph, values.astype(np.float64)), theirs)


def bounds(bench: Bench) -> None:
    """Both get the problem cut down to its ultimate pit. HiGHS's dual simplex and interior point take a core each."""
    warm_up(DEFAULT_METHOD)
    header("LP bound to 1e-4", "Bound", "Orecast", "HiGHS on the full LP")
    for name in filter(bench.wants, ("kd.cpit", "copper")):
        problem = problem_of(bench, name)
        problem = problem.among(best_pit(problem.precedence, problem.best_value))
        bound, seconds = timed(partial(_decomposed, problem), 3)
        cap = max(HIGHS_CAP * seconds, 60)
        done = _capped([partial(_full_lp, problem, solver) for solver in ("simplex", "ipm")], cap)
        row(name, f"{bound:,.0f}", f"{seconds:.2f} s", f"{done[1]:.0f} s" if done else f"hit the cap of {cap:.0f} s")


def _decomposed(problem: Problem) -> float:
    relaxation = Relaxation(problem, nested_start(problem, lambda: False))
    while relaxation.gap > 1e-4:
        relaxation.step(lambda: False)
    return relaxation.bound


def _full_lp(problem: Problem, solver: str) -> tuple[Any, float]:
    cell = np.arange(problem.periods * problem.blocks).reshape(problem.periods, problem.blocks)
    program = LumpedProgram(problem, each_option(problem, cell, cell >= 0))
    program.add_side_rows(problem.penalty)
    return timed(lambda: program.solve_integer(lambda: False, np.inf, solver=solver, run_crossover="off").finished)


def _call(work: Callable[[], tuple[Any, float]]) -> tuple[Any, float]:
    return work()


def _capped(works: list[Callable[[], tuple[Any, float]]], seconds: float) -> tuple[Any, float] | None:
    """The first to finish, each in its own process. They get ten seconds more, to start and to read."""
    with multiprocessing.get_context("spawn").Pool(len(works)) as pool:
        try:
            return pool.imap_unordered(_call, works).next(seconds + 10)
        except multiprocessing.TimeoutError:
            return None


def _oreblocks(path: Any) -> tuple[Any, float]:
    import oreblocks

    instance = oreblocks.read_cpit(path)
    graph = oreblocks.read_prec(path.with_suffix(".prec"), instance.n_blocks)
    return timed(lambda: oreblocks.solve_cpit(instance, graph)[0].npv)


def cpit(bench: Bench) -> None:
    """Orecast gets a tenth of oreblocks's time, or else just under a second."""
    warm_up(DEFAULT_METHOD)
    header("CPIT", "oreblocks", "Its time", "Orecast", "Its time")
    for name in filter(bench.wants, ("newman1.cpit", "kd.cpit", "zuck_small.cpit")):
        value, seconds = _capped([partial(_oreblocks, bench.source(name))], OREBLOCKS_CAP) or (None, OREBLOCKS_CAP)
        limit, problem = 0.9 * max(seconds / 10, 1), problem_of(bench, name)
        runs = [solve_problem(problem, Options(time_limit=limit, seed=seed)) for seed in range(3)]
        theirs = ("none", f"hit the cap of {seconds:.0f} s") if value is None else (f"{value:,.0f}", f"{seconds:.1f} s")
        row(
            name,
            *theirs,
            f"{median(run.objective for run in runs):,.0f}",
            f"{median(run.seconds for run in runs):.2f} s",
        )


SUITES = {"pits": pits, "bounds": bounds, "cpit": cpit}
