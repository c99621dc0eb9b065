"""The pit-by-pit graph, and the shape of a schedule."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from orecast.arrays import Ints
from orecast.charts import style
from orecast.charts.deposit import Colouring, in_order
from orecast.charts.style import Chart, Unit
from orecast.design.shells import PitByPit
from orecast.outcome.result import Result
from orecast.outcome.scatter import Scatter


def phase_colouring(phase: Ints) -> Colouring:
    return in_order("Phase", np.where(phase > 0, phase - 1.0, np.nan), max(int(phase.max()), 1))


def pit_by_pit_chart(pits: PitByPit, picked: Sequence[int] = ()) -> Chart:
    """A bar's `customdata` is its pit's number."""
    ore, mass, money = pits.ore.mean(axis=1), Unit.tonnes(pits.rock), Unit.money(pits.best)
    number = np.arange(1, len(ore) + 1)

    def hover(name: str, unit: Unit) -> dict[str, Any]:
        words = f"Pit %{{x}}, revenue factor %{{hovertext}}. {name}: {unit.hover}<extra></extra>"
        return {"customdata": number.tolist(), "hovertext": [f"{f:.2f}" for f in pits.factors], "hovertemplate": words}

    traces = [
        style.bars(name, tonnes, mass, colour) | hover(name, mass) | {"unselected": {"marker": {"opacity": 1}}}
        for name, tonnes, colour in (("Ore", ore, style.ORE), ("Waste", pits.rock - ore, style.WASTE))
    ]
    for name, npv, dash in (("Best case", pits.best, "solid"), ("Worst case", pits.worst, "dash")):
        band = []
        if npv.shape[1] > 1:
            band.append(style.band(npv, money, style.VALUE) | {"showlegend": dash == "solid"})
        mean = style.line(name, npv.mean(axis=1), money, style.VALUE, dash=dash) | hover(name, money)
        traces += [trace | {"yaxis": "y2"} for trace in (*band, mean)]
    ends = [
        {
            "type": "line",
            "x0": pit + 0.5,
            "x1": pit + 0.5,
            "yref": "paper",
            "y0": 0,
            "y1": 1,
            "line": {"color": style.PICKED},
        }
        for pit in picked
    ]
    every = slice(None, None, -max(len(number) // 7, 1))
    ticks = [f"{pit}<br>({factor:.2f})" for pit, factor in zip(number, pits.factors, strict=True)]
    x = {"title": "Pit (and its revenue factor)", "tickvals": number[every], "ticktext": ticks[every]}
    # The bars keep to the lower part, so that the lines stand clear of them.
    y = {"title": f"Rock ({mass.label})", "range": [0, 1.7 * (pits.rock.max() or 1) / mass.divisor], "showgrid": False}
    title = f"Operating NPV ({money.label})"
    value = {"title": {"text": title}, "overlaying": "y", "side": "right", "rangemode": "tozero"}
    columns = {"pit": number, "revenue_factor": pits.factors, "ore_t": ore, "waste_t": pits.rock - ore}
    for name, npv in (("best", pits.best), ("worst", pits.worst)):
        columns[f"{name}_npv"] = npv.mean(axis=1)
        columns |= {f"{name}_npv_p{level}": np.percentile(npv, level, axis=1) for level in (10, 90)}
    return Chart(
        "Pit by pit",
        style.figure(traces, x, y, 400, yaxis2=value | {"automargin": True, "tickmode": "auto"}, shapes=ends),
        lambda: pd.DataFrame(columns),
    )


def bench_chart(result: Result, name: str) -> Chart:
    """Each period has a narrow column for each phase."""
    deposit, phase, rows = result.deposit, result.phase, result.schedule
    assert deposit is not None and phase is not None and result.outcome is not None
    periods, colouring, count = result.outcome.periods, phase_colouring(phase), max(int(phase.max()), 1)
    table = pd.DataFrame(
        {"period": rows.period + 1, "phase": phase[rows.block], "bench": deposit.cell[rows.block, 2] + 1}
    )
    table = table.assign(tonnes=deposit.tonnes[rows.block] * rows.fraction).groupby(list(table), as_index=False).sum()
    lowest, unit = min(table["bench"], default=1), Unit.tonnes(table["tonnes"].to_numpy())
    shown, tonnes = np.full((2, max(table["bench"], default=1) - lowest + 1, periods * count), np.nan)
    at = (table["bench"] - lowest, (table["period"] - 1) * count + table["phase"] - 1)
    shown[at], tonnes[at] = table["phase"] - 1, table["tonnes"] / unit.divisor
    heat = {"type": "heatmap", "z": shown, "customdata": tonnes, "coloraxis": "coloraxis", "hoverongaps": False}
    heat |= {"x0": 0.5 + 0.5 / count, "dx": 1 / count, "y0": int(lowest), "dy": 1, "ygap": 1}
    heat["hovertemplate"] = f"Bench %{{y}}, period %{{x:.0f}}: %{{customdata:,.2f}} {unit.label}<extra></extra>"
    edges = {"minor": {"tick0": 0.5, "dtick": 1, "showgrid": True, "gridcolor": style.faded(style.LIMIT, 0.3)}}
    x, y = style.period_axis(periods) | edges, {"title": "Bench, from the model's floor", "showgrid": False}
    return Chart(
        f"{name}: benches by period", style.figure([heat], x, y, 380, coloraxis=colouring.style()), lambda: table
    )


def scatter_charts(scatter: Scatter) -> list[Chart]:
    narrow = np.array(scatter.narrow_tonnes)
    parts = (
        ("Separate working areas", "Areas", scatter.working_areas, Unit.plain("count")),
        ("Narrower than the mining width", "Rock", narrow, Unit.tonnes(narrow)),
        ("Benches sunk", "Depth", scatter.benches_sunk, Unit.plain("benches")),
    )
    return [
        Chart(
            title,
            style.by_period(
                [style.bars(axis, np.array(values), unit, style.WASTE)], len(narrow), axis, unit, height=240
            ),
            scatter.table,
        )
        for title, axis, values, unit in parts
    ]
