from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import orecast
from orecast.design.pushbacks import pushbacks
from orecast.design.shells import nested_pits, pit_by_pit
from orecast.model.economics import Economics
from orecast.model.mineable.width import Room
from orecast.model.schedule import Schedule
from orecast.outcome.scatter import scatter_of
from orecast.solver.closure.pseudoflow import best_pit
from orecast.store.workspace import Workspace
from tests import mines


def ore_body(spread):
    """A buried lens whose grade falls from its centre by `spread`."""
    deposit = mines.deposit(0, (44, 36, 9), air=0)
    reach = np.linalg.norm((deposit.cell - (22, 18, 3)) / (13, 9, 3.5), axis=1, keepdims=True)
    return replace(deposit, grades={"cu": (reach < 1) * (1.2 - spread * reach) * [0.9, 1.0, 1.1]})


ZONED, EVEN = ore_body(1.0), ore_body(0.0)


def economics(deposit, **phases):
    changes = {"schedule.periods": 8, "mining.capacity": 1.5e6, "plants.mill.capacity": 0.5e6}
    return Economics(mines.study(changes | {"mining.width": phases.pop("width", None), "phases": phases}), deposit)


def assert_slopes_hold(economics, phase):
    graph, rank = mines.problem(economics.study, economics.deposit).precedence, np.where(phase, phase, 99)
    assert (rank[graph.needs] <= rank[graph.tails()]).all()


@pytest.mark.parametrize("pit", [5, 20, 35])
def test_each_nested_pit_is_the_ultimate_pit_at_its_price(pit):
    factors, blocks, shell = nested_pits(economics(ZONED, count=1))
    assert len(factors) == 36 and factors[[0, -1]] == pytest.approx([0.3, 1])
    problem = mines.problem(mines.study({"metals.cu.price": 2.0 * factors[pit]}), ZONED)
    best = problem.best_value[best_pit(problem.precedence, problem.best_value)].sum()
    assert problem.best_value[blocks[shell <= pit]].sum() == pytest.approx(best)


def test_the_best_case_is_above_the_worst_and_both_are_the_pit_value_without_limits():
    limited = pit_by_pit(economics(ZONED, count=1))
    assert (np.diff(limited.rock) >= 0).all() and limited.best[-1].mean() > limited.worst[-1].mean() > 0
    study = mines.study(mines.VARIANTS["no limits"])
    problem, free = mines.problem(study, ZONED), pit_by_pit(Economics(study, ZONED))
    value = problem.best_value[best_pit(problem.precedence, problem.best_value)].sum() / 1.1
    assert [free.best[-1].mean(), free.worst[-1].mean()] == pytest.approx([value, value])


@pytest.mark.parametrize("deposit", [ZONED, EVEN], ids=["many shells", "one shell holds the pit"])
@pytest.mark.parametrize("width", [10, 30])
def test_chosen_phases_are_of_fair_size_wide_enough_and_keep_the_slopes(deposit, width):
    given = economics(deposit, count=3, width=width)
    phase, warnings = pushbacks(given)
    shares = np.bincount(phase, deposit.tonnes)[1:] / deposit.tonnes[phase > 0].sum()
    assert warnings == [] and len(shares) == 3 and shares.min() > 0.05 and shares.max() < 0.7
    room = Room.of(deposit, np.arange(deposit.blocks), width)
    assert sum(room.strips(phase == number).sum() for number in (1, 2, 3)) <= 0.002 * (phase > 0).sum()
    assert_slopes_hold(given, phase)


def test_the_gap_problem_is_real_in_that_deposit_and_picking_by_hand_warns_of_it():
    _, blocks, shell = nested_pits(economics(EVEN, count=1))
    assert np.bincount(shell).max() > 2 / 3 * len(blocks)
    assert "would be empty" in pushbacks(economics(EVEN, pits=[6, 7, 36]))[1][0]


def test_picked_pits_end_the_phases():
    given = economics(ZONED, pits=[26, 33], width=0)
    _, blocks, shell = nested_pits(given)
    assert np.array_equal(pushbacks(given).phase[blocks], np.select([shell < 26, shell < 33], [1, 2]))


def test_capacities_do_not_move_the_phases():
    given = economics(ZONED, count=3)
    other = Economics(orecast.change_study(given.study, {"plants.mill.capacity": 1e5}), replace(ZONED))
    assert np.array_equal(pushbacks(given).phase, pushbacks(other).phase)


def test_phases_from_a_column_are_repaired_and_survive_the_workspace(tmp_path):
    deposit = mines.deposit(0, (8, 3, 3), air=0)
    names = np.select([deposit.cell[:, 0] < 3, deposit.cell[:, 0] < 6], ["PB2", "PB10"], "")
    path = mines.write(tmp_path, mines.study({"phases.column": "Design"}), deposit)
    mines.table(deposit).assign(Design=names).to_csv(tmp_path / "blocks.csv", index=False)
    result = orecast.solve(path, effort=0.2)
    assert any("joined the first phase that needs them" in warning for warning in result.warnings)
    assert (result.phase[result.deposit.cell[:, 0] < 3] == 1).all() and result.phase.max() == 2
    assert_slopes_hold(Economics(result.study, result.deposit), result.phase)
    Workspace().add_deposit(result.deposit)
    stored = Workspace().run(Workspace().add_run(result, saved=True))
    assert stored.deposit.content_hash == result.deposit.content_hash
    pd.testing.assert_frame_equal(stored.table(), result.table(), check_dtype=False)
    assert stored.summary() == result.summary()
    with pytest.raises(orecast.InputError, match="--column phase=Design"):
        orecast.solve(result.study, deposit=deposit)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"phases.max_lead": 1}, "exactly one of"),
        ({"phases.pits": [20, 10]}, "rising order"),
        ({"phases": {"count": 2, "min_lead": 3, "max_lead": 1}}, "above its max_lead"),
        (mines.STOCKPILED | {"phases.count": 2}, "cannot stockpile"),
    ],
)
def test_bad_phases_are_refused(changes, words):
    with pytest.raises(orecast.InputError, match=words):
        mines.study(changes)


def test_scatter_counts_areas_narrow_rock_and_benches():
    deposit = mines.deposit(0, (12, 8, 4), air=0)
    i, j, k = deposit.cell.T
    square, shaft = (i >= 2) & (i < 5) & (j >= 2) & (j < 5) & (k == 3), (i == 8) & (j == 4) & (k >= 2)
    block = np.flatnonzero(square | shaft)
    schedule = Schedule(block, 0 * block, 0 * block, 0 * block, np.ones(len(block)))
    found = scatter_of(Economics(mines.study({"mining.width": 30}), deposit), schedule)
    assert (found.working_areas, found.benches_sunk) == ([2, 0, 0], [2, 0, 0])
    assert found.narrow_tonnes[0] == deposit.tonnes[shaft].sum()
    wider = scatter_of(Economics(mines.study({"mining.width": 31}), deposit), schedule)
    assert wider.summary()["narrow_share"] == 1
