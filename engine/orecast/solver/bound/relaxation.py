"""The linear relaxation, by the decomposition of Bienstock and Zuckerberg (2010).

Each step prices the side rows, which proves a bound and yields a closed plan; refines the master's
cells by that plan; and solves the master, which gives a better fractional schedule and new prices.
The two values meet at the optimum of the relaxation.

Limits on the number of stockpiles are left out, so the bound holds for them too.
"""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from orecast.arrays import Floats
from orecast.errors import NoScheduleError
from orecast.model.adaptive.plant_choice import NO_ROWS
from orecast.model.problem import Problem
from orecast.model.schedule import Plan, Schedule
from orecast.model.score import describe_breaches, score
from orecast.solver.adaptive.detours import Pooling
from orecast.solver.adaptive.feed_columns import POOLS, add_feed, has_few_routes
from orecast.solver.adaptive.routes import choice_of, feed_rows
from orecast.solver.adaptive.settling import settle
from orecast.solver.bound.critical_multipliers import nested_start
from orecast.solver.bound.master_cells import lump
from orecast.solver.bound.period_terms import is_one_slice
from orecast.solver.bound.pricing import Offers, Priced, Pricer
from orecast.solver.programs.program import NumericalTrouble, Solution
from orecast.solver.programs.shared_variables import LumpedProgram
from orecast.solver.search import Hints, Search

FAR_OFF = 0.28  # of the capacities, at their prices
CONVERGED = 1e-7  # a gap at the precision of the master
MOST_STEPS = 1000
PROGRESS = 1e-10  # of the master's value; a smaller gain is rounding error
PLANS_KEPT = 4  # the priced plans that shape the master's cells; more make it larger and little better
CROWDED_MASTER = 200_000  # coefficients; beyond this, old plans cost more than they give

# The master's prices swing wildly while it is coarse, so the prices that are tried blend them with the best so far.
# *Smoothing* is the share of those best ones. It falls after each success and rises after each failure.
FIRST_SMOOTHING = 0.3
MOST_SMOOTHING = 0.85  # also the first, after nested pits, whose prices are good already
CROWDED_SMOOTHING = 0.6  # the least for a crowded master: a priced plan that is near the last splits few lots
SMOOTHING_FALL, SMOOTHING_RISE = 0.1, 0.4  # the rise is a share of the way to 1

# The master may exceed a hard row, at a price in typical blocks' values. If it still does so near its optimum,
# that price was too low.
HARD_PRICE, HARD_PRICE_RISE, HIGHEST_HARD_PRICE = 1e3, 100, 1e7
NEAR_OPTIMUM = 1e-3
EXCEEDED = 1e-4  # of a typical block's use
BLAME_DEMANDS = 1e3  # a broken capacity weighs this many times a missed demand, so that the demand is blamed

# Under adaptive routing, the master of all but a small problem has a local model of the feed.
MODEL_CONVERGED, MODEL_PATIENCE = 1e-5, 12  # it ends at this gap, or after so many steps that gained less

# Work is counted in rough seconds, so that a solve can stop without looking at a clock.
STEP_WORK, NODE_WORK, ARC_WORK, PIVOT_WORK = 0.01, 6e-7, 3e-8, 3e-9
LOT_WORK = 1.2e-7  # for each block, period, scenario and plant, under adaptive routing
SLOW_MASTER, SLOW_MASTER_WORK = 2, 0.2  # it is slow if it takes this many closures' work, and this much more


class Relaxation:
    def __init__(self, problem: Problem, hints: Hints) -> None:
        self.problem = problem
        self.bound, self.value = np.inf, -np.inf
        self._start = self.fractional = hints.fractional or Schedule.empty()
        self.duals: Floats = np.zeros(len(problem.limit))  # those that prove the bound
        self.work, self.steps = 0.0, 0
        self.trouble: NumericalTrouble | None = None  # what ended it early, if anything did
        self.crowded = self.master_is_slow = False  # whether the last master was large, and took most of the work
        self._pricer, self._lock = Pricer(problem), threading.Lock()
        self._plans: list[Plan] = [hints.schedule.to_plan(problem.blocks, problem.periods)] if hints.schedule else []
        self._hard_price, self._stuck = HARD_PRICE, False
        self._modelled = problem.choice is not None and not has_few_routes(problem)
        self._improved = 0  # the last step that lowered the bound by much
        self._smoothing = (
            FIRST_SMOOTHING if hints.duals is None or problem.has_routes or problem.choice else MOST_SMOOTHING
        )
        self._master_duals = self.duals if hints.duals is None else np.minimum(hints.duals, self._penalty())
        if self._modelled:
            self._master_duals = settle(problem, self.fractional, self._master_duals).duals

    @property
    def gap(self) -> float:
        """How far the bound may still fall, as a share of it."""
        if self.value == -np.inf:
            return np.inf
        gap = (self.bound - self.value) / max(abs(self.bound), 1e-3)
        return abs(gap) if self._modelled else gap  # a local model may be out either way

    @cached_property
    def began_as_one_slice(self) -> bool:
        return is_one_slice(self.problem, self._start)

    @property
    def converged(self) -> bool:
        if self._stuck or self.steps >= MOST_STEPS:
            return True
        if self._modelled:
            return self.gap <= MODEL_CONVERGED or self.steps - self._improved > MODEL_PATIENCE
        return self.gap <= CONVERGED

    def hints(self) -> Hints:
        return Hints(fractional=self.fractional, duals=self.duals)

    def _penalty(self) -> Floats:
        """The master may exceed a hard row at a high price, so that it always has a solution."""
        return self.problem.elastic_penalty(self._hard_price)

    def adopt(self, priced: Priced) -> None:
        """Take prices from elsewhere, if they prove a better bound. Any thread may call this."""
        with self._lock:
            if priced.bound < self.bound:
                self.bound, self.duals = priced.bound, priced.duals

    def step(self, stop: Callable[[], bool]) -> None:
        priced = self._price(stop)
        if priced is not None and not stop():
            self._solve_master(priced.offers, stop)

    def _price(self, stop: Callable[[], bool]) -> Priced | None:
        smoothing = self._smoothing if self.steps else 0.0
        priced = self._pricer.price(smoothing * self.duals + (1 - smoothing) * self._master_duals, stop)
        if priced is None:
            return None
        self.steps += 1
        self._plans.append(priced.plan)
        if priced.bound + MODEL_CONVERGED * abs(priced.bound) < self.bound:
            self._improved = self.steps
        if priced.bound < self.bound:
            self.adopt(priced)
            self._smoothing = max(self._smoothing - SMOOTHING_FALL, CROWDED_SMOOTHING if self.crowded else 0.0)
        else:
            self._smoothing = min(self._smoothing + SMOOTHING_RISE * (1 - self._smoothing), MOST_SMOOTHING)
        return priced

    def _solve_master(self, offers: Offers, stop: Callable[[], bool]) -> None:
        problem, penalty = self.problem, self._penalty()
        master = LumpedProgram(problem, lump(problem, self.fractional, self._plans, offers))
        pooling, lazy = None, self._master_duals == 0
        if problem.choice is None:
            master.add_side_rows(penalty, lazy)
        else:
            pooling = self._add_feed(master)
            lazy[feed_rows(problem)[pooling.leader][feed_rows(problem) != NO_ROWS]] = False
            master.add_side_rows(pooling.penalty(problem, penalty), lazy)
        try:
            solution = master.solve_linear(stop)
        except NumericalTrouble as trouble:  # the bound comes from the prices alone, so it stands
            solution, self.trouble = None, trouble
        if solution is None:
            self._stuck = not stop()
            return
        self._count_work(master, solution)
        # Forgetting plans while the master stands still could lead round in a circle.
        if solution.objective > self.value + PROGRESS * abs(solution.objective):
            self._plans = self._plans[-(1 if self.crowded else PLANS_KEPT) :]
        self.value, self.fractional = solution.objective, master.schedule(solution.x)
        duals = master.side_duals(solution.duals)
        self._master_duals = np.minimum(duals if pooling is None else pooling.spread(problem, duals), penalty)
        exceeded = problem.hard & (master.excess(solution.x) > EXCEEDED * problem.typical_use)
        if self.gap < NEAR_OPTIMUM and exceeded.any() and self._hard_price < HIGHEST_HARD_PRICE:
            self._hard_price, self.value = self._hard_price * HARD_PRICE_RISE, -np.inf

    def _add_feed(self, master: LumpedProgram) -> Pooling:
        """The master pools the scenarios, so each one's own prices are first settled on the last solution."""
        problem, duals = self.problem, self._master_duals
        if self._modelled:
            duals = settle(problem, self.fractional, duals).duals
            self.work += LOT_WORK * problem.blocks * problem.periods * choice_of(problem).margin[0].size
        return add_feed(master, self.fractional, duals, POOLS)

    def _count_work(self, master: LumpedProgram, solution: Solution) -> None:
        problem = self.problem
        live = len(master.lumping.blocks) / problem.blocks
        layer = NODE_WORK * problem.blocks + ARC_WORK * len(problem.precedence.needs)
        pivots = PIVOT_WORK * solution.work
        self.work += STEP_WORK + live * problem.periods * layer + pivots
        self.crowded = master.load.nnz > CROWDED_MASTER
        self.master_is_slow = pivots > SLOW_MASTER * problem.periods * layer + SLOW_MASTER_WORK


def feasible_start(search: Search) -> Hints:
    """The search's hints, with a fractional schedule: nested pits, or one that meets the hard minimums.

    Raises if the relaxation proves that there is none.
    """
    problem = search.problem
    demands = problem.hard & (problem.limit < 0)
    if not demands.any():
        if search.hints.fractional is not None and not _is_far_off(problem, search.hints):
            return search.hints
        return nested_start(problem, search.stopped)._replace(schedule=search.hints.schedule)
    weight = np.where(problem.hard, np.where(demands, 1.0, BLAME_DEMANDS) / problem.typical_use, 0.0)
    excess_only = replace(
        problem,
        mining_value=np.zeros(problem.blocks),
        feed_value=np.where(np.isfinite(problem.feed_value), 0.0, -np.inf),
        stockpiles=problem.stockpiles._replace(rehandling=np.zeros(problem.blocks)),
        penalty=weight,
    )
    relaxation, slack = Relaxation(excess_only, search.hints._replace(duals=None)), float(weight @ problem.tolerance)
    while not (search.stopped() or relaxation.converged):
        if relaxation.value > -CONVERGED or relaxation.gap < NEAR_OPTIMUM:  # it is feasible, or plainly not
            break
        search.report("Testing the hard limits", 0.02)
        relaxation.step(search.stopped)
    if relaxation.bound < -min(slack, float(relaxation.duals @ problem.tolerance)) - 1e-9:
        raise NoScheduleError(
            "Proved infeasible: no schedule can meet the hard limits. At best, "
            f"{describe_breaches(problem, score(problem, relaxation.fractional))}. {remedy(problem)}",
            proved=True,
        )
    return search.hints._replace(fractional=relaxation.fractional)


def _is_far_off(problem: Problem, hints: Hints) -> bool:
    """Whether the capacities have moved so much that nested pits are a better start. They say little of routes."""
    if problem.has_routes or problem.choice or hints.fractional is None or hints.duals is None:
        return False
    miss = hints.duals @ np.abs(score(problem, hints.fractional).excess)
    return bool(miss > FAR_OFF * (hints.duals @ np.abs(problem.limit)) > 0)


def remedy(problem: Problem) -> str:
    return "Ease that limit, or give it a penalty to make it soft." if problem.first_period else "Ease that limit."
