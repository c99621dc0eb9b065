"""A surface as a file gives it, and its height over a model's grid."""

from typing import NamedTuple

import numpy as np
from scipy import interpolate, spatial

from orecast.arrays import Flags, Floats, Ints
from orecast.errors import InputError

MOST_POINTS = 200_000  # to interpolate between; beyond that, those that crowd one cell are thinned
MOST_STEPS = 200  # into which one segment of a contour is divided
FAR_CELLS = 20  # away from the grid, thinning keeps one point in this many cells each way
CELLS_AT_ONCE = 1_000_000


class Surface(NamedTuple):
    points: Floats  # (points, 3)
    triangles: Ints | None = None  # (triangles, 3) indices into the points
    segments: Ints | None = None  # (segments, 2), of contours and breaklines

    def only(self, kept: Flags) -> "Surface":
        """Without the other points, and without what joins them."""
        number = np.cumsum(kept) - 1
        triangles, segments = (
            None if links is None else number[links[kept[links].all(axis=1)]]
            for links in (self.triangles, self.segments)
        )
        return Surface(self.points[kept], triangles, segments)

    def heights(self, shape: tuple[int, ...]) -> Floats:
        """Over the whole-numbered positions of a plan. The surface's own triangles hold wherever it has them."""
        heights = np.full(shape, -np.inf)
        if self.triangles is not None:
            _drape(self.points[self.triangles], heights)
        if np.isinf(heights).any():
            between = _interpolated(_thinned(self._with_steps(), shape), shape)
            heights = np.where(np.isinf(heights), between, heights)
        return heights

    def _with_steps(self) -> Floats:
        """The points, and more along each segment, so that interpolation follows the line."""
        if self.segments is None:
            return self.points
        start, end = self.points[self.segments.T]
        steps = np.minimum(np.hypot(*(end - start)[:, :2].T), MOST_STEPS).astype(np.int64)
        segment, step = _counted(steps)
        share = (step + 1) / (steps[segment] + 1)
        return np.vstack([self.points, start[segment] + share[:, None] * (end - start)[segment]])


def is_named(name: str, wanted: str | None) -> bool:
    """Whether the option `sheet` names this part of a file. It may list several, with commas between."""
    if wanted is None:
        return False
    return name.strip().lower() in [word.strip().lower() for word in (wanted, *wanted.split(","))]


def extent(points: Floats) -> str:
    """In plan, for a message."""
    (west, south), (east, north) = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
    return f"x {west:.7g} to {east:.7g} and y {south:.7g} to {north:.7g}"


def surface_through(points: Floats, shape: tuple[int, ...]) -> Floats:
    """Linear between the points, and level with the nearest beyond them."""
    if not ((points[:, :2].max(axis=0) >= 0) & (points[:, :2].min(axis=0) <= shape)).all():
        raise InputError("The topography does not lie over the model. Check that both use the same coordinates.")
    return _interpolated(points, shape)


def _interpolated(points: Floats, shape: tuple[int, ...]) -> Floats:
    plan = tuple(np.indices(shape))
    nearest = interpolate.griddata(points[:, :2], points[:, 2], plan, "nearest")
    try:
        linear = interpolate.griddata(points[:, :2], points[:, 2], plan)
    except spatial.QhullError:
        return np.asarray(nearest)
    return np.where(np.isnan(linear), nearest, linear)


def _thinned(points: Floats, shape: tuple[int, ...]) -> Floats:
    """Of the points in each cell, the nearest to its centre."""
    if len(points) <= MOST_POINTS:
        return points
    plan = points[:, :2]
    near = ((plan > -FAR_CELLS) & (plan < np.add(shape, FAR_CELLS))).all(axis=1, keepdims=True)
    centre = np.where(near, np.rint(plan), np.rint(plan / FAR_CELLS) * FAR_CELLS)
    order = np.argsort(np.hypot(*(plan - centre).T), kind="stable")
    return points[order[np.unique(centre[order] @ (1, 1j), return_index=True)[1]]]


def _counted(counts: Ints) -> tuple[Ints, Ints]:
    """Each index as often as its count, and beside it 0, 1, 2 and so on."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def _cross(a: Floats, b: Floats) -> Floats:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]


def _drape(corners: Floats, heights: Floats) -> None:
    """Raise `heights` to the highest of the (triangles, 3, 3) over each position."""
    area = _cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    corners = corners[np.abs(area) > 1e-12]  # a vertical wall has no height of its own
    low = np.clip(np.ceil(corners[..., :2].min(axis=1)), 0, heights.shape).astype(np.int64)
    high = np.clip(np.floor(corners[..., :2].max(axis=1)) + 1, 0, heights.shape).astype(np.int64)
    box = high - low
    counts = box.prod(axis=1)
    batch = np.cumsum(counts) // CELLS_AT_ONCE
    for triangles in np.split(np.arange(len(corners)), np.flatnonzero(np.diff(batch)) + 1):
        owner, place = _counted(counts[triangles])
        owner = triangles[owner]
        cell = low[owner] + np.column_stack(np.divmod(place, box[owner, 1]))
        a, b, c = (corners[owner, corner, :2] - cell for corner in range(3))
        weights = np.column_stack([_cross(b, c), _cross(c, a), _cross(a, b)])
        weights /= weights.sum(axis=1, keepdims=True)
        inside = (weights > -1e-9).all(axis=1)
        np.maximum.at(heights, tuple(cell[inside].T), (weights * corners[owner, :, 2]).sum(axis=1)[inside])
