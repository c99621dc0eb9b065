import numpy as np
import pytest

from orecast.model.schedule import Schedule
from orecast.model.score import obeys_rules, score
from orecast.solver.local_search import moves
from tests import mines


def soft(problem):
    return np.where(problem.hard, 3.0, problem.penalty)


def objective(problem, state):
    result = score(problem, Schedule.from_plan(state.plan(), problem.periods))
    return result.value - soft(problem) @ np.maximum(result.excess, 0)


def walk(problem, steps=300):
    """Take random legal moves, checking each gain against a full evaluation."""
    random, mine, periods = np.random.default_rng(0), moves.Mine.of(problem), problem.periods
    state = moves.State.of(mine, Schedule.empty().to_plan(problem.blocks, periods))
    rows = moves.Rows.of(-problem.limit, 0 * problem.limit, np.full(len(problem.limit), 1e6), soft(problem))
    for _ in range(steps):
        block = int(random.integers(problem.blocks))
        first, last = moves.window(mine, state, block)
        assert (state.held_from_above[block] == 0) == (first < state.period[block]) or state.period[block] == 0
        period = int(random.integers(first, last + 1))
        destination = int(random.choice(np.flatnonzero(np.isfinite(problem.feed_value[block]))))
        fed = int(
            random.choice([u for u in range(period, periods) if mine.opens[destination, u] <= period] or [periods])
        )
        before, gain = objective(problem, state), moves.gain(mine, rows, state, block, period, destination, fed)
        moves.move(mine, rows, state, block, period, destination, fed)
        assert gain == pytest.approx(objective(problem, state) - before, abs=1e-2)
    assert obeys_rules(problem, Schedule.from_plan(state.plan(), periods))


@pytest.mark.parametrize(
    "variant", ["soft capacity", "cutoff, two plants", "planned, soft window", "stockpile, max_periods"]
)
def test_each_gain_equals_a_full_evaluation(variant):
    walk(mines.problem(mines.study(mines.VARIANTS[variant]), mines.deposit()))
