"""Precedence from slope angles.

A block needs every block whose centre lies in or on the upward cone from its own centre, up to
`benches` above. The cone may differ by bearing, and by the block's zone. Most of those arcs follow
from shorter ones. An arc is left out only where a block of rock really stands between its ends and
passes the need on, so the graph is exact next to air, voids, the model's edges and other zones.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from orecast.arrays import Flags, Ints, int64, kernel, uint64
from orecast.errors import InputError
from orecast.model.precedence import Precedence

ON_THE_CONE = 1e-6  # metres
MOST_OFFSETS = 20_000

# One angle, or (bearing, angle) pairs. Bearings are in degrees clockwise from the grid's y axis.
Wall = float | Sequence[Sequence[float]]


class _Cones(NamedTuple):
    """Over the offsets that lie in any zone's cone."""

    step: Ints  # in the flat grid
    inside: Flags  # (zones, offsets)
    via_start: Ints  # each offset's ways of being two shorter ones
    via: Ints  # (ways, 2)
    basic: Ints  # up to 63 offsets that are no sum of two others
    through: Ints  # (offsets,) a bit for each of those that starts a way to it; none where cones differ by zone


def cones(size: tuple[float, float, float], walls: Sequence[Wall], benches: int, extent: Ints) -> tuple[Ints, Flags]:
    """The (offsets, 3) cell steps that fit a grid of `extent`, lowest bench first, and which cones hold each."""
    pairs = [np.array([(0.0, wall)] if isinstance(wall, int | float) else wall, np.float64) for wall in walls]
    flattest = min(wall[:, 1].min() for wall in pairs)
    layers, members, total = [np.empty((0, 3), np.int32)], [np.empty((len(walls), 0), np.bool_)], 0
    for bench in range(1, min(benches, int(extent[2]) - 1) + 1):
        radius = bench * size[2] / np.tan(np.radians(flattest)) + ON_THE_CONE
        nx, ny = (int(min(radius / size[axis], extent[axis] - 1)) for axis in (0, 1))
        i, j = (index.ravel() for index in np.mgrid[-nx : nx + 1, -ny : ny + 1])
        bearing = np.degrees(np.arctan2(i * size[0], j * size[1]))
        angle = np.array([np.interp(bearing, wall[:, 0], wall[:, 1], period=360) for wall in pairs])
        inside = np.hypot(i * size[0], j * size[1]) <= bench * size[2] / np.tan(np.radians(angle)) + ON_THE_CONE
        used = inside.any(axis=0)
        layers.append(np.column_stack([i[used], j[used], np.full(used.sum(), bench)]).astype(np.int32))
        members.append(inside[:, used])
        total += len(layers[-1])
        if total > MOST_OFFSETS:
            raise InputError(
                f"A slope of {flattest:g}° over {benches} benches puts more than {MOST_OFFSETS:,} blocks above "
                "each block. Check that slopes.angle is in degrees from the horizontal, or lower slopes.benches."
            )
    return np.concatenate(layers), np.ascontiguousarray(np.hstack(members))


def slope_precedence(
    cell: Ints, size: tuple[float, float, float], walls: Sequence[Wall], benches: int, wall_of: Ints | None = None
) -> Precedence:
    """The arcs among blocks at (blocks, 3) cells, whose third index grows upward. `wall_of` defaults to 0."""
    extent = cell.max(axis=0) + 1
    offsets, inside = cones(size, walls, benches, extent)
    # A margin of air around the grid spares the kernel every bounds check.
    reach = np.abs(offsets).max(axis=0, initial=0)
    shape = extent + reach * (2, 2, 1)
    stride = np.array([1, shape[0], shape[0] * shape[1]], np.int64)
    position = (cell + reach * (1, 1, 0)) @ stride
    number = np.full(int(np.prod(shape, dtype=np.int64)), -1, np.int32)
    number[position] = np.arange(len(cell))
    offset_at = np.full(reach * (4, 4, 1) + 1, -1, np.int32)
    offset_at[tuple((offsets + reach * (2, 2, 0)).T)] = np.arange(len(offsets))
    zone = np.zeros(len(cell), np.int32) if wall_of is None else wall_of.astype(np.int32)
    via_start, via = _stepping_stones(offsets, offset_at)
    basic, (bit, through) = np.flatnonzero(np.diff(via_start) == 0)[:63], np.zeros((2, len(offsets)), np.int64)
    if inside.all():
        bit[basic] = 1 << np.arange(len(basic))
    np.bitwise_or.at(through, np.repeat(np.arange(len(offsets)), np.diff(via_start)), bit[via[:, 0]])
    rules = _Cones(offsets @ stride, inside, via_start, via, basic, through)
    with ThreadPoolExecutor(2) as pool:
        halves = np.array_split(position, 2), np.array_split(zone, 2)
        (start, needs), (later_start, later_needs) = pool.map(
            lambda at, own: _arcs(number, zone, at, own, rules), *halves
        )
    return Precedence(np.append(start, later_start[1:] + len(needs)), np.append(needs, later_needs))


@kernel
def _stepping_stones(offsets: Ints, offset_at: Ints) -> tuple[Ints, Ints]:
    x, y = offset_at.shape[0] // 2, offset_at.shape[1] // 2
    start, via = np.zeros(len(offsets) + 1, np.int64), np.empty((0, 2), np.int32)
    for filling in (False, True):
        found = 0
        for far in range(len(offsets)):
            for near in range(far):
                rise = offsets[far, 2] - offsets[near, 2]
                if rise == 0:
                    break
                rest = offset_at[x + offsets[far, 0] - offsets[near, 0], y + offsets[far, 1] - offsets[near, 1], rise]
                if rest >= 0:
                    if filling:
                        via[found, 0], via[found, 1] = near, rest
                    found += 1
            start[far + 1] = found
        if not filling:
            via = np.empty((found, 2), np.int32)
    return start, via


@kernel
def _arcs(number: Ints, zone: Ints, position: Ints, own_zone: Ints, cones: _Cones) -> tuple[Ints, Ints]:
    step, inside, via_start, via, basic, through = cones
    every, direct = np.arange(len(step)), np.flatnonzero(through == 0)
    start, needs = np.zeros(len(position) + 1, np.int64), np.empty(len(position) * len(basic) + len(step), np.int32)
    arcs = 0
    for block in range(len(position)):
        if arcs + len(step) > len(needs):
            needs = np.concatenate((needs, needs))
        here, own = position[block], own_zone[block]
        rock = 0
        for index in range(len(basic)):
            rock |= int64(number[uint64(here + step[basic[index]])] >= 0) << index
        for offset in direct if rock == (1 << len(basic)) - 1 else every:
            if rock & through[offset]:
                continue
            above = number[uint64(here + step[offset])]
            if above < 0 or not inside[own, offset]:
                continue
            for way in range(via_start[offset], via_start[offset + 1]):
                stone = number[here + step[via[way, 0]]]
                if stone >= 0 and inside[own, via[way, 0]] and inside[zone[stone], via[way, 1]]:
                    break
            else:
                needs[arcs] = above
                arcs += 1
        start[block + 1] = arcs
    return start, needs[:arcs]
