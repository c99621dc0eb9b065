"""The headline figures in words, as the page and the report both show them."""

import re
from collections.abc import Callable
from typing import NamedTuple

from orecast import text
from orecast.outcome.figures import figures
from orecast.outcome.outcome import Outcome
from orecast.outcome.value.context import Standing
from orecast.outcome.value.worth import is_certain, worth_of

MORE, LESS, NEITHER = 1, -1, 0  # which is better


class Card(NamedTuple):
    label: str
    value: str
    change: str | None  # from the baseline
    better: int
    note: str
    help: str


def _points(share: float) -> str:
    return f"{100 * share:.1f} points"


def cards(outcome: Outcome, baseline: Standing | None = None) -> list[Card]:
    now, worth, found = Standing.of(outcome), worth_of(outcome), []

    def periods(count: float) -> str:
        return f"{round(count, 1):g} {outcome.period_word}{'' if round(count, 1) == 1 else 's'}"

    def card(
        label: str, value: str, field: str, by: Callable[..., str], better: int, help: str, note: str = ""
    ) -> None:
        own, old, change = getattr(now, field), baseline and getattr(baseline, field), None
        if own is not None and old is not None and abs(own - old) > 1e-9 * abs(own):
            change = text.signed(own - old, by)
            change = change if re.search("[1-9]", change) else None  # too small to show
        found.append(Card(label, value, change, better, note, help))

    certain = is_certain(outcome)
    card(
        "NPV",
        text.money(now.mean_npv),
        "mean_npv",
        text.money,
        MORE,
        "All the mine's cash, with later cash counted for less, on average. Ore that no plant can treat earns nothing. "
        "One case in ten is below P10, and one in ten above P90.",
        "" if certain else f"P10 {text.money(now.p10_npv)} to P90 {text.money(now.p90_npv)}",
    )
    if outcome.finance is not None and outcome.life:
        help = f"The discount rate at which the mean NPV is zero. {worth.irr_note}".strip()
        card("IRR", worth.irr_words, "irr", _points, MORE, help)
        help = "From the start of production, until the mean cash has repaid the capital. It is not discounted."
        card("Payback", "Never" if now.payback is None else periods(now.payback), "payback", periods, LESS, help)
    if not certain and (outcome.finance is not None or outcome.path_cash is not None):
        help = "The share of the cases in which the NPV is below zero."
        card("Chance of a loss", text.percent(now.loss_chance), "loss_chance", _points, LESS, help)
        help = "The mean NPV of the worst tenth of the cases."
        card("Worst tenth", text.money(now.worst_tenth_npv), "worst_tenth_npv", text.money, MORE, help)
    totals = figures(outcome)
    if outcome.planned and outcome.windows:
        help = "Feed in blends that miss a grade window, over the mine's life, on average."
        share = text.percent(now.off_grade / (totals.expected_ore or 1), 1)
        card("Off-grade feed", text.tonnes(now.off_grade), "off_grade", text.tonnes, LESS, help, f"{share} of the feed")
    else:
        help = "Ore that is mined beyond what its plant can treat at the time, over the mine's life, on average."
        ore = float(outcome.offered.sum(axis=(0, 1))[outcome.in_sample].mean())
        share = text.percent(now.surplus / (ore or 1), 1)
        card("Surplus", text.tonnes(now.surplus), "surplus", text.tonnes, LESS, help, f"{share} of the ore")
    card("Mine life", periods(now.life), "life", periods, NEITHER, "Until the last mining or feed.")
    return found
