"""Paths of prices, and what a fixed schedule earns on them."""

import functools

import numpy as np
import pytest

import orecast
from orecast.model.prices import price_paths
from orecast.outcome.value.worth import Sources, summary_of
from tests import mines
from tests.reference import feed_of, margin_of, mining_cost_of

DEPOSIT = mines.described(3, (6, 4, 3), scenarios=4)
EVERY_VARIANT = mines.VARIANTS | mines.ADAPTIVE_VARIANTS | mines.REAL_VARIANTS
KINDS = [
    "soft capacity",
    "cutoff, two plants",
    "stockpile",
    "real, planned",
    "adaptive, stock",
    "real, adaptive, stock",
]


@functools.cache
def solved(variant):
    """With so low a penalty that some plant is offered too much."""
    study = mines.study(EVERY_VARIANT[variant] | {"plants.mill.surplus_penalty": 0.5})
    return orecast.solve(study, deposit=DEPOSIT, effort=0.05, gap=0.2)


def valued(variant, changes):
    result = solved(variant)
    return orecast.rescore(result, orecast.change_study(result.study, changes))


@pytest.mark.parametrize(
    ("volatility", "reversion", "correlation"), [(0.3, 0, 0), (0.2, 0.25, 0.7), (0.1, 1, -0.5), (0.25, 0.1, 1)]
)
def test_the_paths_have_the_mean_variance_reversion_and_correlation_that_were_asked(volatility, reversion, correlation):
    metal, deck = {"per": "lb", "price": 2.0, "volatility": volatility, "reversion": reversion}, [2, 3, 4, 3, 2, 1]
    metals = {"cu": metal | {"deck": deck}, "au": metal, "ag": metal}
    market = {"paths": 5_000, "correlation": correlation}
    prices = price_paths(mines.study({"schedule.periods": 6, "metals": metals, "market": market}))
    variance = volatility**2 * np.cumsum((1 - reversion) ** (2 * np.arange(6)))
    error = 4 * np.sqrt(np.expm1(variance) / 5_000)
    assert (np.abs(prices[..., 0].mean(axis=0) / deck - 1) < error).all()
    shock = np.log(prices / np.column_stack([deck, [2] * 6, [2] * 6])) + variance[:, None] / 2
    assert shock[..., 1].var(axis=0) == pytest.approx(variance, rel=0.08)
    assert np.polyfit(shock[:, :-1, 2].ravel(), shock[:, 1:, 2].ravel(), 1)[0] == pytest.approx(
        1 - reversion, abs=0.025
    )
    noise = (shock[:, 1:] - (1 - reversion) * shock[:, :-1]).reshape(-1, 3)
    assert np.corrcoef(noise.T)[np.triu_indices(3, 1)] == pytest.approx([correlation] * 3, abs=0.025)


def test_plans_of_any_length_share_their_paths_and_a_seed_changes_them():
    short, long = (price_paths(mines.study(mines.MARKET | {"schedule.periods": periods})) for periods in (3, 9))
    assert np.array_equal(short, long[:, :3])
    assert not np.allclose(short, price_paths(mines.study(mines.MARKET | {"market.seed": 1})))


@pytest.mark.parametrize("variant", KINDS)
def test_with_no_volatility_the_market_s_mean_is_the_project_s_npv(variant):
    outcome = valued(variant, mines.FINANCE | {"market.paths": 12})
    assert outcome.surplus.any() and outcome.path_cash == pytest.approx(np.tile(outcome.capped_cash, 3))
    summary = summary_of(outcome)
    assert summary["market"]["mean_npv"] == pytest.approx(summary["project_npv"])
    assert "Prices cause 0%" in Sources.of(outcome).sentence()


def test_paths_take_the_held_out_scenarios_in_turn():
    outcome = valued("soft capacity", {"market.paths": 5, "schedule.scenarios": 2})
    assert outcome.path_cash == pytest.approx(outcome.capped_cash[:, [2, 3, 2, 3, 2]])


@pytest.mark.parametrize("price", [1.2, 3.5])
@pytest.mark.parametrize("variant", ["cutoff, two plants", "real, cutoff", "adaptive, two plants", "real, adaptive"])
def test_without_a_stockpile_a_steady_price_gives_the_cash_of_a_study_at_that_price(variant, price):
    outcome = valued(variant, {"market.paths": 4, "metals.cu.deck": price})
    assert outcome.path_cash == pytest.approx(valued(variant, {"metals.cu.price": price}).capped_cash)
    assert outcome.deck_cash == pytest.approx(outcome.path_cash)


def test_under_planned_routing_the_feed_stays_as_it_is():
    roomy = {"plants.mill.capacity": None, "plants.leach.capacity": None}
    outcome = valued("stockpile", roomy | {"market.paths": 4, "metals.cu.deck": 0.3})
    assert outcome.path_cash == pytest.approx(valued("stockpile", roomy | {"metals.cu.price": 0.3}).cash)


@pytest.mark.parametrize("room", [None, 6_000])
def test_the_mill_chooses_at_the_period_s_price_and_the_stockpile_at_the_study_s(room):
    result = solved("adaptive, stock")
    study = orecast.change_study(
        result.study, mines.MARKET | {"market.paths": 8, "metals.cu.volatility": 0.6, "stockpile.capacity": room}
    )
    outcome, tonnes, rehandling = (
        orecast.rescore(result, study),
        feed_of(study, DEPOSIT),
        study.stockpile.rehandling_cost,
    )
    for path, prices in enumerate(price_paths(study)[..., 0]):
        stock, scenario = {}, path % DEPOSIT.scenarios
        for period, price in enumerate(prices[: outcome.life]):
            today = orecast.change_study(study, {"metals.cu.price": price})
            new = {block: tonnes[block] for block in result.schedule.block[result.schedule.period == period]}
            cash, spare = -sum(mining_cost_of(study, DEPOSIT, block) for block in new), study.plants["mill"].capacity
            margins = {
                b: margin_of(today, DEPOSIT, b, "mill", scenario) - rehandling * (b in stock) for b in stock | new
            }
            for block in sorted(margins, key=margins.get, reverse=True):
                pile = stock if block in stock else new
                fed = min(pile[block], spare) if margins[block] > 0 else 0
                cash, spare, pile[block] = cash + fed * margins[block], spare - fed, pile[block] - fed
            usual = {block: margin_of(study, DEPOSIT, block, "mill", scenario) for block in new}
            for block in sorted(usual, key=usual.get, reverse=True):
                if usual[block] > rehandling:
                    stock[block] = min(new[block], (room or np.inf) - sum(stock.values()))
            assert outcome.path_cash[period, path] == pytest.approx(cash)
