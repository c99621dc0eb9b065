"""Reading uploaded files, which arrive as bytes under names that must not be trusted as paths."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from orecast.errors import InputError
from orecast.files import writing
from orecast.inputs.deposit import Deposit
from orecast.inputs.read_options import ReadOptions
from orecast.inputs.simulation_options import SimulationOptions
from orecast.inputs.study_file import validated
from orecast.reading.holes import read_holes
from orecast.reading.original import Original
from orecast.reading.own_rows import matched
from orecast.reading.reader import Reading, read
from orecast.simulation.conditional import Prepared, prepare
from orecast.tick import Tick

Upload = tuple[str, bytes]
_OF_THE_GROUND = (
    "topography",
    "polygons",
    "cut_topography",
    "fill_density",
    "fill_top",
)  # no row's place depends on these


@contextmanager
def _on_disk(files: Sequence[Upload]) -> Iterator[list[Path]]:
    with TemporaryDirectory(prefix="orecast-") as folder:
        paths = []
        for number, (name, content) in enumerate(files):
            paths.append(Path(folder, str(number), re.sub(r"[^\w .%()-]", "_", name)[-100:].lstrip(".") or "upload"))
            with writing(paths[-1]):
                paths[-1].parent.mkdir()
                paths[-1].write_bytes(content)
        yield paths


def read_uploads(
    files: Sequence[Upload],
    topography: Upload | None,
    options: Mapping[str, Any],
    tick: Tick,
    polygons: Sequence[Upload] = (),
) -> Reading:
    """Each file of `polygons` makes a column of its own name. Paths among the `options` are never used."""
    surfaces = [] if topography is None else [topography]
    with _on_disk(files) as paths, _on_disk(surfaces) as surface, _on_disk(polygons) as drawings:
        columns = {path.name.split(".")[0]: str(path) for path in drawings}
        if len(columns) < len(drawings):
            raise InputError("Two files of polygons have the same name, which is their column's. Rename one.")
        uploaded = {"topography": str(surface[0]) if surface else None, "polygons": columns or None}
        return read(paths, validated(ReadOptions, {**options, **uploaded}, "deposit"), tick=tick, keep=True)


def prepare_uploads(
    files: Sequence[Upload], model: Deposit | None, reading: ReadOptions, options: SimulationOptions, tick: Tick
) -> Prepared:
    with _on_disk(files) as paths:
        return prepare(read_holes(paths, reading, options, tick), model, reading, options, tick)


def match_uploads(files: Sequence[Upload], options: Mapping[str, Any], deposit: Deposit, tick: Tick) -> Original:
    """The files that a deposit was imported from, for one that did not keep them."""
    stated = {key: value for key, value in options.items() if key not in _OF_THE_GROUND}
    with _on_disk(files) as paths:
        rows, used = matched(paths, validated(ReadOptions, stated, "deposit"), deposit, tick)
        return replace(Original.of(paths, used, rows.block), gives_the_deposit=False)
