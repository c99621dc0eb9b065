"""Calls to HiGHS, each with its status checked."""

from collections.abc import Callable
from typing import Any, TypeAlias

import highspy
import numpy as np
from scipy import sparse

from orecast.arrays import Flags, Floats
from orecast.errors import OrecastError

Stop = Callable[[], bool]
Ending: TypeAlias = highspy.HighsModelStatus

INFEASIBLE = (Ending.kInfeasible, Ending.kUnboundedOrInfeasible)  # none of Orecast's programs is unbounded
SOLVED = (Ending.kOptimal, Ending.kModelEmpty)
CUT_SHORT = (Ending.kTimeLimit, Ending.kIterationLimit, Ending.kSolutionLimit, Ending.kInterrupt)


class SolverError(OrecastError):
    """HiGHS failed, or a result contradicts itself. It never passes for an answer."""

    def __init__(self, what: str) -> None:
        super().__init__(what)  # as given, so that it can be pickled on a cluster

    def __str__(self) -> str:
        return (
            f"The solver failed: {self.args[0]}. No result is given, because it could not be trusted. "
            "Look for a value or a limit that is many orders of magnitude from the rest; if there is none, "
            "please report this."
        )


class Highs:
    """One program that minimises `cost · x`. `native` is for reading results and for callbacks."""

    def __init__(self, cost: Floats, lower: Floats, upper: Floats, **options: Any) -> None:
        self.native: Any = highspy.Highs()
        self._columns = np.arange(len(cost), dtype=np.int32)
        self.set_options(output_flag=False, threads=1, **options)
        _check(self.native.addVars(len(cost), lower, upper), "take the variables")
        _check(self.native.changeColsCost(len(cost), self._columns, cost), "take the objective")

    def set_options(self, **options: Any) -> None:
        for name, value in options.items():
            _check(self.native.setOptionValue(name, value), f"set its option {name}")

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        start, column = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
        lower, upper = lower.astype(np.float64), upper.astype(np.float64)
        _check(self.native.addRows(len(lower), lower, upper, matrix.nnz, start, column, matrix.data), "take the rows")

    def replace_rows(self, matrix: Floats, lower: Floats) -> None:
        """By dense ones, with no upper limits. For a tiny program, that takes far less time than a new one."""
        old, (count, columns) = self.native.getNumRow(), matrix.shape
        _check(self.native.deleteRows(old, np.arange(old, dtype=np.int32)), "drop the rows")
        start, column = columns * np.arange(count, dtype=np.int32), np.tile(self._columns, count)
        status = self.native.addRows(count, lower, np.full(count, np.inf), matrix.size, start, column, matrix.ravel())
        _check(status, "take the rows")
        self.forget()

    def make_whole(self, whole: Flags) -> None:
        status = self.native.changeColsIntegrality(len(whole), self._columns, whole.astype(np.uint8))
        _check(status, "mark the whole variables")

    def start_from(self, x: Floats) -> None:
        """A NaN is left for HiGHS to fill."""
        known = np.flatnonzero(~np.isnan(x)).astype(np.int32)
        _check(self.native.setSolution(len(known), known, x[known]), "take the starting solution")

    def forget(self) -> None:
        """Drop the basis and the solution, so that the next run starts afresh."""
        _check(self.native.clearSolver(), "start afresh")

    def run(self) -> Ending | None:
        """How the run ended, or None if HiGHS met numerical trouble. Any other failure is raised."""
        status, ending = self.native.run(), self.native.getModelStatus()
        if ending in (Ending.kUnknown, Ending.kSolveError, Ending.kUnbounded):
            return None
        _check(status, "run")
        if ending not in (*SOLVED, *INFEASIBLE, *CUT_SHORT):
            raise SolverError(f"HiGHS ended with '{self.native.modelStatusToString(ending)}'")
        return ending


def _check(status: highspy.HighsStatus, action: str) -> None:
    """A warning is no failure: HiGHS gives one for a run that a limit ends, or for a tiny coefficient."""
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS could not {action}")
