"""The regular grid on which a model's rows lie."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from orecast.arrays import Flags, Floats, Ints

STRAY_GAP = 200  # empty cells along an axis, beyond which a few blocks are strays
WELL_FITTED = 0.05  # of a cell: most rows lie this near to their centres on a grid that is the model's own
OBLIQUE = 10.0  # degrees; a nearest neighbour this far from the usual bearing lies on a diagonal
ALIKE = 1.0  # degrees; the same, among sub-blocks, whose diagonals lie closer
LEVELS_SAMPLED, HEADINGS_TRIED = 6, 2


class Grid(NamedTuple):
    """In the source's units. The y axis of the grid points `rotation` degrees clockwise from north."""

    first: Floats  # (3,) the centre of cell 0, along the grid's own axes
    step: Floats  # (3,); the last is negative where z grows downward
    rotation: float = 0.0

    def position(self, xyz: Floats) -> Floats:
        """In cells, with a fraction where a point is off a centre."""
        return (turned(xyz, self.rotation) - self.first) / self.step

    def centres(self, cell: Ints | Floats) -> Floats:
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


def levels_of(values: Floats, blur: float) -> tuple[Floats, Ints]:
    """The distinct values, taking those within `blur` of each other as one, and their counts."""
    distinct, counts = np.unique(values, return_counts=True)
    level = np.append(0, np.cumsum(np.diff(distinct) > blur))
    total = np.bincount(level, counts)
    return np.bincount(level, distinct * counts) / total, total.astype(np.int64)


def fit_axis(values: Floats, blur: float, step: float | None) -> tuple[float, float]:
    """A centre and the step between centres, which is NaN if there is one level and no `step` is given."""
    levels, counts = levels_of(values, blur)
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


class Neighbours(NamedTuple):
    """How the blocks' columns stand to their nearest neighbours, in plan."""

    plan: Floats  # the distinct positions, as x + iy
    spacing: float
    bearing: float  # of the grid's y axis, above −45° and up to 45°: a lattice has an axis every 90°

    @classmethod
    def of(cls, xyz: Floats) -> "Neighbours":
        plan = np.unique(xyz[:, 0] + 1j * xyz[:, 1])
        if len(plan) == 1:
            return cls(plan, 0.0, 0.0)
        points, sample = np.column_stack([plan.real, plan.imag]), slice(None, None, len(plan) // 3000 + 1)
        offset = plan[KDTree(points).query(points[sample], 2)[1][:, 1]] - plan[sample]
        heading = (offset / np.abs(offset)) ** 4
        # The usual heading is the one that most others are near.
        some = heading[:: len(heading) // 200 + 1]
        near = np.abs(np.angle(heading / some[:, None])) < np.radians(4 * OBLIQUE)
        usual = heading[near[near.sum(axis=1).argmax()]].mean()
        return cls(plan, float(np.median(np.abs(offset))), _within_45(-float(np.degrees(np.angle(usual))) / 4))


def likely_rotations(xyz: Floats) -> list[float]:
    """The rotations worth trying for rows of mixed sizes, the likeliest first.

    On one level, most rows have their nearest neighbour straight along an axis of the grid.
    """
    level = pd.factorize(xyz[:, 2])[0]
    rows = np.unique(xyz[np.isin(level, np.argsort(-np.bincount(level), kind="stable")[:LEVELS_SAMPLED])], axis=0)
    apart = rows * (1, 1, 1e6)  # so that no neighbour is found on another level
    sample = apart[:: len(apart) // 1000 + 1]
    offset = apart[KDTree(apart).query(sample, 2)[1][:, 1]] - sample if len(rows) > 1 else np.empty((0, 3))
    offset = offset[offset[:, 2] == 0, :2] @ (1, 1j)
    heading, rotations = (offset / np.abs(offset)) ** 4, [0.0]
    for _ in range(HEADINGS_TRIED):
        if not len(heading):
            break
        near = np.abs(np.angle(heading / heading[:, None])) < np.radians(4 * ALIKE)
        usual = near[near.sum(axis=1).argmax()]
        rough = -float(np.degrees(np.angle(heading[usual].mean()))) / 4
        bearing = _within_45(_straightened(rows, rough, float(np.abs(offset).min()) / 5))
        if abs(bearing - round(bearing, 1)) < 1e-3:
            rotations.append(round(bearing, 1) + 0.0)
        rotations.append(round(bearing, 5) + 0.0)
        heading = heading[~usual]
    return list(dict.fromkeys(rotations))


def _straightened(xyz: Floats, bearing: float, blur: float) -> float:
    """The bearing at which the lines of rows, over their whole length, have no drift to either side."""
    across, along, z = turned(xyz, bearing).T
    order = np.lexsort((across, z))
    across, along = across[order], along[order]
    line = np.append(0, np.cumsum((np.diff(across) > blur) | (np.diff(z[order]) != 0)))
    across, along = (values - (np.bincount(line, values) / np.bincount(line))[line] for values in (across, along))
    if not along.any() or np.abs(across).max() > 5 * blur:  # there are no such lines, or they run into each other
        return bearing
    return bearing + float(np.degrees((across @ along) / (along @ along)))


def _within_45(bearing: float) -> float:
    return bearing + 90 if round(bearing, 1) <= -45 else bearing


def quarter_turn(rotation: float) -> float:
    """The same grid with its axes swapped, at a rotation above −90° and up to 90°."""
    return round(rotation - 90 if rotation > 0 else rotation + 90, 5)


def _fitted(xyz: Floats, spacing: float, rotation: float, size: list[float] | None = None) -> Grid:
    along = turned(xyz, rotation)
    across = spacing / 4 if rotation else spacing / 20
    blurs = (across, across, max(spacing / 200, 1e-6))
    axes = [fit_axis(along[:, axis], blurs[axis], size[axis] if size else None) for axis in range(3)]
    return Grid(np.array([first for first, _ in axes]), np.array([step for _, step in axes]), rotation)


def _misfit(grid: Grid, xyz: Floats, spacing: float) -> float:
    """How far from a centre most rows lie in plan, in cells."""
    lone = np.isnan(grid.step[:2])
    filled = grid._replace(step=np.nan_to_num(grid.step, nan=spacing or 1))
    position = filled.position(xyz[:: len(xyz) // 20_000 + 1])[:, :2]
    return float(np.quantile(np.abs(position - np.where(lone, 0, np.rint(position))).max(axis=1), 0.8))


def fit_grid(xyz: Floats, rotation: float | None) -> Grid:
    """The coarsest grid that holds the rows.

    A grid that is turned by 45° also lies on an upright one, of which it fills every other cell.
    """
    plan, spacing, bearing = Neighbours.of(xyz)
    if rotation is not None:
        return _fitted(xyz, spacing, rotation)
    upright = _fitted(xyz, spacing, 0.0)
    if abs(bearing) < 1e-3:
        return upright
    rough = _fitted(xyz, spacing, bearing)
    if np.isnan(rough.step[:2]).any():
        return upright
    points = np.column_stack([plan.real, plan.imag, np.zeros(len(plan))])
    cell = np.rint(rough.position(points)[:, :2]) @ (rough.step[:2] * (1, 1j))
    bearing = -float(np.degrees(np.angle(((plan - plan.mean()) * np.conj(cell - cell.mean())).sum())))

    def misfit(grid: Grid) -> float:
        too_fine = np.nanmin([*grid.step[:2], np.inf]) < 0.4 * spacing  # any points lie on a fine enough grid
        return np.inf if too_fine else _misfit(grid, xyz, spacing)

    tidy, exact = (_fitted(xyz, spacing, round(_within_45(bearing), decimals) + 0.0) for decimals in (1, 5))
    rotated = tidy if misfit(tidy) <= 1.2 * misfit(exact) + 1e-4 else exact
    coarser = rotated.step[:2].prod() > 1.5 * upright.step[:2].prod()
    if misfit(rotated) < WELL_FITTED and coarser:
        return rotated
    return rotated if misfit(upright) >= 1e-3 and misfit(rotated) < misfit(upright) else upright


def grid_of_size(xyz: Floats, size: list[float], found: Grid, rotation: float | None) -> Grid:
    """The grid of blocks of a stated size. `found` is what the rows show alone, which may have its axes swapped."""
    if np.allclose(found.step, size, rtol=1e-9):
        return found
    neighbours = Neighbours.of(xyz)
    rotations = [rotation]
    if rotation is None:
        likely = [found.rotation, *likely_rotations(xyz)]
        rotations = list(dict.fromkeys([*likely, *map(quarter_turn, likely)]))
    tried = []
    for angle in rotations:
        grid = _fitted(xyz, neighbours.spacing, angle or 0.0, size)
        tried.append((_misfit(grid, xyz, neighbours.spacing), grid))
    least = min(misfit for misfit, _ in tried)
    return next(grid for misfit, grid in tried if least > 2 * WELL_FITTED or misfit <= 2 * least + 0.01)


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
