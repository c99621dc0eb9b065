"""Capital and tax, worked by hand."""

import numpy as np
import pytest

import orecast
from orecast.outcome.value.cash_flow import Terms, payback, project_flow, rates_of_return
from orecast.outcome.value.headline import cards
from orecast.outcome.value.worth import Spread, Worth, what_it_includes
from tests import mines

TERMS = Terms(
    100, build_periods=2, sustaining=5, closure=8, tax_rate=0.3, depreciation_periods=2, discount_rate=0.1, lag=0
)


def test_losses_are_carried_forward_in_each_case_on_its_own():
    flow = project_flow(TERMS, np.array([[25.0, 105.0], [95.0, 5.0], [45.0, 35.0]]))
    # The first case carries 30 into period 2. The second carries 50 into period 3, and never uses 20 of it.
    assert pytest.approx(np.array([[0, 0, 0, 3, 12, 0], [0, 0, 15, 0, 0, 0]])) == flow.tax.T
    assert flow.period.tolist() == [-1, 0, 1, 2, 3, 4]
    assert flow.npv[0] == pytest.approx(sum(c / 1.1**t for t, c in enumerate([-50, -50, 20, 87, 28, -8], 1)))


@pytest.mark.parametrize("lag", [0, 0.5, 1])
def test_with_no_time_to_build_the_capital_is_not_discounted(lag):
    flow = project_flow(TERMS._replace(build_periods=0, tax_rate=0, lag=lag), np.array([[65.0]]))
    assert flow.npv[0] == pytest.approx(-100 + 60 / 1.1 ** (1 - lag) - 8 / 1.1 ** (2 - lag))


@pytest.mark.parametrize(
    ("cash", "rates", "words", "note"),
    [
        ([-100, 110], [0.1], "10.0%", ""),
        ([-100, 50], [-0.5], "-50.0%", ""),
        ([-100, 230, -132], [0.2, 0.1], "Not unique", "zero at 20.0% and 10.0%"),
        ([-100, 170, -60], [0.2, -0.5], "20.0%", "not unique"),
        ([-100, 100, -100], [], "None", "There is no IRR"),
        ([5, 10], [], "None", "There is no IRR"),
    ],
)
def test_an_irr_is_given_only_where_there_is_one(cash, rates, words, note):
    found = rates_of_return(np.arange(len(cash), dtype=float), np.array(cash, float))
    worth = Worth(Spread.of(np.zeros(1)), 1, found, None)
    assert found == pytest.approx(rates) and worth.irr_words == words
    assert note in worth.irr_note and bool(note) == bool(worth.irr_note)


@pytest.mark.parametrize(
    ("cash", "periods"), [([-100, 40, 120], 1.5), ([-100, 150, -90, 80], 2.5), ([-100, 30, 30], None), ([0, 5], 0)]
)
def test_payback_is_when_the_cash_so_far_stays_above_zero(cash, periods):
    assert payback(np.arange(len(cash)), np.array(cash, float)) == periods


def test_the_worst_tenth_takes_a_share_of_the_case_at_its_edge():
    spread = Spread.of(np.arange(-3.0, 12.0))
    assert spread.worst_tenth_npv == pytest.approx((-3 - 0.5 * 2) / 1.5) and spread.loss_chance == 0.2


def test_capital_grows_with_the_greatest_capacity_and_never_changes_the_plan():
    plain = orecast.solve(mines.study({"mining.capacity": [20_000, 50_000, 0]}), deposit=mines.deposit(), effort=0.1)
    result = orecast.solve(orecast.change_study(plain.study, mines.FINANCE), deposit=plain.deposit, effort=0.1)
    assert result.summary()["capital"] == pytest.approx(90_000 + 30_000 * 2**0.7 + 60_000 * 1.2**0.6)
    assert result.objective == plain.objective and "project_npv" not in plain.summary()
    assert "before capital and tax" in what_it_includes(plain.outcome) and "tax at 27%" in what_it_includes(
        result.outcome
    )


def test_nothing_is_built_if_nothing_is_mined():
    study = mines.study(mines.FINANCE | mines.MARKET | {"metals.cu.price": 0.01})
    result = orecast.solve(study, deposit=mines.deposit())
    assert result.summary()["project_npv"] == result.summary()["market"]["p10_npv"] == 0
    assert cards(result.outcome)[0].value == "$0"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mining.capacity": None}, "mining.capital, which grows with mining.capacity"),
        ({"finance.tax_rate": 27}, "For 27%, write 0.27"),
        ({"finance.depreciation_periods": 0}, "must be at least 1"),
        ({"plants.mill.capital.at": 0}, "must be above 0"),
        ({"metals.cu.deck": [2, 3]}, "lists 2 values in metals.cu.deck"),
        ({"metals.cu.volatility": 20}, "For 20%, write 0.2"),
        ({"market.correlation": -0.6} | {f"metals.{e}": {"price": 1, "per": "t"} for e in "ab"}, "The least is -0.5"),
        ({"mining.pit_price_factor": 0.8, "phases.count": 2}, "use phases.pits"),
    ],
)
def test_a_bad_value_is_named(changes, message):
    with pytest.raises(orecast.InputError, match=message):
        mines.study(mines.FINANCE | changes)


@pytest.mark.parametrize(("changes", "table"), [(mines.FINANCE, "finance"), (mines.MARKET, "market")])
def test_keys_that_lack_their_table_get_a_warning(changes, table):
    result = orecast.solve(
        orecast.change_study(mines.study(changes), {table: None}), deposit=mines.deposit(), effort=0.1, gap=0.1
    )
    assert any(f"no [{table}] table" in warning for warning in result.warnings)


def test_a_mine_that_needs_no_capital_has_no_irr_though_closure_gives_a_rate_below_zero():
    study = mines.study({"finance": {"closure": 50_000}})
    result = orecast.solve(study, deposit=mines.deposit(), effort=0.1, gap=0.1)
    assert result.summary()["project_npv"] > 0 and result.summary()["irr"] is None
