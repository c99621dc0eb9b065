"""The default method: bound, round, anneal; and branch and bound where the problem is small.

Two threads are used. Without a time limit they meet at fixed points, so the result does not depend
on which is faster.
"""

import itertools
import threading
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from orecast.errors import NoScheduleError
from orecast.model.schedule import Plan, Schedule
from orecast.model.score import describe_breaches, obeys_rules, score
from orecast.solver.bound.period_branching import layered_bounds
from orecast.solver.bound.pricing import Priced, Pricer
from orecast.solver.bound.relaxation import Relaxation, feasible_start, remedy
from orecast.solver.local_search.annealing import Annealer
from orecast.solver.local_search.rounding import cone_ranks, preferred_routes, round_schedule, within_piles
from orecast.solver.programs.exact import best_splits, branch_and_bound, count_options
from orecast.solver.programs.stockpile_choice import choose_piles
from orecast.solver.search import Search

ROUGH_GAP = 3e-3  # the relaxation is worth rounding from here
SLOW_GAP = 0.05  # or from here, where the master is slow and annealing finds prices sooner
ROUGH_WORK, FINE_WORK, LAYER_WORK, RANKING_WORK = 60.0, 6.0, 3.0, 5.0  # rough seconds, at effort 1
FEWEST_SWEEPS, FIRST_SWEEPS, MOST_SWEEPS = 300, 1000, 60_000
LARGE_SWEEPS, FIRST_VISITS = 150, 3e7  # a large problem starts with a shorter chain
FEWEST_VISITS, MOST_RESTARTS = 5_000_000, 15  # small problems get several chains in the place of one
# The most options that branch and bound is tried on: by default, given a time limit, and as a last resort.
SMALL, SMALL_WHEN_TIMED, SMALL_WHEN_STUCK = 600, 5_000, 40_000
NODES = 1000
GAP_ROUNDS = 2  # of ever longer chains, where a gap is asked for without a time limit

# The temperature and the start of successive chains: the best schedule so far, or the relaxation rounded with
# its shells ranked by cones (the better way, or the other) or at random.
CHAINS = ((0.08, "cones"), (0.2, "other cones"), (0.05, "best"), (0.15, "best"), (0.04, "random"), (0.06, "cones"))
BLENDING_HEAT = 0.4  # a cooler start keeps the relaxation's blends


def bz_anneal(search: Search) -> None:
    problem, effort = search.problem, search.options.effort
    relaxation = Relaxation(problem, feasible_start(search))
    rough_gap = max(ROUGH_GAP / min(2 * effort, 1), (search.options.gap or 0) / 3)
    rough = partial(_bound, search, gap=rough_gap, work=ROUGH_WORK * max(effort, 1), time_share=0.45)
    search.offer(round_schedule(choose_piles(problem, relaxation.fractional), relaxation.fractional))
    rough(relaxation, rounding=True)
    guide = relaxation
    if problem.stockpiles.counted and not search.over():
        fewer = choose_piles(problem, relaxation.fractional)
        guide = Relaxation(fewer, relaxation.hints()._replace(fractional=within_piles(fewer, relaxation.fractional)))
        rough(guide, rounding=True, time_share=0.6)
    search.hints = relaxation.hints()
    if search.over():
        return
    chains, sweeps = _Chains(search, guide, relaxation), max(round(effort * FIRST_SWEEPS), FEWEST_SWEEPS)

    sweeps = min(sweeps, max(round(FIRST_VISITS * max(effort, 1) / problem.blocks), LARGE_SWEEPS))
    if search.options.gap and not search.over():  # a short chain may be all that it takes
        chains.take(search.together(chains.task(LARGE_SWEEPS, (0.3, 0.35)), chains.task(LARGE_SWEEPS, (0.3, 0.35))))

    def finish_bound() -> None:
        work = np.inf if search.timed else relaxation.work + min(effort, 1) * effort * max(FINE_WORK, relaxation.work)
        _bound(search, relaxation, gap=0.0, work=work, time_share=0.7)
        if search.options.tighten and not search.options.brief and not search.good_enough:
            work = np.inf if search.timed else effort * LAYER_WORK
            for bound in layered_bounds(
                problem,
                relaxation.fractional,
                relaxation.duals,
                work,
                lambda: search.stopped() or search.time_spent > 0.7,
            ):
                search.prove(bound)

    if not search.over():
        chains.beside(finish_bound, sweeps)
        if not search.over() and not search.options.brief:
            chains.follow(guide)
    rounds = GAP_ROUNDS if search.options.gap else 1
    for turn in itertools.count():
        brief = search.options.brief and bool(search.objective) and problem.blocks > SMALL
        if search.over() or (not search.timed and (turn >= rounds or brief)):
            break
        sweeps = min(3 * sweeps, max(sweeps, MOST_SWEEPS))
        chains.take(search.together(chains.task(sweeps, (0.5, 1.0)), chains.task(sweeps, (0.5, 1.0))))
        small = SMALL_WHEN_STUCK if search.schedule is None else SMALL_WHEN_TIMED if search.timed else SMALL
        if not turn and not search.over() and count_options(problem) <= small:
            if search.timed:
                chains.beside(partial(_try_exact, search), sweeps)
            else:
                _try_exact(search)
    search.hints = relaxation.hints()


def _bound(
    search: Search, relaxation: Relaxation, gap: float, work: float, time_share: float, rounding: bool = False
) -> None:
    """Step until the relaxation's gap, its work or the share of the time is reached."""
    while not (relaxation.converged or relaxation.gap <= gap or relaxation.work >= work or search.stopped()):
        relaxation.step(search.stopped)
        search.trouble = search.trouble or relaxation.trouble
        if relaxation.problem is search.problem:
            search.prove(relaxation.bound)
        if rounding:
            if relaxation.steps.bit_count() == 1:  # at steps 1, 2, 4 and so on
                search.offer(
                    round_schedule(choose_piles(relaxation.problem, relaxation.fractional), relaxation.fractional)
                )
            search.report("Bounding", 0.3 * relaxation.steps / (relaxation.steps + 3))
        # Without a time limit no other thread offers a schedule meanwhile, so `good_enough` is the same in every run.
        slow = rounding and relaxation.master_is_slow and relaxation.gap < SLOW_GAP
        if search.time_spent > time_share or search.good_enough or slow:
            break


def _try_exact(search: Search) -> None:
    stuck = search.schedule is None
    search.report("Searching exactly", 0.9)
    nodes = 2**30 if search.timed else max(round(NODES * search.options.effort), 1) * (20 if stuck else 1)
    bound = np.inf
    with search.despite_trouble():
        bound = branch_and_bound(search, nodes)
    if bound > -np.inf and search.options.tighten:
        search.prove(bound)
    elif bound == -np.inf and stuck:
        nearest = (
            f" In the nearest found, {describe_breaches(search.problem, search.nearest)}." if search.nearest else ""
        )
        raise NoScheduleError(
            f"Proved infeasible: no schedule of whole blocks meets the hard limits.{nearest} {remedy(search.problem)}",
            proved=True,
        )


class _Chains:
    """Annealing runs that start from the relaxation, or from the best schedule."""

    def __init__(self, search: Search, guide: Relaxation, relaxation: Relaxation) -> None:
        self._relaxation, self._priced = relaxation, list[Priced]()
        self._search, self._annealer = search, Annealer(guide.problem)
        self._numbers, self._fractional = itertools.count(), Schedule.empty()
        restarts = min(FEWEST_VISITS / FIRST_SWEEPS / guide.problem.blocks, MOST_RESTARTS)
        self._restarts = max(int(restarts * min(search.options.effort, 1)), 1)
        self.follow(guide)

    def follow(self, guide: Relaxation) -> None:
        """Take up the relaxation as it stands, if it has moved, and go through the kinds of chain afresh."""
        if guide.fractional is self._fractional:
            return
        self._guide, self._kinds = guide, itertools.cycle(CHAINS)
        fractional, duals = self._fractional, self._duals = guide.fractional, guide.duals
        search, problem = self._search, self._annealer.problem

        work = min(search.seconds_left / 5, np.inf if search.timed else RANKING_WORK * search.options.effort)

        def rounded(peel: bool) -> Plan:
            return round_schedule(
                problem,
                fractional,
                cone_ranks(problem, fractional, duals, peel, work, search.stopped),
            )

        plans = search.together(partial(rounded, False), partial(rounded, True))
        worst, best = sorted(
            plans, key=lambda plan: score(problem, Schedule.from_plan(plan, problem.periods)).objective
        )
        self._starts = {"cones": best, "other cones": worst}
        search.offer(best)
        self._find_prices = self._relaxation.master_is_slow and self._relaxation.gap > 1e-4

    def take(self, results: Iterable[list[Schedule]]) -> None:
        for schedule in itertools.chain(*results):
            self._search.offer(schedule)
        for priced in sorted(self._priced, key=lambda priced: priced.bound)[:1]:
            self._relaxation.adopt(priced)
            self._search.prove(priced.bound)
            self._duals = self._relaxation.duals
        self._priced = []

    def task(self, sweeps: int, progress: tuple[float, float]) -> Callable[[], list[Schedule]]:
        """The next chain, or the next few. They are numbered now, so that threads cannot swap them."""
        chains = [(next(self._numbers), *next(self._kinds)) for _ in range(self._restarts)]
        return lambda: [
            found for chain in chains if not self._search.stopped() for found in self._run(*chain, sweeps, progress)
        ]

    def beside(self, work: Callable[[], None], sweeps: int) -> None:
        """Anneal while `work` runs: once, or, given a time limit, for as long as it takes."""
        search, done = self._search, threading.Event()

        def working() -> list[Schedule]:
            work()
            done.set()
            return []

        def annealing() -> list[Schedule]:
            found = self.task(sweeps, (0.3, 0.5))()
            while search.timed and not (done.is_set() or search.stopped()):
                self.follow(self._guide)
                found = self.task(sweeps, (0.3, 0.5))()
            return found

        self.take(search.together(working, annealing))

    def _run(self, number: int, hot: float, origin: str, sweeps: int, progress: tuple[float, float]) -> list[Schedule]:
        search, problem = self._search, self._annealer.problem
        hot *= 1 if problem.less_is_never_worse else BLENDING_HEAT
        random = np.random.default_rng([search.options.seed, number])
        start: Plan
        if origin == "best" and search.schedule and obeys_rules(problem, search.schedule):
            start = preferred_routes(problem, search.schedule)
        elif origin in self._starts:
            start = self._starts[origin]
        else:
            start = round_schedule(
                problem, self._fractional, -problem.best_value * random.lognormal(0, 0.3, problem.blocks)
            )
        began, allowed = search.seconds, max(search.seconds_left * (0.9 if problem.splits else 0.98), 1e-9)

        def hurry(done: float) -> float:
            search.report("Improving", progress[0] + done * (progress[1] - progress[0]))
            return 1.0 if search.stopped() else (search.seconds - began) / allowed

        annealed = self._annealer.run(start, self._duals, hot, sweeps, int(random.integers(2**63)), hurry)
        plan = annealed.best or round_schedule(problem, Schedule.from_plan(annealed.last, problem.periods))
        split = best_splits(problem, plan, search.stopped) if problem.splits else None
        found = [Schedule.from_plan(plan, problem.periods), *([split] if split else [])]
        if self._find_prices and (priced := Pricer(search.problem).price(annealed.prices, search.stopped)):
            self._priced.append(priced)
        if search.timed:
            self.take([found])
        return found
