"""Prices on nesting, for where one of the `period_terms` has its best pit somewhere else than the earlier ones.

Every block of an earlier pit is in the later one too. So the earlier term may pay a toll on any block, and the later
term earn it, and no schedule is worth less. A pit that strays from the earlier ones earns little of what they pay.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orecast.arrays import Flags, Floats
from orecast.model.schedule import Schedule
from orecast.solver.bound.period_terms import PeriodTerms
from orecast.solver.programs.highs import Stop

HIGHEST = 0.2  # of a block's value; under a higher toll the pit just moves aside
FADING, NEAR = 0.8, 2  # so the toll falls only by this factor for each period beyond the pit, and for these benches
BRANCHES, MOST_STEPS = 3, 60  # of the search within the stray pit


class Tolls(NamedTuple):
    by_term: dict[int, Floats]
    paid: float  # by the schedule's pits; the bound can fall by no more


def tolls_against(
    terms: PeriodTerms, best: Sequence[float], pit: Flags, lead: float, schedule: Schedule, stop: Stop
) -> Tolls:
    """The first few terms can earn about their `best`. In the next, this `pit` earns `lead` more than the schedule's.

    Each pays what it would lose by moving into that pit.
    """
    stray = len(best)
    problem, nothing = terms.problem, np.zeros_like(pit)
    period = schedule.to_plan(problem.blocks, problem.periods).period
    near = problem.precedence.deepened(period < problem.periods, NEAR) & ~pit
    tolls, paid, earned = {}, 0.0, 0.0
    for term, end in enumerate(terms.periods[:stray]):
        values, prices = terms.values(term)
        base = np.maximum(values.weights(0 * prices), 0) * near * FADING ** np.maximum(period - end, 0)
        on_own = float(base[period <= end].sum())
        if not on_own or (found := terms.search(term, pit, nothing, stop)) is None:
            continue
        within, _ = found
        for _ in range(MOST_STEPS):
            if within.branches >= BRANCHES:
                break
            within.step(0.01 * lead, stop)
        if (rate := min((best[term] - within.bound) / on_own, HIGHEST)) > 0:
            tolls[term] = rate * base
            paid, earned = paid + rate * on_own, earned + float(tolls[term][period <= terms.periods[stray]].sum())
    share = lead / max(earned, lead)  # with more, the schedule's own pit would be the one that is too high
    return Tolls({term: share * toll for term, toll in tolls.items()}, share * paid)
