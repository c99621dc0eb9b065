import json

import numpy as np
import pytest

import orecast
from orecast import text
from orecast.model.economics import Economics
from orecast.model.schedule import Schedule
from orecast.outcome.evaluate import evaluate
from orecast.outcome.figures import figures, sentence
from tests import mines

# Three blocks of 100 t side by side. A tonne's margin is $10 for each 1% of copper, less $5.
CELL = np.array([[0, 0, 0], [1, 0, 0], [2, 0, 0]])
THREE = orecast.Deposit(
    "small", CELL * 10.0, CELL, (10, 10, 10), np.full(3, 100.0), {"cu": np.array([[2, 2], [1, 0.1], [3, 1.5]])}
)
SIMPLE = {
    "metals.cu": {"price": 2000, "per": "t"},
    "plants.mill": {"cost": 5, "recovery": {"cu": 0.5}, "capacity": 150, "surplus_penalty": 4},
    "mining.cost": 1,
    "schedule": {"periods": 2, "discount_rate": 1.0, "risk_discount_rate": 0.0, "scenarios": 1},
}


def outcome(changes, period, destination, fed):
    schedule = Schedule(np.arange(3), np.array(period), np.array(destination), np.array(fed), np.ones(3))
    return evaluate(Economics(mines.study(SIMPLE | changes), THREE), schedule)


def test_cutoff_by_hand():
    found = outcome({}, [0, 0, 1], [0, 0, 0], [0, 0, 1])
    assert found.rock.tolist() == [200, 100]
    assert found.ore.tolist() == [[200, 100], [100, 100]]
    assert found.waste.tolist() == [[0, 100], [0, 0]]
    assert found.surplus[0].tolist() == [[50, 0], [0, 0]]
    assert found.grade[0, 0] == pytest.approx(np.array([[1.5, 2], [3, 1.5]]))
    assert found.metal[0] == pytest.approx(np.array([[1.5, 1], [1.5, 0.75]]))
    assert found.cash == pytest.approx(np.array([[1800, 1300], [2400, 900]]))
    assert found.npv == pytest.approx([1500, 875])
    assert found.capped_npv == pytest.approx([1500 - 50 * 5 / 2, 875])  # the $5 ore is dumped, not the $15
    assert found.objective == pytest.approx(1500 - 50 * 4)
    assert figures(found, found.held_out).expected_npv == pytest.approx(875)
    assert found.table().query("scenario == 2 and period == 1").iloc[0][["held_out", "ore", "cash"]].tolist() == [
        True,
        100,
        1300,
    ]


def test_stockpile_by_hand():
    found = outcome({"schedule.routing": "planned", "stockpile.rehandling_cost": 2}, [0, 0, 0], [1, 0, 1], [1, 0, 0])
    assert (found.stock.tolist(), found.reclaimed.tolist()) == ([[100, 0]], [[0, 100]])
    assert found.waste[:, 0].tolist() == [100, 0]
    assert found.cash[:, 0] == pytest.approx([2500 - 300, 1500 - 200])
    assert found.life == 2


def test_survives_json():
    found = outcome({"mining.capacity": None, "plants.mill.grades.cu.min": 2}, [0, 0, 1], [0, 0, 0], [0, 0, 1])
    again = orecast.Outcome.from_json(json.loads(json.dumps(found.to_json(), allow_nan=False)))
    assert again.table().equals(found.table()) and np.isinf(again.mining_capacity).all()
    assert sentence(again) == sentence(found)


@pytest.fixture(scope="module")
def solved():
    return orecast.solve(mines.study(), deposit=mines.deposit(), effort=0.1)


@pytest.mark.parametrize(
    ("changes", "breach"),
    [
        ({"mining.capacity": 5_000}, "mining.capacity is broken by up to"),
        ({"plants.mill.capacity": 3_000, "plants.mill.surplus_penalty": None}, "plants.mill.capacity is broken"),
        ({"slopes.angle": 15}, "too steep"),
    ],
)
def test_rescoring_flags_broken_hard_limits(solved, changes, breach):
    assert breach in orecast.rescore(solved, mines.study(changes)).breaches[0]


def test_rescoring_with_fewer_periods_drops_the_rest(solved):
    assert (
        orecast.rescore(solved, mines.study({"schedule.periods": 2})).rock.tolist() == solved.outcome.rock[:2].tolist()
    )


def test_warnings():
    def warnings(changes):
        return " ".join(orecast.solve(mines.study(changes), deposit=mines.deposit(), effort=0.1, gap=0.5).warnings)

    assert "plants.mill.capacity is 12.0 t a period" in warnings({"plants.mill.capacity": 12})
    assert "mining.capacity is 30.0 t a period" in warnings({"mining.capacity": 30})
    assert "After 1 period" in warnings({"schedule.periods": 1})
    assert warnings({"mining.capacity": None, "plants.mill.capacity": None}) == ""


def test_numbers_read_as_people_write_them():
    assert [text.money(x) for x in (8.747e8, 1.2345e9, -25_300, 0, 999_700)] == [
        "$875 M",
        "$1,234 M",
        "-$25.3 k",
        "$0",
        "$1.00 M",
    ]
    assert [text.tonnes(x) for x in (11.1e6, 9.996e6, 450)] == ["11.1 Mt", "10.0 Mt", "450 t"]
    assert [text.gap(x) for x in (0.00501, 0, None)] == ["0.51%", "0.00%", "none"]
