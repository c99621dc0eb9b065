"""Sub-blocks: finding their parents, and finding their sizes where no column is named as one."""

import itertools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from orecast.arrays import Flags, Floats, Ints
from orecast.inputs.read_options import ReadOptions
from orecast.reading.geometry.grid import Grid, Neighbours, fit_grid, likely_rotations, quarter_turn, rounding, turned

WHOLE = 0.999  # of a parent's side
PROUD = 0.02  # of a parent's side: by this much a sub-block may stick out of it, as sizes are rounded
TOUCHING = 0.35  # of the rows that follow each other along an axis, at least this share touch
FINEST_SPLIT = 16
MOST_SIDES = 4  # tried for a parent along one axis


def fitting_slack(sizes: Floats, parent: Floats) -> Floats:
    """How far from its parent's centre each row may lie, in parents."""
    return 0.5 - sizes / parent / 2 + PROUD


def parents(xyz: Floats, sizes: Floats, parent: Floats, options: ReadOptions, rotation: float | None) -> Grid:
    """The grid of parents in which most rows fit. `rotation` is None where it has to be found."""

    def misfits(grid: Grid) -> int:
        position = grid.position(xyz)
        return int((np.abs(position - np.rint(position)) > fitting_slack(sizes, parent)).any(axis=1).sum())

    tried = []
    for angle in _rotations(xyz, sizes, parent) if rotation is None else [rotation]:
        grid = _aligned(xyz, sizes, parent, options, angle)
        tried.append((misfits(grid), grid))
        if not tried[-1][0]:
            break
    return min(tried, key=lambda attempt: attempt[0])[1]


def _rotations(xyz: Floats, sizes: Floats, parent: Floats) -> Iterator[float]:
    """Blocks of one size in plan lie on a grid of their own, which is turned as the parents are."""
    yield 0.0
    kind = pd.factorize(sizes[:, 0] + 1j * sizes[:, 1])[0]
    whole = (sizes[:, :2] > WHOLE * parent[:2]).all(axis=1)
    groups = [rows for rows in (whole, kind == np.bincount(kind).argmax()) if rows.any()]
    found = [fit_grid(xyz[rows], None).rotation for rows in groups]
    found += likely_rotations(xyz)
    for angle in dict.fromkeys(found):
        yield from (angle, quarter_turn(angle))


def _aligned(xyz: Floats, sizes: Floats, parent: Floats, options: ReadOptions, rotation: float) -> Grid:
    """Parents line up with the stated origin; or along each axis with a whole block, or else with the lowest face."""
    if options.origin is not None:
        return Grid(turned(np.array([options.origin]), rotation)[0] + parent / 2, parent, rotation)
    faces, whole = turned(xyz, rotation) - sizes / 2, sizes > WHOLE * parent
    if whole.all(axis=1).any():
        origin = faces[whole.all(axis=1).argmax()]
    else:
        origin = np.where(whole.any(axis=0), faces[whole.argmax(axis=0), np.arange(3)], faces.min(axis=0))
    return Grid(origin + parent / 2, parent, rotation)


def datamine_parents(xyz: Floats, sizes: Floats, values: dict[str, Floats]) -> Grid | None:
    """Datamine numbers each sub-block's parent but may omit the parent's size, which the two then fix."""
    if not {"ijk", "x0", "y0", "z0", "ny", "nz"} <= set(values) or np.isnan(values["ijk"]).any():
        return None
    origin, rows, benches = np.array([values[f"{axis}0"][0] for axis in "xyz"]), values["ny"][0], values["nz"][0]
    index = np.column_stack(
        [values["ijk"] // (rows * benches), values["ijk"] // benches % rows, values["ijk"] % benches]
    )
    least = ((xyz + sizes / 2 - origin) / (index + 1)).max(axis=0)
    most = np.where(index > 0, (xyz - sizes / 2 - origin) / np.maximum(index, 1), np.inf).min(axis=0)
    if not (least <= most * 1.001).all():
        return None
    parent = np.array(
        [
            next((s for d in range(6) if low * 0.9999 <= (s := round(float(low), d)) <= high * 1.0001), low)
            for low, high in zip(least, most, strict=True)
        ]
    )
    return Grid(origin + parent / 2, parent) if (sizes < 0.999 * parent).any() else None


class _Lines(NamedTuple):
    """The pairs of rows that follow each other along one axis, with their other two coordinates the same."""

    before: Ints
    after: Ints
    gap: Floats  # between their centres

    def fit(self, size: Floats, blur: float) -> float:
        """The share of the pairs that touch if rows have this size; 0 if some overlap."""
        spare = self.gap - (size[self.before] + size[self.after]) / 2
        allowed = blur + 2e-3 * self.gap
        if not len(spare) or not (size > 0).all() or (spare < -allowed).mean() > 0.01:
            return 0.0
        return float((np.abs(spare) <= allowed).mean())


class _Turned(NamedTuple):
    """The rows along the axes of a grid with some rotation."""

    rotation: float
    along: Floats
    blur: float  # positions nearer than this are the same
    lines: list[_Lines]


def _each_rotation(xyz: Floats, rotation: float | None) -> Iterator[_Turned]:
    neighbours = Neighbours.of(xyz)
    for angle in likely_rotations(xyz) if rotation is None else [rotation]:
        along = turned(xyz, angle)
        blur = neighbours.spacing / 20 if angle else min(2 * rounding(xyz.ravel()), neighbours.spacing / 20)
        level = [_level(values, blur) for values in along.T]
        lines = []
        for axis in range(3):
            first, second = (level[other] for other in range(3) if other != axis)
            order = np.lexsort((level[axis], first, second))
            before, after = order[:-1], order[1:]
            follows = (first[before] == first[after]) & (second[before] == second[after])
            follows &= level[axis][before] != level[axis][after]
            before, after = before[follows], after[follows]
            lines.append(_Lines(before, after, along[after, axis] - along[before, axis]))
        yield _Turned(angle, along, blur, lines)


def _level(values: Floats, blur: float) -> Ints:
    distinct, which = np.unique(values, return_inverse=True)
    return np.append(0, np.cumsum(np.diff(distinct) > blur))[which]


def size_columns(xyz: Floats, candidates: dict[int, Floats], rotation: float | None) -> list[int] | None:
    """The columns that behave as sizes along x, y and z: with them, blocks touch their neighbours and never overlap."""
    positive = {column: values for column, values in candidates.items() if (values > 0).all()}
    for rows in _each_rotation(xyz, rotation) if positive else ():
        chosen: list[int] = []
        for lines in rows.lines:
            fits = {column: lines.fit(values, rows.blur) for column, values in positive.items()}
            best = max(fits, key=lambda column: (fits[column], column not in chosen))
            if fits[best] >= TOUCHING:
                chosen.append(best)
        if len(chosen) == 3 and any(np.ptp(positive[column]) > 0 for column in chosen):
            return chosen
    return None


class Inferred(NamedTuple):
    grid: Grid
    sizes: Floats  # (rows, 3)


class _Split(NamedTuple):
    """One way to see an axis as parents that are cut into equal parts."""

    side: float
    centre: float  # of one parent
    cell: Ints  # (rows,)
    parts: Ints  # (rows,) the fewest equal parts of a parent of which the row's centre is the centre of one


def inferred_sizes(xyz: Floats, parent: list[float] | None, rotation: float | None) -> Inferred | None:
    """The sizes that the centres imply, if they are those of parents and of equal parts of parents."""
    for rows in _each_rotation(xyz, rotation):
        splits = [list(_splits(rows, axis, parent[axis] if parent else None)) for axis in range(3)]
        readings = [found for split in itertools.product(*splits) if (found := _tiled(rows, split))]
        if readings:
            fullest = max(fill for fill, _ in readings)
            # Larger parents can hold the same blocks, so take the smallest that leaves no more holes.
            best = min((found for fill, found in readings if fill > 0.95 * fullest), key=lambda f: f.grid.step.prod())
            return best if (best.sizes < WHOLE * best.grid.step).any() else None
    return None


def _splits(rows: _Turned, axis: int, stated: float | None) -> Iterator[_Split]:
    """Two whole parents side by side are a parent's side apart, so the usual gaps are the sides worth trying."""
    lines, position = rows.lines[axis], rows.along[:, axis]
    if not len(lines.gap):
        return
    kind = _level(lines.gap, rows.blur)
    for usual, _ in Counter(kind.tolist()).most_common(None if stated else MOST_SIDES):
        side = float(f"{lines.gap[kind == usual].mean():.4g}")
        if stated and abs(side - stated) > rows.blur:
            continue
        side, starts = stated or side, position[lines.before[kind == usual]]
        phase = np.rint((starts - starts[0]) / side * FINEST_SPLIT).astype(np.int64) % FINEST_SPLIT
        centre = float(starts[phase == np.bincount(phase).argmax()][0])
        cell, inside = np.divmod((position - centre) / side + 0.5, 1)
        parts = np.zeros(len(position), np.int64)
        for count in range(FINEST_SPLIT, 0, -1):
            miss = np.abs(inside * count % 1 - 0.5)  # in parts
            parts[miss <= min(rows.blur * count / side + 1e-3, 0.01 * count, 0.1)] = count
        if parts.all():
            yield _Split(side, centre, cell.astype(np.int64), parts)


def _tiled(rows: _Turned, splits: tuple[_Split, ...]) -> tuple[float, Inferred] | None:
    """The share of their box that the rows fill under these splits, and the reading; None if it cannot be right."""
    cell = np.column_stack([split.cell for split in splits])
    owner = pd.DataFrame(cell).groupby([0, 1, 2], sort=False).ngroup().to_numpy()
    parts = np.column_stack([_parts(split.parts, owner) for split in splits])
    side = np.array([split.side for split in splits])
    sizes = side / parts
    # A file may list each block once for every scenario.
    distinct: Flags = ~pd.DataFrame(rows.along).duplicated().to_numpy()
    filled = np.bincount(owner[distinct], 1 / parts[distinct].prod(axis=1))
    cut = np.bincount(owner, (parts > 1).any(axis=1)) > 0
    if filled.max() > 1.001:
        return None
    if cut.any():
        lone = np.bincount(owner[distinct])[cut] == 1  # more likely a misplaced block than a part of one
        # An odd number of parts has one at the parent's centre, so any regular grid could be read in that way.
        odd = np.bincount(owner, ((parts & (parts - 1)) > 0).any(axis=1)) > 0
        if lone.mean() > 0.5 or (odd.any() and (filled[odd] > 0.999).mean() < 0.9):
            return None
    if any(lines.fit(sizes[:, axis], rows.blur) < TOUCHING for axis, lines in enumerate(rows.lines)):
        return None
    box = ((rows.along + sizes / 2).max(axis=0) - (rows.along - sizes / 2).min(axis=0)).prod()
    grid = Grid(np.array([split.centre for split in splits]), side, rows.rotation)
    return float(filled.sum() * side.prod() / box), Inferred(grid, sizes)


def _parts(fewest: Ints, owner: Ints) -> Ints:
    """Halving may go on to any depth within a parent. Any other cut is the same throughout it."""
    common = np.ones(owner.max() + 1, np.int64)
    np.lcm.at(common, owner, fewest)
    halved = (common & (common - 1)) == 0
    return np.where(halved[owner], fewest, common[owner])
