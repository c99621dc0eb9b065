"""The bench-phase method: the relaxation, a TopoSort start, and branch and bound.

A *sequence* says which increments are finished by the end of each period. Given one, a linear program
finds the best shares and destinations. Branch and bound first searches around the best sequence, and
then everywhere, which proves the bound.
"""

import threading

import numpy as np

from orecast.arrays import Flags, Floats
from orecast.errors import NoScheduleError
from orecast.model.mineable.phasing import SAME
from orecast.solver.bench_phase.increments import best_routes, reachable
from orecast.solver.bench_phase.master import Master
from orecast.solver.bench_phase.stretches import Cuts
from orecast.solver.bound.relaxation import remedy
from orecast.solver.programs.highs import Stop
from orecast.solver.programs.program import PROVE_ONLY, Branched, Program, Watch
from orecast.solver.search import OPTIMAL_GAP, Search

NODES, NEARBY_NODES = 400, 50  # at effort 1
NEARBY_ROUNDS, MOST_ROUNDS = 3, 20
CUTTING_TIME = 0.25  # of the time limit, for the cuts and for the first search near the best sequence
LAST_MOMENTS = 0.04  # of the time limit, kept for routing the last sequence
# The cuts do more than HiGHS's own, which only slow each node. Its presolve and strong branching do not pay either.
LEAN_PROOF = PROVE_ONLY | {
    "mip_pscost_minreliable": 0,
    "presolve": "off",
    "mip_lp_age_limit": 2,
    "mip_pool_soft_limit": 1,
}


def bench_phase(search: Search) -> None:
    _Run(search).run()


def bound_phases(search: Search) -> None:
    """The first stage alone: the relaxation's bound, and a first schedule."""
    with search.despite_trouble():
        _Run(search).start_from_relaxation()


def toposort(master: Master, done: Floats) -> Flags:
    """Increments in order of expected period, cut into periods as large as the relaxation's."""
    phasing = master.problem.phasing
    assert phasing is not None
    tonnes = np.bincount(phasing.increment, phasing.tonnes)
    order, ends = phasing.strict.order(np.argsort(-done.sum(axis=0).round(6), kind="stable")), np.empty(len(tonnes))
    ends[order] = tonnes[order].cumsum()
    return ends <= (done @ tonnes)[:, None] * (1 + 1e-9)


class _Run:
    def __init__(self, search: Search) -> None:
        self._search, self._problem = search, search.problem
        self._master = Master(search.problem, reachable(search.problem))
        self._duals: Floats = np.zeros(len(search.problem.limit))
        self._best: Flags = np.zeros(self._master.done.shape, np.bool_)
        self._cuts: Cuts | None = None
        self._tried: set[bytes] = set()
        self._lock = threading.Lock()

    def _ending(self) -> bool:
        return self._search.stopped() or self._search.time_spent > 1 - LAST_MOMENTS

    def run(self) -> None:
        search, problem = self._search, self._problem
        search.report("Bounding", 0.05)
        with search.despite_trouble():
            self.start_from_relaxation()
        if search.hints.schedule and problem.phasing:
            self._try(problem.phasing.mined_by(search.hints.schedule, problem.periods) > 1 - SAME)
        if search.options.brief:
            self._improve_first()
            if not search.objective:
                self._prove()
            return
        stretches, proved = self._master.stretches(), threading.Event()

        def cut() -> None:
            with search.despite_trouble():
                self._cuts = stretches.binding_cuts(self._ending, lambda: search.time_spent > CUTTING_TIME)

        def prove() -> None:
            self._prove()
            proved.set()

        def cut_and_prove() -> None:
            cut()
            prove()

        def improve() -> None:
            self._improve(lambda: self._ending() or proved.is_set(), rounds=10**6)

        if search.timed and not self._master.has_planes:  # the proof needs no prices from the search, so it starts now
            search.together(cut_and_prove, improve)
            return
        search.together(cut, self._improve_first)
        if search.timed:
            search.together(prove, improve)
        else:
            prove()

    def _improve_first(self) -> None:
        search = self._search
        rounds = max(round(NEARBY_ROUNDS * search.options.effort), 1)
        self._improve(lambda: self._ending() or search.time_spent > CUTTING_TIME, rounds)

    def start_from_relaxation(self) -> None:
        search, master, problem = self._search, self._master, self._problem
        root = best_routes(problem, master.within, self._duals, search.stopped, 1e-4, lambda: search.time_spent > 0.2)
        if root is None:
            return
        self._duals = root.duals
        master.learn(root.duals, exactly=True)
        search.prove(master.copy().bound_linear(search.stopped))
        search.report("Rounding", 0.1)
        # Volume-flow limits often rule this sequence out, but it is still the place to search around.
        self._best = toposort(master, root.done)
        self._try(self._best)

    def _try(self, finished: Flags) -> None:
        """Route a sequence, offer its schedule, and learn from its prices."""
        search = self._search
        with self._lock, search.despite_trouble():
            if finished.tobytes() in self._tried or search.seconds_left <= 0:
                return
            self._tried.add(finished.tobytes())
            if routed := best_routes(self._problem, self._master.range_of(finished), self._duals, search.stopped):
                before = search.objective
                search.offer(routed.schedule)
                self._master.learn(routed.duals, exactly=True)
                if search.objective != before:
                    self._best, self._duals = finished | (routed.done > 1 - 1e-9), routed.duals

    def _branch(
        self, program: Program, stop: Stop, nodes: int, gap: float, watch: Watch | None = None
    ) -> tuple[Flags | None, float, float]:
        search, finished = self._search, self._master.finished
        start = np.full(program.size, np.nan)
        start[finished] = self._best
        seconds = search.seconds_left - LAST_MOMENTS * (search.options.time_limit or 0)
        options: dict[str, object] = {"mip_max_nodes": nodes, "mip_rel_gap": gap, "mip_abs_gap": 0.0}
        if watch is not None and search.objective:
            options |= LEAN_PROOF
        found = Branched(None, np.inf, finished=False)
        with search.despite_trouble():
            found = program.solve_integer(stop, seconds, start, watch, **options)
        if found.x is None:
            return None, -np.inf, found.bound
        return found.x[finished] > 0.5, float(program.gain @ found.x), found.bound

    def _improve(self, stop: Stop, rounds: int) -> None:
        """Let each increment finish a little sooner or later."""
        search, periods, reach = self._search, self._problem.periods, 1
        for _ in range(rounds):
            if stop() or search.good_enough or reach > periods:
                break
            search.report("Improving", 0.2)
            before, period = search.objective, np.arange(periods)[:, None]
            ends = periods - self._best.sum(axis=0)
            with self._lock:
                program = self._master.copy((ends < periods) & (period >= ends + reach), period >= ends - reach)
            finished, *_ = self._branch(program, stop, NEARBY_NODES * reach, 5e-3 if search.options.brief else 1e-4)
            if finished is not None:
                self._try(finished)
            reach = reach + 1 if search.objective == before else 1

    def _prove(self) -> None:
        search = self._search
        nodes = 2**30 if search.timed else max(round(NODES * search.options.effort), 1)

        def proves(bound: float) -> None:
            if search.options.tighten and bound > -np.inf:
                search.prove(bound)
            search.report("Branching", 0.5)

        watch = Watch(proves, lambda x: self._try(x[self._master.finished] > 0.5))
        for _ in range(MOST_ROUNDS):
            if search.over() or self._ending():
                break
            with self._lock:
                program = self._master.copy()
            if self._cuts is not None:
                program.add_rows(self._cuts.matrix, upper=self._cuts.upper)
            gap = max(search.options.gap or 0, OPTIMAL_GAP) / 2
            known = len(self._tried)
            finished, found, bound = self._branch(program, self._ending, nodes, gap, watch)
            if bound == -np.inf and search.schedule is None:
                raise NoScheduleError(
                    f"Proved infeasible: no schedule of these phases meets the hard limits. {remedy(self._problem)}",
                    proved=True,
                )
            proves(bound)
            if finished is not None:
                self._try(finished)
            # The planes were too loose if the best sequence was worth less than they said; now there are more.
            solved = finished is not None and bound - found <= 2 * gap * abs(bound)
            if not (solved and self._master.has_planes and len(self._tried) > known):
                break
