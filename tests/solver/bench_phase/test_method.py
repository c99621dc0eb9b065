"""Against (1a) to (1l) of Goycoolea et al., written out block by block."""

import itertools
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

import orecast
from orecast.inputs.deposit import Attribute
from orecast.model.score import obeys_slopes
from tests import mines
from tests.reference import block_model

RULES = {
    "npv": {},
    "balanced": {"mode": "balanced"},
    "flow": {"max_increase": 0.2, "max_decrease": 0.1},
    "partial": {"integrality": "partial"},
    "benches": {"max_benches": 1.2},
    "least lead": {"min_lead": 2, "integrality": "partial"},
    "greatest lead": {"max_lead": 1},
}
ROUTINGS = [
    "soft capacity",
    "hard capacity",
    "cutoff, two plants",
    "planned",
    "planned, hard minimum",
    "planned, soft window",
]


def phased_deposit(seed):
    deposit = mines.deposit(seed, (6, 1, 3), air=0)
    i, _, k = deposit.cell.T
    return replace(deposit, attributes={"phase": Attribute("phase", np.where(i <= k + 1, 1.0, 2.0))})


def papers_model(study, deposit):
    model, options = block_model(study, deposit, precedence=False)
    model.whole.clear()
    rules, periods = study.phases, range(study.schedule.periods)
    members = defaultdict(list)
    for block, (phase, cell) in enumerate(zip(deposit.attributes["phase"].values, deposit.cell, strict=True)):
        members[phase, -cell[2]].append(block)

    def by(increment, t, sign=1):
        return [(model.variable(("x", increment, k), whole=False), sign) for k in range(t + 1)]

    for (increment, blocks), t in itertools.product(members.items(), periods):
        for block, sign in itertools.product(blocks, (1, -1)):
            model.at_most([(o, sign) for o in options if o[:2] == (block, t)] + by(increment, t, -sign)[-1:], 0)
    for (later, earlier), t in itertools.product(itertools.permutations(members, 2), periods):
        deeper = later[1] - earlier[1]
        follows = earlier[0] <= later[0] and deeper >= 0
        leads = earlier[0] == later[0] - 1 and -deeper <= (rules.min_lead or 0)
        trails = earlier[0] == later[0] + 1 and rules.max_lead is not None and deeper >= rules.max_lead
        if follows or leads or trails:
            model.at_most(by(later, t) + by(earlier, t, -1), 0)
        if follows and (deeper or rules.integrality == "full"):
            begun = model.variable(("begun", later, t))
            model.at_most([*by(later, t), (begun, -1)], 0)
            model.at_most([(begun, 1), *by(earlier, t, -1)], 0)
    for phase, t in itertools.product((1, 2), periods) if rules.max_benches else ():
        model.at_most([by(increment, t)[-1] for increment in members if increment[0] == phase], rules.max_benches)

    def fed(option, plant):
        if plant is None or option[2] != "cutoff":
            return plant in (None, option[2])
        margins = {
            name: deposit.grades["cu"][option[0]] / 100 * p.recovery["cu"] * 2 / 0.45359237e-3 - p.cost
            for name, p in study.plants.items()
        }
        return np.mean(margins[plant] >= np.maximum(np.max(list(margins.values()), axis=0), 1e-12))

    rise = 0 if rules.mode == "balanced" else rules.max_increase
    for plant, t, (sign, change) in itertools.product(
        [None, *study.plants], periods[1:], [(1, rise), (-1, rules.max_decrease)]
    ):
        if change is not None:
            weight = {t: sign, t - 1: -sign * (1 + sign * change)}
            model.at_most([(o, weight.get(o[1], 0) * deposit.tonnes[o[0]] * fed(o, plant)) for o in options], 0)
    return model, options


@pytest.mark.parametrize("rules", RULES)
@pytest.mark.parametrize("routing", ROUTINGS)
def test_it_reaches_the_optimum_of_the_papers_model(routing, rules):
    limits = {"mining.capacity": 16_000, "plants.mill.capacity": 9_500, "metals.cu.price": 2.0}
    study = mines.study(mines.VARIANTS[routing] | limits | {"phases": {"column": "phase"} | RULES[rules]})
    deposit = phased_deposit(len(routing) + len(rules))
    model, options = papers_model(study, deposit)
    if (optimum := model.best()) is None:
        with pytest.raises(orecast.NoScheduleError):
            orecast.solve(study, deposit=deposit)
        return
    result = orecast.solve(study, deposit=deposit)
    assert [result.objective, result.bound] == pytest.approx([optimum, optimum], rel=2e-5, abs=1e-2)
    assert result.method == "bench-phase" and result.block_bound >= optimum - 1e-6 * abs(optimum)
    assert result.outcome.breaches == [] and result.outcome.objective == pytest.approx(result.objective)
    rows = result.schedule
    assert obeys_slopes(mines.problem(study, deposit).precedence, rows)
    names = [study.destinations[d] for d in rows.destination]
    taken = dict(zip(zip(rows.block, rows.period, names, rows.period, strict=True), rows.fraction, strict=True))
    for option in options:
        model.at_most([(option, 1)], taken.get(option, 0) + 1e-5)
        model.at_most([(option, -1)], 1e-5 - taken.get(option, 0))
    assert model.best() == pytest.approx(result.objective, rel=2e-4, abs=1)


def test_rescoring_flags_a_plan_that_is_not_balanced_or_not_phased():
    deposit = phased_deposit(1)
    study = mines.study({"phases.column": "phase", "mining.capacity": [5_000, 20_000, 20_000]})
    result = orecast.solve(study, deposit=deposit)
    assert orecast.rescore(result, study).breaches == []
    assert (
        "max_increase" in orecast.rescore(result, orecast.change_study(study, {"phases.mode": "balanced"})).breaches[0]
    )
    free = orecast.solve(orecast.change_study(study, {"phases": None}), deposit=deposit, start=result)
    assert "not made for these phases" in orecast.rescore(free, study).breaches[0]


def test_nothing_worth_mining_has_no_phases():
    result = orecast.solve(mines.study({"phases.count": 3, "metals.cu.price": 0.01}), deposit=mines.deposit())
    assert (result.objective, result.status, result.summary()["phases"]) == (0, "optimal", 0)


def test_a_sweep_of_a_phased_study_never_falls_with_capacity(command, tmp_path):
    path = mines.write(tmp_path, mines.study({"phases.count": 2, "mining.width": 10}), mines.deposit(1, (8, 4, 3)))
    assert (
        command("sweep", path, "--vary", "mining.capacity=4e4,5e4,6e4", "--out", tmp_path / "out", "--effort", 0.2)[0]
        == 0
    )
    table = np.genfromtxt(tmp_path / "out/sweep.csv", delimiter=",", skip_header=1, usecols=1)
    assert table[0] > 0 and (np.diff(table) >= 0).all()
