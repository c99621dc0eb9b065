"""The tonnage profile."""

import numpy as np
import pandas as pd

from orecast.arrays import Floats
from orecast.charts import style
from orecast.charts.style import Chart, Unit
from orecast.outcome.outcome import Outcome


def _shown(outcome: Outcome, values: Floats, picked: int | None) -> Floats:
    """Along the last axis: the picked scenario, or else the mean of those optimised on."""
    return values[..., outcome.in_sample].mean(axis=-1) if picked is None else values[..., picked]


def _by_period(columns: dict[str, Floats]) -> pd.DataFrame:
    table = pd.DataFrame(columns)
    table.insert(0, "period", np.arange(1, len(table) + 1))
    return table


def tonnes_mined(outcome: Outcome, picked: int | None = None) -> Chart:
    unit = Unit.tonnes(outcome.rock)
    direct = _shown(outcome, outcome.feed, picked) - outcome.reclaimed
    parts = [(f"Ore to {plant}", direct[p], style.plant_colour(p)) for p, plant in enumerate(outcome.plants)]
    if outcome.stockpiled.any():
        parts.append(("Ore to stockpile", outcome.stockpiled.sum(axis=0), style.STOCKPILE))
    parts.append(("Waste", _shown(outcome, outcome.waste, picked), style.WASTE))
    traces = [style.bars(style.label(name), values, unit, colour) for name, values, colour in parts]
    traces += style.limit_line("Mining capacity", outcome.mining_capacity, unit)
    which = "" if outcome.planned else ", mean of scenarios" if picked is None else f", scenario {picked + 1}"
    return Chart(
        f"Rock mined{which}",
        style.by_period(traces, outcome.periods, "Rock", unit),
        lambda: _by_period({f"{name} (t)": values for name, values, _ in parts}),
    )


def strip_ratio(outcome: Outcome, picked: int | None = None) -> Chart:
    def ratio(scenario: int | None) -> Floats:
        waste = _shown(outcome, outcome.waste, scenario)
        return waste / np.where(outcome.rock - waste > 1e-6 * outcome.rock, outcome.rock - waste, np.nan)

    unit = Unit.plain("t waste per t ore")
    traces = [style.line("Mean", ratio(None), unit, style.WASTE) | {"mode": "lines+markers"}]
    if picked is not None and not outcome.planned:
        traces.append(style.line(f"Scenario {picked + 1}", ratio(picked), unit, style.PICKED, 3))
    return Chart(
        "Strip ratio",
        style.by_period(traces, outcome.periods, "Strip ratio", unit, height=280),
        lambda: _by_period({trace["name"]: trace["y"] for trace in traces}),
    )


def plant_feed(outcome: Outcome, plant: int) -> Chart:
    unit, colour = Unit.tonnes(outcome.feed[plant]), style.plant_colour(plant)
    reclaimed, minimum = outcome.reclaimed[plant], outcome.min_feed[plant]
    direct = _shown(outcome, outcome.feed[plant], None) - reclaimed
    traces = [style.bars("Direct", direct, unit, colour)]
    traces += [style.bars("Reclaimed", reclaimed, unit, colour, hatched=True)] if reclaimed.any() else []
    traces += style.limit_line("Capacity", outcome.plant_capacity[plant], unit)
    traces += style.limit_line("Minimum feed", minimum, unit, "dashdot") if minimum.any() else []
    return Chart(
        f"Feed of {outcome.plants[plant]}",
        style.by_period(traces, outcome.periods, "Feed", unit, height=280),
        lambda: _by_period({"direct_t": direct, "reclaimed_t": reclaimed}),
    )


def stockpile_levels(outcome: Outcome) -> Chart:
    unit = Unit.tonnes(outcome.stock.sum(axis=0))
    traces = [
        style.bars(f"For {style.label(plant)}", outcome.stock[p], unit, style.plant_colour(p), hatched=True)
        for p, plant in enumerate(outcome.plants)
    ]
    return Chart(
        "Stockpiles at each period's end",
        style.by_period(traces, outcome.periods, "Stock", unit, height=280, showlegend=True),
        lambda: _by_period({f"stock for {plant} (t)": outcome.stock[p] for p, plant in enumerate(outcome.plants)}),
    )
