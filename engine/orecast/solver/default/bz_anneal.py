"""The default method: bound, round, anneal; and branch and bound where the problem is small.

Without a time limit the threads meet at fixed points, so the result does not depend
on which is faster.
"""

import itertools
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from orecast.errors import NoScheduleError
from orecast.model.schedule import Schedule
from orecast.model.score import describe_breaches, score
from orecast.solver.bound.period_branching import Branching
from orecast.solver.bound.period_terms import PeriodTerms, is_one_slice, sliced_periods
from orecast.solver.bound.pricing import Priced, Pricer
from orecast.solver.bound.relaxation import Relaxation, feasible_start, remedy
from orecast.solver.default.budget import (
    BOUND_TIME,
    FINE_GAP_SHARE,
    GUIDE_TIME,
    LAGGED_GAP,
    LAGGED_TIME,
    RELAXATION_TIME,
    ROUGH_TIME,
    SHAPED_BOUND_TIME,
    SHORT_SWEEPS,
    SLOW_GAP,
    SMALL,
    Budget,
)
from orecast.solver.default.chains import Chains
from orecast.solver.default.shaped_chains import ShapedChains
from orecast.solver.local_search.carving import carve
from orecast.solver.local_search.rounding import round_schedule, within_piles
from orecast.solver.programs.exact import branch_and_bound, count_options
from orecast.solver.programs.stockpile_choice import choose_piles
from orecast.solver.search import Search, relative_gap

# The shares of the solve that are shown as done, in each stage.
BOUNDING_PROGRESS, SHORT_PROGRESS, ROUNDS_PROGRESS, EXACT_PROGRESS = 0.3, (0.3, 0.35), (0.5, 1.0), 0.9
FORMING_PROGRESS, REFINING_PROGRESS = (0.5, 0.85), (0.85, 1.0)
CARVED_PHASES = (2, 1)  # two keep most value; one is the likeliest to give a plan at all


def bz_anneal(search: Search) -> None:
    budget, relaxation = Budget.of(search), bound_roughly(search)
    guide = _guide(search, budget, relaxation)
    if (shape := search.problem.shape) is not None:
        if not search.over() and shape.find_lags(search.stopped):
            _anneal_shape(search, budget, ShapedChains(search, budget, guide, relaxation), relaxation)
    elif not search.over():
        chains = Chains(search, budget, guide, relaxation)
        _anneal_while_bounding(search, budget, chains, relaxation)
        _anneal_in_rounds(search, budget, chains)
        chains.finish()
    search.hints = relaxation.hints()


def bound_roughly(search: Search) -> Relaxation:
    """The first stage, which also gives a first schedule. Its bound leaves out any mineable shape."""
    problem = search.problem if search.problem.shape is None else replace(search.problem, shape=None)
    relaxation = Relaxation(problem, feasible_start(search))
    _offer_rounded(search, relaxation)
    _relax(search, Budget.of(search), relaxation, ROUGH_TIME)
    search.hints = relaxation.hints()._replace(schedule=search.hints.schedule)
    return relaxation


def _offer_rounded(search: Search, relaxation: Relaxation) -> None:
    problem, fractional = relaxation.problem, relaxation.fractional
    plan = round_schedule(choose_piles(problem, fractional), fractional)
    search.offer(plan)
    for phases in CARVED_PHASES:
        if search.problem.shape is not None and not search.schedule:  # a carved plan is only something to stop with
            search.offer(carve(search.problem, search.problem.shape, plan, phases))


def _step(search: Search, relaxation: Relaxation) -> None:
    relaxation.step(search.stopped)
    search.trouble = search.trouble or relaxation.trouble
    if relaxation.problem.stockpiles is search.problem.stockpiles:  # a guide with fewer stockpiles bounds only itself
        search.prove(relaxation.bound)


def _relax(search: Search, budget: Budget, relaxation: Relaxation, time_share: float) -> None:
    """Until the relaxation is worth annealing from. It is rounded on the way, so that a Stop finds a schedule."""
    while not (relaxation.converged or search.stopped()):
        if relaxation.gap <= budget.rough_gap or relaxation.work >= budget.rough_work:
            break
        _step(search, relaxation)
        if relaxation.steps.bit_count() == 1:  # at steps 1, 2, 4 and so on
            _offer_rounded(search, relaxation)
        search.report("Bounding", BOUNDING_PROGRESS * relaxation.steps / (relaxation.steps + 3))
        slow = relaxation.master_is_slow and relaxation.gap < SLOW_GAP
        if slow or search.time_spent > time_share or search.good_enough or _says_little(search, relaxation):
            break


def _says_little(search: Search, relaxation: Relaxation) -> bool:
    """Whether to leave the relaxation unfinished, since neither the bound nor the chains will rest on it."""
    return search.options.tighten and _is_one_slice(relaxation)


def _is_one_slice(relaxation: Relaxation) -> bool:
    """Its start must be one too. From a plan for larger capacities, the first steps can only scale that down."""
    return relaxation.began_as_one_slice and is_one_slice(relaxation.problem, relaxation.fractional)


def _guide(search: Search, budget: Budget, relaxation: Relaxation) -> Relaxation:
    """What the chains start from. The relaxation ignores limits on the number of stockpiles, and they cannot."""
    if not search.problem.stockpiles.counted or search.over():
        return relaxation
    fewer = choose_piles(search.problem, relaxation.fractional)
    guide = Relaxation(fewer, relaxation.hints()._replace(fractional=within_piles(fewer, relaxation.fractional)))
    _relax(search, budget, guide, GUIDE_TIME)
    return guide


def _anneal_while_bounding(search: Search, budget: Budget, chains: Chains, relaxation: Relaxation) -> None:
    # A short chain may be all that a gap takes; and branching is steered by a schedule.
    steers = search.timed and bool(sliced_periods(relaxation.problem, relaxation.fractional))
    if (search.options.gap or steers) and not search.over():
        chains.on_all_threads(SHORT_SWEEPS, SHORT_PROGRESS)
    if search.over():
        return
    if search.timed:  # the bound need not wait for a chain to end

        def bound() -> None:
            _finish_bound(search, budget, chains, relaxation)
            if proof := _proof(search, budget, chains, relaxation, search.schedule, BOUND_TIME):
                proof.branch()

        chains.beside(bound, budget.first_sweeps)
    else:
        chains.beside(partial(_finish_bound, search, budget, chains, relaxation), budget.first_sweeps)
    if not search.over() and not search.options.brief:
        chains.follow_guide()
    if not search.timed and (proof := _proof(search, budget, chains, relaxation, search.schedule, BOUND_TIME)):
        chains.beside(proof.branch, budget.first_sweeps)
        if proof.start_afresh():  # the dives have changed the schedule
            chains.beside(proof.branch, budget.first_sweeps)


def _finish_bound(search: Search, budget: Budget, chains: Chains, relaxation: Relaxation) -> None:
    """Take the relaxation to its optimum; or near enough, if branching below it has far more to gain."""
    work = budget.fine_work(relaxation.work)
    while not (relaxation.converged or relaxation.work >= work or search.stopped()):
        if _says_little(search, relaxation):
            break
        _step(search, relaxation)
        # Without a time limit no other thread offers a schedule meanwhile, so `good_enough` is the same in every run.
        if search.time_spent > RELAXATION_TIME or search.good_enough:
            break
        if search.timed and chains.has_annealed and search.options.tighten and not search.problem.has_routes:
            is_near = relaxation.gap < FINE_GAP_SHARE * _gap(search)
            if is_near and sliced_periods(relaxation.problem, relaxation.fractional):
                break


def _gap(search: Search) -> float:
    return relative_gap(search.objective, search.bound) or 0.0


class _Proof(NamedTuple):
    search: Search
    branching: Branching
    work: float
    time_share: float

    @property
    def is_wanted(self) -> bool:
        """Otherwise the branching only serves the dives."""
        return self.search.options.tighten and not self.search.options.brief

    def start_afresh(self) -> bool:
        return self.is_wanted and not self.search.over() and self.branching.start_afresh(self.search.stopped)

    def branch(self) -> None:
        search = self.search
        if not self.is_wanted:
            return
        until = self.time_share * (search.options.time_limit or np.inf)
        for bound in self.branching.bounds(
            self.work, lambda: search.stopped() or search.seconds > until, lambda: until - search.seconds
        ):
            search.prove(bound)
            if search.good_enough:
                break


def _proof(
    search: Search, budget: Budget, chains: Chains, relaxation: Relaxation, schedule: Schedule | None, time_share: float
) -> _Proof | None:
    """Where the relaxation mines slices, have the chains start from whole pits, and return what branches below it.

    `schedule` is a good one, which need not have any mineable shape.
    """
    problem, options = relaxation.problem, search.options
    if search.over() or schedule is None or (options.brief and not _is_one_slice(relaxation)):
        return None
    gap = relative_gap(score(problem, schedule).objective, search.bound) or 0.0
    periods, work = sliced_periods(problem, relaxation.fractional), budget.branching_work(gap)
    if not (periods and work) or count_options(problem) <= budget.most_options(stuck=False):  # it is searched exactly
        return None
    terms = PeriodTerms(problem, periods, relaxation.duals, schedule, search.stopped)
    branching = Branching(terms, lambda: schedule if search.problem.shape else search.schedule or schedule)
    if search.timed and not _is_one_slice(relaxation):  # the dives take their first pits from it, where that is soon
        branching.begin(search.stopped)
    chains.dive_into(branching, budget.diving_work(gap))
    return _Proof(search, branching, work, time_share)


def _anneal_in_rounds(search: Search, budget: Budget, chains: Chains) -> None:
    """Ever longer chains. After the first round, a small problem is searched exactly."""
    sweeps = budget.first_sweeps
    for turn in itertools.count():
        if search.over() or not budget.allows_round(turn, has_value=bool(search.objective)):
            break
        if search.timed and (chains.are_outdone or chains.is_late) and (turn or not _is_small(search, budget)):
            break
        sweeps = budget.longer(sweeps)
        if not chains.round(sweeps, ROUNDS_PROGRESS):
            break
        if turn or search.over() or not _is_small(search, budget):
            continue
        if search.timed:
            chains.beside(partial(_search_exactly, search, budget), sweeps)
        else:
            _search_exactly(search, budget)


def _is_small(search: Search, budget: Budget) -> bool:
    return count_options(search.problem) <= budget.most_options(stuck=search.schedule is None)


def _anneal_shape(search: Search, budget: Budget, chains: ShapedChains, relaxation: Relaxation) -> None:
    """One thread plans without the shape, and brings `max_benches` into the bound, while the other finds a first shape.

    Then both form shapes with more care, and last they refine the best.
    """
    chains.first_shape(partial(_bound_with_lags, search, budget, relaxation))
    free = chains.free if _lags_gain_little(search, relaxation) else None
    if proof := _proof(search, budget, chains, relaxation, free, SHAPED_BOUND_TIME):
        chains.beside(proof.branch, budget.first_shaping_sweeps)
    if search.over() or (search.options.brief and chains.has_formed and budget.blocks > SMALL):
        return
    if count_options(search.problem) <= budget.most_options(stuck=False):  # it sees no width, so it may only bound
        chains.beside(partial(_search_exactly, search, budget), budget.first_shaping_sweeps)
    if not search.over():
        chains.form(budget.forming_sweeps, FORMING_PROGRESS)
    while not search.over():
        chains.refine(budget.refining_sweeps, REFINING_PROGRESS)
        if not search.timed:
            break


def _lags_gain_little(search: Search, relaxation: Relaxation) -> bool:
    """`max_benches` forbids slices too. Where that closes most of their gap, branching without it proves no more."""
    free, bound = search.free_objective or search.objective or 0.0, search.bound or 0.0
    return relaxation.bound - bound < bound - free


def priced_with_lags(search: Search, relaxation: Relaxation) -> Priced | None:
    """A bound with `max_benches`, at the prices of a relaxation without it. None if there is no such limit."""
    shape = search.problem.shape
    if shape is None or not shape.find_lags(search.stopped) or search.problem.lags is None:
        return None
    return Pricer(search.problem).price(relaxation.duals, search.stopped)


def _bound_with_lags(search: Search, budget: Budget, relaxation: Relaxation) -> None:
    """The prices that were found without the lags give most of the gain, so a brief solve tries only those."""
    if _says_little(search, relaxation) or (search.options.brief and search.problem.lags is not None):
        priced = priced_with_lags(search, relaxation)
        search.prove(np.inf if priced is None else priced.bound)
        return
    if search.problem.lags is not None:
        relaxation = Relaxation(search.problem, relaxation.hints())
    work = budget.fine_work(relaxation.work)
    while not (relaxation.converged or relaxation.gap < LAGGED_GAP or relaxation.work >= work or search.stopped()):
        _step(search, relaxation)
        if search.time_spent > LAGGED_TIME:
            break


def _search_exactly(search: Search, budget: Budget) -> None:
    stuck, bound = search.schedule is None, np.inf
    search.report("Searching exactly", EXACT_PROGRESS)
    with search.despite_trouble():
        bound = branch_and_bound(search, budget.nodes(stuck))
    if bound == -np.inf and stuck:
        nearest = ""
        if search.nearest is not None:
            nearest = f" In the nearest found, {describe_breaches(search.problem, search.nearest)}."
        raise NoScheduleError(
            f"Proved infeasible: no schedule of whole blocks meets the hard limits.{nearest} {remedy(search.problem)}",
            proved=True,
        )
    if bound > -np.inf and search.options.tighten:
        search.prove(bound)
