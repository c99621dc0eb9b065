"""One look for all charts. Each colour has one meaning, and reads on light and dark backgrounds.

The hues are from Okabe and Ito's colour-blind-safe set. Figures are built as plain dictionaries and
not validated, because Plotly's validation takes longer than re-scoring a schedule.
"""

import html
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from orecast import text
from orecast.arrays import Floats

Trace = dict[str, Any]

ORE = "#2B87C4"
_PLANTS = (ORE, "#8CCBF0", "#1B4F8A", "#5FA8B8", "#7A86D6")  # all blues: ore, by plant
WASTE = "#A9A49C"
STOCKPILE = "#D9C832"
RISK = "#D55E00"  # a surplus, a missed grade
VALUE = "#009E73"
HELD_OUT = "#CC79A7"
PICKED = "#E69F00"
LIMIT = "#7F7F7F"  # capacities and windows, dashed; the baseline, dotted
SERIES = ("#7B61C9", "#44AA99", "#AA4466", "#999933", "#8C6D4F")  # for things compared; none has another meaning
FRONT_HEIGHT = 320  # pixels; the first two charts fit under the figures on a screen of 768


class Chart(NamedTuple):
    title: str
    figure: go.Figure
    table: Callable[[], pd.DataFrame]  # the numbers behind it

    def by(self, period_name: str | None) -> "Chart":
        """With the study's own word, such as "year", in the title, the axes and the hover texts."""
        if period_name is None:
            return self

        def renamed(part: Any, in_words: bool = False) -> Any:
            if isinstance(part, dict):
                return {key: renamed(own, in_words or key in ("title", "hovertemplate")) for key, own in part.items()}
            if isinstance(part, str) and in_words:
                return re.sub(r"\bPeriod", period_name.capitalize(), re.sub(r"\bperiod", period_name, part))
            return part

        figure = self.figure.to_dict()
        figure |= {"data": [renamed(trace) for trace in figure["data"]], "layout": renamed(figure["layout"])}
        return Chart(renamed(self.title, in_words=True), go.Figure(figure, _validate=False), self.table)


class Unit(NamedTuple):
    """How an axis shows its numbers."""

    divisor: float
    label: str
    hover: str

    @classmethod
    def tonnes(cls, values: Floats) -> "Unit":
        divisor, suffix = text.tonnes_unit(float(np.abs(values).max(initial=0)))
        return cls(divisor, suffix, f"%{{y:,.2f}} {suffix}")

    @classmethod
    def money(cls, values: Floats) -> "Unit":
        divisor, suffix = text.money_unit(float(np.abs(values).max(initial=0)))
        return cls(divisor, f"$ {suffix}".strip(), f"%{{y:$,.1f}} {suffix}")

    @classmethod
    def plain(cls, label: str) -> "Unit":
        return cls(1.0, label, f"%{{y:,.3~r}} {label}")


def plant_colour(index: int) -> str:
    return _PLANTS[index % len(_PLANTS)]


def faded(colour: str, opacity: float) -> str:
    return f"rgba({int(colour[1:3], 16)},{int(colour[3:5], 16)},{int(colour[5:7], 16)},{opacity})"


def label(name: str) -> str:
    """A user's text, safe from Plotly's markup and templates."""
    return html.escape(name, quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def periods_of(values: Floats) -> Floats:
    return np.arange(1.0, len(values) + 1)


def line(name: str, values: Floats, unit: Unit, colour: str, width: float = 2.5, dash: str = "solid") -> Trace:
    return {
        "type": "scatter",
        "mode": "lines" if len(values) > 1 else "markers",
        "name": name,
        "x": periods_of(values),
        "y": values / unit.divisor,
        "line": {"color": colour, "width": width, "dash": dash},
        "hovertemplate": f"{name}, period %{{x}}: {unit.hover}<extra></extra>",
    }


def limit_line(name: str, values: Floats, unit: Unit, dash: str = "dash") -> list[Trace]:
    """A step across each period's full width; nothing if there is no limit."""
    if not np.isfinite(values).all():
        return []
    steps = {"x": (periods_of(values)[:, None] + (-0.5, 0.5)).ravel(), "y": np.repeat(values / unit.divisor, 2)}
    hover = f"{name}: {unit.hover}<extra></extra>"
    return [line(name, values, unit, LIMIT, 2, dash) | steps | {"mode": "lines", "hovertemplate": hover}]


def bars(name: str, values: Floats, unit: Unit, colour: str, hatched: bool = False) -> Trace:
    marker = {"color": colour} | (
        {"pattern": {"shape": "/", "fgcolor": STOCKPILE, "bgcolor": colour, "solidity": 0.35}} if hatched else {}
    )
    hover = f"{name}, period %{{x}}: {unit.hover}<extra></extra>"
    return {
        "type": "bar",
        "name": name,
        "x": periods_of(values),
        "y": values / unit.divisor,
        "marker": marker,
        "hovertemplate": hover,
    }


def band(values: Floats, unit: Unit, colour: str, name: str = "P10 to P90") -> Trace:
    """Of (periods, scenarios) values; periods with no value are left out."""
    known = ~np.isnan(values).all(axis=1)
    x, (low, high) = (
        periods_of(values)[known],
        np.nanpercentile(values[known], [10, 90], axis=1).reshape(2, -1) / unit.divisor,
    )
    outline = {"x": np.append(x, x[::-1]), "y": np.append(high, low[::-1]), "line": {"width": 0}, "hoverinfo": "skip"}
    return {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "fill": "toself",
        "fillcolor": faded(colour, 0.2),
    } | outline


def mean(values: Floats) -> Floats:
    """By period, over the scenarios that have a value."""
    count = (~np.isnan(values)).sum(axis=1)
    return np.nansum(values, axis=1) / np.where(count, count, np.nan)


def shown(values: Floats, optimised: int, picked: int | None) -> Floats:
    """Along the last axis: the picked scenario, or else the mean of those optimised on."""
    return values[..., :optimised].mean(axis=-1) if picked is None else values[..., picked]


def which(picked: int | None) -> str:
    return "mean of scenarios" if picked is None else f"scenario {picked + 1}"


def fan(
    values: Floats, optimised: int, unit: Unit, colour: str, picked: int | None, cases: Floats | None = None
) -> list[Trace]:
    """(periods, scenarios) values: a thin line for each scenario, the band, the mean, and the picked one.

    The band and the mean are of the scenarios optimised on, unless other `cases` are given.
    """
    cases = values[:, :optimised] if cases is None else cases

    def threads(name: str, scenarios: range, hue: str, dash: str) -> Trace:
        # One trace with gaps draws far faster than a trace for each scenario.
        y = np.vstack([values[:, scenarios] / unit.divisor, np.full(len(scenarios), np.nan)]).T
        known = np.pad(np.isfinite(y), ((0, 0), (1, 1)))
        has_dots = (known[:, 1:-1] & ~known[:, :-2] & ~known[:, 2:]).any()  # values that no line reaches
        return {
            "type": "scatter",
            "mode": "lines+markers",
            "name": name,
            "x": np.tile(periods_of(y[0]) - (np.arange(y.shape[1]) == len(values)), len(y)),
            "y": y.ravel(),
            "customdata": np.repeat(np.array(scenarios) + 1, y.shape[1]).tolist(),
            "line": {"color": faded(hue, 0.4), "width": 0.8, "dash": dash},
            # Only a trace with markers takes clicks, but they need not be drawn, and that takes longer than all else.
            "marker": {"size": 2, "color": faded(hue, 0.4), "maxdisplayed": 0 if has_dots else 1},
            "hovertemplate": f"Scenario %{{customdata}}, period %{{x}}: {unit.hover}<extra></extra>",
        }

    traces = []
    if values.shape[1] > optimised:
        traces.append(threads("Held out", range(optimised, values.shape[1]), HELD_OUT, "dot"))
    if optimised > 1:
        traces.append(threads("Optimised on", range(optimised), colour, "solid"))
    if cases.shape[1] > 1:
        traces.append(band(cases, unit, colour))
    traces.append(line("Mean", mean(cases), unit, colour))
    if picked is not None:
        traces.append(line(f"Scenario {picked + 1}", values[:, picked], unit, PICKED, 3))
    return traces


def figure(traces: list[Trace], x: dict[str, Any], y: dict[str, Any], height: int = 330, **layout: Any) -> go.Figure:
    """`x` and `y` are Plotly axes, whose `title` is plain text."""
    axes = {
        name: {"exponentformat": "none", "separatethousands": True}
        | axis
        | {"title": {"text": axis["title"]}, "automargin": True}
        for name, axis in (("xaxis", x), ("yaxis", y))
    }
    common = {
        "height": height,
        "margin": {"l": 8, "r": 8, "t": 8, "b": 8},
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"},
        "barmode": "stack",
        "hovermode": "closest",
        "dragmode": False,  # so that a finger scrolls the page
    }
    return go.Figure({"data": traces, "layout": common | axes | layout}, _validate=False)


def span(values: Floats, before: float, after: float) -> list[float] | None:
    """An axis's range, with margins as shares of it; None where the values do not differ."""
    width = float(np.ptp(values)) if len(values) else 0.0
    return [float(values.min()) - before * width, float(values.max()) + after * width] if width else None


def period_axis(periods: int, first: int = 1) -> dict[str, Any]:
    return {"title": "Period", "range": [first - 0.5, periods + 0.5], "dtick": -(-periods // 15), "tick0": 0}


def by_period(
    traces: list[Trace], periods: int, title: str, unit: Unit, zero: bool = True, first: int = 1, **layout: Any
) -> go.Figure:
    y = {"title": f"{title} ({unit.label})", "rangemode": "tozero" if zero else "normal"}
    return figure(traces, period_axis(periods, first), y, **layout)


def scenario_table(name: str, values: Floats, optimised: int) -> pd.DataFrame:
    period, scenario = np.indices(values.shape).reshape(2, -1)
    return pd.DataFrame(
        {"period": period + 1, "scenario": scenario + 1, "held_out": scenario >= optimised, name: values.ravel()}
    )


def period_table(columns: dict[str, Floats]) -> pd.DataFrame:
    table = pd.DataFrame(columns)
    table.insert(0, "period", np.arange(1, len(table) + 1))
    return table
