"""The Lagrangian as a sum over periods, in which some terms get their capacities back.

At prices π a schedule is worth at most π · limit + Σ weight[t] · (the pit at the end of t). Where the relaxation
fills a period with a slice of a large pit, that period's term is taken out, to be bounded on its own.

A pit's load beyond the capacities of all the periods so far is at most the sum of their excesses. So part of each price
may be charged on that running excess, term by term, and more may be charged where it is above 0. With μ[t] the most
that a term charges, and λ what is left of the price, this is valid while λ ≥ 0 and λ[t] + Σ μ[t:] ≤ penalty[t].
"""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from orecast.arrays import Flags, Floats
from orecast.model.adaptive.plant_choice import NO_ROWS
from orecast.model.capacities import is_capacity, is_only_pits, least_loads
from orecast.model.problem import Problem
from orecast.model.schedule import Schedule
from orecast.model.score import score
from orecast.solver.adaptive.routes import feed_rows, gains_in_first_period
from orecast.solver.bound.charges import Charges, KnownPits, steps_of
from orecast.solver.bound.master_cells import mined_by
from orecast.solver.bound.pit_reach import Reach
from orecast.solver.bound.pit_search import PitSearch
from orecast.solver.bound.pit_values import Lots, PitValues
from orecast.solver.bound.pricing import offers_at
from orecast.solver.closure.cones import cone_sums
from orecast.solver.closure.pseudoflow import ClosureSolver, NestedClosures
from orecast.solver.precision import pricing_error
from orecast.solver.programs.highs import Stop

SLICED = 0.3  # a period is taken out if the relaxation splits this share of a period's blocks
THICK = 10  # and so is every period before one in which it splits this many times as much
FEW_BLOCKS = 5_000  # the relaxation of no more is quickly solved, whatever its slices
MOST_FOR_CONES = 70_000  # blocks; cone sums grow with their square
# A running total lets a later pit use what an earlier period left idle, as while the cover is stripped. So once the
# schedule has lost this share of a period's priced capacity, most of each later price stays on its own period.
MUCH_LOST, THEN_RUNNING = 0.15, 0.1


def sliced_periods(problem: Problem, fractional: Schedule) -> list[int]:
    """Those worth bounding on their own; none, if no capacity could be given back."""
    if not len(_rows(problem)) and problem.choice is None:
        return []
    split = _split_shares(problem, fractional)
    up_to_thick = np.maximum.accumulate(split[::-1] > THICK)[::-1]
    return np.flatnonzero((split > SLICED) | up_to_thick).tolist()


def is_one_slice(problem: Problem, fractional: Schedule) -> bool:
    """Whether the whole life takes a thin slice of one pit. Every term then finds its own prices, from any start."""
    if not is_only_pits(problem):
        return False
    return problem.blocks > FEW_BLOCKS and bool(_split_shares(problem, fractional)[-1] > THICK)


def _split_shares(problem: Problem, fractional: Schedule) -> Floats:
    """By period, the blocks that are partly mined at its end, for each that a period mines."""
    done = mined_by(problem, fractional)
    return ((done > 1e-6) & (done < 1 - 1e-6)).sum(axis=1) / max(done[-1].sum() / problem.periods, 1e-9)


def _rows(problem: Problem) -> list[int]:
    """The capacities on which a block's load does not depend on any choice of route."""
    rows = np.flatnonzero(is_capacity(problem)).tolist()
    mining = np.r_[problem.usage.span(problem.destinations)[1]]
    return [row for row in rows if row in mining or not problem.has_routes]


class PeriodTerms:
    """`schedule` is a good one. It only steers how the prices are divided."""

    def __init__(self, problem: Problem, periods: list[int], duals: Floats, schedule: Schedule, stop: Stop) -> None:
        rows, shares = _rows(problem), _running_shares(problem, duals, schedule)
        # Periods that share one shell have prices that fall steadily. Where they do not, they have yet to settle.
        steady = next((place for place, period in enumerate(periods) if period != place), len(periods))
        steady = min(steady, int((shares == 1).sum()))
        duals = duals.copy()
        first = problem.by_period(duals)[:steady, rows]
        falling = (np.minimum.accumulate(first) + np.maximum.accumulate(first[::-1])[::-1]) / 2
        problem.by_period(duals)[:steady, rows] = np.minimum(falling, problem.by_period(problem.penalty)[:steady, rows])
        self.problem, self.periods, self._duals = problem, periods, duals
        self.offers = offers_at(problem, duals)
        self._weights = self.offers.worth - np.vstack([self.offers.worth[1:], np.zeros(problem.blocks)])
        self._load = np.ascontiguousarray(problem.block_loads()[:, rows])
        self._room = problem.by_period(problem.limit + problem.tolerance).cumsum(axis=0)
        self._rows, self.capacity = rows, self._room[-1, rows] / problem.periods
        self._values: dict[int, tuple[PitValues, Floats]] = {}

        price, penalty = (problem.by_period(own)[:, rows] for own in (duals, problem.penalty))
        running, whole, spare = (
            np.minimum.accumulate(own)[periods]
            for own in (price * shares[:, None], price, np.maximum(penalty - price, 0))
        )
        later = np.append(problem.discount, 0)[periods[-1] + 1] / problem.discount[periods[-1]]
        self.charges = Charges(steps_of(running), _spare(spare, later))
        self.allowance = Charges(whole, spare)  # the most that the terms may charge, from each to the last
        self._others: float | None = None  # a bound on the periods that have no term
        self._reach, self._hard = self._reach_of_all(stop)
        self._order = problem.precedence.order(np.arange(problem.blocks))

    def _reach_of_all(self, stop: Stop) -> tuple[Reach, list[int]]:
        """With the resources that are its rows. Its room is that of the whole life."""
        problem = self.problem
        loads = least_loads(problem) if problem.blocks <= MOST_FOR_CONES else {}
        load = np.column_stack([np.empty((problem.blocks, 0)), *loads.values()])
        cones = cone_sums(problem.precedence, load, stop) if loads else load
        return Reach(load, cones, self._room[-1, list(loads)]), list(loads)

    @property
    def are_all(self) -> bool:
        """Whether every period is a slice, as in a mine that stays small."""
        return len(self.periods) == self.problem.periods

    def with_charges(self, charges: Charges) -> "PeriodTerms":
        """They must keep within the `allowance`."""
        other = copy.copy(self)
        other.charges, other._values = charges, {}
        return other

    def with_tolls(self, tolls: Mapping[int, Floats], paid_to: int) -> "PeriodTerms":
        """Some earlier terms pay a toll on each block, which is never negative. See `tolls`."""
        other = copy.copy(self)
        other._weights = self._weights.copy()
        other._values = {term: own for term, own in self._values.items() if term != paid_to and term not in tolls}
        for term, toll in tolls.items():
            other._weights[self.periods[term]] -= toll
            other._weights[self.periods[paid_to]] += toll
        return other

    def values(self, term: int) -> tuple[PitValues, Floats]:
        """With the prices at which they are the Lagrangian's own weights."""
        if term not in self._values:
            self._values[term] = self._find_values(term)
        return self._values[term]

    def _find_values(self, term: int) -> tuple[PitValues, Floats]:
        period, prices = self.periods[term], self.charges.idle[term]
        value, room = self._weights[period] + self._load @ prices, self._room[period, self._rows]
        values = PitValues(value, self._load, room, prices + self.charges.excess[term], Lots.none())
        if period == 0 and self.problem.choice is not None:
            values, prices = self._with_plants(values, prices)
        return values.softened(prices), prices

    def _with_plants(self, values: PitValues, prices: Floats) -> tuple[PitValues, Floats]:
        """The first period's plants can take only what is mined in it, so their prices bear on no other term."""
        problem, side = self.problem, feed_rows(self.problem)[:, 0, :-1]
        assert problem.choice is not None
        own = side[side != NO_ROWS]
        row = np.full(side.shape, -1, np.int64)
        row[side != NO_ROWS] = len(prices) + np.arange(len(own))
        lots = Lots(problem.choice.tonnes, gains_in_first_period(problem, self._duals), row)
        prices = np.append(prices, self._duals[own])
        with_plants = PitValues(
            value=values.value - lots.worth(prices),
            load=np.hstack([values.load, np.zeros((problem.blocks, len(own)))]),
            room=np.append(values.room, self._room[0, own]),
            most_price=np.append(values.most_price, np.full(len(own), max(lots.gain.max(initial=0), *prices, 0))),
            lots=lots,
        )
        return with_plants, prices

    def search(
        self, term: int, among: Flags, taken: Flags, stop: Stop, least: float = 0.0, shift: Floats | float = 0.0
    ) -> tuple[PitSearch, Flags] | None:
        """Of the pits that hold the `taken` blocks, and others from `among`; and which blocks it chooses from.

        Those are the best pit at the share `least` of the prices. No price is below 0, so at 0 no pit is lost.
        The first prices that it tries are the Lagrangian's, with this `shift`.
        """
        (values, prices), graph = self.values(term), self.problem.precedence
        reach = self._reach._replace(room=self._room[self.periods[term], self._hard])
        reach = reach.beyond(graph, np.flatnonzero(taken), self._order[(among | taken)[self._order]])
        free = among & ~taken
        free[np.flatnonzero(free)] = ~graph.among(free).with_all_under(reach.too_large[free])
        largest = ClosureSolver(graph.among(free)).solve(values.among(free).weights(least * prices)[None], stop=stop)
        if largest is None:
            return None
        free[np.flatnonzero(free)] = largest.chosen[0]
        values = replace(values, room=values.room - values.of_pit(np.flatnonzero(taken), prices)[1])
        return PitSearch(graph.among(free), values.among(free), reach.among(free), np.maximum(prices + shift, 0)), free

    def the_rest(self, stop: Stop) -> float | None:
        """A bound on all but the terms that are taken out. The other periods' pits still nest."""
        problem, duals = self.problem, self._duals
        total = float(duals @ (problem.limit + problem.tolerance)) + pricing_error(problem, duals, self.offers.worth)
        for term in range(len(self.periods)):
            values, prices = self.values(term)
            total -= float(prices @ values.room)
        others = np.delete(self._weights, self.periods, axis=0)
        if len(others) and self._others is None:
            every = np.ones(problem.blocks, np.bool_)
            if (nested := NestedClosures(problem.precedence, len(others)).solve(others, every, stop)) is None:
                return None
            self._others = nested.value
        return total + (self._others or 0.0)

    def own_pit(self, term: int, schedule: Schedule) -> tuple[float, Floats]:
        """The value and the load of the schedule's."""
        values, prices = self.values(term)
        return values.of_pit(np.unique(schedule.block[schedule.period <= self.periods[term]]), prices)

    def worth_of(self, term: int, schedule: Schedule) -> float:
        """About what the schedule's own pit earns in a term."""
        (values, prices), (value, load) = self.values(term), self.own_pit(term, schedule)
        penalty = np.nan_to_num(self.charges.idle[term] + self.charges.excess[term], posinf=0)
        return value - float(np.append(penalty, prices[len(penalty) :]) @ np.maximum(load - values.room, 0))

    def known_pits(self, term: int, pits: Sequence[tuple[float, Floats]]) -> KnownPits:
        """From each one's value and load."""
        (values, prices), rows = self.values(term), len(self._rows)
        value, load = (np.array(own) for own in zip(*pits, strict=True))
        over = load - values.room
        value = value - load[:, :rows] @ prices[:rows] - np.maximum(over[:, rows:], 0) @ prices[rows:]
        return KnownPits(value, over[:, :rows])


def _running_shares(problem: Problem, duals: Floats, schedule: Schedule) -> Floats:
    """By period, the share of its prices that may go on running totals."""
    price, limit = problem.by_period(duals), problem.by_period(problem.limit)
    rows = _rows(problem)
    idle = -(price * problem.by_period(score(problem, schedule).excess))[:, rows].sum(axis=1)
    lost = np.maximum(idle, 0) / np.maximum((price * limit)[:, rows].sum(axis=1), 1e-300)
    return np.where(np.append(False, np.maximum.accumulate(lost)[:-1] > MUCH_LOST), THEN_RUNNING, 1.0)


def _spare(falling: Floats, later: float) -> Floats:
    """As `steps_of`, but all share the last row's part that belongs to `later` periods. A hard row's has no end."""
    soft = np.where(np.isinf(falling[-1]), 0, falling)
    return np.where(np.isinf(falling[-1]), np.inf, steps_of(soft - later * soft[-1]) + later * soft[-1] / len(soft))
