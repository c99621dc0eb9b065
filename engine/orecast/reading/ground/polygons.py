"""Closed outlines in plan, such as a lease or a river, as a category column."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from orecast import text
from orecast.arrays import Flags, Floats
from orecast.errors import InputError
from orecast.inputs.block_column import BlockColumn
from orecast.inputs.read_options import option
from orecast.reading.blocks import Blocks
from orecast.reading.files.unpack import only_file
from orecast.reading.ground import dxf
from orecast.reading.ground.surface import extent
from orecast.tick import Tick

OUTSIDE = "outside"
NUDGE = 1e-6  # of the way to its middle, so that a hole may touch the outline around it
SAME_AREA = 1e-3  # outlines whose areas and boxes differ by less are one, as a hatch and its boundary are


def with_polygons(blocks: Blocks, files: dict[str, str], scratch: Path, notes: list[str], tick: Tick) -> Blocks:
    """Each block gets the layer of the outline around its centre."""
    others = dict(blocks.others)
    plan, column = np.unique(blocks.xyz[:, 0] + 1j * blocks.xyz[:, 1], return_inverse=True)
    centres = np.column_stack([plan.real, plan.imag])
    for name, file in files.items():
        name = " ".join(name.split())
        if not name or name.lower() in [taken.lower() for taken in others]:
            raise InputError(f"A column cannot be called '{name}' here. Give {option('polygons')} a name of its own.")
        path = only_file(Path(file), scratch, tick)
        outlines = dxf.read_outlines(path, notes, tick)
        layers = _layers_at(centres, outlines, path.name, notes)
        others[name] = BlockColumn.of_labels(layers).take(column)
        if (layers == OUTSIDE).all():
            drawn = extent(np.vstack([outline.ring for outline in outlines]))
            notes.append(
                f"No block lies inside an outline of {path.name}, so '{name}' is '{OUTSIDE}' throughout. The outlines "
                f"span {drawn}, and the model {extent(centres)}. Check that both use the same coordinates."
            )
        else:
            counts = others[name].series().value_counts().items()
            found = text.listed([f"'{layer}' in {text.count(count, 'block')}" for layer, count in counts], 8)
            notes.append(f"The column '{name}' was made from {path.name}: {found}.")
    return replace(blocks, others=others)


def _layers_at(points: Floats, outlines: list[dxf.Outline], source: str, notes: list[str]) -> np.ndarray:
    """Where layers overlap, the one with the smaller outline holds."""
    layers = np.full(len(points), OUTSIDE, object)
    least, overlap = np.full(len(points), np.inf), False
    for layer in sorted({outline.layer for outline in outlines}):
        area = _enclosing_area(points, [outline.ring for outline in outlines if outline.layer == layer])
        overlap |= bool((np.isfinite(area) & np.isfinite(least)).any())
        layers[area < least] = layer
        least = np.minimum(least, area)
    if overlap:
        notes.append(
            f"Layers of {source} overlap, and there the smaller outline holds. To keep both, give each its own file."
        )
    return layers


def _enclosing_area(points: Floats, rings: list[Floats]) -> Floats:
    """The area of the outline that holds each point, or infinity. An outline wholly within another is a hole in it."""
    rings = sorted(rings, key=_area, reverse=True)
    areas = np.array([_area(ring) for ring in rings])
    boxes = np.array([[*ring.min(axis=0), *-ring.max(axis=0)] for ring in rings])
    depths = np.zeros(len(rings), np.int64)
    deepest, enclosing = np.full(len(points), -1), np.full(len(points), np.inf)
    for index, ring in enumerate(rings):
        slack = SAME_AREA * np.sqrt(areas[index])
        around = np.flatnonzero((boxes[:index] <= boxes[index] + slack).all(axis=1))
        same_box = (boxes[around] >= boxes[index] - slack).all(axis=1)
        same_middle = [np.hypot(*(_middle(rings[other]) - _middle(ring))) <= slack for other in around]
        twins = around[same_box & np.array(same_middle, bool) & (areas[around] <= areas[index] * (1 + SAME_AREA))]
        if len(twins):
            depths[index] = depths[twins[0]]
            continue
        nudged = ring + NUDGE * (ring.mean(axis=0) - ring)
        depths[index] = max((depths[other] + 1 for other in around if _inside(nudged, rings[other]).all()), default=0)
        held = _inside(points, ring) & (depths[index] >= deepest)
        deepest[held] = depths[index]
        enclosing[held] = np.inf if depths[index] % 2 else areas[index]
    return enclosing


def _area(ring: Floats) -> float:
    x, y = (ring - ring[0]).T
    return float(abs(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2)


def _middle(ring: Floats) -> Floats:
    """The centre of the outline's length, which does not depend on where its vertices are."""
    following = np.roll(ring, -1, axis=0)
    return np.asarray(np.average((ring + following) / 2, axis=0, weights=np.hypot(*(following - ring).T) + 1e-12))


def _inside(points: Floats, ring: Floats) -> Flags:
    """A point is inside if a line from it to the east crosses the outline an odd number of times."""
    near = np.flatnonzero(((points >= ring.min(axis=0)) & (points <= ring.max(axis=0))).all(axis=1))
    near = near[np.argsort(points[near, 1])]
    x, y = points[near].T
    following = np.roll(ring, -1, axis=0)
    first, last = np.sort([np.searchsorted(y, ring[:, 1]), np.searchsorted(y, following[:, 1])], axis=0)
    inside = np.zeros(len(points), np.bool_)
    for edge in np.flatnonzero(last > first):
        (x0, y0), (x1, y1), beside = ring[edge], following[edge], slice(first[edge], last[edge])
        inside[near[beside]] ^= x[beside] < x0 + (y[beside] - y0) * (x1 - x0) / (y1 - y0)
    return inside
