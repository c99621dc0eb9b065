"""A surface from an ESRI ASCII grid: a few header lines, then the heights row by row from the north."""

from pathlib import Path
from typing import Any

import numpy as np

from orecast.errors import InputError
from orecast.inputs.read_options import ReadOptions
from orecast.reading import limits
from orecast.reading.files.unpack import text_lines
from orecast.reading.ground.surface import Surface
from orecast.tick import Tick

MOST_CELLS = 50_000_000


def read_surface(path: Path, notes: list[str], tick: Tick) -> Surface:
    header = {}
    rows: list[Any] = []
    for number, line in enumerate(text_lines(path, ReadOptions(), notes, tick), 1):
        words = line.replace(",", ".").split()
        try:
            if not rows and len(words) == 2 and words[0][0].isalpha() and words[0].lower() != "nan":
                header[words[0].lower()] = float(words[1])
            elif words:
                rows.append(np.array(words, np.float64))
        except ValueError:
            raise InputError(f"{path.name}, line {number}: there is text where numbers belong. Correct it.") from None

    def stated(*keys: str) -> float:
        for key in keys:
            if np.isfinite(header.get(key, np.nan)):
                return header[key]
        raise InputError(f"The header of the grid {path.name} has no {' or '.join(keys)}. Export it again.")

    heights = np.concatenate([np.empty(0), *rows])
    limits.check(len(heights), MOST_CELLS, f"The number of cells in {path.name}", "Clip it to the model.")
    counts = int(stated("ncols")), int(stated("nrows"))
    if min(counts) < 1 or len(heights) != counts[0] * counts[1]:
        raise InputError(
            f"{path.name} has {len(heights):,} heights, where its header calls for {counts[0]:,} × {counts[1]:,}. "
            "It may be cut short; export it again."
        )
    centres = []
    for axis, count in zip("xy", counts, strict=True):
        step = stated("cellsize", f"d{axis}")
        first = stated(f"{axis}llcorner", f"{axis}llcenter", f"{axis}llcentre")
        if f"{axis}llcorner" in header:
            first += step / 2
        centres.append(first + step * np.arange(count))
    x, y = np.meshgrid(centres[0], centres[1][::-1])
    known = heights != header.get("nodata_value", np.nan)
    return Surface(np.column_stack([x.ravel(), y.ravel(), heights])[known])
