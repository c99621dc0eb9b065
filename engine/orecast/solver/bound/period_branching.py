"""A bound below the relaxation's, where that mines slices of a large pit which no whole blocks can match.

Each of `period_terms` is bounded by a `pit_search`, and the work goes to the one whose bound is falling fastest. Once
the searches have shown what the best pits are like, they may start afresh under better `charges` and `tolls`.
"""

import bisect
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from orecast.arrays import Flags, Floats
from orecast.model.schedule import Schedule
from orecast.model.score import score
from orecast.solver.bound.charges import better_charges
from orecast.solver.bound.period_terms import PeriodTerms
from orecast.solver.bound.pit_search import PitSearch
from orecast.solver.bound.tolls import tolls_against
from orecast.solver.programs.highs import Stop

# It ends once doubling the work has taken less than this share off what is left between the bound and the schedule.
WORTHWHILE = 0.04
NARROW = 1.5e-3  # of the bound; what is left counts as no less
FIRST_STEPS = 40  # for each term, before that is first judged
HEAD_START = 0.02  # rough seconds; so that a term's first steps do not count as nothing
GOOD_PIT = 0.035  # below its term's bound
HOPE = 0.5  # a term that has stalled may well lose this share of what is left of it, if its work is doubled
MUCH_LEFT = 0.2  # of the gap; with more left to the searches, they deserve a second thread

FRESH_START = 0.07  # of the gap that they would leave; the searches start afresh for no smaller gain
OF_WHAT_IS_LEFT = 0.2  # nor for less than this share of what they have left to gain
EARLY = 0.12  # unless they are the first, and have had no more than this share of their time
FIRST_REVIEW, LATER_REVIEW = 10, 1.15  # steps for each term before that is weighed; and times as many, for the next
STRAYS, IS_KNOWN = 0.25, 0.15  # a pit that leads by this share of the gap is tolled, once its bound is this near


class _Layer:
    """One term's search, and how its bound has fallen."""

    def __init__(self, search: PitSearch, free: Flags, stop: Stop) -> None:
        self.search, self.free = search, free
        self.floor = -np.inf  # what a good schedule earns in this term
        search.step(np.inf, stop)
        self._past = [(search.work, search.bound)]
        self.promise = np.inf  # about how far a rough second would lower its bound

    @property
    def left(self) -> float:
        """The most by which its bound can still fall."""
        return max(self.search.bound - max(self.floor, self.search.earned), 0.0)

    @property
    def lead(self) -> float:
        """Of its best pit, over the schedule's."""
        return self.search.earned - self.floor

    def set_floor(self, floor: float) -> None:
        self.floor = floor
        self.promise = self._promise()

    def _promise(self) -> float:
        search = self.search
        if search.is_finished:
            return -np.inf
        if search.branches < 2:
            return self.left / (search.work + HEAD_START)
        _, halfway = self._past[max(bisect.bisect(self._past, (search.work / 2,)) - 1, 0)]
        return (min(halfway - search.bound, self.left) + HOPE * self.left) / (search.work + HEAD_START)

    @property
    def best_pit(self) -> Flags:
        pit = np.zeros_like(self.free)
        pit[np.flatnonzero(self.free)[self.search.best_pit]] = True
        return pit

    def step(self, stop: Stop) -> None:
        self.search.step(self.left, stop)
        self._past.append((self.search.work, self.search.bound))
        self.promise = self._promise()


class _Round(NamedTuple):
    """The searches under one set of charges and tolls."""

    terms: PeriodTerms
    layers: list[_Layer]
    rest: float  # a bound on the periods that have no term

    @classmethod
    def of(cls, terms: PeriodTerms, last: "_Round | None", stop: Stop) -> "_Round | None":
        """With every term priced once. One that is as it was in the `last` round keeps its search."""
        every, rest, layers = np.ones(terms.problem.blocks, np.bool_), terms.the_rest(stop), []
        if rest is None:
            return None
        for term in range(len(terms.periods)):
            if last and last.terms.values(term) is terms.values(term):
                layers.append(last.layers[term])
                continue
            shift: Floats | float = 0.0
            if last:
                shift = last.layers[term].search.first_prices - last.terms.values(term)[1]
                last.layers[term].search.free_memory()
            if (found := terms.search(term, every, ~every, stop, shift=shift)) is None:
                return None
            layers.append(_Layer(*found, stop))
        return cls(terms, layers, rest)

    @property
    def bound(self) -> float:
        return self.rest + sum(layer.search.bound for layer in self.layers)

    @property
    def left(self) -> float:
        return sum(layer.left for layer in self.layers)

    @property
    def likely(self) -> float:
        """Where its bound may be expected to end."""
        return self.bound - self.left / 2

    @property
    def work(self) -> float:
        return sum(layer.search.work for layer in self.layers)

    def improved(self, schedule: Schedule, gap: float, stop: Stop) -> tuple[PeriodTerms, float]:
        """Terms that promise a lower bound, and about how much lower."""
        terms, known = self.terms, []
        stray, layer = max(enumerate(self.layers), key=lambda own: own[1].lead)
        if layer.lead > STRAYS * gap > 0:  # the schedule's pits are then no guide to the charges
            if layer.left > IS_KNOWN * layer.lead or self.left > layer.lead:
                return terms, 0.0
            best = [own.search.bound - own.left / 2 for own in self.layers[:stray]]
            tolls = tolls_against(terms, best, layer.best_pit, layer.lead, schedule, stop)
            if tolls.by_term:
                return terms.with_tolls(tolls.by_term, stray), tolls.paid
        for term, layer in enumerate(self.layers):
            pits = [terms.own_pit(term, schedule), terms.own_pit(term, Schedule.empty()), *layer.search.met]
            known.append(terms.known_pits(term, pits))
        charges, gain = better_charges(known, terms.charges, terms.allowance, terms.capacity, stop)
        return terms.with_charges(charges), gain


class Branching:
    """`best` gives a good schedule. While one thread goes through the `bounds`, others may `step` too."""

    def __init__(self, terms: PeriodTerms, best: Callable[[], Schedule]) -> None:
        self.terms, self._best = terms, best
        self._round: _Round | None = None
        self._last: _Round | None = None  # the one before
        self._has_gone_back = False
        self._objective, self._earlier_work = -np.inf, 0.0
        self._good: dict[int, Flags] = {}  # by term, from earlier rounds

    def begin(self, stop: Stop) -> bool:
        """Price every term once, if that is still to do. Return False if `stop` came first."""
        return self._round is not None or self._start(self.terms, stop)

    def _start(self, terms: PeriodTerms, stop: Stop) -> bool:
        if (new := _Round.of(terms, self._round, stop)) is None:
            return False
        self._last = self._round
        self._turn_to(new)
        return True

    def _turn_to(self, other: _Round) -> None:
        self._set_floors(other)
        self._good = self._good_by_term()
        self._earlier_work, self._round = self._work - (other.work if self._round else 0.0), other

    def _go_back(self, own: _Round) -> bool:
        """To the last round for good, if this one has found pits that keep its bound high, or has had its chance."""
        if (last := self._last) is None:
            return False
        lags = own.work >= last.work and own.bound > last.bound and own.likely > last.likely
        if not lags and own.bound - own.left <= last.likely:
            return False
        self._last, self._has_gone_back = None, True
        self._turn_to(last)
        return True

    @property
    def _work(self) -> float:
        return self._earlier_work + (self._round.work if self._round else 0.0)

    def bounds(self, work: float, stop: Stop, seconds_left: Callable[[], float] = lambda: np.inf) -> Iterator[float]:
        """Ever lower, until little more is to be had or this much more `work` is done."""
        lowest, until = np.inf, self._work + work
        while self.begin(stop) and (own := self._round):
            for bound in self._bounds_of(own, until, stop, seconds_left):
                yield (lowest := min(lowest, bound))
            if self._round is own:
                return

    def _bounds_of(self, own: _Round, until: float, stop: Stop, seconds_left: Callable[[], float]) -> Iterator[float]:
        """Until it stalls, or another round takes its place."""
        steps, last_bound, seconds = 0, np.inf, seconds_left()
        judged_at, reviewed_at = FIRST_STEPS * len(own.layers), float(FIRST_REVIEW * len(own.layers))
        while not stop():
            yield (bound := own.bound)
            if self._work >= until:
                return
            has_stalled, steps = not self.step(stop), steps + 1
            if steps == judged_at:
                self._set_floors(own)
                has_stalled |= last_bound - bound < WORTHWHILE * max(bound - self._objective, NARROW * abs(bound))
                judged_at, last_bound = 2 * steps, bound
            if has_stalled or steps >= reviewed_at:
                reviewed_at = LATER_REVIEW * steps
                yield own.bound
                could_repeat = until - self._work >= own.work and seconds_left() >= seconds / 2
                is_early = np.inf > seconds_left() > (1 - EARLY) * seconds
                if self._go_back(own) or (could_repeat and self.start_afresh(stop, is_early)) or has_stalled:
                    return

    def start_afresh(self, stop: Stop, is_early: bool = False) -> bool:
        """If other charges and tolls promise enough, in view of the best schedule. Return whether they do."""
        if (own := self._round) is None or self._has_gone_back or stop():
            return False
        schedule = self._set_floors(own)
        if self._last and own.likely > self._last.likely:  # a start from here would forget the better round
            return False
        gap = own.bound - self._objective
        terms, gain = own.improved(schedule, gap, stop)
        forgone = 0.0 if is_early and own.terms is self.terms else OF_WHAT_IS_LEFT * own.left
        least = FRESH_START * max(gap - own.left, NARROW * abs(own.bound))
        return gain > max(least, forgone) and self._start(terms, stop)

    def _set_floors(self, own: _Round) -> Schedule:
        """By the best schedule so far, which it returns."""
        schedule = self._best()
        for term, layer in enumerate(own.layers):
            layer.set_floor(own.terms.worth_of(term, schedule))
        self._objective = score(self.terms.problem, schedule).objective
        return schedule

    @property
    def has_much_left(self) -> bool:
        own = self._round
        return own is not None and own.left > MUCH_LEFT * (own.bound - self._objective)

    def step(self, stop: Stop) -> bool:
        """Return whether there was anything to do."""
        layer = max(self._round.layers, key=lambda layer: layer.promise) if self._round else None
        if layer is None or layer.promise == -np.inf:
            return False
        layer.step(stop)
        return True

    def good_pit(self, term: int, work: float, stop: Stop) -> Flags | None:
        """One that is nearly the term's best, if up to this much more `work` finds any."""
        if self._round is not None and term not in self._good:
            layer = self._round.layers[term]
            search, until = layer.search, layer.search.work + work
            while search.gap > GOOD_PIT and not (search.is_finished or search.work > until or stop()):
                layer.step(stop)
        return self._good_by_term().get(term)

    def fork(self, term: int) -> tuple[PitSearch, Flags] | None:
        """A search below the term's best nodes, and the blocks that it chooses from."""
        layer = None if self._round is None else self._round.layers[term]
        return None if layer is None else (layer.search.fork(2), layer.free)

    def good_pits(self) -> dict[int, Flags]:
        """By period, those that are known by now. They need not nest, or fill the capacities."""
        return {self.terms.periods[term]: pit for term, pit in sorted(self._good_by_term().items())}

    def _good_by_term(self) -> dict[int, Flags]:
        layers = enumerate(self._round.layers if self._round else ())
        return self._good | {term: layer.best_pit for term, layer in layers if layer.search.gap <= GOOD_PIT}
