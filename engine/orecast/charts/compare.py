"""Several plans on one chart. Each has a letter and a colour."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from orecast import text
from orecast.arrays import Floats
from orecast.charts import style
from orecast.charts.npv import from_period
from orecast.charts.style import Chart, Trace, Unit
from orecast.outcome.outcome import Outcome
from orecast.outcome.result import Result
from orecast.outcome.risk import exposure
from orecast.outcome.value.worth import headline_flow, scenario_flow

LETTERS = "ABCDE"
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")


def _band_and_mean(name: str, values: Floats, unit: Unit, colour: str, dash: str) -> list[Trace]:
    band = style.band(values, unit, colour) | {"showlegend": False}
    return [band, style.line(name, style.mean(values), unit, colour, dash=dash)]


def _overlaid(
    title: str,
    axis: str,
    outcomes: list[Outcome],
    of: Callable[[Outcome], Floats],
    unit_of: Callable[[Floats], Unit],
    names: Sequence[str] = LETTERS,
) -> Chart:
    """Each plan's mean and P10 to P90, over the scenarios that it was optimised on."""
    series = [of(outcome)[:, outcome.in_sample] for outcome in outcomes]
    unit, traces = unit_of(np.concatenate([values.ravel() for values in series])), []
    for letter, values, colour, dash in zip(names, series, style.SERIES, _DASHES, strict=False):
        traces += _band_and_mean(letter, values, unit, colour, dash)

    def table() -> pd.DataFrame:
        parts = [
            style.scenario_table(axis, v, v.shape[1]).assign(run=letter)
            for letter, v in zip(names, series, strict=False)
        ]
        return pd.concat(parts).drop(columns="held_out")

    return Chart(title, style.by_period(traces, max(map(len, series)), axis, unit), table)


def overlays(outcomes: list[Outcome]) -> list[Chart]:
    by_grade = all(exposure(outcome)[0] != "surplus" for outcome in outcomes)
    risk = "Off-grade feed" if by_grade else "Surplus"
    return [
        _overlaid("Ore fed: mean and P10 to P90", "Ore", outcomes, lambda o: o.ore, Unit.tonnes),
        _overlaid(
            f"{risk}: mean and P10 to P90",
            risk,
            outcomes,
            lambda o: o.off_grade if by_grade else o.surplus.sum(axis=0),
            Unit.tonnes,
        ),
        _overlaid("Rock mined", "Rock", outcomes, lambda o: o.rock[:, None], Unit.tonnes),
        npv_overlay(outcomes),
    ]


def npv_overlay(outcomes: list[Outcome], names: Sequence[str] = LETTERS) -> Chart:
    flows = dict(zip(names, map(headline_flow, outcomes), strict=False))
    unit, traces = Unit.money(np.concatenate([flow.npv for flow in flows.values()])), []
    for (name, flow), colour, dash in zip(flows.items(), style.SERIES, _DASHES, strict=False):
        traces += from_period(int(flow.period[0]), _band_and_mean(name, flow.cumulative_npv, unit, colour, dash))
    periods = np.concatenate([flow.period for flow in flows.values()])

    def table() -> pd.DataFrame:
        parts = []
        for name, flow in flows.items():
            part = style.scenario_table("NPV", flow.cumulative_npv, 0).drop(columns="held_out")
            parts.append(part.assign(period=flow.period[part["period"] - 1], run=name))
        return pd.concat(parts)

    figure = style.by_period(traces, int(periods.max()), "NPV", unit, first=int(periods.min()))
    return Chart("Cumulative NPV: mean and P10 to P90", figure, table)


def paired_chart(first: Outcome, second: Outcome, names: str) -> Chart:
    one, other = scenario_flow(first).npv, scenario_flow(second).npv
    difference, seen = one - other, max(first.optimised, second.optimised)
    unit, scenario = Unit.money(difference), np.arange(1, len(difference) + 1)
    hover = {"hovertemplate": f"Scenario %{{x}}: {unit.hover}<extra></extra>"}
    traces = [
        style.bars(name, difference[part], unit, colour) | {"x": scenario[part]} | hover
        for name, part, colour in (
            ("Optimised on", slice(seen), style.VALUE),
            ("Held out", slice(seen, None), style.HELD_OUT),
        )
        if len(scenario[part])
    ]
    return Chart(
        f"NPV of {names[0]} less {names[1]}, by scenario",
        style.figure(traces, {"title": "Scenario"}, {"title": f"Difference ({unit.label})"}),
        lambda: pd.DataFrame({"scenario": scenario, names[0]: one, names[1]: other}),
    )


def moves_chart(tonnes: Floats, names: str, blocks: Callable[[], pd.DataFrame]) -> Chart:
    """From `period_changes`. Its download lists the `blocks` that change."""
    moved = np.where(np.eye(len(tonnes), dtype=bool) | (tonnes == 0), np.nan, tonnes)
    unit, periods = Unit.tonnes(np.nan_to_num(moved)), [*map(str, range(1, len(tonnes))), "Never"]
    heat = {
        "type": "heatmap",
        "x": periods,
        "y": periods,
        "z": moved.T / unit.divisor,
        "zmin": 0,
        "colorscale": [[0, style.faded(style.WASTE, 0.3)], [1, "#6B5B45"]],
        "colorbar": {"title": {"text": f"Rock ({unit.label})", "side": "right"}, "thickness": 12},
        "hoverongaps": False,
        "hovertemplate": f"Period %{{x}} in {names[0]}, %{{y}} in {names[1]}: %{{z:,.2f}} {unit.label}<extra></extra>",
    }
    x, y = ({"title": f"Period in {name}", "type": "category", "showgrid": False} for name in names)
    share = np.nansum(moved) / max(tonnes.sum(), 1)
    return Chart(
        f"{text.tonnes(np.nansum(moved))} of rock ({text.percent(share)}) change period",
        style.figure([heat], x, y),
        blocks,
    )


def value_against_time(results: list[Result]) -> Chart:
    """Each run's best schedule so far, under the lowest bound that any of them proved."""
    bound = min((result.bound for result in results if result.bound is not None), default=None)
    values = np.array([result.objective for result in results] + [bound or 0.0])
    unit, traces, tables = Unit.money(values), [], []
    for letter, result, colour, dash in zip(LETTERS, results, style.SERIES, _DASHES, strict=False):
        points = [(seconds, value) for seconds, value, _ in result.history if value] + [
            (result.seconds, result.objective)
        ]
        name, (seconds, value) = f"{letter}: {result.method}", np.array(points).T
        step = {"x": seconds, "mode": "lines+markers", "marker": {"size": [0] * (len(value) - 1) + [9]}}
        step["hovertemplate"] = f"{name}, after %{{x:.2f}} s: {unit.hover}<extra></extra>"
        traces.append(style.line(name, value, unit, colour, dash=dash) | step)
        traces[-1]["line"]["shape"] = "hv"
        tables.append(pd.DataFrame({"run": letter, "method": result.method, "seconds": seconds, "objective": value}))
    if bound is not None:
        ends = np.array([0, max(result.seconds for result in results)])
        traces.append(
            style.line("Proved bound", np.full(2, bound), unit, style.LIMIT, 2, "dash")
            | {"x": ends, "hoverinfo": "skip", "hovertemplate": None}
        )
    low, high = min(values[:-1]) / unit.divisor, max(values) / unit.divisor
    spread = max(high - low, 0.01 * abs(high)) or 1
    y = {"title": f"NPV less penalties ({unit.label})", "range": [low - spread, high + 0.1 * spread]}
    return Chart("Value against time", style.figure(traces, {"title": "Time (s)"}, y), lambda: pd.concat(tables))
