"""A start for annealing in which the early pits are whole ones, and no slices.

Moves of single blocks cannot shift a starter pit, and where it is best for one period it need not be for the next. So
one period's pit is chosen first. The earlier ones are then chosen within it, and the later ones around it.
"""

import numpy as np

from orecast.arrays import Flags, Floats
from orecast.model.schedule import Schedule
from orecast.solver.bound.master_cells import mined_by
from orecast.solver.bound.period_terms import PeriodTerms
from orecast.solver.programs.highs import Stop
from orecast.solver.programs.shared_variables import NOISE

BRANCHES = 6  # of the best node anywhere; after those, it goes down from the best two
ANCHOR_SHARES = 3  # times as many, for the first pit that is chosen
MOST_BRANCHES = 40  # more than those
NEARLY_WHOLE = 0.25  # of a period's blocks may stay split
LEAST_PRICE = 0.75  # the pit at this share of the prices is a far smaller graph, and seldom lacks the best one
PRECISION = 0.01  # of a term's bound


def dive(terms: PeriodTerms, anchor: int, fractional: Schedule, work: float, stop: Stop) -> Schedule:
    """A fractional schedule, from the term `anchor`. The terms share the `work`, and the anchor gets most."""
    problem, periods = terms.problem, terms.periods
    done, every = mined_by(problem, fractional), np.ones(problem.blocks, np.bool_)
    most_split = NEARLY_WHOLE * done[-1].sum() / problem.periods

    def pit(period: int, among: Flags, taken: Flags) -> Floats:
        found = None
        if period in periods:
            found = terms.search(periods.index(period), among, taken, stop, LEAST_PRICE if among.all() else 0.0)
        if found is None:
            return done[period]
        (search, free), shares = found, ANCHOR_SHARES if period == periods[anchor] else 1
        patience, most_work = shares * BRANCHES, shares * work / (len(periods) + ANCHOR_SHARES - 1)
        while not (search.is_finished or stop() or search.branches > patience + MOST_BRANCHES):
            branches = search.branches
            search.step(PRECISION * abs(search.bound), stop)
            split = ((search.shares > NOISE) & (search.shares < 1 - NOISE)).sum()
            if search.branches > branches and (split < most_split or search.work > 2 * most_work):
                break
            if search.branches > patience or search.work > most_work:
                search.keep_best(2)
        mined = taken.astype(np.float64)
        mined[free] = np.minimum(search.shares, 1)
        return mined

    first = periods[anchor]
    done[first] = pit(first, every, ~every)
    for period in reversed(range(first)):
        done[period] = np.minimum(pit(period, done[period + 1] > 0.5, ~every), done[period + 1])
    for period in range(first + 1, problem.periods):
        done[period] = np.maximum(pit(period, every, done[period - 1] > 0.5), done[period - 1])
    share = np.diff(done, axis=0, prepend=0)
    when, block = np.nonzero(share > NOISE)
    destination, fed = np.divmod(terms.offers.route[when, block], problem.periods)
    return Schedule(block, when, destination, np.maximum(fed, when), share[when, block])
