"""The pit in three dimensions, drawn as a surface so that it turns smoothly at any size."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy import ndimage

from orecast.arrays import Flags, Floats
from orecast.charts import style
from orecast.charts.deposit import Colouring, World, in_order, stepped
from orecast.charts.style import Chart
from orecast.inputs.deposit import Deposit
from orecast.outcome.blocks import ground

MOST_COLUMNS = 200  # along a side of the drawn surface
MOST_PLAYED_POINTS = 300_000  # in all the frames of the cutbacks together
FRAME_MILLISECONDS = 700
_GREY = [[0, "#B5B0A6"], [1, "#DDD9D0"]]


def period_colouring(periods: Floats, last: int) -> Colouring:
    """`periods` count from 1. The colours span the mine's life, as they do the phases."""
    return in_order("Period mined", periods - 1, int(np.nan_to_num(periods).max()) or last)


def chance_colouring(title: str, chance: Floats) -> Colouring:
    return Colouring(f"{title} (%)", np.where(chance > 0, 100 * chance, np.nan), "Cividis", (0, 100))


def destination_colouring(destination: Floats, plants: list[str]) -> Colouring:
    """`destination` is 0 for waste, and counts the plants from 1."""
    colours = [style.WASTE, *map(style.plant_colour, range(len(plants)))]
    return stepped("Destination", destination, colours, ["waste", *plants])


class _Scene:
    """The ground over a deposit's plan, in its own coordinates."""

    def __init__(self, deposit: Deposit, most_columns: int) -> None:
        self._deposit, self._world = deposit, World.of(deposit)
        self._extent = deposit.cell.max(axis=0) + 1
        self._step = -(-int(self._extent[:2].max()) // most_columns)
        self._plan = np.moveaxis(np.indices(tuple(self._extent[:2])), 0, -1)

    def points(self, height: Floats) -> Floats:
        """(x cells, y cells, 3) from heights in metres above the model's floor; z is NaN where there is no ground."""
        bench = np.nan_to_num(height) / self._deposit.block_size[2] - 0.5
        points = self._world.at(np.dstack([self._plan, bench]))
        points[np.isnan(height), 2] = np.nan
        return points

    def surfaces(self, height: Floats, dug: Flags, colour: Floats, axis: dict[str, Any]) -> list[dict[str, Any]]:
        """The grey ground, and the `dug` columns in their `colour`."""
        every, points = (slice(None, None, self._step),) * 2, self.points(height)
        # The coloured part reaches one column past its rim, in the rim's colour, to meet the grey.
        nearest = tuple(ndimage.distance_transform_edt(~dug, return_distances=False, return_indices=True))
        wall = ndimage.binary_dilation(dug, np.ones((3, 3)), iterations=self._step)
        low, high = self._range(2)
        bench = (high - low) / self._extent[2]
        benches = {"start": low + bench / 2, "end": high, "size": 2 * bench}  # a line along a flat bench would flicker

        def surface(z: Floats, **look: object) -> dict[str, Any]:
            return {
                "type": "surface",
                "x": points[..., 0][every],
                "y": points[..., 1][every],
                "z": z[every].astype(np.float32),
                "contours": {"z": benches | {"show": True, "color": "#55524C", "width": 1, "highlight": False}},
                "lighting": {"ambient": 0.65, "diffuse": 0.6, "specular": 0.05, "roughness": 0.9},
                "hovertemplate": "E %{x:,.0f}, N %{y:,.0f}, z %{z:,.0f}<extra></extra>",
            } | look

        shades = np.nan_to_num(colour[nearest], nan=axis["cmin"])[every].astype(np.float32)
        # The grey goes on just under the colour, so that no gap shows between them.
        under = self.points(height - np.where(wall, self._deposit.block_size[2] / 3, 0))[..., 2]
        coloured = np.where(wall, points[..., 2], np.nan)
        return [surface(under, colorscale=_GREY, showscale=False), surface(coloured, surfacecolor=shades, **axis)]

    def sections(self, colour: Floats, axis: dict[str, Any]) -> dict[str, Any]:
        """Two upright sheets through the bottom of the pit, with a tile for each block that has a `colour`."""
        cell, mined = self._deposit.cell, ~np.isnan(colour)
        floor = cell[mined & (cell[:, 2] == cell[mined, 2].min())]
        middle = floor[np.abs(floor - floor.mean(axis=0)).sum(axis=1).argmin()]
        corners, shades = [], []
        for across in (0, 1):
            tiles, half = mined & (cell[:, 1 - across] == middle[1 - across]), np.zeros((4, 3))
            half[:, across], half[:, 2] = (-0.5, 0.5, 0.5, -0.5), (-0.5, -0.5, 0.5, 0.5)
            corners.append(self._world.at(cell[tiles, None] + half).reshape(-1, 3))
            shades.append(np.repeat(colour[tiles], 2))
        x, y, z = np.vstack(corners).T
        i, j, k = (np.arange(0, len(x), 4)[:, None, None] + [[0, 1, 2], [0, 2, 3]]).reshape(-1, 3).T
        look = {"lighting": {"ambient": 1, "diffuse": 0, "specular": 0}, "hoverinfo": "skip", "showscale": False}
        tiled = {"intensity": np.concatenate(shades), "intensitymode": "cell"}
        return {"type": "mesh3d", "x": x, "y": y, "z": z, "i": i, "j": j, "k": k} | tiled | axis | look

    def _range(self, axis: int) -> tuple[float, float]:
        ends = self._world.at(np.argwhere(np.ones((2, 2, 2))) * self._extent - 0.5)[:, axis]
        return float(ends.min()), float(ends.max())

    def layout(self) -> dict[str, Any]:
        ranges = np.array([self._range(axis) for axis in range(3)])
        metres = np.ptp(ranges, axis=1) * self._world.metres
        scene: dict[str, Any] = {
            f"{name}axis": {"title": {"text": title}, "range": ends, "nticks": 5, "tickformat": ",.0f"}
            for name, title, ends in zip("xyz", self._world.titles, ranges.tolist(), strict=True)
        }
        if self._deposit.z_down:
            scene["zaxis"]["range"].reverse()
        scene |= {
            "aspectmode": "manual",
            "aspectratio": dict(zip("xyz", 1.7 * metres / metres[:2].max(), strict=True)),
            "camera": {"eye": {"x": -0.95, "y": -1.45, "z": 1.25}, "center": {"z": -0.2}},
        }
        return {"scene": scene, "height": 560, "margin": dict.fromkeys("lrtb", 0), "uirevision": self._deposit.name}

    def table(self, height: Floats) -> pd.DataFrame:
        middle = (self._plan.reshape(-1, 2) + 0.5) * self._deposit.block_size[:2]
        table = pd.DataFrame(middle, columns=["grid_x_m", "grid_y_m"]).assign(height_m=height.ravel())
        return table.assign(**dict(zip("xyz", self.points(height).reshape(-1, 3).T.round(3), strict=True))).dropna()


def pit_surface(deposit: Deposit, periods: Floats, until: int, colouring: Colouring) -> Chart:
    """The ground at the end of period `until`. A dug column has the colour of the last block taken from it."""
    scene, (height, lowest) = _Scene(deposit, MOST_COLUMNS), ground(deposit, periods <= until)
    surfaces = scene.surfaces(height, lowest >= 0, colouring.values[lowest], colouring.style())
    title = f"The pit at the end of period {until}" if until else "The ground before mining"
    figure = go.Figure({"data": surfaces[: 1 + bool((lowest >= 0).any())], "layout": scene.layout()}, _validate=False)
    return Chart(title, figure, lambda: scene.table(height))


def cutbacks(deposit: Deposit, periods: Floats) -> Chart:
    """The whole plan, and then a frame for each period's cutback. Something must be mined."""
    colouring, life = period_colouring(periods, 1), int(np.nanmax(periods))
    scene = _Scene(deposit, min(MOST_COLUMNS, int((MOST_PLAYED_POINTS / (life + 2)) ** 0.5)))
    axis, sheets = colouring.style(), scene.sections(colouring.values, colouring.style())
    before, frames, drops = ground(deposit, periods < 0)[0], [], []
    for period in range(1, life + 1):
        height = ground(deposit, periods <= period)[0]
        drops.append(np.nan_to_num(before - height))
        surfaces = scene.surfaces(height, drops[-1] > 0, np.full(height.shape, period - 1.0), axis)
        frames.append({"name": str(period), "data": [*surfaces, {"type": "mesh3d", "visible": False}]})
        before = height
    whole = scene.surfaces(before, np.any(drops, axis=0), np.argmax(drops, axis=0).astype(np.float64), axis)
    frames.append({"name": "All", "data": [*whole, {"type": "mesh3d", "visible": True}]})
    figure = {"data": [*whole, sheets], "frames": frames, "layout": scene.layout() | _player(frames)}
    return Chart("Cutbacks, period by period", go.Figure(figure, _validate=False), lambda: scene.table(before))


def _player(frames: list[dict[str, Any]]) -> dict[str, Any]:
    def showing(names: list[Any], milliseconds: int) -> dict[str, Any]:
        timing = {
            "mode": "immediate",
            "frame": {"duration": milliseconds, "redraw": True},
            "transition": {"duration": 0},
        }
        return {"method": "animate", "args": [names, timing]}

    names = [frame["name"] for frame in frames]
    buttons = [{"label": "Play"} | showing(names, FRAME_MILLISECONDS), {"label": "Pause"} | showing([None], 0)]
    below = {"y": 0, "yanchor": "top", "xanchor": "left", "pad": {"t": 10, "b": 10}}
    steps = [{"label": name} | showing([name], 0) for name in names]
    slider = {"steps": steps, "active": len(steps) - 1, "currentvalue": {"visible": False}, "x": 0.2, "len": 0.8}
    return {
        "updatemenus": [
            {"type": "buttons", "direction": "left", "showactive": False, "buttons": buttons, "x": 0} | below
        ],
        "sliders": [slider | below],
    }
