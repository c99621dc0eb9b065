"""A bound below the relaxation's, where that mines slices of a large pit which no whole blocks can match.

Each of `period_terms` is bounded by a `pit_search`, and the work goes where most is left to gain.
"""

from collections.abc import Iterator

import numpy as np

from orecast.model.schedule import Schedule
from orecast.model.score import score
from orecast.solver.bound.period_terms import PeriodTerms
from orecast.solver.programs.highs import Stop

# It ends once doubling the work has taken less than this share off what is left between the bound and the schedule.
WORTHWHILE = 0.04
FIRST_STEPS = 40  # for each term, before that is first judged
HEAD_START = 0.02  # rough seconds; so that a term's first steps do not count as nothing


def layered_bounds(terms: PeriodTerms, schedule: Schedule, work: float, stop: Stop) -> Iterator[float]:
    """Ever lower bounds, until little more is to be had or the `work` is done. `schedule` is a good one."""
    every, rest = np.ones(terms.problem.blocks, np.bool_), terms.the_rest(stop)
    if rest is None:
        return
    searches, floors = [], []
    for term in range(len(terms.periods)):
        found = terms.search(term, every, ~every, stop)
        if found is None:
            return
        searches.append(found[0])
        floors.append(terms.worth_of(term, schedule))
        searches[-1].step(np.inf, stop)

    def left(term: int) -> float:
        return max(searches[term].bound - floors[term], 0.0)

    objective = score(terms.problem, schedule).objective
    steps, judged_at, last_bound = 0, FIRST_STEPS * len(searches), np.inf
    while not stop():
        bound = rest + sum(search.bound for search in searches)
        yield bound
        open_terms = [term for term, search in enumerate(searches) if not search.is_finished]
        if not open_terms or sum(search.work for search in searches) >= work:
            return
        if steps == judged_at:
            if last_bound - bound < WORTHWHILE * (bound - objective):
                return
            judged_at, last_bound = 2 * steps, bound
        term = max(open_terms, key=lambda own: left(own) / (searches[own].work + HEAD_START))
        searches[term].step(left(term), stop)
        steps += 1
