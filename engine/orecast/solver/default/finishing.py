"""What is done to the best schedule once whole chains gain little: passes of `refitting`, or windows of `polishing`."""

from collections import deque
from collections.abc import Callable
from functools import partial

from orecast.arrays import Floats
from orecast.solver.default.budget import Budget
from orecast.solver.default.polishing import Polisher
from orecast.solver.default.refitting import Guides, Refitter, suits
from orecast.solver.search import Search

TURNS, PAYS = 12, 0.02  # it pays while so many turns gain this share of the gap


class Finisher:
    def __init__(self, search: Search, budget: Budget, polisher: Polisher) -> None:
        self._search, self._budget = search, budget
        self._polisher, self._refitter = polisher, Refitter(search)
        self.guides: Callable[[], Guides] = Guides
        self._reached: deque[float] = deque(maxlen=TURNS)  # before the last turns
        self._suits: tuple[Floats | None, bool] = None, False  # at these prices

    @property
    def can_work(self) -> bool:
        return self._search.problem.shape is None and self._polisher.can_work

    def refits(self, duals: Floats) -> bool:
        """If so, its passes gain more than any chain."""
        if self._suits[0] is not duals:
            self._suits = duals, suits(self._search.problem, duals)
        return self._suits[1] and self.can_work

    @property
    def is_paying(self) -> bool:
        now = self._search.objective or 0.0
        return len(self._reached) < TURNS or now - self._reached[0] > PAYS * self._search.unproved

    def take_a_turn(self, duals: Floats) -> None:
        """With a time limit, from any thread."""
        self._reached.append(self._search.objective or 0.0)
        if self.refits(duals):
            self._refitter.take(self._refitter.task(duals, self.guides())())
        else:
            self._polisher.take(self._polisher.task(duals)())

    def finish(self, duals: Floats, lanes: int) -> None:
        """Until the time is up; or without a limit, for the budget's number of turns."""
        search, budget = self._search, self._budget
        if search.over() or not self.can_work:
            return
        if search.timed:
            search.all_together([partial(self._until_stopped, duals)] * lanes)
        elif self.refits(duals):
            for _ in range(budget.passes):
                for done in search.all_together([self._refitter.task(duals, self.guides()) for _ in range(lanes)]):
                    self._refitter.take(done)
                if search.over():
                    break
        else:
            for _ in range(budget.windows(search.problem.periods)):
                for patch in search.all_together([self._polisher.task(duals) for _ in range(lanes)]):
                    self._polisher.take(patch)
                if search.over():
                    break

    def _until_stopped(self, duals: Floats) -> None:
        while not self._search.stopped():
            self.take_a_turn(duals)
