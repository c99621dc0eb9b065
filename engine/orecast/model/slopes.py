"""Precedence from a slope angle.

A block needs every block whose centre lies in or on the upward cone from its own centre, up to
`benches` above. Most of those arcs follow from shorter ones. An arc is left out only where a
block of rock really stands between its ends and passes the need on, so the graph is exact next
to air, voids and the model's edges.
"""

import numpy as np

from orecast.arrays import Flags, Ints, kernel
from orecast.errors import InputError
from orecast.model.precedence import Precedence

ON_THE_CONE = 1e-6  # metres
MOST_OFFSETS = 20_000


def cone(size: tuple[float, float, float], angle: float, benches: int, extent: Ints) -> Ints:
    """The (offsets, 3) cell steps inside the cone that fit a grid of `extent`; lowest bench first."""
    layers, total = [np.empty((0, 3), np.int32)], 0
    for bench in range(1, min(benches, int(extent[2]) - 1) + 1):
        radius = bench * size[2] / np.tan(np.radians(angle)) + ON_THE_CONE
        nx, ny = (int(min(radius / size[axis], extent[axis] - 1)) for axis in (0, 1))
        i, j = np.meshgrid(np.arange(-nx, nx + 1), np.arange(-ny, ny + 1), indexing="ij")
        inside = np.hypot(i * size[0], j * size[1]) <= radius
        layers.append(np.column_stack([i[inside], j[inside], np.full(inside.sum(), bench)]).astype(np.int32))
        total += len(layers[-1])
        if total > MOST_OFFSETS:
            raise InputError(
                f"A slope of {angle:g}° over {benches} benches puts more than {MOST_OFFSETS:,} blocks above "
                "each block. Check that slopes.angle is in degrees from the horizontal, or lower slopes.benches."
            )
    return np.concatenate(layers)


def slope_precedence(cell: Ints, size: tuple[float, float, float], angle: float, benches: int) -> Precedence:
    """The arcs among blocks at the (blocks, 3) grid cells `cell`, whose third index grows upward."""
    extent = cell.max(axis=0) + 1
    offsets = cone(size, angle, benches, extent)
    # A margin of air around the grid spares the kernel every bounds check.
    reach = np.abs(offsets).max(axis=0, initial=0)
    shape = extent + reach * (2, 2, 1)
    stride = np.array([1, shape[0], shape[0] * shape[1]], np.int64)
    position = (cell + reach * (1, 1, 0)) @ stride
    number = np.full(int(np.prod(shape, dtype=np.int64)), -1, np.int32)
    number[position] = np.arange(len(cell))
    in_cone = np.zeros(reach * (4, 4, 1) + 1, np.bool_)
    in_cone[tuple((offsets + reach * (2, 2, 0)).T)] = True
    via_start, via = _stepping_stones(offsets, in_cone)
    return Precedence(*_arcs(number, position, offsets @ stride, via_start, via))


@kernel
def _stepping_stones(offsets: Ints, in_cone: Flags) -> tuple[Ints, Ints]:
    """For each offset, the shorter ones whose own cone holds it."""
    x, y = in_cone.shape[0] // 2, in_cone.shape[1] // 2
    start, via = np.zeros(len(offsets) + 1, np.int64), np.empty(0, np.int32)
    for filling in (False, True):
        found = 0
        for far in range(len(offsets)):
            for near in range(far):
                rise = offsets[far, 2] - offsets[near, 2]
                if rise == 0:
                    break
                if in_cone[x + offsets[far, 0] - offsets[near, 0], y + offsets[far, 1] - offsets[near, 1], rise]:
                    if filling:
                        via[found] = near
                    found += 1
            start[far + 1] = found
        if not filling:
            via = np.empty(found, np.int32)
    return start, via


@kernel
def _arcs(number: Ints, position: Ints, step: Ints, via_start: Ints, via: Ints) -> tuple[Ints, Ints]:
    start, needs, arcs = np.zeros(len(position) + 1, np.int64), np.empty(len(position) + len(step), np.int32), 0
    for block in range(len(position)):
        if arcs + len(step) > len(needs):
            needs = np.concatenate((needs, needs))
        here = position[block]
        for offset in range(len(step)):
            above = number[here + step[offset]]
            if above < 0:
                continue
            for stone in range(via_start[offset], via_start[offset + 1]):
                if number[here + step[via[stone]]] >= 0:
                    break
            else:
                needs[arcs] = above
                arcs += 1
        start[block + 1] = arcs
    return start, needs[:arcs].copy()
