"""The pit in three dimensions, drawn as a surface so that it turns smoothly at any size."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy import ndimage

from orecast.arrays import Floats
from orecast.charts import style
from orecast.charts.deposit import Colouring, stepped
from orecast.charts.style import Chart
from orecast.inputs.deposit import Deposit
from orecast.outcome.blocks import ground

MOST_COLUMNS = 200  # along a side of the drawn surface


def period_colouring(periods: Floats, last: int) -> Colouring:
    return Colouring("Period mined", periods, "Plasma", (1, last))


def chance_colouring(title: str, chance: Floats) -> Colouring:
    return Colouring(f"{title} (%)", np.where(chance > 0, 100 * chance, np.nan), "Cividis", (0, 100))


def destination_colouring(destination: Floats, plants: list[str]) -> Colouring:
    """`destination` is 0 for waste, and counts the plants from 1."""
    colours = [style.WASTE, *map(style.plant_colour, range(len(plants)))]
    return stepped("Destination", destination, colours, ["waste", *plants])


def pit_surface(deposit: Deposit, periods: Floats, until: int, colouring: Colouring) -> Chart:
    """The ground at the end of period `until`. A dug column has the colour of the last block taken from it."""
    height, lowest = ground(deposit, periods <= until)
    x, y = ((np.arange(count) + 0.5) * side for count, side in zip(height.shape, deposit.block_size, strict=False))
    table = pd.DataFrame(
        {"grid_x_m": np.repeat(x, len(y)), "grid_y_m": np.tile(y, len(x)), "height_m": height.ravel()}
    ).dropna()
    every = slice(None, None, -(-max(height.shape) // MOST_COLUMNS))
    dug = lowest >= 0
    colour = np.where(dug, colouring.values[lowest], np.nan)
    # The pit's surface reaches one column past its rim, in the rim's colour, to meet the ground.
    nearest = tuple(ndimage.distance_transform_edt(~dug, return_distances=False, return_indices=True))
    axis = colouring.style()
    wall = ndimage.binary_dilation(dug, np.ones((3, 3)), iterations=every.step)

    def surface(shown: np.ndarray, **look: object) -> dict[str, object]:
        benches = {"show": True, "start": 0, "end": np.nanmax(height), "size": 2 * deposit.block_size[2]}
        return {
            "type": "surface",
            "x": x[every],
            "y": y[every],
            "z": np.where(shown, height, np.nan)[every, every].T.astype(np.float32),
            "contours": {"z": benches | {"color": "#55524C", "width": 1, "highlight": False}},
            "lighting": {"ambient": 0.55, "diffuse": 0.7, "specular": 0.05, "roughness": 0.9},
            "hovertemplate": "%{z:,.0f} m above the model's floor<extra></extra>",
        } | look

    surfaces = [surface(~dug, colorscale=[[0, "#B5B0A6"], [1, "#DDD9D0"]], showscale=False)]
    if dug.any():
        shades = np.nan_to_num(colour[nearest], nan=axis["cmin"])[every, every].T.astype(np.float32)
        surfaces.append(surface(wall, surfacecolor=shades, **axis))
    top = float(deposit.cell[:, 2].max() + 1) * deposit.block_size[2]
    longest = max(x[-1], y[-1]) / 1.7
    scene = {
        "xaxis": {"title": {"text": "Grid x (m)"}},
        "yaxis": {"title": {"text": "Grid y (m)"}},
        "zaxis": {"title": {"text": "Height (m)"}, "range": [0, top], "nticks": 4},
        "aspectmode": "manual",
        "aspectratio": {"x": x[-1] / longest, "y": y[-1] / longest, "z": top / longest},
        "camera": {"eye": {"x": -0.7, "y": -1.5, "z": 1.45}, "center": {"z": -0.15}},
    }
    layout = {"scene": scene, "height": 520, "margin": dict.fromkeys("lrtb", 0), "uirevision": deposit.name}
    title = f"The pit at the end of period {until}" if until else "The ground before mining"
    return Chart(title, go.Figure({"data": surfaces, "layout": layout}, _validate=False), lambda: table)
