"""A start for annealing in which the early pits are whole ones, and no slices.

Moves of single blocks cannot shift a starter pit, and where it is best for one period it need not be for the next. So
one period's pit is chosen first. The earlier ones are then chosen within it, and the later ones around it.
"""

import numpy as np

from orecast.arrays import Flags, Floats
from orecast.model.schedule import Schedule
from orecast.solver.bound.master_cells import mined_by
from orecast.solver.bound.period_branching import Branching
from orecast.solver.bound.period_terms import PeriodTerms
from orecast.solver.bound.pit_search import PitSearch
from orecast.solver.programs.highs import Stop
from orecast.solver.programs.shared_variables import NOISE

BRANCHES = 6  # of the best node anywhere; after those, it goes down from the best two
ANCHOR_SHARES = 3  # times as many, for the first pit that is chosen
ANCHOR_WORK = 0.6  # of a dive's
MOST_BRANCHES = 40  # more than those
NEARLY_WHOLE = 0.25  # of a period's blocks may stay split
FAR_FROM_WHOLE = 3  # times as many; annealing does not mend such a pit
LEAST_PRICE = 0.75  # the pit at this share of the prices is a far smaller graph, and seldom lacks the best one
GROWTH = 2  # benches; in a mine that stays small, each later pit is chosen this near to the last
PRECISION = 0.01  # of a term's bound


def anchor_at(terms: PeriodTerms, share: float) -> int:
    """The term at this share of those that are worth choosing first: the periods of the first slice."""
    count = sum(period == term + terms.periods[0] for term, period in enumerate(terms.periods))
    if terms.are_all:  # the late pits matter most, but the very last may lie far from the first
        return count // 2 + int(share**2 * (count - count // 2))
    return int(share * count)


def dive(
    terms: PeriodTerms, anchor: int, fractional: Schedule, work: float, stop: Stop, branching: Branching | None = None
) -> Schedule:
    """A fractional schedule, from the term `anchor`. It may go on from where the `branching` has got to."""
    problem, periods = terms.problem, terms.periods
    done, every = mined_by(problem, fractional), np.ones(problem.blocks, np.bool_)
    most_split, first = NEARLY_WHOLE * done[-1].sum() / problem.periods, periods[anchor]

    def descended(found: tuple[PitSearch, Flags], taken: Flags, patience: int, most_work: float) -> Floats:
        (search, free), mined = found, taken.astype(np.float64)
        descend(search, patience, most_split, most_work, PRECISION, stop)
        mined[free] = np.minimum(search.shares, 1)
        return mined

    def pit(period: int, among: Flags, taken: Flags) -> Floats:
        found = None
        if period in periods and not stop():
            found = terms.search(periods.index(period), among, taken, stop, LEAST_PRICE if among.all() else 0.0)
        if found is None:
            return done[period]
        if period == first:
            return descended(found, taken, ANCHOR_SHARES * BRANCHES, ANCHOR_WORK * work)
        sharing = anchor if period < first and not terms.are_all else len(periods)  # a pit under cover is the hard one
        return descended(found, taken, BRANCHES, (1 - ANCHOR_WORK) * work / sharing)

    if branching and (good := branching.good_pit(anchor, ANCHOR_WORK * work / 2, stop)) is not None:
        done[first] = good
    elif branching and (fork := branching.fork(anchor)):
        done[first] = descended(fork, ~every, 0, ANCHOR_WORK * work / 2)
    else:
        done[first] = pit(first, every, ~every)
    for period in reversed(range(first)):
        done[period] = np.minimum(pit(period, done[period + 1] > 0.5, ~every), done[period + 1])
    for period in range(first + 1, problem.periods):
        taken = done[period - 1] > 0.5
        among = problem.precedence.deepened(taken, GROWTH) if terms.are_all and taken.any() else every
        done[period] = np.maximum(pit(period, among, taken), done[period - 1])
    share = np.diff(done, axis=0, prepend=0)
    when, block = np.nonzero(share > NOISE)
    destination, fed = np.divmod(terms.offers.route[when, block], problem.periods)
    return Schedule(block, when, destination, np.maximum(fed, when), share[when, block])


def descend(
    search: PitSearch, patience: int, most_split: float, most_work: float, precision: float, stop: Stop
) -> None:
    """Branch until fewer than `most_split` blocks are left split in the search's `shares`."""
    while not (search.is_finished or stop() or search.branches > patience + MOST_BRANCHES):
        branches = search.branches
        search.step(precision * abs(search.bound), stop)
        split = ((search.shares > NOISE) & (search.shares < 1 - NOISE)).sum()
        if search.branches > branches and search.work > most_work * _overtime(split / max(most_split, 1)):
            break
        if search.branches > patience or search.work > most_work:
            search.keep_best(2)


def _overtime(split: float) -> float:
    """How many times its work a search may take, with this many times too many blocks split."""
    return 0.0 if split < 1 else 2.0 if split < FAR_FROM_WHOLE else 4.0
