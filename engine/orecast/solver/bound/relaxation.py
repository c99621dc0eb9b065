"""The linear relaxation, by the decomposition of Bienstock and Zuckerberg (2010).

Each step prices the side rows, which proves a bound and yields a closed plan; refines the master's
cells by that plan; and solves the master, which gives a better fractional schedule and new prices.
The two values meet at the optimum of the relaxation.

Limits on the number of stockpiles are left out, so the bound holds for them too.
"""

import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from orecast.arrays import Floats
from orecast.errors import NoScheduleError
from orecast.model.problem import Problem
from orecast.model.schedule import Plan, Schedule
from orecast.model.score import describe_breaches, score
from orecast.solver.bound.critical_multipliers import nested_start
from orecast.solver.bound.master_cells import lump
from orecast.solver.bound.pricing import Priced, Pricer
from orecast.solver.programs.program import NumericalTrouble
from orecast.solver.programs.shared_variables import LumpedProgram
from orecast.solver.search import Hints, Search

CONVERGED = 1e-7
MOST_STEPS = 1000
PLANS_KEPT = 4
CROWDED_MASTER = 200_000  # coefficients; beyond this, old plans cost more than they give
CROWDED_SMOOTHING = 0.6  # a priced plan that is near the last splits few lots
HARD_PRICE, HIGHEST_HARD_PRICE = 1e3, 1e7  # of excess on a hard row, in typical blocks' values

# Work is counted in rough seconds, so that a solve can stop without looking at a clock.
NODE_WORK, ARC_WORK, PIVOT_WORK = 6e-7, 3e-8, 3e-9


class Relaxation:
    def __init__(self, problem: Problem, hints: Hints) -> None:
        self.problem = problem
        self.bound, self.value = np.inf, -np.inf
        self.fractional = hints.fractional or Schedule.empty()
        self.duals: Floats = np.zeros(len(problem.limit))  # those that prove the bound
        self.work, self.steps = 0.0, 0
        self.trouble: NumericalTrouble | None = None  # what ended it early, if anything did
        self.crowded = self.master_is_slow = False  # whether the last master was large, and took most of the work
        self._pricer, self._lock = Pricer(problem), threading.Lock()
        self._plans: list[Plan] = [hints.schedule.to_plan(problem.blocks, problem.periods)] if hints.schedule else []
        self._hard_price, self._stuck = HARD_PRICE, False
        self._smoothing = 0.3 if hints.duals is None or problem.has_routes else 0.85  # nested pits price well
        self._master_duals = self.duals if hints.duals is None else np.minimum(hints.duals, self._penalty())

    @property
    def gap(self) -> float:
        """How far the bound may still fall, as a share of it."""
        return (self.bound - self.value) / max(abs(self.bound), 1e-3) if self.value > -np.inf else np.inf

    @property
    def converged(self) -> bool:
        return self.gap <= CONVERGED or self._stuck or self.steps >= MOST_STEPS

    def hints(self) -> Hints:
        return Hints(None, self.fractional, self.duals)

    def _penalty(self) -> Floats:
        """The master may exceed a hard row at a high price, so that it always has a solution."""
        return self.problem.elastic_penalty(self._hard_price)

    def adopt(self, priced: Priced) -> None:
        """Take prices from elsewhere, if they prove a better bound. Any thread may call this."""
        with self._lock:
            if priced.bound < self.bound:
                self.bound, self.duals = priced.bound, priced.duals

    def step(self, stop: Callable[[], bool]) -> None:
        problem, penalty = self.problem, self._penalty()
        # The master's prices swing wildly while it is coarse, so lean on the best ones so far.
        lean = self._smoothing if self.steps else 0.0
        priced = self._pricer.price(lean * self.duals + (1 - lean) * self._master_duals, stop)
        if priced is None:
            return
        self.steps += 1
        if priced.bound < self.bound:
            self.adopt(priced)
            self._smoothing = max(self._smoothing - 0.1, CROWDED_SMOOTHING if self.crowded else 0.0)
        else:
            self._smoothing = min(self._smoothing + 0.4 * (1 - self._smoothing), 0.85)
        self._plans.append(priced.plan)
        if stop():
            return

        master = LumpedProgram(problem, lump(problem, self.fractional, self._plans, priced.offers))
        master.add_side_rows(penalty, lazy=self._master_duals == 0)
        try:
            solution = master.solve_linear(stop)
        except NumericalTrouble as trouble:  # the bound comes from the prices alone, so it stands
            solution, self.trouble = None, trouble
        if solution is None:
            self._stuck = not stop()
            return
        live = len(master.lumping.blocks) / problem.blocks
        graph = NODE_WORK * problem.blocks + ARC_WORK * len(problem.precedence.needs)
        self.work += 0.01 + live * problem.periods * graph + PIVOT_WORK * solution.work
        self.crowded = master.load.nnz > CROWDED_MASTER
        self.master_is_slow = PIVOT_WORK * solution.work > 2 * problem.periods * graph + 0.2
        # Forgetting plans while the master stands still could lead round in a circle.
        if solution.objective > self.value + 1e-10 * abs(solution.objective):
            self._plans = self._plans[-(1 if self.crowded else PLANS_KEPT) :]
        self.value, self.fractional = solution.objective, master.schedule(solution.x)
        self._master_duals = np.minimum(master.side_duals(solution.duals), penalty)
        exceeded = problem.hard & (master.excess(solution.x) > 1e-4 * problem.typical_use)
        if self.gap < 1e-3 and exceeded.any() and self._hard_price < HIGHEST_HARD_PRICE:
            self._hard_price, self.value = self._hard_price * 100, -np.inf


def feasible_start(search: Search) -> Hints:
    """The search's hints, with a fractional schedule: nested pits, or one that meets the hard minimums.

    Raises if the relaxation proves that there is none.
    """
    problem = search.problem
    demands = problem.hard & (problem.limit < 0)
    if not demands.any():
        if search.hints.fractional is not None:
            return search.hints
        return nested_start(problem, search.stopped)._replace(schedule=search.hints.schedule)
    # Blame a demand that cannot be met before a capacity that would have to be broken to meet it.
    weight = np.where(demands, 1.0, 1e3) * problem.hard / problem.typical_use
    excess_only = replace(
        problem,
        mining_value=np.zeros(problem.blocks),
        feed_value=np.where(np.isfinite(problem.feed_value), 0.0, -np.inf),
        stockpiles=problem.stockpiles._replace(rehandling=np.zeros(problem.blocks)),
        penalty=weight,
    )
    relaxation, slack = Relaxation(excess_only, search.hints._replace(duals=None)), float(weight @ problem.tolerance)
    while not (search.stopped() or relaxation.converged or relaxation.value > -1e-7 or relaxation.gap < 1e-3):
        search.report("Testing the hard limits", 0.02)
        relaxation.step(search.stopped)
    if relaxation.bound < -min(slack, float(relaxation.duals @ problem.tolerance)) - 1e-9:
        raise NoScheduleError(
            "Proved infeasible: no schedule can meet the hard limits. At best, "
            f"{describe_breaches(problem, score(problem, relaxation.fractional))}. {remedy(problem)}",
            proved=True,
        )
    return search.hints._replace(fractional=relaxation.fractional)


def remedy(problem: Problem) -> str:
    return "Ease that limit, or give it a penalty to make it soft." if problem.first_period else "Ease that limit."
