"""The engine's ways of measuring width and sinking, against their definitions."""

from random import Random

import numpy as np
import pytest

import orecast
from orecast.model.schedule import Plan, Schedule
from orecast.model.score import obeys_rules, score
from orecast.solver.local_search.carving import carve, held_back
from orecast.solver.local_search.squares import Squares, is_narrow, lay_out, shift
from tests import mines
from tests.solver.mineable import reference

PERIODS = 3


def case(seed):
    """Square and oblong blocks, from no air to much, and squares of 1 to 4 blocks a side."""
    random = Random(seed)
    size = (10.0, random.choice([10.0, 20.0]), random.choice([10.0, 15.0]))
    deposit = mines.deposit(seed, (7, 5, 5), air=random.choice([0, 0.1, 0.4]), size=size)
    changes = {
        "slopes": {"angle": random.choice([40, 45, 70]), "benches": random.choice([1, 2, 8])},
        "mining.width": random.choice([10, 15, 20, 30, 35]),
        "mining.capacity": 120_000,
        "mineable": {"max_benches": random.randint(1, 4), "narrow_share": random.choice([0, 0.05, 0.3])},
    }
    study = mines.study(changes)
    needs = reference.needs_of(study, deposit)
    schedules = [reference.random_schedule(study, deposit, needs, random) for _ in range(5)]
    return study, deposit, needs, schedules


def as_plan(period):
    own = np.array([PERIODS if own is None else own for own in period], np.int32)
    return Plan(own, np.zeros_like(own), own.copy())


def as_list(plan):
    return [None if own == PERIODS else own for own in plan.period.tolist()]


@pytest.mark.parametrize("seed", range(25))
def test_a_breach_is_reported_exactly_when_there_is_one(seed):
    study, deposit, needs, schedules = case(seed)
    shape = mines.problem(study, deposit).shape
    for period in schedules:
        plan = as_plan(period)
        found = " ".join(shape.breaches(Schedule.from_plan(plan, PERIODS)))
        too_deep = reference.benches_spanned(deposit, needs, period) > study.mineable.max_benches
        assert ("mineable.max_benches" in found) == too_deep
        assert ("mining.width" in found) == (reference.narrow_share(study, deposit, period) > shape.narrow_share + 1e-9)
        own, lagged = plan.period[shape.lags.tails()], plan.period[shape.lags.needs]
        assert ((own == lagged) & (own < PERIODS)).any() == too_deep


@pytest.mark.parametrize("seed", range(12))
def test_the_narrow_blocks_are_followed_from_move_to_move(seed):
    study, deposit, _, (first, second, *_) = case(seed)
    squares, plan = Squares.unmined(mines.problem(study, deposit).shape, PERIODS), as_plan(first)
    lay_out(squares, plan.period)
    narrow = len(reference.narrow_blocks(study, deposit, first))
    for block, period in enumerate(as_plan(second).period.tolist()):
        if period != plan.period[block]:
            narrow += shift(squares, block, int(plan.period[block]), period)
    expected = reference.narrow_blocks(study, deposit, second)
    assert narrow == len(expected)
    assert [b for b, own in enumerate(second) if own is not None and is_narrow(squares, b)] == expected


@pytest.mark.parametrize("seed", range(12))
def test_any_plan_can_be_carved_or_held_back_into_the_limits(seed):
    study, deposit, needs, schedules = case(seed)
    problem = mines.problem(study, deposit)
    for period in schedules:
        carved, held = (
            carve(problem, problem.shape, as_plan(period)),
            held_back(problem.shape, as_plan(period), PERIODS),
        )
        for plan in (carved, held):
            assert obeys_rules(problem, Schedule.from_plan(plan, PERIODS))
            assert reference.benches_spanned(deposit, needs, as_list(plan)) <= study.mineable.max_benches
        assert reference.narrow_blocks(study, deposit, as_list(carved)) == []
        assert not len(score(problem, Schedule.from_plan(carved, PERIODS)).broken)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mineable.max_benches": 2, "phases.count": 2}, r"both \[phases\] and \[mineable\]"),
        ({"mineable.max_benches": 0}, "mineable.max_benches"),
        ({"mineable.narrow_share": 5}, "For 5%, write 0.05"),
    ],
)
def test_a_bad_table_is_refused(changes, message):
    with pytest.raises(orecast.InputError, match=message):
        mines.study(changes)
