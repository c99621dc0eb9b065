import threading

import numpy as np
import pytest

import orecast
from orecast.model.schedule import Schedule
from orecast.solver.default.polishing import Polisher
from orecast.solver.local_search.annealing import Annealer
from orecast.solver.local_search.rounding import round_schedule
from orecast.solver.search import Options, Search
from orecast.solver.threads import side_by_side, using
from tests import mines
from tests.solver.bound.test_period_branching import relaxed

pytestmark = pytest.mark.slow

LARGER = {"schedule.periods": 4, "mining.capacity": 300_000, "plants.mill.capacity": 110_000}
STUDY, DEPOSIT = mines.study(LARGER), mines.deposit(4, (13, 13, 5))


def test_one_seed_and_one_count_give_one_schedule_and_one_thread_gives_that_of_two():
    def table(threads):
        return orecast.solve(STUDY, deposit=DEPOSIT, effort=1.2, threads=threads).table()

    assert table(3).equals(table(3)) and table(1).equals(table(None))


@pytest.mark.parametrize(("threads", "most"), [(1, 1), (3, 3)])
def test_tasks_and_the_tasks_within_them_keep_to_one_thread_if_told(threads, most):
    meeting = threading.Barrier(most)

    def task():
        meeting.wait(30)
        return side_by_side([threading.get_ident, threading.get_ident])

    with using(threads):
        used = side_by_side([task] * 3)
    assert len({own[0] for own in used}) == most and all(len(set(own)) == min(threads, 2) for own in used)


@pytest.mark.parametrize("threads", [1, 4])
@pytest.mark.parametrize("changes", [{}, {"mineable": {"max_benches": 3}, "mining.width": 20}, {"phases.count": 2}])
def test_any_count_works_with_a_time_limit(changes, threads):
    result = orecast.solve(mines.study(LARGER | changes), deposit=DEPOSIT, time_limit=1, threads=threads)
    assert 0 <= result.objective <= result.bound and not result.outcome.breaches


@pytest.mark.parametrize("threads", [0, -1, 257, 1.5, True])
def test_a_count_that_is_none_is_refused(threads):
    with pytest.raises(orecast.InputError, match="threads must be"):
        orecast.solve(STUDY, deposit=DEPOSIT, threads=threads)


@pytest.mark.parametrize("variant", [{}, mines.STOCKPILED, mines.CASH | mines.STOCK])
def test_polishing_changes_only_its_window_and_joins_what_two_threads_found(variant):
    relaxation = relaxed(mines.study(variant | LARGER), DEPOSIT)
    problem = relaxation.problem
    search = Search(problem, Options(), 0.0, lambda _: None, threading.Event())
    search.offer(Schedule.from_plan(round_schedule(problem, relaxation.fractional), problem.periods))
    polisher, start = Polisher(search, Annealer(problem), 1.0), search.objective
    for _ in range(2):
        for patch in [polisher.task(relaxation.duals)() for _ in range(2)]:
            if patch is not None:
                moved = patch.after.period != patch.before.period
                periods = np.append(patch.after.period[moved], patch.before.period[moved])
                assert ((patch.scope.first <= periods) & (periods <= patch.scope.last)).all()
            polisher.take(patch)  # `offer` raises if the slopes are broken
    assert search.objective > start
