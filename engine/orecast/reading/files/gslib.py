"""The headers of GSLIB (GeoEAS) files, and the grid that their rows run through."""

import re
from typing import NamedTuple

import numpy as np

from orecast.arrays import Floats
from orecast.errors import InputError
from orecast.inputs.read_options import ReadOptions, option
from orecast.reading import limits


class Header(NamedTuple):
    names: list[str]
    first_row: int
    cells: list[int] | None = None
    centre: list[float] | None = None  # of the first cell
    size: list[float] | None = None


def _numbers(line: str) -> list[float]:
    try:
        return [float(word) for word in line.split()]
    except ValueError:
        return []


def read_header(lines: list[str]) -> Header | None:
    """None if the lines do not start a GSLIB file."""
    rows = [_numbers(line) for line in lines[:5]]
    if len(rows) == 5 and [len(row) for row in rows[1:]] == [3, 3, 3, 0] and lines[4].strip() and not rows[0]:
        # Cells, corner and cell size on a line each, then all the names on one.
        centre = [corner + side / 2 for corner, side in zip(rows[2], rows[3], strict=True)]
        return Header(lines[4].split(), 5, [int(n) for n in rows[1]], centre, rows[3])
    if len(rows) < 3 or not rows[1] or rows[1][0] % 1 or not 1 <= rows[1][0] < len(lines) - 2:
        return None
    count, grid = int(rows[1][0]), rows[1][1:]
    names = [line.strip() for line in lines[2 : 2 + count]]
    if any(_numbers(name) for name in names) or len(_numbers(lines[2 + count])) != count:
        return None
    if len(grid) < 3 and (titled := re.search(r"(\d+)\s*[x×]\s*(\d+)\s*[x×]\s*(\d+)", lines[0])):
        grid = [float(n) for n in titled.groups()]
    placed = (grid[3:6], grid[6:9]) if len(grid) >= 9 else (None, None)
    return Header(names, 2 + count, [int(n) for n in grid[:3]] if len(grid) >= 3 else None, *placed)


def bare_header(lines: list[str]) -> Header | None:
    """For a file that is nothing but numbers with spaces between, under their names or not."""
    rows = [line.split() for line in lines[:50] if line.strip()]
    first = 0 if rows and _numbers(" ".join(rows[0])) else 1
    if len(rows) <= first or any(len(row) != len(rows[0]) or not _numbers(" ".join(row)) for row in rows[first:]):
        return None
    if not first:
        return Header([str(number) for number in range(1, len(rows[0]) + 1)], 0)
    return Header(rows[0], next(index for index, line in enumerate(lines) if line.strip()) + 1)


def grid_columns(name: str, header: Header | None, rows: int, options: ReadOptions) -> dict[str, Floats]:
    """Each row's x, y, z and realisation: x runs fastest, then y, then z upward, then the realisation."""
    header = header or Header([], 0)
    cells = options.grid or header.cells
    if cells is None:
        raise InputError(f"{name} has no coordinates, and its header gives no grid. Give {option('grid', 'NX,NY,NZ')}.")
    count = cells[0] * cells[1] * cells[2]
    limits.check(count, limits.MOST_CELLS, f"The number of cells in the grid of {name}", "Check its header.")
    if min(cells) < 1 or rows % count:
        raise InputError(
            f"{name} has {rows:,} rows, which is not a whole number of grids of {count:,} cells. "
            f"It may be cut short; or correct {option('grid')}."
        )
    scenario, *index = np.unravel_index(np.arange(rows), (rows // count, *cells[::-1]))
    size = options.block_size or header.size
    repeats = {"realisation": scenario + 1.0} if rows > count else {}
    if size is None:
        return dict(zip(("ix", "iy", "iz"), np.array(index[::-1], np.float64), strict=True)) | repeats
    centre = np.add(options.origin or 0, np.divide(size, 2)) if options.origin or not header.centre else header.centre
    columns = {
        axis: first + steps * side for axis, first, steps, side in zip("xyz", centre, index[::-1], size, strict=True)
    }
    sizes = {f"d{axis}": np.broadcast_to(np.float64(side), rows) for axis, side in zip("xyz", size, strict=True)}
    return columns | sizes | repeats
