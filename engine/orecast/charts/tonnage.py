"""The tonnage profile."""

import numpy as np

from orecast.arrays import Floats
from orecast.charts import style
from orecast.charts.style import Chart, Unit
from orecast.outcome.outcome import Outcome


def _shown(outcome: Outcome, values: Floats, picked: int | None) -> Floats:
    return style.shown(values, outcome.optimised, picked)


def tonnes_mined(outcome: Outcome, picked: int | None = None) -> Chart:
    unit = Unit.tonnes(outcome.rock)
    direct = _shown(outcome, outcome.feed - outcome.taken_from_stock, picked)
    parts = [(f"Ore to {plant}", direct[p], style.plant_colour(p)) for p, plant in enumerate(outcome.plants)]
    if outcome.put_in_stock.any():
        parts.append(("Ore to stockpile", _shown(outcome, outcome.put_in_stock.sum(axis=0), picked), style.STOCKPILE))
    parts.append(("Waste", _shown(outcome, outcome.waste, picked), style.WASTE))
    traces = [style.bars(style.label(name), values, unit, colour) for name, values, colour in parts]
    if outcome.put_in_stock.any():  # these are not mined, so they are lines beside the bars
        reclaimed = _shown(outcome, outcome.taken_from_stock.sum(axis=0), picked)
        by_scenario = outcome.stock_by_scenario
        stock = outcome.stock.sum(axis=0) if by_scenario is None else _shown(outcome, by_scenario.sum(axis=0), picked)
        traces.append(style.line("Reclaimed", reclaimed, unit, style.SERIES[2], 2))
        traces.append(style.line("In stock", stock, unit, style.SERIES[4], 2, "dot"))
    traces += style.limit_line("Mining capacity", outcome.mining_capacity, unit)
    which = "" if outcome.planned else f", {style.which(picked)}"
    return Chart(
        f"Tonnage profile{which}",
        style.by_period(traces, outcome.periods, "Rock", unit),
        lambda: style.period_table({f"{name} (t)": values for name, values, _ in parts}),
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
        lambda: style.period_table({trace["name"]: trace["y"] for trace in traces}),
    )


def plant_feed(outcome: Outcome, plant: int, picked: int | None = None) -> Chart:
    unit, colour = Unit.tonnes(outcome.feed[plant]), style.plant_colour(plant)
    reclaimed, minimum = _shown(outcome, outcome.taken_from_stock[plant], picked), outcome.min_feed[plant]
    direct = _shown(outcome, outcome.feed[plant], picked) - reclaimed
    traces = [style.bars("Direct", direct, unit, colour)]
    traces += [style.bars("Reclaimed", reclaimed, unit, colour, hatched=True)] if reclaimed.any() else []
    traces += style.limit_line("Capacity", outcome.plant_capacity[plant], unit)
    traces += style.limit_line("Minimum feed", minimum, unit, "dashdot") if minimum.any() else []
    which = "" if outcome.planned else f", {style.which(picked)}"
    return Chart(
        f"Feed of {outcome.plants[plant]}{which}",
        style.by_period(traces, outcome.periods, "Feed", unit, height=280),
        lambda: style.period_table({"direct_t": direct, "reclaimed_t": reclaimed}),
    )


def feed_and_stock(outcome: Outcome, picked: int | None = None) -> list[Chart]:
    """Each plant's direct and reclaimed feed, and the stock if there is any."""
    charts = [plant_feed(outcome, plant, picked) for plant in range(len(outcome.plants))]
    if outcome.put_in_stock.any():
        charts.append(_stock_by_scenario(outcome, picked) if outcome.adaptive else stockpile_levels(outcome))
    return charts


def _stock_by_scenario(outcome: Outcome, picked: int | None) -> Chart:
    assert outcome.stock_by_scenario is not None
    stock = outcome.stock_by_scenario.sum(axis=0)
    unit = Unit.tonnes(stock)
    traces = style.fan(stock, outcome.optimised, unit, style.STOCKPILE, picked)
    return Chart(
        "Stock at each period's end",
        style.by_period(traces, outcome.periods, "Stock", unit, height=280),
        lambda: style.scenario_table("stock_t", stock, outcome.optimised),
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
        lambda: style.period_table(
            {f"stock for {plant} (t)": outcome.stock[p] for p, plant in enumerate(outcome.plants)}
        ),
    )
