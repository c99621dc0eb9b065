"""The pit at the end of each period, as triangles, and as a DXF drawing."""

import io
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from orecast.arrays import Flags, Floats, Ints
from orecast.errors import InputError
from orecast.outcome.blocks import block_periods, ground
from orecast.outcome.result import Result
from orecast.reading.geometry.frame import frame_of
from orecast.reading.geometry.grid import Grid
from orecast.tick import Tick

_COLOURS = (5, 4, 3, 2, 30, 1, 6)  # of AutoCAD's index, from blue to magenta


class Mesh(NamedTuple):
    name: str
    points: Floats  # (points, 3)
    triangles: Ints  # (triangles, 3), anticlockwise in plan


def pit_meshes(result: Result, grid: Grid) -> Iterator[Mesh]:
    """For each period from the first in which rock is mined to the last.

    A point lies at the centre of each column of blocks, on the rock that is left. The mesh covers the columns that
    have been dug, and runs out to their neighbours, which are its crest.
    """
    deposit = result.deposit
    assert deposit is not None
    periods = block_periods(deposit, result.schedule)
    if np.isnan(periods).all():
        return
    # Beyond the model, and where it has no blocks, the ground is as high as it first was at the nearest column.
    first = np.pad(ground(deposit, np.zeros(deposit.blocks, np.bool_))[0], 1, constant_values=np.nan)
    first = first[tuple(ndimage.distance_transform_edt(np.isnan(first), return_distances=False, return_indices=True))]
    for period in range(int(np.nanmin(periods)), int(np.nanmax(periods)) + 1):
        height, lowest = ground(deposit, periods <= period)
        dug = np.pad(lowest >= 0, 1)
        benches = np.where(dug, np.pad(height, 1), first) / deposit.block_size[2]
        used, triangles = np.unique(_triangles(benches, dug), return_inverse=True)
        i, j = np.unravel_index(used, dug.shape)
        cell = np.column_stack([i - 1, j - 1, benches[i, j] - 0.5])
        yield Mesh(f"PERIOD_{period:02}", grid.centres(cell), triangles.reshape(-1, 3))


def _triangles(height: Floats, dug: Flags) -> Ints:
    """Two for each square of columns of which any is dug. It is split along its more level diagonal."""
    number = np.arange(dug.size).reshape(dug.shape)
    corners = np.stack([number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]], axis=-1).reshape(-1, 4)
    corners = corners[dug.ravel()[corners].any(axis=1)]
    z = height.ravel()[corners]
    other_diagonal = np.abs(z[:, 0] - z[:, 2]) > np.abs(z[:, 1] - z[:, 3])
    corners[other_diagonal] = np.roll(corners[other_diagonal], 1, axis=1)
    return corners[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def pit_dxf(result: Result, tick: Tick) -> bytes:
    """In DXF's release 12, which every mining package reads, and the source's coordinates."""
    from ezdxf.addons import r12writer  # ezdxf is slow to import

    assert result.deposit is not None
    meshes, drawing = list(pit_meshes(result, frame_of(result.deposit).grid)), io.StringIO()
    if not meshes:
        raise InputError("This plan mines nothing, so there is no pit to draw.")
    drawing.write(_layer_table([mesh.name for mesh in meshes]))
    with r12writer(drawing) as writer:
        for done, mesh in enumerate(meshes):
            tick("Drawing the pit", done / len(meshes))
            for corners in mesh.points[mesh.triangles].tolist():
                writer.add_3dface([*corners, corners[-1]], layer=mesh.name)  # a triangle repeats its last corner
    return drawing.getvalue().encode("ascii")


def _layer_table(names: list[str]) -> str:
    """ezdxf's quick writer lists no layers, and some programs show only those that are listed."""
    tags: list[tuple[int, object]] = [(0, "SECTION"), (2, "TABLES"), (0, "TABLE"), (2, "LAYER"), (70, len(names))]
    for number, name in enumerate(names):
        tags += [(0, "LAYER"), (2, name), (70, 0), (62, _COLOURS[number % len(_COLOURS)]), (6, "CONTINUOUS")]
    tags += [(0, "ENDTAB"), (0, "ENDSEC")]
    return "".join(f"{code}\n{value}\n" for code, value in tags)
