"""Linear and mixed-integer programs, built block by block and solved by HiGHS.

HiGHS's tolerances are absolute, so it is blind to a gain or a coefficient that is tiny beside the largest.
A bound must hold all the same. So a program that is to prove one is first relaxed until HiGHS can see all
of it, and what the tolerances could still hide is added to its bound.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from orecast.arrays import Flags, Floats, Ints
from orecast.solver.programs.highs import INFEASIBLE, SOLVED, Ending, Highs, SolverError, Stop

Bound = float | Floats
Separator = Callable[[Floats], tuple[sparse.csr_array, Floats]]  # rows that a solution breaks, and their upper limits

PIVOTS_BETWEEN_CHECKS = 500
LARGEST_GAIN = 1e4  # the objective is scaled to this
GAIN_TOLERANCE = 1e-7  # HiGHS's, on each scaled gain
LEAST_BLIND_SPOT = 1e-5  # of the scaled objective: ten times the margin by which HiGHS prunes a branch
WELL_SEEN = 1e3  # a gain that is this many blind spots is safely told from 0
# The largest scaled charge on a slack. HiGHS takes 1e20 as infinite, and a lower charge only relaxes the program.
LARGEST_CHARGE, LARGEST_CHARGE_IN_A_PROOF = 1e15, 1e9
FAINT = 1e-7  # of a row's largest coefficient; HiGHS's feasibility tolerance hides a smaller one
FAR = 1e15  # HiGHS refuses a limit that is too far out of reach, so one is brought in to here

# With a good schedule in hand, HiGHS's own heuristics and restarts only cost time.
PROVE_ONLY = {
    "mip_pscost_minreliable": 1,
    "mip_allow_restart": False,
    "mip_heuristic_effort": 0.0,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")},
}


class NumericalTrouble(SolverError):
    """HiGHS could not settle a program, even afresh. A caller that needs no proof from it may go on without it."""


class Solution(NamedTuple):
    x: Floats
    objective: float
    duals: Floats
    work: float  # pivots × coefficients


class Branched(NamedTuple):
    x: Floats | None  # None if no feasible point was found
    bound: float  # -inf if there is none to find
    finished: bool  # no limit cut the search short


class Watch(NamedTuple):
    """What is told of a branch and bound as it goes."""

    bound: Callable[[float], object]
    solution: Callable[[Floats], object]


class _Rows(NamedTuple):
    matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    lazy: Flags


def _joined(parts: list[_Rows]) -> _Rows:
    matrices, *others = zip(*parts, strict=True)
    lower, upper, lazy = map(np.concatenate, others)
    return _Rows(sparse.vstack(matrices, format="csr"), np.minimum(lower, FAR), np.maximum(upper, -FAR), lazy)


@dataclass
class Program:
    """Maximise `gain · x` within bounds on the variables and on the rows."""

    gain: Floats = field(default_factory=lambda: np.empty(0))
    lower: Floats = field(default_factory=lambda: np.empty(0))
    upper: Floats = field(default_factory=lambda: np.empty(0))
    whole: Flags = field(default_factory=lambda: np.empty(0, np.bool_))
    _rows: list[_Rows] = field(default_factory=list)

    @property
    def size(self) -> int:
        return len(self.gain)

    def add_variables(self, count: int, gain: Bound = 0.0, upper: Bound = 1.0, whole: bool = False) -> Ints:
        first = self.size
        self.gain = np.append(self.gain, np.broadcast_to(gain, count))
        self.lower = np.append(self.lower, np.zeros(count))
        self.upper = np.append(self.upper, np.broadcast_to(upper, count))
        self.whole = np.append(self.whole, np.full(count, whole))
        return np.arange(first, self.size)

    def copy(self) -> "Program":
        """Its variables and rows alone."""
        return Program(self.gain.copy(), self.lower.copy(), self.upper.copy(), self.whole.copy(), [self._all_rows()])

    def terms(self, rows: int, *terms: tuple[Ints, Ints, Bound]) -> sparse.csr_array:
        """A matrix from (row, variable, coefficient) arrays. A negative variable stands for the constant 0."""
        row, variable, value = (
            np.concatenate(part) for part in zip(*(map(np.ravel, np.broadcast_arrays(*t)) for t in terms), strict=True)
        )
        real = variable >= 0
        return sparse.csr_array((value[real].astype(np.float64), (row[real], variable[real])), (rows, self.size))

    def add_rows(
        self, matrix: sparse.csr_array, lower: Bound = -np.inf, upper: Bound = 0.0, lazy: bool | Flags = False
    ) -> slice:
        """A linear program takes in a `lazy` row only once a solution breaks it."""
        first, count = sum(len(rows.lower) for rows in self._rows), matrix.shape[0]
        self._rows.append(_Rows(matrix, *(np.broadcast_to(given, count) for given in (lower, upper, lazy))))
        return slice(first, first + count)

    def add_at_most(self, smaller: Ints, larger: Ints) -> None:
        """x[smaller] ≤ x[larger], pair by pair."""
        row = np.arange(len(smaller))
        self.add_rows(self.terms(len(row), (row, smaller, 1.0), (row, larger, -1.0)))

    def solve_linear(self, stop: Stop, cuts: Separator | None = None) -> Solution | None:
        """The optimum, or None if there is none or `stop` came first. It proves nothing: see `bound_linear`.

        `cuts` is asked for more rows at each optimum, until it gives none. Their duals follow those of the others.
        """
        return self._solve_linear(self._all_rows(), LARGEST_CHARGE, stop, cuts)

    def bound_linear(self, stop: Stop) -> float:
        """What no solution beats, whole or not; infinite if `stop` came first."""
        rows = self._without_faint(self._all_rows())
        solution = self._solve_linear(rows, LARGEST_CHARGE_IN_A_PROOF, stop)
        if solution is None:
            return np.inf
        optimum = -float(self._cost(LARGEST_CHARGE_IN_A_PROOF) @ solution.x) * self._scale()
        return optimum + self._blind_spot()

    def _solve_linear(
        self, rows: _Rows, largest_charge: float, stop: Stop, cuts: Separator | None = None
    ) -> Solution | None:
        highs = Highs(
            self._cost(largest_charge),
            self.lower,
            self.upper,
            presolve="off",
            simplex_iteration_limit=PIVOTS_BETWEEN_CHECKS,
        )
        taken, wanted, work, restarted = np.empty(0, np.int64), np.flatnonzero(~rows.lazy), 0.0, False
        while True:
            highs.add_rows(rows.matrix[wanted], rows.lower[wanted], rows.upper[wanted])
            taken = np.append(taken, wanted)
            ending: Ending | None = Ending.kIterationLimit
            while ending == Ending.kIterationLimit and not stop():
                ending = highs.run()
                work += max(highs.native.getInfo().simplex_iteration_count, 0) * highs.native.getNumNz()
                if ending is None and not restarted:
                    highs.forget()
                    highs.set_options(simplex_strategy=highspy.simplex_constants.kSimplexStrategyPrimal)
                    ending, restarted = Ending.kIterationLimit, True
            if ending is None:
                raise NumericalTrouble("HiGHS could not solve a linear program accurately")
            if ending not in SOLVED:
                return None
            found = highs.native.getSolution()
            x = np.array(found.col_value)
            activity = rows.matrix @ x
            wanted = np.setdiff1d(np.flatnonzero((activity > rows.upper) | (activity < rows.lower)), taken)
            if not len(wanted) and cuts is not None:
                matrix, upper = cuts(x)
                wanted = len(rows.lower) + np.arange(len(upper))
                rows = _joined(
                    [rows, _Rows(matrix, np.full(len(upper), -np.inf), upper, np.zeros(len(upper), np.bool_))]
                )
            if not len(wanted):
                duals = np.zeros(len(rows.lower))
                duals[taken] = -np.array(found.row_dual) * self._scale()
                return Solution(x, float((self.gain * x).sum()), duals, work)

    def solve_integer(
        self,
        stop: Stop,
        seconds: float,
        start: Floats | None = None,
        watch: Watch | None = None,
        **options: Any,
    ) -> Branched:
        """Branch and bound. `options` are HiGHS's own. The caller must check a solution against its own limits.

        A NaN in `start` is left for HiGHS to fill. With a `watch`, no whole variable may be: HiGHS would
        fill it by a search whose bounds hold for that start alone.
        """
        rows, began = self._without_faint(self._all_rows()), time.perf_counter()

        def attempt(**changes: Any) -> Branched | None:
            left = max(seconds - (time.perf_counter() - began), 1e-3)
            settings = options | {"time_limit": left} | changes
            return self._branch(rows, start, watch, settings, stop)

        found = attempt()
        if found is None or found.bound == -np.inf:  # presolve is the likeliest cause of either, if it is false
            found = attempt(presolve="off")
        if found is None:
            raise NumericalTrouble("HiGHS could not solve an integer program accurately")
        return found

    def _branch(
        self, rows: _Rows, start: Floats | None, watch: Watch | None, options: dict[str, Any], stop: Stop
    ) -> Branched | None:
        """None after numerical trouble."""
        highs = Highs(self._cost(LARGEST_CHARGE_IN_A_PROOF), self.lower, self.upper, **options)
        highs.add_rows(rows.matrix, rows.lower, rows.upper)
        highs.make_whole(self.whole)
        if start is not None:
            highs.start_from(np.clip(start, self.lower, self.upper))
        scale, blind_spot, native = self._scale(), self._blind_spot(), highs.native

        def proved(scaled: float) -> float:
            return -scaled * scale + blind_spot

        native.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop()))
        if watch is not None:
            native.cbMipInterrupt.subscribe(lambda event: watch.bound(proved(event.data_out.mip_dual_bound)))
            native.cbMipImprovingSolution.subscribe(lambda event: watch.solution(np.array(event.data_out.mip_solution)))
        ending, info = highs.run(), native.getInfo()
        if ending is None:
            return None
        if ending in INFEASIBLE:
            return Branched(None, -np.inf, finished=True)
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        bound = proved(info.mip_dual_bound) if info.valid and self.whole.any() else np.inf
        return Branched(
            np.array(native.getSolution().col_value) if found else None,
            bound if bound > -np.inf else np.inf,  # only the status may say that it is infeasible
            finished=ending == Ending.kOptimal,
        )

    def _all_rows(self) -> _Rows:
        for rows in self._rows:
            rows.matrix.resize((rows.matrix.shape[0], self.size))
        return _joined(self._rows)

    def _without_faint(self, rows: _Rows) -> _Rows:
        """The rows without their faint coefficients, each widened by the most that those could add."""
        matrix = rows.matrix.copy()
        matrix.eliminate_zeros()
        row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        largest = np.zeros(matrix.shape[0])
        np.maximum.at(largest, row, np.abs(matrix.data))
        faint = np.abs(matrix.data) < FAINT * np.maximum(largest, 1e-2)[row]
        if not faint.any():
            return rows
        variable = matrix.indices[faint]
        ends = matrix.data[faint] * np.array([self.lower[variable], self.upper[variable]])
        least, most = (np.bincount(row[faint], end, len(largest)) for end in (ends.min(axis=0), ends.max(axis=0)))
        matrix.data[faint] = 0
        matrix.eliminate_zeros()
        return _Rows(matrix, rows.lower - most, rows.upper - least, rows.lazy)

    def _scale(self) -> float:
        """The gain that HiGHS sees as 1. The charges on slacks are left out of it: most slacks stay at 0."""
        bounded = self.upper < np.inf
        largest = max(np.abs(self.gain[bounded]).max(initial=0), self.gain[~bounded].max(initial=0) / WELL_SEEN)
        return float(largest) / LARGEST_GAIN or 1.0

    def _cost(self, largest_charge: float) -> Floats:
        return np.minimum(-self.gain / self._scale(), largest_charge)

    def _blind_spot(self) -> float:
        """How much better than HiGHS's optimum the true one may be; 0 where every gain is in plain sight."""
        blind_spot = max(GAIN_TOLERANCE * self.size, LEAST_BLIND_SPOT) * self._scale()
        smallest = np.abs(self.gain[self.gain != 0]).min(initial=np.inf)
        return 0.0 if smallest >= WELL_SEEN * blind_spot else blind_spot
