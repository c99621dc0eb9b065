"""How much work the default method gives to each of its stages.

Without a time limit, work is counted in *rough seconds*: an estimate from the sizes of what was solved. No clock is
read, so the same seed gives the same schedule on any machine. With a time limit, the clock takes the place of most.
"""

import math
from dataclasses import dataclass

import numpy as np

from orecast.solver.search import Options, Search

ROUGH_GAP = 3e-3  # the relaxation is worth rounding from here
SHAPED_ROUGH_GAP = 6e-3  # beside what a width costs, the rest hardly shows
SLOW_GAP = 0.05  # or from here, where the master is slow and annealing finds prices sooner
FINE_GAP_SHARE = 0.04  # of the proved gap; before branching, the relaxation need come no nearer its optimum
WIDE_GAP, NARROW_GAP = 0.01, 2e-4  # branching gets all its work from the first, and none below the second
ASKED_GAP_SHARE = 1 / 3  # of a gap that is asked for; the rest is left to the schedule

# Rough seconds, at effort 1.
ROUGH_WORK = 60.0
FINE_WORK = 6.0
BRANCHING_WORK = 3.0
DIVING_WORK = 1.5
USUAL_LIMIT, MOST_DIVING = 30.0, 2  # seconds, at which a dive gets that work; and the most times as much
RANKING_WORK = 5.0
PASS_EFFORT = 2  # for each pass of refitting

# The shares of a time limit at which these stages end, so that annealing always gets the rest.
ROUGH_TIME = 0.45
GUIDE_TIME = 0.6
RELAXATION_TIME = 0.7
BOUND_TIME, SHAPED_BOUND_TIME = 0.9, 0.5
ROUND_TIME = 0.5  # of the time that is left; once a round of chains needs more, the rest goes to polishing
RANKING_TIME = 0.2  # of the time that is left

# A sweep visits every block once.
FIRST_SWEEPS = 1000  # of the first chain, at effort 1
FEWEST_SWEEPS = 300  # a shorter chain cools too fast to improve on rounding
SHORT_SWEEPS = 150  # but a large problem, or a wide gap that is asked for, starts with this
FIRST_VISITS = 3e7  # a problem is large if its first chain would make more
MOST_SWEEPS = 60_000  # longer chains gain less than more of them do
GROWTH = 3  # each round's chains are this many times as long as the last

# For a mineable shape, with a square of USUAL_SQUARE blocks and at most USUAL_BLOCKS in the problem.
FIRST_SHAPING_SWEEPS = 450  # about the fewest that leave little narrow rock
RESHAPING_SWEEPS = 200  # from an earlier solve's plan, which has the shape already
ADAPTIVE_RESHAPING_SWEEPS = 140  # each costs more, and a stockpile forgives more
FORMING_SWEEPS, REFINING_SWEEPS = 2500, 800  # at effort 1
USUAL_SQUARE, USUAL_BLOCKS = 9, 10_000
LAGGED_GAP, LAGGED_TIME = 1e-3, 0.3  # where the bound with `max_benches` stops

# A small problem has time for several chains in the place of one.
FEWEST_VISITS = 5_000_000
MOST_RESTARTS, MOST_ADAPTIVE_RESTARTS = 15, 6
GAP_ROUNDS = 2  # where a gap is asked for without a time limit

# The most options that branch and bound is tried on: by default, given a time limit, and as a last resort.
SMALL, SMALL_WHEN_TIMED, SMALL_WHEN_STUCK = 600, 5_000, 40_000
NODES = 1000  # at effort 1
STUCK_NODES = 20  # times as many, where there is no schedule yet
ALL_NODES = 2**30


@dataclass(frozen=True)
class Budget:
    options: Options
    blocks: int
    adaptive: bool
    square: int  # blocks in a square of the mining width, for a mineable shape

    @classmethod
    def of(cls, search: Search) -> "Budget":
        problem = search.problem
        square = 1 if problem.shape is None else math.prod(problem.shape.square)
        return cls(search.options, problem.blocks, adaptive=problem.choice is not None, square=square)

    @property
    def _effort(self) -> float:
        return self.options.effort

    @property
    def _timed(self) -> bool:
        return self.options.time_limit is not None

    @property
    def rough_gap(self) -> float:
        """Below half the usual effort, a rougher relaxation will do."""
        usual = SHAPED_ROUGH_GAP if self.square > 1 else ROUGH_GAP
        return max(usual / min(2 * self._effort, 1), ASKED_GAP_SHARE * (self.options.gap or 0))

    @property
    def rough_work(self) -> float:
        return ROUGH_WORK * max(self._effort, 1)

    def fine_work(self, spent: float) -> float:
        """The relaxation's total, given what it has `spent` so far. A low effort cuts this most of all."""
        if self._timed:
            return np.inf
        return spent + min(self._effort, 1) * self._effort * max(FINE_WORK, spent)

    def branching_work(self, gap: float) -> float:
        if gap < NARROW_GAP:
            return 0.0
        return np.inf if self._timed else BRANCHING_WORK * self._effort * min(gap / WIDE_GAP, 1) ** 2

    def diving_work(self, gap: float) -> float:
        """For each dive."""
        if self.options.time_limit is not None:
            return DIVING_WORK * min(self.options.time_limit / USUAL_LIMIT, MOST_DIVING)
        return DIVING_WORK * self._effort**0.5 * min(gap / WIDE_GAP, 1) ** 2

    def windows(self, periods: int) -> int:
        """For each thread to polish, without a time limit. Up to the usual effort, whole chains gain more."""
        return max(round((self._effort - 1) * periods), 0)

    @property
    def passes(self) -> int:
        """For each thread to refit, without a time limit."""
        return int(self._effort / PASS_EFFORT)

    def ranking_work(self, seconds_left: float) -> float:
        return RANKING_TIME * seconds_left if self._timed else RANKING_WORK * self._effort

    @property
    def first_sweeps(self) -> int:
        wanted = max(round(self._effort * FIRST_SWEEPS), FEWEST_SWEEPS)
        affordable = max(round(FIRST_VISITS * max(self._effort, 1) / self.blocks), SHORT_SWEEPS)
        sweeps = min(wanted, affordable)
        return max(sweeps // 2, SHORT_SWEEPS) if self.adaptive else sweeps  # its sweeps cost over twice as much

    def _shaping(self, sweeps: float) -> int:
        """Fewer for a large problem, and for a wide square, which makes each move dearer."""
        sweeps = max(sweeps * min(USUAL_BLOCKS / self.blocks, 1) ** 0.5, min(sweeps, FEWEST_SWEEPS))
        return max(round(sweeps * min(USUAL_SQUARE / self.square, 1) ** 0.5), 1)

    @property
    def first_shaping_sweeps(self) -> int:
        return self._shaping(FIRST_SHAPING_SWEEPS)

    @property
    def reshaping_sweeps(self) -> int:
        return self._shaping(ADAPTIVE_RESHAPING_SWEEPS if self.adaptive else RESHAPING_SWEEPS)

    @property
    def forming_sweeps(self) -> int:
        """With a time limit, the clock cuts a chain to the time that it has."""
        return MOST_SWEEPS if self._timed else self._shaping(max(FORMING_SWEEPS * self._effort, FIRST_SHAPING_SWEEPS))

    @property
    def refining_sweeps(self) -> int:
        return MOST_SWEEPS if self._timed else self._shaping(max(REFINING_SWEEPS * self._effort, RESHAPING_SWEEPS))

    @staticmethod
    def longer(sweeps: int) -> int:
        return min(GROWTH * sweeps, max(sweeps, MOST_SWEEPS))

    @property
    def restarts(self) -> int:
        """How many chains take the place of one."""
        restarts = min(FEWEST_VISITS / FIRST_SWEEPS / self.blocks, MOST_RESTARTS)
        if self.adaptive:  # each chain settles its prices, which costs as much however small the problem is
            restarts = min(restarts, MOST_ADAPTIVE_RESTARTS)
        return max(int(restarts * min(self._effort, 1)), 1)

    def allows_round(self, turn: int, has_value: bool) -> bool:
        """Whether to run round `turn`, from 0. `has_value` is whether some schedule already earns anything."""
        if self._timed:
            return True
        if self.options.brief and has_value and self.blocks > SMALL:
            return False
        return turn < (GAP_ROUNDS if self.options.gap else 1)

    def most_options(self, stuck: bool) -> int:
        """For branch and bound. A search is `stuck` if it has no feasible schedule."""
        if stuck:
            return SMALL_WHEN_STUCK
        return SMALL_WHEN_TIMED if self._timed else SMALL

    def nodes(self, stuck: bool) -> int:
        if self._timed:
            return ALL_NODES
        nodes = max(round(NODES * self._effort), 1)
        return STUCK_NODES * nodes if stuck else nodes
