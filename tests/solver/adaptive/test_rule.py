"""What the plants make of a given schedule."""

import numpy as np
import pytest

import orecast
from orecast.model.adaptive.best_feed import best_feed
from orecast.model.economics import Economics
from orecast.model.schedule import Schedule
from orecast.model.score import score
from orecast.outcome.evaluate import evaluate
from orecast.outcome.outcome import Outcome
from tests import mines
from tests.solver.adaptive.reference import best_shares, rule_in_scenario, rule_value


def any_schedule(deposit, seed):
    """With no regard to slopes or to the fleet, which the rule does not look at."""
    random = np.random.default_rng(seed)
    period = random.choice(3, deposit.blocks, p=random.dirichlet([3, 2, 1]))
    return Schedule(np.arange(deposit.blocks), period, 0 * period, period, random.choice([0.3, 1.0], deposit.blocks))


@pytest.mark.parametrize("plants", [1, 2, 3, 5])
def test_one_period_s_feed_is_the_best_that_a_linear_program_finds(plants):
    for seed in range(40):
        random = np.random.default_rng(seed)
        lots = random.integers(1, 30)
        margin = random.normal(2, 4, (lots, plants)).round(random.choice([0, 6]))  # whole numbers make ties
        tonnes = random.choice([0, 1, 2.5, 7], lots)
        capacity = random.choice([0, 2, 5.5, 20, np.inf], plants)
        taken = best_feed(margin, tonnes, capacity)
        assert (taken >= 0).all() and taken.sum(axis=1) == pytest.approx(tonnes)
        assert (taken[:, :-1].sum(axis=0) <= capacity + 1e-9).all()
        assert (taken[:, :-1] * margin).sum() == pytest.approx((best_shares(margin, tonnes, capacity) * margin).sum())


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("variant", mines.ADAPTIVE_VARIANTS)
def test_the_evaluator_and_the_solver_s_score_follow_the_rule(variant, seed):
    study, deposit = mines.study(mines.ADAPTIVE_VARIANTS[variant]), mines.deposit(seed)
    schedule = any_schedule(deposit, seed)
    outcome = evaluate(Economics(study, deposit), schedule)
    # The held-out scenarios too.
    assert outcome.npv == pytest.approx([rule_in_scenario(study, deposit, schedule, s)[0].sum() for s in range(3)])
    assert outcome.objective == pytest.approx(rule_value(study, deposit, schedule))
    assert score(mines.problem(study, deposit), schedule).objective == pytest.approx(outcome.objective)
    assert (outcome.npv == outcome.capped_npv).all()


@pytest.mark.parametrize("variant", mines.ADAPTIVE_VARIANTS)
def test_every_tonne_is_fed_stocked_or_dumped_within_the_limits(variant):
    study, deposit = mines.study(mines.ADAPTIVE_VARIANTS[variant]), mines.deposit(5)
    outcome = evaluate(Economics(study, deposit), any_schedule(deposit, 5))
    stock = outcome.stock_by_scenario.sum(axis=0)
    assert (outcome.feed <= outcome.plant_capacity[..., None] * (1 + 1e-12)).all()
    assert (outcome.offered.sum(axis=0) - outcome.ore - outcome.dumped).cumsum(axis=0) == pytest.approx(stock, abs=0.1)
    if study.stockpile is None or study.stockpile.capacity is not None:
        assert stock.max() <= (study.stockpile.capacity if study.stockpile else 0) + 1e-6
    assert Outcome.from_json(outcome.to_json()).table().equals(outcome.table())


def test_the_cut_off_is_the_poorest_grade_that_is_fed():
    study, deposit = mines.study(mines.CASH), mines.deposit(2)
    schedule = any_schedule(deposit, 2)
    cutoff = evaluate(Economics(study, deposit), schedule).cutoff_grade
    first = schedule.period == 0
    for scenario, grade in enumerate(deposit.grades["cu"][first].T):
        order = np.argsort(-grade)
        filled = np.searchsorted((deposit.tonnes * schedule.fraction)[first][order].cumsum(), 8_000)
        assert cutoff[0, 0, scenario] == pytest.approx(grade[order][filled])


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("plants.mill.min_feed", 100),
        ("plants.mill.grades.as", {"max": 200}),
        ("stockpile.max_periods", 1),
        ("stockpile.max_open", 0),
        ("stockpile.max_total", 2),
    ],
)
def test_what_the_rule_cannot_keep_is_refused(key, value):
    with pytest.raises(orecast.InputError, match=rf'{key}.*"planned"'):
        mines.study(mines.CASH | mines.STOCK | {key: value})


def test_a_stockpile_s_capacity_needs_adaptive_routing():
    with pytest.raises(orecast.InputError, match=r'stockpile\.capacity.*"adaptive"'):
        mines.study(mines.STOCKPILED | {"stockpile.capacity": 5_000})
