"""The bench-phase model for branch and bound: a yes-or-no variable for each increment and period, and no more.

Under cut-off routing this is the whole model. Where blocks choose destinations, a period's feed is
worth a concave function of the shares mined and of each plant's tonnes. Any prices give a plane that
lies above that function, so with such planes in its place the program's bound is valid, and it is exact
for every sequence whose own prices are among them. Under adaptive routing the plants' earnings get such planes too.
"""

import numpy as np
from scipy import sparse

from orecast.arrays import Flags, Floats
from orecast.model.problem import Problem
from orecast.solver.adaptive.feed_columns import add_every_route, has_few_routes
from orecast.solver.bench_phase.earnings_planes import EarningsPlanes
from orecast.solver.bench_phase.increments import IncrementProgram, Range
from orecast.solver.bench_phase.stretches import Stretches
from orecast.solver.bound.pricing import offers_at
from orecast.solver.programs.program import Program
from orecast.solver.programs.shared_variables import number

ALIKE = 0.02  # prices that route less than this share of the rock differently give much the same plane
MOST_SHARED = 30


class Master:
    def __init__(self, problem: Problem, within: Range) -> None:
        phasing = problem.phasing
        assert phasing is not None
        self.problem, self.within, self._phasing = problem, within, phasing
        period, block = np.divmod(np.arange(problem.periods * problem.blocks), problem.blocks)
        self._program = program = IncrementProgram(problem, period, block, number(period, phasing.increment[block]), 1)
        program.confine(within)
        self.done, strict = program.done, phasing.strict
        self.finished = program.add_variables(self.done.size, upper=within.upper.ravel() == 1, whole=True).reshape(
            self.done.shape
        )
        program.add_at_most(self.finished.ravel(), self.done.ravel())
        program.add_at_most(self.finished[:-1].ravel(), self.finished[1:].ravel())
        program.add_at_most(self.done[:, strict.tails()].ravel(), self.finished[:, strict.needs].ravel())
        self._direct = np.ones(len(problem.limit), np.bool_)
        self._routings: list[Floats] = []
        self._earnings = None
        if problem.has_routes:
            self._add_feeds()
        elif problem.choice is not None and has_few_routes(problem):
            add_every_route(program)
        elif problem.choice is not None:
            self._earnings = EarningsPlanes(program)
            self._direct[self._earnings.rows] = False
        program.add_side_rows(np.where(self._direct, problem.penalty, 0))

    @property
    def has_planes(self) -> bool:
        """Whether it may overrate a sequence until it has learnt that sequence's prices."""
        return self.problem.has_routes or self._earnings is not None

    def _add_feeds(self) -> None:
        """Variables for each plant's tonnes and each period's worth. Limits on tonnes bear on those directly."""
        problem, program, phasing, periods = self.problem, self._program, self._phasing, self.problem.periods
        self._tonnes = float(phasing.tonnes.sum()) / periods
        self._money = float(np.abs(np.nan_to_num(problem.feed_value, neginf=0)).max(axis=1).sum()) / periods or 1.0
        self._feed = program.add_variables(periods * (problem.destinations - 1), upper=periods).reshape(periods, -1)
        self._worth = program.add_variables(periods, self._money, np.inf)
        program.lower[self._worth] = -np.inf
        each = np.zeros((len(problem.resources), problem.destinations))
        for plant in range(1, problem.destinations):
            for index in np.r_[problem.usage.span(plant)[1]]:
                resource = problem.resources[index]
                problem.by_period(self._direct)[:, index] = resource.unit == "t"
                if resource.unit == "t":
                    each[index, plant] = -1 if resource.is_minimum else 1
        streams = sparse.vstack([sparse.kron(sparse.eye_array(periods), each), phasing.flow], format="csr")
        self._on_feed = streams[:, np.flatnonzero(np.arange(streams.shape[1]) % problem.destinations)]
        feed = program.terms(self._feed.size, (np.arange(self._feed.size), self._feed.ravel(), self._tonnes))
        program.load.resize((len(problem.limit), program.size))
        program.load += self._on_feed @ feed
        self._add_planes(
            -np.tile(np.bincount(phasing.increment, phasing.tonnes), (periods, 1)) / self._tonnes, 1.0, 0.0, 0.0
        )
        self._price(np.zeros(len(problem.limit)), np.zeros(self._feed.shape), always=True)

    def _add_planes(self, on_share: Floats, on_feed: Floats | float, on_worth: float, upper: Floats | float) -> None:
        """A row for each period."""
        period = np.arange(self.problem.periods)
        terms = [
            (period[:, None], self.done, on_share),
            (period[1:, None], self.done[:-1], -on_share[1:]),
            (period[:, None], self._feed, on_feed),
            (period, self._worth, on_worth),
        ]
        matrix = self._program.terms(len(period), *terms)
        matrix.eliminate_zeros()
        self._program.add_rows(matrix, upper=upper)

    def _price(self, duals: Floats, per_tonne: Floats, always: bool) -> None:
        """Add each period's plane at prices on the rows that are not direct, and (periods, plants) on tonnes."""
        problem, phasing = self.problem, self._phasing
        worth = offers_at(problem, duals).feed_worth
        worth[:, 1:] -= phasing.tonnes[:, None, None] * per_tonne.T
        if not always:
            routing = worth[..., 0].argmax(axis=1)
            if any(phasing.tonnes @ (routing != other) < ALIKE * phasing.tonnes.sum() for other in self._routings):
                return
            self._routings.append(routing)
        best = np.array([np.bincount(phasing.increment, column) for column in worth.max(axis=1).T])
        constant = problem.by_period(duals * problem.limit).sum(axis=1)
        self._add_planes(-best / self._money, -per_tonne * self._tonnes / self._money, 1.0, constant / self._money)

    def learn(self, duals: Floats, exactly: bool) -> None:
        """Offer each period's prices to all periods. `exactly` also keeps them as they are, however little they add."""
        problem = self.problem
        if self._earnings is not None:
            self._earnings.learn(duals)
        if not problem.has_routes:
            return
        per_tonne, rest = (duals @ self._on_feed).reshape(self._feed.shape), np.where(self._direct, 0.0, duals)
        if exactly:
            self._price(rest, per_tonne, always=True)
        for period in range(problem.periods):
            if len(self._routings) < MOST_SHARED:
                scale, shared = problem.discount[:, None] / problem.discount[period], np.zeros_like(rest)
                problem.by_period(shared)[:] = scale * problem.by_period(rest)[period]
                self._price(np.minimum(shared, problem.penalty), scale * per_tonne[period], always=False)

    def stretches(self) -> Stretches:
        """Over the program as it stands now."""
        return Stretches(self._program, self.finished)

    def copy(self, lower: Flags | bool = False, upper: Flags | bool = True) -> Program:
        """The program as it stands, with bounds on which increments are finished when."""
        program = self._program.copy()
        program.lower[self.finished] = lower
        program.upper[self.finished] = np.where(upper, program.upper[self.finished], 0.0)
        return program

    def range_of(self, finished: Flags) -> Range:
        """What a sequence leaves open: an increment may be begun once all that it waits for is finished."""
        waiting = ~finished @ self._phasing.waits_for.T
        return Range(finished.astype(np.float64), np.where(waiting, 0.0, self.within.upper))
