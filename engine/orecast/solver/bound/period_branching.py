"""A bound below the relaxation's, where that mines slices of a large pit which no whole blocks can match.

Each of `period_terms` is bounded by a `pit_search`, and the work goes to the one whose bound is falling fastest.
"""

import bisect
from collections.abc import Callable, Iterator

import numpy as np

from orecast.arrays import Flags
from orecast.model.schedule import Schedule
from orecast.model.score import score
from orecast.solver.bound.period_terms import PeriodTerms
from orecast.solver.bound.pit_search import PitSearch
from orecast.solver.programs.highs import Stop

# It ends once doubling the work has taken less than this share off what is left between the bound and the schedule.
WORTHWHILE = 0.04
NARROW = 1.5e-3  # of the bound; what is left counts as no less
FIRST_STEPS = 40  # for each term, before that is first judged
HEAD_START = 0.02  # rough seconds; so that a term's first steps do not count as nothing
GOOD_PIT = 0.035  # below its term's bound
HOPE = 0.03  # a term that has stalled may yet lose this share of what is left of it, if its work is doubled


class _Layer:
    """One term's search, and how its bound has fallen."""

    def __init__(self, search: PitSearch, free: Flags, stop: Stop) -> None:
        self.search, self.free = search, free
        self.floor = -np.inf  # what a good schedule earns in this term
        search.step(np.inf, stop)
        self._past = [(search.work, search.bound)]

    @property
    def _left(self) -> float:
        return max(self.search.bound - self.floor, 0.0)

    @property
    def promise(self) -> float:
        """About how far a rough second would lower its bound."""
        search = self.search
        if search.branches < 2:
            return self._left / (search.work + HEAD_START)
        _, halfway = self._past[max(bisect.bisect(self._past, (search.work / 2,)) - 1, 0)]
        return (min(halfway - search.bound, self._left) + HOPE * self._left) / (search.work + HEAD_START)

    @property
    def best_pit(self) -> Flags:
        pit = np.zeros_like(self.free)
        pit[np.flatnonzero(self.free)[self.search.best_pit]] = True
        return pit

    def step(self, stop: Stop) -> None:
        self.search.step(self._left, stop)
        self._past.append((self.search.work, self.search.bound))


class Branching:
    """`best` gives a good schedule. While one thread goes through the `bounds`, others may `step` too."""

    def __init__(self, terms: PeriodTerms, best: Callable[[], Schedule]) -> None:
        self.terms, self._best = terms, best
        self._layers: list[_Layer] = []
        self._rest = np.inf  # a bound on the periods that have no term

    def begin(self, stop: Stop) -> bool:
        """Price every term once, if that is still to do. Return False if `stop` came first."""
        if self._layers:
            return True
        terms, layers = self.terms, []
        every, rest = np.ones(terms.problem.blocks, np.bool_), terms.the_rest(stop)
        if rest is None:
            return False
        for term in range(len(terms.periods)):
            found = terms.search(term, every, ~every, stop)
            if found is None:
                return False
            layers.append(_Layer(*found, stop))
        self._set_floors(layers)
        self._rest, self._layers = rest, layers
        return True

    def bounds(self, work: float, stop: Stop) -> Iterator[float]:
        """Ever lower, until little more is to be had or the `work` is done."""
        if not self.begin(stop):
            return
        layers = self._layers
        steps, judged_at, last_bound = 0, FIRST_STEPS * len(layers), np.inf
        while not stop():
            bound = self._rest + sum(layer.search.bound for layer in layers)
            yield bound
            if steps == judged_at:
                objective = self._set_floors(layers)
                if last_bound - bound < WORTHWHILE * max(bound - objective, NARROW * abs(bound)):
                    return
                judged_at, last_bound = 2 * steps, bound
            if sum(layer.search.work for layer in layers) >= work or not self.step(stop):
                return
            steps += 1

    def _set_floors(self, layers: list[_Layer]) -> float:
        """By the best schedule so far. Return its objective."""
        schedule = self._best()
        for term, layer in enumerate(layers):
            layer.floor = self.terms.worth_of(term, schedule)
        return score(self.terms.problem, schedule).objective

    def step(self, stop: Stop) -> bool:
        """Return whether there was anything to do."""
        unfinished = [layer for layer in self._layers if not layer.search.is_finished]
        if unfinished:
            max(unfinished, key=lambda layer: layer.promise).step(stop)
        return bool(unfinished)

    def head_start(self, term: int, work: float, stop: Stop) -> Flags | tuple[PitSearch, Flags] | None:
        """After up to this much more `work` on a term: a pit that is nearly its best, or else a search below its
        best nodes, with the blocks that it chooses from."""
        if not self._layers:
            return None
        layer = self._layers[term]
        until = layer.search.work + work
        while layer.search.gap > GOOD_PIT and not (layer.search.is_finished or layer.search.work > until or stop()):
            layer.step(stop)
        return layer.best_pit if layer.search.gap <= GOOD_PIT else (layer.search.fork(2), layer.free)

    def good_pits(self) -> dict[int, Flags]:
        """By period, those that are known by now. They need not nest, or fill the capacities."""
        found = zip(self.terms.periods, self._layers, strict=False)
        return {period: layer.best_pit for period, layer in found if layer.search.gap <= GOOD_PIT}
