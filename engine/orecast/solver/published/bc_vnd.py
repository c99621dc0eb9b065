"""Each period's sub-problem (14) to (20) of Lamghari et al. (2014) by branch and cut, then their descent."""

from dataclasses import replace

import numpy as np

from orecast import text
from orecast.arrays import Flags, Floats
from orecast.model.problem import Problem
from orecast.model.schedule import Plan, Schedule
from orecast.model.score import score
from orecast.solver.bound.pricing import offers_at
from orecast.solver.bound.relaxation import Relaxation
from orecast.solver.closure.cones import cone_sums
from orecast.solver.closure.pseudoflow import best_pit
from orecast.solver.local_search.annealing import Annealer
from orecast.solver.local_search.rounding import round_schedule
from orecast.solver.published.neighbourhood import replan
from orecast.solver.published.period_shifts import Ledger
from orecast.solver.published.vnd import descend
from orecast.solver.search import Hints, Search

CORE = 1500  # the blocks that are left for HiGHS to decide
NODES, START_SWEEPS = 200, 1000  # at effort 1
MIP_GAP = 1e-4
START_HEAT = 0.1  # of the annealing that gives HiGHS its first solution


def bc_vnd(search: Search) -> None:
    problem = search.problem
    period, cut_short = np.full(problem.blocks, problem.periods, np.int32), []
    for now in range(problem.periods):
        search.report("Branching, period by period", 0.8 * now / problem.periods)
        if search.stopped():
            cut_short.append(now + problem.first_period)
            continue
        left = np.flatnonzero(period == problem.periods)
        sub = sub_problem(problem.among(period == problem.periods), now)
        kept = _within_reach(sub, search)
        if kept.any():
            seconds = search.seconds_left / (problem.periods - now + 0.5)
            mined, finished = _branch_and_cut(search, sub.among(kept), search.seconds + seconds)
            period[left[kept][mined]] = now
            if not finished:
                cut_short.append(now + problem.first_period)
            search.offer(Plan(period, np.zeros_like(period), period))
    if cut_short:
        limit = "time limit" if search.timed else "limit on nodes"
        periods = "periods" if len(cut_short) > 1 else "period"
        search.notes.append(f"The {limit} cut branch and cut short in {periods} {text.listed(cut_short, 20)}.")
    descend(search, Ledger.of(problem, period), np.random.default_rng(search.options.seed))


def sub_problem(problem: Problem, period: int) -> Problem:
    """(14) to (19)."""
    return replace(
        problem,
        discount=problem.discount[period : period + 1],
        limit=problem.by_period(problem.limit)[period],
        penalty=problem.by_period(problem.penalty)[period],
        stockpiles=problem.stockpiles._replace(opens=np.zeros((1, 1), np.int32)),
    )


def _within_reach(sub: Problem, search: Search) -> Flags:
    """(20), and then the ultimate pit of the blocks that pass it. Neither loses the optimum."""
    room = (sub.limit + sub.tolerance)[sub.hard]
    kept = (cone_sums(sub.precedence, sub.block_loads()[:, sub.hard], search.stopped) > room).sum(axis=1) == 0
    if kept.any():
        kept[kept] = best_pit(sub.precedence.among(kept), sub.best_value[kept])
    return kept


def _branch_and_cut(search: Search, sub: Problem, deadline: float) -> tuple[Flags, bool]:
    """Which blocks to mine, and whether the search ran to its end."""

    def stop() -> bool:
        return search.stopped() or search.seconds > deadline

    relaxation, options = Relaxation(sub, Hints()), search.options
    while not (relaxation.converged or (relaxation.steps and stop()) or search.stopped()):
        relaxation.step(search.stopped)
    rounded = round_schedule(sub, relaxation.fractional)
    sweeps = max(round(START_SWEEPS * options.effort), 20)
    annealer = Annealer(sub)
    annealed = annealer.run(
        rounded, relaxation.duals, hot=START_HEAT, sweeps=sweeps, seed=options.seed, hurry=lambda _: float(stop())
    ).best
    start = max(filter(None, (rounded, annealed)), key=lambda plan: score(sub, Schedule.from_plan(plan, 1)).objective)
    if stop():
        return start.period == 0, False
    free = _core(sub, offers_at(sub, relaxation.duals).worth[0]) | (start.period != rounded.period)
    nodes = 2**30 if search.timed else max(round(NODES * options.effort), 1)
    plan, finished = replan(sub, start, free, stop, deadline - search.seconds, mip_max_nodes=nodes, mip_rel_gap=MIP_GAP)
    return plan.period == 0, finished


def _core(sub: Problem, worth: Floats) -> Flags:
    """The blocks that the relaxation is least sure of: a small bonus brings them in, and a small charge drops them."""
    if sub.blocks <= CORE:
        return np.ones(sub.blocks, np.bool_)
    margin = float(np.abs(worth).mean())
    for _ in range(20):
        core = best_pit(sub.precedence, worth + margin) & ~best_pit(sub.precedence, worth - margin)
        if core.sum() <= CORE:
            break
        margin *= 0.6
    return core
