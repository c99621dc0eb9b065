"""The pit in three dimensions, drawn as one surface so that it turns smoothly at any size."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import get_colorscale

from orecast.arrays import Floats
from orecast.charts import style
from orecast.charts.deposit import Colouring
from orecast.charts.style import Chart
from orecast.inputs.deposit import Deposit

MOST_COLUMNS = 200  # along a side of the drawn surface


def period_colouring(periods: Floats, last: int) -> Colouring:
    return Colouring("Period mined", periods, "Plasma", (1, last))


def chance_colouring(title: str, chance: Floats) -> Colouring:
    return Colouring(f"{title} (%)", np.where(chance > 0, 100 * chance, np.nan), "Cividis", (0, 100))


def destination_colouring(destination: Floats, plants: list[str]) -> Colouring:
    """`destination` is 0 for waste, and counts the plants from 1."""
    colours = [style.WASTE, *map(style.plant_colour, range(len(plants)))]
    steps = [[(index + side) / len(colours), colour] for index, colour in enumerate(colours) for side in (0, 1)]
    return Colouring("Destination", destination, steps, (-0.5, len(plants) + 0.5), ["waste", *plants])


def ground(deposit: Deposit, gone: np.ndarray) -> tuple[Floats, np.ndarray]:
    """Over the plan: the height of the rock that is left, and the lowest block that is `gone`, or -1."""
    (i, j, k), shape = deposit.cell.T, tuple(deposit.cell.max(axis=0)[:2] + 1)
    height, lowest = np.full(shape, np.nan), np.full(shape, -1)
    downward = np.argsort(-k, kind="stable")
    dug, left = downward[gone[downward]], downward[~gone[downward]][::-1]
    height[i[dug], j[dug]], lowest[i[dug], j[dug]] = k[dug], dug
    height[i[left], j[left]] = k[left] + 1
    return height * deposit.block_size[2], lowest


def pit_surface(deposit: Deposit, periods: Floats, until: int, colouring: Colouring) -> Chart:
    """The ground at the end of period `until`. A dug column has the colour of the last block taken from it."""
    height, lowest = ground(deposit, periods <= until)
    x, y = ((np.arange(count) + 0.5) * side for count, side in zip(height.shape, deposit.block_size, strict=False))
    table = pd.DataFrame(
        {"grid_x_m": np.repeat(x, len(y)), "grid_y_m": np.tile(y, len(x)), "height_m": height.ravel()}
    ).dropna()
    every = slice(None, None, -(-max(height.shape) // MOST_COLUMNS))
    axis = colouring.style()
    colour = np.where(lowest >= 0, colouring.values[lowest], np.nan)
    # Undisturbed ground takes a grey band below the scale, so that one surface serves.
    low, span = axis["cmin"], axis["cmax"] - axis["cmin"]
    scale = get_colorscale(axis["colorscale"]) if isinstance(axis["colorscale"], str) else axis["colorscale"]
    grey = [[0, "#CFCBC2"], [0.009, "#CFCBC2"], *([0.01 + 0.99 * at, hue] for at, hue in scale[:-1]), [1, scale[-1][1]]]
    surface = (
        {
            "type": "surface",
            "x": x[every],
            "y": y[every],
            "z": height[every, every].T.astype(np.float32),
            "surfacecolor": np.where(np.isnan(colour), low - span / 99, colour)[every, every].T.astype(np.float32),
            "lighting": {"ambient": 0.65, "diffuse": 0.6, "specular": 0.05, "roughness": 0.9},
            "hovertemplate": "%{z:,.0f} m above the model's floor<extra></extra>",
        }
        | axis
        | {"colorscale": grey, "cmin": low - span / 99}
    )
    top = float(deposit.cell[:, 2].max() + 1) * deposit.block_size[2]
    longest = max(x[-1], y[-1]) / 1.7
    scene = {
        "xaxis": {"title": {"text": "Grid x (m)"}},
        "yaxis": {"title": {"text": "Grid y (m)"}},
        "zaxis": {"title": {"text": "Height (m)"}, "range": [0, top], "nticks": 4},
        "aspectmode": "manual",
        "aspectratio": {"x": x[-1] / longest, "y": y[-1] / longest, "z": top / longest},
        "camera": {"eye": {"x": -0.6, "y": -1.35, "z": 1.35}, "center": {"z": -0.15}},
    }
    layout = {"scene": scene, "height": 520, "margin": dict.fromkeys("lrtb", 0), "uirevision": deposit.name}
    title = f"The pit at the end of period {until}" if until else "The ground before mining"
    return Chart(title, go.Figure({"data": [surface], "layout": layout}, _validate=False), lambda: table)
