from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import orecast
from orecast.batch import designs, sensitivity
from orecast.batch.cases import Case, Task
from orecast.batch.finished_cases import FolderShelf
from orecast.batch.running import Answer, Batch, share_schedules
from orecast.model.economics import Economics
from orecast.outcome import blocks, risk
from orecast.outcome.value.worth import mean_npv
from orecast.solver.search import Options
from tests import mines
from tests.reference import assert_sound
from tests.solver.adaptive.reference import rule_value

DEPOSIT = mines.deposit(1, (10, 9, 5), scenarios=6)
STUDY = mines.study(
    {"schedule.periods": 4, "schedule.scenarios": 4, "mining.capacity": 250_000, "plants.mill.capacity": 90_000}
)


def run(folder, cases, study=STUDY, **arguments):
    return Batch(study, DEPOSIT, Options(effort=0.05, gap=0.02), cases).run(FolderShelf(folder), **arguments)


def test_a_bigger_capacity_never_shows_a_lower_objective(tmp_path):
    answers = run(tmp_path, designs.grid({"plants.mill.capacity": list(range(90_000, 90_800, 100))}))
    objectives = [answer.result.objective for answer in answers]
    assert objectives == sorted(objectives)
    assert all(
        a.result.outcome.objective == pytest.approx(a.result.objective) and a.result.objective <= a.result.bound
        for a in answers
    )


def test_a_shared_schedule_is_taken_only_where_it_is_feasible():
    changes = [{}, {"mining.capacity": 60_000}, {"slopes.angle": 89}, {"schedule.periods": 2}]
    results = [orecast.solve(mines.study(change), deposit=mines.deposit(), effort=0.1, gap=0.02) for change in changes]
    poor = orecast.solve(mines.study({"mining.capacity": 31_000}), deposit=mines.deposit(), time_limit=1e-6)
    shared = share_schedules([Answer(Case("", {}), result) for result in (poor, *results)], lambda *_: None)
    assert poor.objective == 0 < results[0].objective <= shared[0].result.objective
    for answer in shared:
        assert_sound(answer.result)


def test_the_frontier_trades_surplus_for_penalty_and_scores_the_average_plan_on_scenarios(tmp_path):
    answers = run(tmp_path, designs.frontier(STUDY))
    by_penalty = sorted(answers[:-1], key=lambda answer: answer.result.study.plants["mill"].surplus_penalty)
    surplus = [(a.result.outcome.discount @ a.result.outcome.surplus[0])[:4].mean() for a in by_penalty]
    assert (np.diff(surplus) <= 1e-6).all() and surplus[-1] < surplus[0] / 2
    averaged = answers[-1].result
    assert (
        averaged.bound is None and averaged.outcome.scenarios == 6 and 0 < averaged.objective <= answers[0].result.bound
    )
    assert "of the 2 held-out scenarios" in risk.worth_of_uncertainty(answers[0].result.outcome, averaged.outcome)


def test_an_interrupted_batch_resumes_without_redoing_cases(tmp_path, monkeypatch):
    cases, solved, solve = designs.grid({"mining.cost": [1.0, 1.5, 2.0, 2.5, 3.0]}), [], Task.__call__

    def stop_at_two(answers):
        if sum(answer.result is not None for answer in answers) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, cases, show=stop_at_two)
    monkeypatch.setattr(Task, "__call__", lambda task, *rest: solved.append(task) or solve(task, *rest))
    assert all(answer.result for answer in run(tmp_path, cases)) and len(solved) == 3


def test_sweep_makes_a_grid_and_keeps_the_cases_that_do_not_fail(command, tmp_path):
    source = mines.write(tmp_path, mines.study(mines.PLANNED), mines.deposit())
    varied = ["--vary", "plants.mill.min_feed=0,1e9", "--vary", "mining.capacity=20000,[30000,30000,40000]"]
    options = ("--effort", 0.1, "--gap", 0.05, "--threads", 1)
    status, _, error = command("sweep", source, *varied, "--out", tmp_path / "out", *options)
    table = pd.read_csv(tmp_path / "out/sweep.csv")
    assert status == 0 and "Proved infeasible" in error
    assert (table.status == "failed").tolist() == [False, False, True, True] and table.objective[1] > table.objective[0]
    assert (tmp_path / "out" / table.folder[1] / "schedule.csv").exists()

    status, _, error = command("sweep", source, "--vary", "mining.capcity=1,2", "--out", tmp_path / "typo")
    assert status == 2 and "Did you mean 'capacity'" in error and not (tmp_path / "typo").exists()


def test_capital_decides_whether_a_bigger_mill_pays(tmp_path):
    free = sensitivity.capacity_table(answers := run(tmp_path, designs.capacity_grid(STUDY, "mill")), "mill")
    assert (free["break_even_capital"] == free["change"]).all() and free["change"][12] == 0 and free["within_gap"].any()
    objective = np.reshape([answer.result.objective for answer in answers], (5, 5))
    assert (np.diff(objective, axis=0) >= 0).all() and (np.diff(objective, axis=1) >= 0).all()
    assert "before any capital cost" in sensitivity.capacity_sentence(free, "mill")

    dear = orecast.change_study(STUDY, mines.FINANCE | {"plants.mill.capital": {"cost": 9e7, "at": 90_000}})
    valued = [
        a._replace(
            result=replace(a.result, outcome=orecast.rescore(a.result, orecast.change_study(dear, a.case.changes)))
        )
        for a in answers
    ]
    table = sensitivity.capacity_table(valued, "mill")
    assert "mill -20%" in sensitivity.capacity_sentence(table, "mill")
    assert table["capital"][13] == pytest.approx(9e7 * (1.1**0.7 - 1))
    bigger, base = valued[13].result.outcome, valued[12].result.outcome
    even = bigger.finance._replace(capital=base.finance.capital + table["break_even_capital"][13])
    assert mean_npv(replace(bigger, finance=even)) == pytest.approx(mean_npv(base))


def test_measures_by_hand():
    assert risk.worst_tail(np.arange(15.0)) == pytest.approx((14 + 13 / 2) / 1.5)
    assert risk.dominated(np.array([1.0, 2, 2, 3]), np.array([1.0, 1, 1, 2])).tolist() == [True, False, False, False]
    paired = risk.Paired.of(np.array([2.0, 4, 6, 0]), np.ones(4))
    assert paired == pytest.approx((2, 3.182446 * (20 / 3) ** 0.5 / 2, 3, 4))


def test_pit_probability_counts_each_scenario_s_own_pit():
    cell = np.array([[0, 0, 0], [0, 0, 1], [5, 0, 1]])
    grades = {"cu": np.array([[5.0, 0, 0, 5], [0, 0, 5, 0], [0, 0, 0, 0]])}
    economics = Economics(mines.study(), orecast.Deposit("small", cell * 10.0, cell, (10, 10, 10), np.ones(3), grades))
    assert blocks.pit_probability(economics, lambda *_: None).tolist() == [0.5, 0.75, 0]
    assert blocks.ore_probability(economics).tolist() == [0.5, 0.25, 0]


def test_an_adaptive_frontier_spreads_over_real_cash_and_real_surplus(tmp_path):
    study = orecast.change_study(STUDY, mines.CASH | {"plants.mill.capacity": 90_000, "stockpile.rehandling_cost": 0.5})
    *points, averaged = (answer.result for answer in run(tmp_path, designs.frontier(study, DEPOSIT), study))
    npv = np.array([point.outcome.npv[:4].mean() for point in points])
    surplus = np.array([(point.outcome.discount @ point.outcome.surplus[0])[:4].mean() for point in points])
    assert (np.diff(npv) <= 1e-6).all() and (np.diff(surplus) <= 1e-6).all()
    assert surplus[-1] < surplus[0] / 4 and len(set(surplus)) >= 4
    assert risk.cost_of_halving(npv, surplus, "surplus").startswith("Halving the surplus costs $")
    assert averaged.objective == pytest.approx(rule_value(study, DEPOSIT, averaged.schedule))
    assert averaged.objective <= points[0].bound and averaged.outcome.reclaimed.sum() > 0


@pytest.mark.parametrize(
    ("value", "surplus", "sentence"),
    [
        ([100e6, 90e6, 50e6, 60e6], [10, 6, 2, 9], "Halving the surplus costs $20.0 M."),
        ([100e6, 90e6], [10, 8], "No plan here halves the surplus. Cutting it by 20% costs $10.0 M."),
        ([100e6, 90e6], [0, 8], "The most valuable plan has no surplus."),
    ],
)
def test_the_cost_of_halving_is_read_off_the_points_that_are_not_beaten(value, surplus, sentence):
    assert risk.cost_of_halving(np.array(value), np.array(surplus, float), "surplus") == sentence
