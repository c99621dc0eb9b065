"""The starts that chains take from `diving`."""

import itertools

from orecast.model.schedule import Plan, Schedule
from orecast.solver.bound.period_branching import Branching
from orecast.solver.local_search.diving import anchor_at, dive
from orecast.solver.local_search.rounding import round_schedule
from orecast.solver.search import Search

FIRST_ANCHOR, ANCHOR_STEP = 0.5, 0.618  # of the terms; from dive to dive, the golden ratio spreads any number evenly
FIRST_WORK = 0.3  # of the usual, where the bound needs a good schedule soon for its tolls


class Dives:
    def __init__(self, search: Search, branching: Branching, work: float) -> None:
        self._search, self.branching, self._work = search, branching, work
        self._plans: dict[int, Plan] = {}  # by anchor
        self._numbers = itertools.count()

    @property
    def has_ended_one(self) -> bool:
        return bool(self._plans)

    def next_anchor(self) -> int:
        """The term whose pit is to be chosen first."""
        return anchor_at(self.branching.terms, (FIRST_ANCHOR + ANCHOR_STEP * next(self._numbers)) % 1)

    def plan(self, anchor: int, fractional: Schedule) -> Plan:
        """With a time limit it follows the bound's own search, which keeps improving."""
        terms, search = self.branching.terms, self._search
        if search.timed or anchor not in self._plans:
            followed = self.branching if search.timed else None
            work = FIRST_WORK * self._work if search.timed and terms.are_all and not self._plans else self._work
            dived = dive(terms, anchor, fractional, work, search.stopped, followed)
            self._plans[anchor] = round_schedule(terms.problem, dived)
        return self._plans[anchor]
