"""The rows of a user's file as they were written, each with the block that it lies in."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
from pyarrow import parquet

from orecast import text
from orecast.arrays import Ints
from orecast.errors import InputError
from orecast.files import writing
from orecast.inputs.deposit import Deposit
from orecast.inputs.read_options import ReadOptions
from orecast.reading.files.opening import open_sheet
from orecast.reading.files.sheet import Sheet
from orecast.reading.files.unpack import kind_of
from orecast.reading.geometry.frame import blocks_at, frame_of
from orecast.reading.geometry.grid import turned
from orecast.reading.original import NO_BLOCK, Original
from orecast.reading.reader import Paths, Reading, members_of, read
from orecast.tick import Tick

# A topography cuts some of a file's blocks away, and trims others. So not all of them need be found again.
MOST_OF_THEM = 0.5
SAME_METAL = 1e-3


class OwnRows(NamedTuple):
    table: Any  # Arrow
    block: Ints  # (rows,) or NO_BLOCK
    is_text: bool  # the file did not say which columns are numbers


def own_rows(original: Original, tick: Tick) -> OwnRows:
    """Of several files, one for each scenario, those of the first."""
    with original.on_disk() as (paths, options), TemporaryDirectory(prefix="orecast-") as folder, writing(Path(folder)):
        first = members_of(paths, Path(folder), tick)[0]
        rows = _rows_of(first, open_sheet(first, options, Path(folder), [], tick))
    if len(rows.table) != len(original.row_blocks):
        raise InputError(
            f"{first.name} had {len(original.row_blocks):,} rows when it was imported, and this version of Orecast "
            f"finds {len(rows.table):,}. Give the file again."
        )
    return rows._replace(block=original.row_blocks)


def _rows_of(path: Path, sheet: Sheet) -> OwnRows:
    """With no blocks yet. A Parquet file may have columns that no sheet can hold."""
    is_text = isinstance(sheet.source, Path)
    table = parquet.ParquetFile(path).read() if kind_of(path) == "parquet" else sheet.as_written()
    return OwnRows(table, np.empty(0, np.int32), is_text)


def read_with_rows(files: Paths, options: ReadOptions, tick: Tick) -> tuple[Reading, OwnRows]:
    seen: list[OwnRows] = []
    reading = read(files, options, tick=tick, see_first=lambda path, sheet: seen.append(_rows_of(path, sheet)))
    return reading, seen[0]._replace(block=reading.row_blocks)


def matched(files: Sequence[Path], options: ReadOptions, deposit: Deposit, tick: Tick) -> tuple[OwnRows, ReadOptions]:
    """The rows of the files that a deposit was read from, and how they were read now. Any other model is refused."""

    def attempt(stated: ReadOptions) -> tuple[OwnRows, ReadOptions]:
        reading, rows = read_with_rows(files, stated, tick)
        block = _blocks_in(deposit, reading.draft)
        return rows._replace(block=np.where(rows.block == NO_BLOCK, NO_BLOCK, block[rows.block])), stated

    try:
        return attempt(options)
    except InputError as error:
        try:
            return attempt(_on_the_grid_of(deposit, options))
        except InputError:
            raise error from None


def _on_the_grid_of(deposit: Deposit, options: ReadOptions) -> ReadOptions:
    """What the user may have had to state at the import. Only the rows' places matter here, and not their tonnes."""
    grid = frame_of(deposit).grid
    size = np.abs(grid.step).round(6)
    known = {
        "block_size": size.tolist(),
        "origin": turned((grid.first - size / 2)[None], -grid.rotation)[0].tolist(),
        "rotation": grid.rotation,
    }
    return options.model_copy(update={key: value for key, value in known.items() if getattr(options, key) is None})


def _blocks_in(deposit: Deposit, draft: Deposit) -> Ints:
    """For each block of the draft, that of the deposit, or NO_BLOCK."""
    remedy = f"Give the file that '{deposit.name}' was imported from, with the reading options that it needed."
    block = blocks_at(deposit, draft.xyz)
    found = block != NO_BLOCK
    if found.mean() < MOST_OF_THEM or len(np.unique(block[found])) < found.sum():
        raise InputError(
            f"Only {text.count(len(np.unique(block[found])), 'block')} of the file's {draft.blocks:,} are blocks of "
            f"the deposit. {remedy}"
        )
    if not deposit.made and not _same_metal(draft, deposit, block):
        raise InputError(f"The file has the deposit's blocks, but not its grades. {remedy}")
    return block


def _same_metal(draft: Deposit, deposit: Deposit, block: Ints) -> bool:
    """Filled waste dilutes a grade, and keeps its metal. Other units of mass or of grade scale every block alike."""
    own = np.flatnonzero(block != NO_BLOCK)
    for element in draft.grades.keys() & deposit.grades.keys():
        grade, stored = draft.grades[element][own].mean(axis=1), deposit.grades[element][block[own]].mean(axis=1)
        graded = grade > 0
        if not graded.any():
            continue
        of_grade = stored[graded] / grade[graded]
        of_metal = of_grade * (deposit.tonnes[block[own]] / draft.tonnes[own])[graded]
        alike = [np.isclose(ratio, np.median(ratio), rtol=SAME_METAL, atol=0).mean() for ratio in (of_grade, of_metal)]
        if max(alike) < MOST_OF_THEM or not np.median(of_grade):
            return False
    return True
