"""Surfaces and closed outlines from a DXF drawing. ezdxf is slow to import, so it is imported on first use."""

import struct
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from orecast import text
from orecast.arrays import Floats
from orecast.errors import InputError
from orecast.inputs.read_options import option
from orecast.reading import limits
from orecast.reading.ground.surface import Surface, is_named
from orecast.tick import Tick

CURVE_ERROR = 0.01  # in the drawing's unit: how far the chords of a curve may lie from it
CLOSING_GAP = 1e-4  # of an outline's length: ends as near as this meet
MOST_ENTITIES = 5_000_000
MOST_NESTING = 20
_CURVES = ("LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE")
_FAULTS = (OSError, ValueError, LookupError, TypeError, ArithmeticError, StopIteration, RuntimeError, struct.error)


class Outline(NamedTuple):
    layer: str
    ring: Floats  # (vertices, 2)


@contextmanager
def _drawing(path: Path, tick: Tick) -> Iterator[list[tuple[str, Any]]]:
    """Each entity with its layer. Whatever goes wrong with them meanwhile is reported as damage."""
    import ezdxf
    from ezdxf.filemanagement import readfile

    entities: list[tuple[str, Any]] = []
    visited = 0

    def gather(found: Iterable[Any], outer_layer: str, depth: int) -> None:
        nonlocal visited
        limits.check(depth, MOST_NESTING, f"The depth of blocks within blocks in {path.name}", "Explode them.")
        for entity in found:
            visited += 1
            limits.check(visited, MOST_ENTITIES, f"The number of entities in {path.name}", "Export fewer layers.")
            layer = entity.dxf.get("layer", "0") if entity.dxf.is_supported("layer") else "0"
            if layer == "0":  # within a block, this stands for the layer on which the block is placed
                layer = outer_layer
            if entity.dxftype() != "INSERT":
                entities.append((layer, entity))
                continue
            for placed in entity.multi_insert() if entity.mcount > 1 else [entity]:
                visited += 1
                gather(placed.virtual_entities(), layer, depth + 1)

    tick(f"Reading {path.name}", 0.9)
    try:
        gather(readfile(path).modelspace(), "0", 0)
        yield entities
    except InputError:
        raise
    except (ezdxf.DXFError, *_FAULTS):
        raise InputError(f"{path.name} is damaged, cut short or not a DXF drawing. Save it again as DXF.") from None


def _is_mesh(entity: Any) -> bool:
    if entity.dxftype() == "POLYLINE":
        return bool(entity.is_poly_face_mesh or entity.is_polygon_mesh)
    return entity.dxftype() in ("MESH", "3DFACE")


def _faces(entity: Any) -> Iterator[Any]:
    """Triangles, each as its three corners."""
    from ezdxf.render import MeshBuilder

    if entity.dxftype() == "3DFACE":
        corners = entity.wcs_vertices()
        yield from ((corners[0], corners[last - 1], corners[last]) for last in range(2, len(corners)))
    else:
        mesh = MeshBuilder.from_mesh(entity) if entity.dxftype() == "MESH" else MeshBuilder.from_polyface(entity)
        yield from mesh.tessellation(max_vertex_count=3)


def _lines(entity: Any) -> list[Floats]:
    """The (vertices, 3) of each line that the entity draws, with curves as short chords."""
    from ezdxf import path

    if entity.dxftype() in ("HATCH", "MPOLYGON"):
        paths = [part for whole in path.from_hatch(entity) for part in whole.sub_paths()]
    elif entity.dxftype() in _CURVES and not _is_mesh(entity):
        paths = [path.make_path(entity)]
    else:
        return []
    return [np.array([vertex.xyz for vertex in line.flattening(CURVE_ERROR)]) for line in paths if len(line)]


def _layers(layers: Iterable[str]) -> str:
    return text.listed([f"'{layer}'" for layer in sorted(set(layers))], 8)


def read_surface(path: Path, wanted: str | None, notes: list[str], tick: Tick) -> Surface:
    """From the faces if there are any, and otherwise from the points and lines. `wanted` may name layers."""
    with _drawing(path, tick) as entities:
        named = [(layer, entity) for layer, entity in entities if is_named(layer, wanted)]
        faces, lines = [], []
        for layer, entity in named or entities:
            if _is_mesh(entity):
                faces += [(layer, np.array([corner.xyz for corner in face])) for face in _faces(entity)]
            elif entity.dxftype() == "POINT":
                lines.append((layer, np.array([entity.dxf.location.xyz])))
            elif entity.dxftype() in _CURVES:
                lines += [(layer, line) for line in _lines(entity)]
    if not faces and not lines:
        raise InputError(f"{path.name} has no faces, contours or points. Export the topography as one of those.")
    used = faces or lines
    # Frames, grids and symbols are drawn flat at zero, whereas a contour at zero shares its layer with others.
    raised = {layer for layer, part in used if part[:, 2].any()}
    if raised:
        used = [(layer, part) for layer, part in used if layer in raised]
    read = {layer for layer, _ in used}
    passed = {layer for layer, _ in faces + lines} - read
    if not named and (passed or len(read) > 1):
        others = f", and not from {_layers(passed)}" if passed else ""
        notes.append(
            f"The topography was read from {_layers(read)} in {path.name}{others}. To choose its layers, give "
            f"{option('sheet', 'LAYER')}."
        )
    points = np.vstack([part for _, part in used])
    if faces:
        points, corner = np.unique(points, axis=0, return_inverse=True)
        return Surface(points, triangles=corner.reshape(-1, 3))
    starts = np.delete(np.arange(len(points)), np.cumsum([len(part) for _, part in used]) - 1)
    return Surface(points, segments=np.column_stack([starts, starts + 1]))


def read_outlines(path: Path, notes: list[str], tick: Tick) -> list[Outline]:
    outlines: list[Outline] = []
    unclosed: Counter[str] = Counter()
    with _drawing(path, tick) as entities:
        for layer, entity in entities:
            for line in _lines(entity):
                ring = line[:, :2]
                length = np.hypot(*np.diff(ring, axis=0).T).sum()
                if len(ring) > 3 and np.hypot(*(ring[0] - ring[-1])) <= CLOSING_GAP * length:
                    outlines.append(Outline(layer, ring[:-1]))
                else:
                    unclosed[layer] += 1
    opened = text.listed([f"{count:,} on the layer '{layer}'" for layer, count in unclosed.items()], 8)
    remedy = "Join each outline into one polyline, and close it."
    if not outlines:
        found = f" Its lines are open: {opened}." if unclosed else ""
        raise InputError(f"{path.name} has no closed outline.{found} {remedy}")
    if unclosed:
        notes.append(f"Open lines in {path.name} enclose nothing, and were left out: {opened}. {remedy}")
    return outlines
