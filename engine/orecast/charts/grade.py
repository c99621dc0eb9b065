"""Head grade and metal, by scenario."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from orecast import text
from orecast.charts import style
from orecast.charts.style import Chart, Unit
from orecast.outcome.outcome import Outcome


def head_grade(outcome: Outcome, plant: int, element: int, picked: int | None = None) -> Chart:
    """Against its window, if it has one."""
    grade, unit = outcome.grade[element, plant], Unit.plain(outcome.grade_units[element] or "as given")
    names = (outcome.plants[plant], outcome.elements[element])
    traces = style.fan(grade, outcome.optimised, unit, style.plant_colour(plant), picked)
    window = next((window for window in outcome.windows if window[:2] == names), None)
    edges = [edge for edge in (window[2:] if window else ()) if edge is not None]
    for index, edge in enumerate(edges):
        traces.append(style.limit_line("Window", np.full(outcome.periods, edge), unit)[0] | {"showlegend": not index})
    symbol = text.symbol(names[1])
    return Chart(
        f"{symbol} head grade at {names[0]}",
        style.by_period(traces, outcome.periods, style.label(symbol), unit, zero=False, height=280),
        lambda: style.scenario_table("grade", grade, outcome.optimised),
    )


def cutoff_grades(outcome: Outcome, plants: Iterable[int], picked: int | None = None) -> list[Chart]:
    """Under adaptive routing, a chart for each of the plants that earns from the first metal."""
    return [
        _cutoff_grade(outcome, plant, picked) for plant in plants if not np.isnan(outcome.cutoff_grade[plant]).all()
    ]


def _cutoff_grade(outcome: Outcome, plant: int, picked: int | None) -> Chart:
    grade, unit = outcome.cutoff_grade[plant], Unit.plain(outcome.grade_units[0] or "as given")
    symbol = text.symbol(outcome.elements[0])
    if len(outcome.metal_units) > 1:
        symbol += " equivalent"
    traces = style.fan(grade, outcome.optimised, unit, style.plant_colour(plant), picked)
    return Chart(
        f"Cut-off grade at {outcome.plants[plant]}",
        style.by_period(traces, outcome.periods, style.label(symbol), unit, zero=False, height=280),
        lambda: style.scenario_table("cutoff_grade", grade, outcome.optimised),
    )


def window_misses(outcome: Outcome, scenarios: slice) -> Chart:
    """For each window and period, the share of the scenarios that miss it."""
    chance = np.array([outcome.misses(window)[:, scenarios].mean(axis=1) for window in outcome.windows])
    names = [f"{text.symbol(window.element)} at {window.plant}" for window in outcome.windows]
    heat = {
        "type": "heatmap",
        "x": style.periods_of(outcome.rock),
        "y": [style.label(name) for name in names],
        "z": 100 * chance,
        "zmin": 0,
        "zmax": 100,
        "texttemplate": "%{z:.0f}%",
        "textfont": {"color": "#1A1A1A"},  # on solid, pale cells, so that it reads in a dark theme too
        "colorscale": [[0, "#F2F2F2"], [1e-6, "#FBE6D5"], [1, "#E8925A"]],
        "colorbar": {"title": {"text": "Chance of a miss (%)", "side": "right"}, "thickness": 12},
        "xgap": 2,
        "ygap": 2,
        "hovertemplate": "%{y}, period %{x}: missed in %{z:.0f}% of scenarios<extra></extra>",
    }
    windows = {"title": "", "autorange": "reversed", "type": "category", "showgrid": False}
    title = "Chance of missing each grade window"
    if scenarios != outcome.in_sample:
        title += ", held out"
    return Chart(
        title,
        style.figure([heat], style.period_axis(outcome.periods), windows, height=max(200, 80 + 26 * len(names))),
        lambda: pd.DataFrame(chance.T, pd.RangeIndex(1, outcome.periods + 1, name="period"), names).reset_index(),
    )


def metal_recovered(outcome: Outcome, index: int, picked: int | None = None) -> Chart:
    element, per = list(outcome.metal_units.items())[index]
    metal = outcome.metal[index]
    divisor, prefix, _ = Unit.tonnes(metal)
    name = f"{prefix[:-1]}{per}" if per in ("t", "lb", "oz") else f"{prefix[:-1]} {per}".strip()
    unit, symbol = Unit(divisor, name, f"%{{y:,.2f}} {name}"), text.symbol(element)
    traces = style.fan(metal, outcome.optimised, unit, style.ORE, picked)
    return Chart(
        f"{symbol} recovered",
        style.by_period(traces, outcome.periods, style.label(symbol), unit, height=280),
        lambda: style.scenario_table(f"metal_{per}", metal, outcome.optimised),
    )
