"""The regular grid on which a model's rows lie."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from orecast.arrays import Flags, Floats, Ints

STRAY_GAP = 200  # empty cells along an axis, beyond which a few blocks are strays


class Grid(NamedTuple):
    """In the source's units. The y axis of the grid points `rotation` degrees clockwise from north."""

    first: Floats  # (3,) the centre of cell 0, along the grid's own axes
    step: Floats  # (3,); the last is negative where z grows downward
    rotation: float = 0.0

    def position(self, xyz: Floats) -> Floats:
        """In cells, with a fraction where a point is off a centre."""
        return (turned(xyz, self.rotation) - self.first) / self.step

    def centres(self, cell: Ints) -> Floats:
        return np.round(turned(self.first + cell * self.step, -self.rotation), 6)


def turned(xyz: Floats, rotation: float) -> Floats:
    """Coordinates along axes that are turned clockwise about the vertical."""
    if not rotation:
        return xyz
    cos, sin = np.cos(np.radians(rotation)), np.sin(np.radians(rotation))
    return np.column_stack([xyz[:, 0] * cos - xyz[:, 1] * sin, xyz[:, 0] * sin + xyz[:, 1] * cos, xyz[:, 2]])


def rounding(values: Floats) -> float:
    """The last decimal place that the values were written with."""
    sample = values[:: len(values) // 5000 + 1]
    return next((10.0**-d for d in range(7) if np.allclose(sample, np.round(sample, d), rtol=0, atol=2e-8)), 1e-7)


def _levels(values: Floats, blur: float) -> tuple[Floats, Ints]:
    """The distinct values, taking those within `blur` of each other as one, and their counts."""
    distinct, counts = np.unique(values, return_counts=True)
    level = np.append(0, np.cumsum(np.diff(distinct) > blur))
    total = np.bincount(level, counts)
    return np.bincount(level, distinct * counts) / total, total.astype(np.int64)


def fit_axis(values: Floats, blur: float, step: float | None) -> tuple[float, float]:
    """A centre and the step between centres, which is NaN if there is one level and no `step` is given."""
    levels, counts = _levels(values, blur)
    common = counts >= min(np.median(counts) / 3, 5)  # a misplaced row must not set the step
    levels, counts = levels[common], counts[common]
    anchor = float(levels[counts.argmax()])
    if step is not None or len(levels) == 1:
        return anchor, step or np.nan
    gaps = np.diff(levels)
    guess = np.quantile(gaps, 0.2, weights=np.minimum(counts[1:], counts[:-1]), method="inverted_cdf")
    guess = gaps[(gaps > 0.6 * guess) & (gaps < 1.6 * guess)].mean()
    runs = np.split(np.arange(len(levels)), np.flatnonzero(gaps > STRAY_GAP * guess) + 1)
    main = levels[max(runs, key=lambda run: counts[run].sum())]
    if len(main) == 1:
        return anchor, float(guess)
    index = np.append(0, np.cumsum(np.rint(np.diff(main) / guess)))
    slope, first = np.polyfit(index, main - main[0], 1)
    tidy = float(f"{slope:.4g}")
    # Prefer a round step where it fits as well.
    if np.ptp(main - tidy * index) <= np.ptp(main - slope * index) * 1.5 + 1e-6:
        return float(np.mean(main - tidy * index)), tidy
    return float(first + main[0]), float(f"{slope:.9g}")


def fit_grid(xyz: Floats, size: list[float] | None, rotation: float | None) -> Grid:
    plan = np.unique(xyz[:, 0] + 1j * xyz[:, 1])
    points = np.column_stack([plan.real, plan.imag])
    spacing, bearing = 0.0, 0.0
    if len(plan) > 1:
        sample = slice(None, None, len(plan) // 3000 + 1)
        offset = plan[KDTree(points).query(points[sample], 2)[1][:, 1]] - plan[sample]
        spacing = float(np.median(np.abs(offset)))
        # A square lattice looks the same every 90°.
        bearing = -float(np.degrees(np.angle(((offset / np.abs(offset)) ** 4).mean()))) / 4

    def fitted(angle: float) -> Grid:
        along = turned(xyz, angle)
        blurs = (spacing / 20 if not angle else spacing / 4,) * 2 + (max(spacing / 200, 1e-6),)
        axes = [fit_axis(along[:, a], blurs[a], size[a] if size else None) for a in range(3)]
        return Grid(np.array([first for first, _ in axes]), np.array([step for _, step in axes]), angle)

    def misfit(grid: Grid) -> float:
        if np.nanmin([*grid.step[:2], np.inf]) < 0.4 * spacing and not size:
            return np.inf
        position = grid._replace(step=np.nan_to_num(grid.step, nan=spacing or 1)).position(
            xyz[:: len(xyz) // 20_000 + 1]
        )[:, :2]
        lone = np.isnan(grid.step[:2])
        return float(np.quantile(np.abs(position - np.where(lone, 0, np.rint(position))).max(axis=1), 0.8))

    if rotation is not None:
        return fitted(rotation)
    upright = fitted(0.0)
    if misfit(upright) < 1e-3 or abs(bearing) < 1e-3:
        return upright
    rough = fitted(bearing)
    if np.isnan(rough.step[:2]).any():
        return upright
    cell = np.rint(rough.position(np.column_stack([points, np.zeros(len(points))]))[:, :2]) @ (rough.step[:2] * (1, 1j))
    bearing = -float(np.degrees(np.angle(((plan - plan.mean()) * np.conj(cell - cell.mean())).sum())))
    return min(
        (upright, fitted(round(bearing, 1)), fitted(round(bearing, 5))),
        key=lambda grid: misfit(grid) + 1e-4 * (grid.rotation != round(grid.rotation, 1)),
    )


def strays(cell: Ints) -> Flags:
    """The few blocks that lie far from all the others."""
    far = np.zeros(len(cell), np.bool_)
    for index in cell.T:
        levels, counts = np.unique(index, return_counts=True)
        run = np.append(0, np.cumsum(np.diff(levels) > STRAY_GAP))
        small = np.bincount(run, counts) <= max(1, len(cell) // 100)
        if not small.all():
            far |= np.isin(index, levels[small[run]])
    return far
