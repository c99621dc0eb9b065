"""Planes that lie above what the plants earn under adaptive routing, for the bench-phase model.

At any prices the plants earn no more than the priced capacity plus what each block is worth on its best route.
That is linear in the shares that are mined. Without a stockpile it holds for each period on its own.
"""

import numpy as np

from orecast.arrays import Floats
from orecast.model.adaptive.plant_choice import NO_ROWS
from orecast.solver.adaptive.feed_columns import set_earnings
from orecast.solver.adaptive.routes import choice_of, feed_rows, routes_at
from orecast.solver.bench_phase.increments import IncrementProgram

# The first prices that are learnt are also tried at these multiples, for sequences that bring less ore or more.
FACTORS = (0.5, 1.5, 2.5)


class EarningsPlanes:
    def __init__(self, program: IncrementProgram) -> None:
        problem, rows = program.problem, feed_rows(program.problem)
        self._program, self._spread = program, False
        self.rows = rows[rows != NO_ROWS]  # the side rows that the planes stand for
        stocks = choice_of(problem).room > 0
        self._term = np.zeros(problem.periods, np.int64) if stocks else np.arange(problem.periods)  # by period
        self._money = float(problem.feed_value.sum()) / problem.periods or 1.0
        set_earnings(program, 0.0)
        self._earned = program.add_variables(int(self._term.max()) + 1, self._money, np.inf)
        self._add(np.zeros(len(problem.limit)))

    def learn(self, duals: Floats) -> None:
        prices = np.zeros(len(duals))
        prices[self.rows] = duals[self.rows]
        self._add(prices)
        if not self._spread and prices.any():
            self._spread = True
            for factor in FACTORS:
                self._add(factor * prices)

    def _add(self, prices: Floats) -> None:
        program, problem, term = self._program, self._program.problem, self._term
        assert problem.phasing is not None
        worth = routes_at(problem, prices).worth.T / self._money
        on_share = np.array([np.bincount(problem.phasing.increment, blocks) for blocks in worth])
        matrix = program.terms(
            len(self._earned),
            (term[:, None], program.done, -on_share),
            (term[1:, None], program.done[:-1], on_share[1:]),
            (np.arange(len(self._earned)), self._earned, 1.0),
        )
        matrix.eliminate_zeros()
        capacity = problem.by_period(prices * problem.limit).sum(axis=1)
        program.add_rows(matrix, upper=np.bincount(term, capacity) / self._money)
