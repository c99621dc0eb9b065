"""Ore-surplus risk."""

import numpy as np

from orecast.charts import style
from orecast.charts.style import Chart, Trace, Unit
from orecast.outcome.outcome import Outcome


def ore_by_period(outcome: Outcome, plant: int, picked: int | None = None) -> Chart:
    feed = outcome.offered[plant]
    unit, minimum = Unit.tonnes(feed), outcome.min_feed[plant]
    traces = style.fan(feed, outcome.optimised, unit, style.plant_colour(plant), picked)
    traces += style.limit_line("Capacity", outcome.plant_capacity[plant], unit)
    traces += style.limit_line("Minimum feed", minimum, unit, "dashdot") if minimum.any() else []
    if outcome.adaptive and len(outcome.plants) == 1:  # with several, a plant's surplus may go to another
        traces += [bar for bar in _fate(outcome, picked, unit) if bar["y"].any()]
    name = outcome.plants[plant]
    return Chart(
        f"Ore-surplus risk: ore {'mined for' if outcome.adaptive else 'sent to'} {name}",
        style.by_period(traces, outcome.periods, "Ore", unit, height=style.FRONT_HEIGHT),
        lambda: style.scenario_table("ore_t", feed, outcome.optimised),
    )


def surplus_map(outcome: Outcome, plant: int, picked: int | None = None) -> Chart:
    surplus = outcome.surplus[plant]
    unit = Unit.tonnes(surplus)
    heat = {
        "type": "heatmap",
        "x": style.periods_of(surplus),
        "y": np.arange(1, outcome.scenarios + 1),
        "z": surplus.T / unit.divisor,
        "zmin": 0,
        "zmax": surplus.max() / unit.divisor or 1,
        "colorscale": [[0, style.faded(style.LIMIT, 0.08)], [1e-6, style.faded(style.RISK, 0.18)], [1, style.RISK]],
        "colorbar": {"title": {"text": f"Surplus ({unit.label})", "side": "right"}, "thickness": 12},
        "xgap": 2,
        "hovertemplate": f"Scenario %{{y}}, period %{{x}}: %{{z:,.2f}} {unit.label}<extra></extra>",
    }
    across = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "showlegend": True}
    shapes = []
    if outcome.held_out:
        edges = {"y0": outcome.optimised + 0.5, "y1": outcome.scenarios + 0.5}
        shapes.append(
            across | edges | {"name": "Held out", "line": {"color": style.HELD_OUT, "width": 2, "dash": "dot"}}
        )
    if picked is not None:
        edges = {"y0": picked + 0.5, "y1": picked + 1.5}
        shapes.append(across | edges | {"name": f"Scenario {picked + 1}", "line": {"color": style.PICKED, "width": 2}})
    scenarios = {"title": "Scenario", "range": [outcome.scenarios + 0.5, 0.5], "showgrid": False}
    scenarios["dtick"] = 1 if outcome.scenarios <= 12 else 5 * -(-outcome.scenarios // 50)
    return Chart(
        f"Surplus over the capacity of {outcome.plants[plant]}",
        style.figure([heat], style.period_axis(outcome.periods), scenarios, shapes=shapes, showlegend=True),
        lambda: style.scenario_table("surplus_t", surplus, outcome.optimised),
    )


def _fate(outcome: Outcome, picked: int | None, unit: Unit) -> list[Trace]:
    parts = (("Stockpiled", outcome.put_in_stock.sum(axis=0), style.STOCKPILE), ("Dumped", outcome.dumped, style.RISK))
    return [style.bars(name, style.shown(values, outcome.optimised, picked), unit, hue) for name, values, hue in parts]


def surplus_fate(outcome: Outcome, picked: int | None = None) -> Chart:
    """Under adaptive routing: what becomes of the ore that no plant takes in the period in which it is mined."""
    surplus = style.shown(outcome.surplus.sum(axis=0), outcome.optimised, picked)
    unit = Unit.tonnes(surplus)
    traces = _fate(outcome, picked, unit)
    traces.append(style.line("Surplus", surplus, unit, style.LIMIT, 1.5) | {"mode": "lines+markers"})
    return Chart(
        f"Where the surplus goes, {style.which(picked)}",
        style.by_period(traces, outcome.periods, "Ore", unit, height=280),
        lambda: style.period_table({f"{trace['name'].lower()}_t": trace["y"] * unit.divisor for trace in traces}),
    )
