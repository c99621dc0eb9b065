"""Linear and mixed-integer programs, built block by block and solved by HiGHS."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from orecast.arrays import Flags, Floats, Ints

Bound = float | Floats
Stop = Callable[[], bool]

PIVOTS_BETWEEN_CHECKS = 500
LARGEST_GAIN = 1e4  # HiGHS's tolerances are absolute, so the objective is scaled to this
_STATUS = highspy.HighsModelStatus
_SOUND_STOPS = (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kSolutionLimit, _STATUS.kInterrupt)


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

    def solve_linear(self, stop: Stop) -> Solution | None:
        """The optimum, or None if there is none or `stop` came first."""
        rows, (highs, scale) = (
            self._all_rows(),
            self._load_variables(presolve="off", simplex_iteration_limit=PIVOTS_BETWEEN_CHECKS),
        )
        taken, wanted, work = np.empty(0, np.int64), np.flatnonzero(~rows.lazy), 0.0
        while True:
            _load_rows(highs, rows, wanted)
            taken, status = np.append(taken, wanted), _STATUS.kIterationLimit
            while status == _STATUS.kIterationLimit and not stop():
                highs.run()
                status = highs.getModelStatus()
                work += max(highs.getInfo().simplex_iteration_count, 0) * highs.getNumNz()
            if status not in (_STATUS.kOptimal, _STATUS.kModelEmpty):
                return None
            found = highs.getSolution()
            x = np.array(found.col_value)
            activity = rows.matrix @ x
            wanted = np.setdiff1d(np.flatnonzero((activity > rows.upper) | (activity < rows.lower)), taken)
            if not len(wanted):
                duals = np.zeros(len(rows.lower))
                duals[taken] = -np.array(found.row_dual) * scale
                return Solution(x, float((self.gain * x).sum()), duals, work)

    def solve_integer(
        self,
        stop: Stop,
        seconds: float,
        start: Floats | None = None,
        watch: Watch | None = None,
        **options: Any,
    ) -> Branched:
        """Branch and bound. `options` are HiGHS's own.

        A NaN in `start` is left for HiGHS to fill. With a `watch`, no whole variable may be: HiGHS would
        fill it by a search whose bounds hold for that start alone.
        """
        rows, (highs, scale) = self._all_rows(), self._load_variables(time_limit=max(seconds, 1e-3), **options)
        _load_rows(highs, rows, np.arange(len(rows.lower)))
        highs.changeColsIntegrality(self.size, np.arange(self.size, dtype=np.int32), self.whole.astype(np.uint8))
        if start is not None:
            known = np.flatnonzero(~np.isnan(start)).astype(np.int32)
            highs.setSolution(len(known), known, start[known])

        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop()))
        if watch is not None:
            highs.cbMipInterrupt.subscribe(lambda event: watch.bound(-event.data_out.mip_dual_bound * scale))
            highs.cbMipImprovingSolution.subscribe(lambda event: watch.solution(np.array(event.data_out.mip_solution)))
        highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == _STATUS.kInfeasible:
            return Branched(None, -np.inf, True)
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        bound = -info.mip_dual_bound * scale if status in _SOUND_STOPS and info.valid else np.inf
        return Branched(np.array(highs.getSolution().col_value) if found else None, bound, status == _STATUS.kOptimal)

    def _all_rows(self) -> _Rows:
        for rows in self._rows:
            rows.matrix.resize((rows.matrix.shape[0], self.size))
        matrices, *others = zip(*self._rows, strict=True)
        return _Rows(sparse.vstack(matrices, format="csr"), *map(np.concatenate, others))

    def _load_variables(self, **options: Any) -> tuple[Any, float]:
        """A solver that minimises `-gain / scale`, and that scale."""
        highs = highspy.Highs()
        for name, value in ({"output_flag": False, "threads": 1} | options).items():
            highs.setOptionValue(name, value)
        scale = np.abs(self.gain[self.upper < np.inf]).max(initial=0) / LARGEST_GAIN or 1.0
        highs.addVars(self.size, self.lower, self.upper)
        highs.changeColsCost(self.size, np.arange(self.size, dtype=np.int32), -self.gain / scale)
        return highs, scale


def _load_rows(highs: Any, rows: _Rows, which: Ints) -> None:
    matrix = rows.matrix[which]
    bounds = (rows.lower[which].astype(np.float64), rows.upper[which].astype(np.float64))
    highs.addRows(
        len(which), *bounds, matrix.nnz, matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
    )
