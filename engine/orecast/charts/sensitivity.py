"""The tornado and the capacity grid. A change that is within the proved gap is marked ≈."""

import numpy as np
import pandas as pd

from orecast import text
from orecast.batch.sensitivity import step_name
from orecast.charts import style
from orecast.charts.style import Chart, Unit
from orecast.outcome.value.context import Swing

_MEASURE = "Change in NPV"


def _marks(table: pd.DataFrame, column: str) -> list[str]:
    pairs = zip(table[column], table["within_gap"], strict=True)
    labels = []
    for change, unsure in pairs:
        amount = "" if np.isnan(change) else style.label(text.signed(change, text.money))
        labels.append(f"≈ {amount}" if amount and unsure else amount)
    return labels


def tornado_chart(swings: list[Swing]) -> Chart:
    table = pd.DataFrame([swing.model_dump() for swing in swings]).astype({"change": float})
    order = table["change"].abs().groupby(table["input"]).max().fillna(0).sort_values().index
    unit = Unit.money(table["change"].fillna(0).to_numpy())
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": f"Input {side}",
            "y": [style.label(name) for name in rows["input"]],
            "x": (rows["change"] / unit.divisor).to_numpy(),
            "text": _marks(rows, "change"),
            "textposition": "outside",
            "cliponaxis": False,
            "marker": {"color": style.faded(style.VALUE, opacity)},
            "hovertemplate": f"%{{y}} {side}: %{{text}}<extra></extra>",
        }
        for (side, rows), opacity in zip(table.groupby("side", sort=False), (0.4, 1), strict=False)
    ]
    reach = 1.25 * (table["change"].abs().fillna(0).max() / unit.divisor or 1)
    x = {"title": f"{_MEASURE} ({unit.label})", "range": [-reach, reach], "zeroline": True}
    y = {
        "title": "",
        "type": "category",
        "categoryorder": "array",
        "categoryarray": [style.label(name) for name in order],
    }
    return Chart(
        "Each input alone, re-optimised",
        style.figure(traces, x, y, 110 + 46 * len(order), barmode="group"),
        lambda: table,
    )


def capacity_chart(table: pd.DataFrame, plant: str) -> Chart:
    side, unit = round(len(table) ** 0.5), Unit.money(table["change"].fillna(0).to_numpy())
    reach = table["change"].abs().fillna(0).max() / unit.divisor or 1
    heat = {
        "type": "heatmap",
        "x": [step_name(step) for step in table["plant_step"][:side]],
        "y": [step_name(step) for step in table["mining_step"][::side]],
        "z": (table["change"] / unit.divisor).to_numpy().reshape(side, side),
        "text": np.reshape(_marks(table, "change"), (side, side)).tolist(),
        "texttemplate": "%{text}",
        "textfont": {"color": "#1A1A1A"},
        "zmin": -reach,
        "zmax": reach,
        "colorscale": [[0, "#E8925A"], [0.5, "#F2F2F2"], [1, "#3DBE99"]],
        "colorbar": {"title": {"text": unit.label, "side": "right"}, "thickness": 12},
        "xgap": 3,
        "ygap": 3,
        "hoverongaps": False,
        "hovertemplate": "Mining %{y}, plant %{x}: %{text}<extra></extra>",
    }
    axes = (
        {"title": f"{name} capacity", "type": "category", "showgrid": False}
        for name in (style.label(plant.capitalize()), "Mining")
    )
    title = f"{_MEASURE}, after capital" if table["capital"].fillna(0).any() else _MEASURE
    return Chart(title, style.figure([heat], next(axes), next(axes), height=400), lambda: table)
