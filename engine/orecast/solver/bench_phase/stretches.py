"""Cuts that keep the bench-phase relaxation from mining a thin slice of a whole phase in each period.

Take two increments, an upper and a lower. The *stretch* between them is all that waits for the upper one, and that the
lower one waits for or is. It can be worked in a period only if the upper one is finished by that period's end, and the
lower one was not finished before. So, for each capacity,

    the stretch's load in t  ≤  capacity × (finished[t, upper] − finished[t − 1, lower])  +  the excess in t.

Every schedule meets this. A slice of a quarter of a phase, which fills the mill, breaks it four times over.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from orecast.arrays import Flags, Floats, Ints
from orecast.model.capacities import is_capacity
from orecast.solver.bench_phase.increments import IncrementProgram
from orecast.solver.programs.highs import Stop

MOST_ROUNDS = 12
WORTHWHILE = 5e-4  # of the relaxation's value: the rounds end when one lowers it by less
CUTS_IN_A_ROUND = 4  # for each period and capacity
BROKEN = 0.01  # of the capacity
ALIKE = 0.1  # stretches whose loads differ by less give much the same cut
MOST_ENDS = 60  # the increments that are tried as the upper end of a stretch, and as the lower
NO_END = -1


class Cuts(NamedTuple):
    matrix: sparse.csr_array
    upper: Floats


class _Capacity(NamedTuple):
    resources: Ints  # one for each scenario
    use: Floats  # (scenarios, increments)


class Stretches:
    def __init__(self, program: IncrementProgram, finished: Ints) -> None:
        problem, phasing = program.problem, program.problem.phasing
        assert phasing is not None
        self._program, self._finished, self._waits_for = program, finished, phasing.waits_for
        self._relaxation = program.copy()
        self._room = problem.by_period(problem.limit)
        loads = problem.block_loads()  # where blocks choose destinations, only what they draw as waste is certain
        usable = is_capacity(problem) & (problem.by_period(problem.penalty) > 0).all(axis=0) & loads.any(axis=0)
        self._capacities = [
            _Capacity(np.array(own), np.array([np.bincount(phasing.increment, loads[:, one]) for one in own]))
            for own in problem.by_limit().values()
            if usable[own].all()
        ]

    def binding_cuts(self, stop: Stop, enough: Stop) -> Cuts:
        """Those that bind at the relaxation's optimum. At `enough`, no more are looked for."""
        found: list[Cuts] = []
        values = [np.inf]

        def cuts(x: Floats) -> Cuts:
            values.append(float(self._program.gain @ x))
            stalled = values[-2] - values[-1] < WORTHWHILE * abs(values[-1])
            found.append(self._joined([] if stalled or len(found) == MOST_ROUNDS or enough() else self._broken_by(x)))
            return found[-1]

        solution = self._relaxation.solve_linear(stop, cuts) if self._capacities else None
        if solution is None:
            return self._joined([])
        matrix, upper = self._joined(found)
        binding = np.flatnonzero(solution.duals[len(solution.duals) - len(upper) :])
        return Cuts(matrix[binding], upper[binding])

    def _joined(self, cuts: list[Cuts]) -> Cuts:
        matrices, uppers = zip((sparse.csr_array((0, self._program.size)), np.empty(0)), *cuts, strict=True)
        return Cuts(sparse.vstack(matrices, format="csr"), np.concatenate(uppers))

    def _broken_by(self, x: Floats) -> list[Cuts]:
        """Each cut is the mean over the scenarios in which it is broken."""
        program, cuts = self._program, []
        finished, mined = x[self._finished], np.diff(x[program.done], axis=0, prepend=0)
        excess = program.problem.by_period(program.slack @ x)
        for period, share in enumerate(mined):
            before = finished[period - 1] if period else np.zeros_like(share)
            uppers, lowers = _ends(finished[period]), _ends(before)
            is_open = np.append(finished[period], 1.0)[uppers, None] - np.append(before, 0.0)[lowers]
            under = np.vstack([self._waits_for[:, uppers[:-1]].T, np.ones(len(share), np.bool_)])
            over = np.vstack([self._waits_for[lowers[:-1]], np.ones(len(share), np.bool_)])
            over[np.arange(len(lowers) - 1), lowers[:-1]] = True
            worked = np.flatnonzero(share > 0)
            for resources, use in self._capacities:
                room = float(self._room[period, resources].max())
                load = (under[:, worked] * (use * share)[:, None, worked]) @ over[:, worked].T.astype(np.float64)
                by = np.where(load > 0, load - room * is_open - excess[period, resources, None, None], 0.0)
                broken, size = np.maximum(by, 0).mean(axis=0), load.mean(axis=0)
                for _ in range(CUTS_IN_A_ROUND if room > 0 else 0):
                    upper, lower = np.unravel_index(broken.argmax(), broken.shape)
                    if broken[upper, lower] <= BROKEN * room:
                        break
                    some = by[:, upper, lower] > 0
                    ends, stretch = (int(uppers[upper]), int(lowers[lower])), under[upper] & over[lower]
                    cuts.append(self._cut(period, ends, stretch, _Capacity(resources[some], use[some]), room))
                    broken[np.abs(size - size[upper, lower]) <= ALIKE * size[upper, lower]] = 0
        return cuts

    def _cut(self, period: int, ends: tuple[int, int], stretch: Flags, capacity: _Capacity, room: float) -> Cuts:
        """In units of the `room`."""
        program, row, (upper, lower) = self._program, np.zeros(1, np.int64), ends
        use = capacity.use[:, stretch].mean(axis=0) / room
        terms: list[tuple[Ints, Ints, Floats | float]] = [(row, program.done[period, stretch], use)]
        if period:
            terms.append((row, program.done[period - 1, stretch], -use))
        if upper != NO_END:
            terms.append((row, self._finished[period, [upper]], -1.0))
        if lower != NO_END:
            terms.append((row, self._finished[period - 1, [lower]], 1.0))
        slack = program.slack[period * len(program.problem.resources) + capacity.resources]
        terms.append((row, slack.indices, -slack.data / (room * len(capacity.resources))))
        return Cuts(program.terms(1, *terms), np.array([float(upper == NO_END)]))


def _ends(finished: Floats) -> Ints:
    """The increments that are partly finished, and last NO_END, for a stretch that is open at that end."""
    partly = np.flatnonzero((finished > 1e-6) & (finished < 1 - 1e-6))
    return np.append(partly[:: len(partly) // MOST_ENDS + 1], NO_END)
