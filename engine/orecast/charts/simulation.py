"""The checks of a set of scenarios against what they were made from."""

import numpy as np
import pandas as pd

from orecast import text
from orecast.charts import style
from orecast.charts.deposit import Colouring, grade_tonnage, slice_chart
from orecast.charts.style import Chart, Unit
from orecast.inputs.deposit import Deposit
from orecast.simulation.scenario_deposit import Made
from orecast.simulation.variogram import DIRECTIONS, Measured, Variogram

BINS = 25
_COLOURS = (*style.SERIES[:4], style.ORE)


def variogram_charts(
    length_unit: str, variogram: Variogram, measured: Measured | None, simulated: Measured | None = None
) -> list[Chart]:
    """Horizontal, and vertical where there is depth. Lines are the model, dots the data, and crosses the scenarios."""
    sets = {
        name: (points, symbol)
        for name, points, symbol in (("data", measured, "circle"), ("scenarios", simulated, "x-thin-open"))
        if points
    }
    table = pd.concat(
        [
            pd.DataFrame(points._asdict()).assign(of=name, model=variogram.at(points.offsets) if len(points.lag) else 0)
            for name, (points, _) in sets.items()
        ]
    )
    table["direction"] = np.array(list(DIRECTIONS))[table["direction"]]
    charts, unit = [], Unit.plain("")
    for title, names in (("Horizontal", list(DIRECTIONS)[:-1]), ("Vertical", list(DIRECTIONS)[-1:])):
        rows, traces = table[table["direction"].isin(names)], []
        if not len(rows):
            continue
        lags = np.linspace(1e-9, rows["lag"].max(), 60)
        for name in names:
            colour = _COLOURS[list(DIRECTIONS).index(name)]
            hover = {
                "hovertemplate": f"{name}, %{{x:,.3~r}} {length_unit} apart: %{{y:.2f}}<extra></extra>",
                "legendgroup": name,
            }
            traces.append(
                style.line(name, variogram.at(lags[:, None] * DIRECTIONS[name]), unit, colour, 1.5)
                | {"x": lags}
                | hover
            )
            for of, (_, symbol) in sets.items():
                own = rows[(rows["direction"] == name) & (rows["of"] == of)]
                marker = {"color": colour, "symbol": symbol, "size": 7}
                dots = {"type": "scatter", "mode": "markers", "x": own["lag"].to_numpy(), "y": own["gamma"].to_numpy()}
                traces.append(dots | {"marker": marker, "showlegend": False} | hover)
        x, y = (
            {"title": f"Distance ({length_unit})"},
            {"title": "Variogram of normal scores", "rangemode": "tozero"},
        )
        key = ", ".join(f"{'●' if of == 'data' else '×'} {of}" for of in sets)
        charts.append(Chart(f"{title} variogram: — model, {key}", style.figure(traces, x, y), lambda: table))
    return charts


def histogram_chart(made: Made, element: str) -> Chart:
    (data, weight, simulated), deposit = made.histograms[element], made.deposit
    unit, samples = deposit.units.get(element, ""), made.measured is not None
    edges = np.linspace(0, float(np.quantile(data, 0.99)) or float(data.max()) or 1.0, BINS + 1)
    series = {
        "Samples, declustered" if samples else "Estimate": (data, weight),
        "Scenarios, at points" if samples else "Scenarios": (simulated, None),
    }
    shares = {
        name: np.histogram(np.minimum(values, edges[-1]), edges, weights=by)[0] for name, (values, by) in series.items()
    }
    middle, percent = (edges[:-1] + edges[1:]) / 2, Unit.plain("%")
    shares = {
        f"{name} (mean {np.average(series[name][0], weights=series[name][1]):.3g})": 100 * share / share.sum()
        for name, share in shares.items()
    }
    at = {"x": middle, "hovertemplate": f"Near %{{x:.3~r}} {unit}: %{{y:.1f}}%<extra></extra>"}
    first, second = shares.items()
    traces = [style.bars(*first, percent, style.WASTE) | at, style.line(*second, percent, style.ORE) | at]
    x = {"title": f"{style.label(text.symbol(element))} ({unit}); the last bar holds all above"}
    return Chart(
        "Histogram", style.figure(traces, x, {"title": "Share (%)"}), lambda: pd.DataFrame({"grade": middle} | shares)
    )


def spread_colouring(deposit: Deposit, element: str) -> Colouring:
    low, high = np.percentile(deposit.grades[element], [10, 90], axis=1)
    return Colouring(
        f"P90 less P10 of {text.symbol(element)} ({deposit.units.get(element, '')})",
        np.where(high > 0, high - low, np.nan),
        "Cividis",
    )


def check_charts(made: Made) -> dict[str, list[Chart]]:
    """All of them, by heading, with the spread on the bench where it is greatest."""
    deposit, charts = (
        made.deposit,
        {"Variogram": variogram_charts(made.length_unit, made.variogram, made.measured, made.simulated)},
    )
    for element in made.elements:
        spread = spread_colouring(deposit, element)
        bench = int(np.bincount(deposit.cell[:, 2], np.nan_to_num(spread.values)).argmax())
        charts[text.symbol(element)] = [
            histogram_chart(made, element),
            *grade_tonnage(deposit, element),
            slice_chart(deposit, spread, 2, bench),
        ]
    return charts
