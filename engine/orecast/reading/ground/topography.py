"""A topography from a file of any kind, in the reading that makes it ground over the model."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import spatial

from orecast import text
from orecast.arrays import Flags, Floats
from orecast.errors import InputError
from orecast.inputs.read_options import METRES, ReadOptions, option
from orecast.reading.blocks import Blocks
from orecast.reading.columns.names import role_name
from orecast.reading.files import omf
from orecast.reading.files.opening import open_sheet
from orecast.reading.files.sheet import Sheet
from orecast.reading.files.unpack import kind_of, only_file
from orecast.reading.ground import dxf, esri_grid
from orecast.reading.ground.surface import Surface, extent
from orecast.reading.quantities.values import stated_unit
from orecast.tick import Tick

NO_GROUND = 9_000.0  # m; no ground lies this far from sea level, so -9999 and -32768 are codes
DATUM_SHIFT = 5_000.0  # m; but a mine's own datum may put its ground this far from the model, at the very most
DOUBTFUL_CODES = (0.0, -1.0, -9.0, -99.0, -999.0, 999.0, 9999.0)  # these may also be true heights
APART = 50.0  # m; such a code lies this far from both the model and the other points
SPIKE_HEIGHT, SPIKE_SLOPE, NEIGHBOURS = 30.0, 2.0, 8  # a spike is this many metres, and this steep, from its neighbours
DEEP_COVER = 200.0  # m over the top of the model; more deserves a check
COVERED = 0.9  # of the model's plan
MOST_RIVAL_COLUMNS = 5
COLUMNS_SAMPLED, POINTS_SAMPLED = 1_000, 20_000
_NAME_THEM = "If that is wrong, give the file a header that names x, y and z."


class _Reading(NamedTuple):
    surface: Surface
    how: str = ""  # what to tell the user, if this reading is taken


class _Fit(NamedTuple):
    """How a surface lies to the model."""

    overlaps: bool
    cover: float  # the share of the model's columns that lie under it
    over_floor: float  # metres from the model's floor up to the surface, typically
    over_top: float

    @property
    def sound(self) -> bool:
        return self.overlaps and self.over_floor > 0 and self.over_top <= DEEP_COVER

    @property
    def convincing(self) -> bool:
        return self.sound and self.cover >= COVERED


def read_topography(blocks: Blocks, options: ReadOptions, scratch: Path, notes: list[str], tick: Tick) -> Surface:
    """In the model's cells: whole numbers are the centres of blocks, and the third grows upward."""
    assert options.topography is not None
    path = only_file(Path(options.topography), scratch, tick)
    readings = _readings(path, blocks, options, scratch, notes, tick)
    reading = _best(path, readings, blocks)
    if reading.how:
        notes.append(f"In {path.name}, {reading.how}")
    surface = _without_faults(path, reading.surface, blocks, options, notes)
    notes += _doubts(path, surface, blocks)
    return surface._replace(points=blocks.grid.position(surface.points))


def _readings(
    path: Path, blocks: Blocks, options: ReadOptions, scratch: Path, notes: list[str], tick: Tick
) -> Iterator[_Reading]:
    """The plainest first."""
    kind = kind_of(path)
    units: list[str | None] = [None] * 3
    if kind == "omf":
        surface, unit = omf.read_surface(path, options.sheet, notes)
        units = [unit] * 3
    elif kind == "dxf":
        surface = dxf.read_surface(path, options.sheet, notes, tick)
    elif kind == "esri":
        surface = esri_grid.read_surface(path, notes, tick)
    else:
        sheet = open_sheet(path, ReadOptions(missing_values=options.missing_values), scratch, notes, tick)
        if (named := _named_columns(sheet)) is None:
            yield from _in_any_order(sheet)
            return
        surface = Surface(sheet.numbers(named))
        units = [stated_unit(sheet, column) for column in named]
    scale = np.array([METRES.get(unit or "", blocks.metres) / blocks.metres for unit in units])
    if (scale != 1).any():
        yield _Reading(surface._replace(points=surface.points * scale), "the stated unit was converted to the model's.")
    yield _Reading(surface)
    yield from _rivals(surface)


def _rivals(surface: Surface) -> Iterator[_Reading]:
    because = "since only then does the surface lie over the model."
    yield _Reading(surface._replace(points=surface.points[:, [1, 0, 2]]), f"x and y were swapped, {because}")
    for unit, scale in (("feet", METRES["ft"]), ("metres", 1 / METRES["ft"])):
        how = f"the lengths were read as {unit}, unlike the model's, {because}"
        yield _Reading(surface._replace(points=surface.points * scale), how)


def _named_columns(sheet: Sheet) -> list[int] | None:
    roles = [role_name(name) for name in sheet.names]
    letters = [name.strip().lower() for name in sheet.names]
    columns = []
    for axis, letter in zip("xyz", "enh", strict=True):
        ranked = [(role.rank, index) for index, role in enumerate(roles) if role and role.role == axis]
        if ranked:
            columns.append(min(ranked)[1])
        elif letter in letters:
            columns.append(letters.index(letter))
        else:
            return None
    return columns


def _in_any_order(sheet: Sheet) -> Iterator[_Reading]:
    """A table that does not name its columns, such as a surveyor's point, north, east, z and description."""
    readable = [column for column in range(len(sheet.names)) if column not in sheet.unreadable]
    parsed = dict(zip(readable, sheet.parsed(readable).T, strict=True))
    numeric = [column for column in readable if np.isfinite(parsed[column]).mean() > 0.5]
    if len(numeric) > 3:
        first = parsed[numeric[0]]
        if not (first[np.isfinite(first)] % 1).any() and len(np.unique(first)) == len(first) > 4:
            numeric = [*numeric[1:], numeric[0]]  # it probably numbers the points
    if len(numeric) < 3:
        raise InputError(f"{sheet.name} has no points with x, y and z. Export the topography as such a table.")
    plainest = numeric[:3]
    for columns in itertools.permutations(numeric[:MOST_RIVAL_COLUMNS], 3):
        points = np.column_stack([parsed[column] for column in columns])
        names = text.listed([sheet.names[column] for column in columns])
        obvious = list(columns) == plainest and len(numeric) == 3 and not sheet.has_header and len(sheet.names) == 3
        yield _Reading(Surface(points), "" if obvious else f"the columns {names} were read as x, y and z. {_NAME_THEM}")
    yield from _rivals(Surface(np.column_stack([parsed[column] for column in plainest])))


def _best(path: Path, readings: Iterator[_Reading], blocks: Blocks) -> _Reading:
    """The plainest reading, unless it misses the model or is itself a guess. A rival must cover the model and fit."""
    plainest = next(readings)
    known = plainest.surface.points[_possible(plainest.surface.points, blocks)]
    plain_fit = _fit(known, blocks)
    if plain_fit.convincing or (plain_fit.overlaps and not plainest.how):
        return plainest
    for rival in readings:
        if _fit(rival.surface.points[_possible(rival.surface.points, blocks)], blocks).convincing:
            return rival
    if plain_fit.overlaps:
        return plainest
    if not len(known):
        raise InputError(f"{path.name} has no points with x, y and a possible z. Export the topography again.")
    raise InputError(
        f"The topography does not lie over the model: {path.name} spans {extent(known)}, and the model "
        f"{extent(blocks.xyz)}. Check that both use the same coordinates."
    )


def _possible(points: Floats, blocks: Blocks) -> Flags:
    z = points[:, 2] * blocks.metres
    near_the_model = np.abs(z - blocks.xyz[0, 2] * blocks.metres) < DATUM_SHIFT
    is_code = np.isin(points[:, 2], (-9999, -32767, -32768))
    return (np.abs(points) < 1e9).all(axis=1) & ((np.abs(z) < NO_GROUND) | near_the_model) & ~is_code


def _bench(blocks: Blocks) -> float:
    """Its height in metres."""
    return float(abs(blocks.grid.step[2]) * blocks.metres if blocks.size is None else blocks.size[2])


def _fit(points: Floats, blocks: Blocks) -> _Fit:
    if not len(points):
        return _Fit(False, 0.0, 0.0, 0.0)
    points = blocks.grid.position(points)
    low, high = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
    last = blocks.cell.max(axis=0)
    if (high < -1).any() or (low > last[:2] + 1).any():
        return _Fit(False, 0.0, 0.0, 0.0)
    random = np.random.default_rng(0)  # a stride could fall in step with the grid
    columns = blocks.cell[random.integers(len(blocks.cell), size=COLUMNS_SAMPLED), :2]
    try:
        sides = spatial.ConvexHull(points[:, :2]).equations
        covered = (columns @ sides[:, :2].T + sides[:, 2] <= 1).all(axis=1)
    except spatial.QhullError:  # the points lie on one line
        covered = ((columns >= low - 1) & (columns <= high + 1)).all(axis=1)
    if len(points) > POINTS_SAMPLED:
        points = points[random.integers(len(points), size=POINTS_SAMPLED)]
    nearest = spatial.KDTree(points[:, :2]).query(columns)[1]
    height = float(np.median(points[nearest, 2]))
    bench = _bench(blocks)
    return _Fit(True, float(covered.mean()), (height + 0.5) * bench, (height - last[2] - 0.5) * bench)


def _without_faults(path: Path, surface: Surface, blocks: Blocks, options: ReadOptions, notes: list[str]) -> Surface:
    points = surface.points
    own = [code for code in options.missing_values or () if not isinstance(code, str)]
    known = _possible(points, blocks) & ~np.isin(points[:, 2], own)
    doubtful = np.isin(points[:, 2], DOUBTFUL_CODES)
    if (known & ~doubtful).any():
        usual = np.append(points[known & ~doubtful, 2], blocks.xyz[:, 2])
        apart = APART / blocks.metres
        known &= ~doubtful | ((points[:, 2] > usual.min() - apart) & (points[:, 2] < usual.max() + apart))
    if not known.any():
        raise InputError(f"Every height in {path.name} means no value. Check {option('missing_values')}.")
    if not known.all():
        notes.append(f"In {path.name}, {_some(points[~known])} had no usable position or height, and was left out.")
    surface = surface.only(known)
    spikes = _spikes(surface.points * blocks.metres, joined=surface.triangles is not None)
    if spikes.any():
        notes.append(
            f"In {path.name}, {_some(surface.points[spikes])} stood far above or below the ground around it, and was "
            "left out as a spike."
        )
    return surface.only(~spikes)


def _some(points: Floats) -> str:
    x, y, z = (f"{value:.10g}" if np.isfinite(value) else "blank" for value in points[0])
    if len(points) == 1:
        return f"the point at x {x}, y {y}, z {z}"
    return f"each of {len(points):,} points, such as x {x}, y {y}, z {z},"


def _spikes(points: Floats, joined: bool) -> Flags:
    """Among loose points, two spikes may be neighbours. In a mesh, two such points are the foot of a wall."""
    if len(points) <= NEIGHBOURS:
        return np.zeros(len(points), np.bool_)
    distance, neighbour = spatial.KDTree(points[:, :2]).query(points[:, :2], NEIGHBOURS + 1)
    around = np.sort(points[neighbour[:, 1:], 2], axis=1)
    low, high = (around[:, 0], around[:, -1]) if joined else (around[:, 1], around[:, -2])
    beyond = np.maximum(low - points[:, 2], points[:, 2] - high)
    least = np.maximum(SPIKE_SLOPE * np.maximum(distance[:, NEIGHBOURS // 2], high - low), SPIKE_HEIGHT)
    return np.asarray(beyond > least)


def _doubts(path: Path, surface: Surface, blocks: Blocks) -> list[str]:
    fit, doubts = _fit(surface.points, blocks), []
    if not fit.overlaps:
        raise InputError(
            f"No usable point of {path.name} lies over the model. Check that both use the same coordinates."
        )
    if fit.cover < COVERED:
        doubts.append(
            f"The topography {path.name} covers only about {text.percent(fit.cover)} of the model. Beyond its edge, "
            "the ground was taken as level with the nearest point. Export a wider surface."
        )
    if fit.sound:
        return doubts
    where = f"{-fit.over_floor:,.0f} m under" if fit.over_floor <= 0 else f"{fit.over_top:,.0f} m above"
    cause = "Check that both have the same datum and unit of height."
    rivals = {
        "were in feet": METRES["ft"],
        "were in metres and the model's in feet": 1 / METRES["ft"],
        "had the other sign": -1,
    }
    for rival, scale in rivals.items():
        if _fit(surface.points * (1, 1, scale), blocks).sound:
            cause += f" It would fit if its heights {rival}."
    return [*doubts, f"The topography {path.name} lies about {where} the model. {cause}"]
