"""What a deposit holds: grade-tonnage curves, bench plans and sections."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from plotly.colors import get_colorscale, sample_colorscale

from orecast import text
from orecast.arrays import Floats
from orecast.charts import style
from orecast.charts.style import Chart, Unit
from orecast.inputs.deposit import Deposit

CUTOFFS, MOST_CURVES = 40, 100
MOST_TICKS, MOST_FITTED = 30, 50_000


class Colouring(NamedTuple):
    """A value for each block, NaN where it has none, and how to show it."""

    title: str
    values: Floats
    scale: Any = "Viridis"
    span: tuple[float, float] | None = None
    names: list[str] | None = None  # for values that count categories from 0

    def style(self) -> dict[str, Any]:
        """Plotly's colour axis."""
        known = self.values[~np.isnan(self.values)]
        low, high = self.span or (0.0, float(np.quantile(known, 0.995)) if len(known) else 1.0)
        bar: dict[str, Any] = {"title": {"text": style.label(self.title), "side": "right"}, "thickness": 12}
        if self.names:
            bar |= {"tickvals": list(range(len(self.names))), "ticktext": [style.label(name) for name in self.names]}
        scale = get_colorscale(self.scale) if isinstance(self.scale, str) else self.scale
        return {"colorscale": scale, "cmin": low, "cmax": high if high > low else low + 1, "colorbar": bar}


def stepped(title: str, values: Floats, colours: list[str], names: list[str]) -> Colouring:
    """For values that count categories from 0."""
    steps = [[(index + side) / len(colours), colour] for index, colour in enumerate(colours) for side in (0, 1)]
    return Colouring(title, values, steps, (-0.5, len(colours) - 0.5), names)


def in_order(title: str, values: Floats, count: int) -> Colouring:
    """For periods and phases, counted from 0: the first is yellow and the last dark blue."""
    colours = sample_colorscale("Viridis", np.linspace(0.95, 0.1, max(count, 2)).tolist())[:count]
    every = -(-count // MOST_TICKS)
    return stepped(title, values, colours, [str(n + 1) if n % every == 0 else "" for n in range(count)])


class World(NamedTuple):
    """From a deposit's cells to the coordinates of its source."""

    origin: Floats  # (3,)
    steps: Floats  # (3, 3): a row for each axis of the grid
    metres: Floats  # (3,) in a unit of x, y and z
    titles: tuple[str, str, str]

    @classmethod
    def of(cls, deposit: Deposit) -> "World":
        some = slice(None, None, deposit.blocks // MOST_FITTED + 1)
        cell, xyz = deposit.cell[some], deposit.xyz[some]
        steps = np.linalg.lstsq(cell - cell.mean(axis=0), xyz - xyz.mean(axis=0))[0]
        flat = np.ptp(cell, axis=0) == 0
        steps[flat] = np.diag(deposit.block_size)[flat]
        metres = deposit.block_size / np.linalg.norm(steps, axis=1)
        titles = ("Easting", "Northing", "Depth" if deposit.z_down else "Elevation")
        return cls(xyz.mean(axis=0) - cell.mean(axis=0) @ steps, steps, metres, titles)

    def at(self, cells: Any) -> Floats:
        return self.origin + cells @ self.steps


def grade_colouring(deposit: Deposit, element: str) -> Colouring:
    mean = "Mean " if deposit.grades[element].shape[1] > 1 else ""
    return Colouring(
        f"{mean}{text.symbol(element)} ({deposit.units.get(element, '')})", deposit.grades[element].mean(axis=1)
    )


def grade_tonnage(deposit: Deposit, element: str) -> list[Chart]:
    """The tonnes above each cut-off, and their mean grade, in each scenario."""
    grades, unit = deposit.grades[element][:, :MOST_CURVES], deposit.units.get(element, "")
    step = (float(np.quantile(grades[:, 0], 0.995)) or float(grades.max()) or 1.0) / CUTOFFS
    cutoff, (tonnes, metal) = step * np.arange(CUTOFFS + 1), np.empty((2, CUTOFFS + 1, grades.shape[1]))
    for scenario, grade in enumerate(grades.T):
        band = np.minimum(grade / step, CUTOFFS).astype(np.int64)
        for total, weight in ((tonnes, deposit.tonnes), (metal, deposit.tonnes * grade)):
            total[:, scenario] = np.bincount(band, weight, CUTOFFS + 1)[::-1].cumsum()[::-1]
    mean = metal / np.where(tonnes > 0, tonnes, np.nan)
    table = pd.DataFrame(
        {"cutoff": np.repeat(cutoff, grades.shape[1]), "scenario": np.tile(np.arange(grades.shape[1]) + 1, len(cutoff))}
        | {"tonnes": tonnes.ravel(), "mean_grade": mean.ravel()}
    )

    def curves(title: str, values: Floats, y: Unit, first: int) -> Chart:
        x, values = cutoff[first:], values[first:]
        hover = {"mode": "lines", "hovertemplate": f"Above %{{x:.3~r}} {unit}: {y.hover}<extra></extra>"}
        each = np.vstack([values, np.full(values.shape[1], np.nan)]).T.ravel()
        traces = [
            style.line("Scenarios", each, y, style.faded(style.ORE, 0.35), 0.8)
            | hover
            | {"x": np.tile(np.append(x, 0), values.shape[1])},
            style.line("Mean", style.mean(values), y, style.ORE) | hover | {"x": x},
        ]
        axes = (
            {"title": f"{style.label(text.symbol(element))} cut-off ({unit})"},
            {
                "title": f"{title} ({y.label})",
                "rangemode": "tozero",
                "exponentformat": "none",
                "separatethousands": True,
            },
        )
        return Chart(f"{title} above a cut-off", style.figure(traces[values.shape[1] == 1 :], *axes), lambda: table)

    # All the waste lies above a cut-off of 0, and would flatten the rest of the curve.
    return [curves("Tonnes", tonnes, Unit.tonnes(tonnes[1:]), 1), curves("Mean grade", mean, Unit.plain(unit), 1)]


def slice_name(deposit: Deposit, axis: int, index: int) -> str:
    """A bench or section by its coordinate in the source, where it has one."""
    inside = np.flatnonzero(deposit.cell[:, axis] == index)
    if len(inside) and (axis == 2 or not deposit.rotation):
        return f"{'xyz'[axis]} = {deposit.xyz[inside[0], axis]:,.10g}"
    return f"{('column', 'row', 'bench')[axis]} {index + 1}"


def _ruler(deposit: Deposit, axis: int) -> tuple[dict[str, Any], float, float, float]:
    """For one axis of the grid: Plotly's axis, the first cell's place, the step, and the metres in a unit."""
    plain = {"showgrid": False, "zeroline": False, "constrain": "domain", "tickformat": ",.0f"}
    if deposit.rotation and axis < 2:  # a turned grid's rows have no one easting
        side = deposit.block_size[axis]
        return plain | {"title": f"Along grid {'xy'[axis]} (m)"}, side / 2, side, 1.0
    world = World.of(deposit)
    plain |= {"title": world.titles[axis], "autorange": "reversed" if axis == 2 and deposit.z_down else True}
    return plain, float(world.origin[axis]), float(world.steps[axis, axis]), float(world.metres[axis])


def slice_chart(deposit: Deposit, colouring: Colouring, axis: int, index: int) -> Chart:
    """The blocks whose cell along `axis` is `index`: a bench plan for axis 2, and otherwise a section."""
    across, up = (other for other in range(3) if other != axis)
    inside, extent = np.flatnonzero(deposit.cell[:, axis] == index), deposit.cell.max(axis=0) + 1
    values, rock = np.full((2, extent[up], extent[across]), np.nan, np.float32)
    at = (deposit.cell[inside, up], deposit.cell[inside, across])
    values[at], rock[at] = colouring.values[inside], 0
    (x, x0, dx, x_metres), (y, y0, dy, y_metres) = (_ruler(deposit, along) for along in (across, up))
    place = {"type": "heatmap", "x0": x0, "dx": dx, "y0": y0, "dy": dy, "hoverongaps": False}
    counted = 1 if colouring.names and colouring.names[0] == "1" else 0  # periods and phases are shown from 1
    hover = {"customdata": values + counted, "hovertemplate": "%{customdata:.3~r}<extra></extra>"}
    grey = style.faded(style.LIMIT, 0.18)
    traces = [
        place | {"z": rock, "colorscale": [[0, grey], [1, grey]], "showscale": False, "hoverinfo": "skip"},
        place | {"z": values, "coloraxis": "coloraxis"} | hover,
    ]
    y |= {"scaleanchor": "x", "scaleratio": y_metres / x_metres}
    return Chart(
        f"{'Bench plan' if axis == 2 else 'Section'} at {slice_name(deposit, axis, index)}",
        style.figure(traces, x, y, height=420, coloraxis=colouring.style()),
        lambda: pd.DataFrame(deposit.xyz[inside], columns=["x", "y", "z"]).assign(
            **{colouring.title: colouring.values[inside] + counted}
        ),
    )
