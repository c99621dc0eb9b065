import re

import numpy as np
import pytest

import orecast
from orecast.batch import designs, mine_designs, sensitivity
from orecast.design.cautious_pit import pit_at
from orecast.model.economics import Economics
from orecast.outcome.value.context import Standing
from orecast.outcome.value.worth import mean_npv
from tests import mines
from tests.batch.test_batch import DEPOSIT, STUDY, run

PROJECT = orecast.change_study(STUDY, mines.FINANCE | mines.MARKET | {"plants.mill.capacity": [90_000, 80_000] * 2})


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    return run(tmp_path_factory.mktemp("designs"), mine_designs.cases(PROJECT, DEPOSIT), PROJECT)


def test_each_design_has_its_own_capital_pit_and_horizon(answers):
    own, *others = (answer.result for answer in answers)
    assert own.study == PROJECT
    for (size, price), result in zip(mine_designs.DESIGNS, others, strict=True):
        assert result.study.mining.capacity == pytest.approx(size * 250_000) and result.outcome.breaches == []
        assert (result.outcome.finance.capital > own.outcome.finance.capital) == (size > 1)
        pit = pit_at(Economics(PROJECT, DEPOSIT), price)
        assert pit[result.schedule.block].all() and result.objective <= result.bound
        assert result.outcome.mining_capacity.sum() >= DEPOSIT.tonnes[pit].sum()


def test_a_cautious_pit_is_the_ultimate_pit_at_that_price_and_re_scoring_flags_a_plan_outside_it(answers):
    unlimited = {"schedule.periods": 1, "mining.capacity": None, "plants.mill.capacity": None, "metals.cu.price": 1.0}
    cheap = orecast.solve(orecast.change_study(STUDY, unlimited), deposit=DEPOSIT)
    assert np.flatnonzero(pit_at(Economics(PROJECT, DEPOSIT), 0.5)).tolist() == sorted(cheap.schedule.block)
    outcome = orecast.rescore(answers[0].result, orecast.change_study(PROJECT, {"mining.pit_price_factor": 0.25}))
    assert outcome.breaches[0].startswith("mining.pit_price_factor is broken")


@pytest.mark.parametrize(
    ("measure", "points", "words"),
    [
        ("Mean of the worst tenth", [(9, -5), (8, -6), (7, -2), (3, 1)], "is 0 (.*safest is 3 (.*between them lies 2."),
        ("Mean of the worst tenth", [(9, -5), (7, -2)], "is 0 (.*safest is 1 (.*nothing lies between"),
        ("Chance of a loss", [(9, 0.3), (10, 0.1)], "both the best on average and the safest: 1 ("),
        ("Chance of a loss", [(9, 0.1), (10, 0.3)], "is 1 (.*safest is 0 ("),
    ],
)
def test_the_sentence_names_the_best_the_safest_and_what_lies_between(answers, measure, points, words):
    some = Standing.of(answers[0].result.outcome)
    figures = [
        {"name": str(n), "mean_npv": mean, "worst_tenth_npv": low, "loss_chance": low}
        for n, (mean, low) in enumerate(points)
    ]
    sentence = mine_designs.choice_sentence([some.model_copy(update=own) for own in figures], measure)
    assert re.search(words.replace("(", r"\("), sentence)


def test_the_tornado_is_on_the_headline_npv_and_includes_capital(tmp_path):
    cases = [case for case in designs.tornado(PROJECT, 0.1) if case.label.startswith(("As it is", "Capital"))]
    base, cheaper, dearer = answers = run(tmp_path, cases, PROJECT)
    assert dearer.result.outcome.finance.capital == pytest.approx(1.1 * base.result.outcome.finance.capital)
    lower, higher = sensitivity.swings(answers)
    assert lower.change == mean_npv(cheaper.result.outcome) - mean_npv(base.result.outcome) > 0 > higher.change
    assert not lower.within_gap
