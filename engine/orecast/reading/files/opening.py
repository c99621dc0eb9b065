"""Open a file of any kind as a `Sheet`."""

import itertools
import re
import secrets
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from orecast import text
from orecast.arrays import Ints
from orecast.errors import InputError
from orecast.inputs.read_options import ReadOptions, option
from orecast.reading import limits
from orecast.reading.columns.names import coordinate_columns
from orecast.reading.files import gslib, omf
from orecast.reading.files.layout import SPACE, Layout, is_comment, layout_of, split
from orecast.reading.files.parquet import read_parquet
from orecast.reading.files.sheet import CELL_END, Sheet
from orecast.reading.files.unpack import kind_of, text_lines
from orecast.reading.files.workbook import chosen_sheet, percent_columns
from orecast.tick import Tick

SAMPLE_LINES = BATCH_LINES = 2_000
EXCEL_LAST_ROWS = (1_048_576, 65_536)  # of .xlsx, and of .xls
_BLANK = " \t,;|\"'"


def open_sheet(
    path: Path, options: ReadOptions, scratch: Path, notes: list[str], tick: Tick, sparse_rows: bool = False
) -> Sheet:
    """With `sparse_rows`, as in a table of assays, a row of data may have only two numbers."""
    kind, copy = kind_of(path), scratch / f"rows-{secrets.token_hex(4)}.txt"
    if kind in ("dxf", "esri"):
        what = "a DXF drawing" if kind == "dxf" else "an ESRI grid"
        raise InputError(f"{path.name} is {what}, and not a table. If it is the ground, give {option('topography')}.")
    sheet: Sheet
    if kind == "omf":
        sheet = omf.model_sheet(path, options, notes)
    elif kind == "parquet":
        sheet = _parquet(path, notes)
    elif kind == "workbook":
        title, lines = chosen_sheet(path, options, notes)
        sheet = _text(path, lines, options, copy, sparse_rows, notes)
        if len(sheet.lines):
            sheet.shown_as_percent = percent_columns(path, title, int(sheet.lines[0]), sheet.names, notes)
    else:
        sheet = _text(path, text_lines(path, options, notes, tick), options, copy, sparse_rows, notes)
    limits.check(len(sheet.names), limits.MOST_COLUMNS, f"The number of columns in {path.name}", "Export fewer.")
    if not len(sheet.lines):
        raise InputError(f"{path.name} has no rows. Export the model again.")
    # A headerless grid of 64 × 64 × 16 cells has 65,536 lines by right.
    if sheet.lines[-1] in EXCEL_LAST_ROWS and (kind == "workbook" or (kind == "text" and sheet.has_header)):
        notes.append(
            f"{path.name} ends at line {sheet.lines[-1]:,}, which is Excel's last row, so it was probably cut off "
            "there. Export it straight from its source as CSV, without opening it in Excel."
        )
    words = [word for word in options.missing_values or () if isinstance(word, str)]
    sheet.missing_words = frozenset(word.strip().lower() for word in words)
    return sheet


def _parquet(path: Path, notes: list[str]) -> Sheet:
    names, table, unreadable = read_parquet(path)
    if unreadable:
        passed = text.listed([f"'{names[column]}' ({content})" for column, content in unreadable.items()], 8)
        notes.append(f"In {path.name}, columns without one number or text in each cell were not read: {passed}.")
    return Sheet.of_table(path.name, table.rename_columns(names), unreadable=unreadable)


def _text(
    path: Path, lines: Iterator[str], options: ReadOptions, copy: Path, sparse_rows: bool, notes: list[str]
) -> Sheet:
    sample = list(itertools.islice(lines, SAMPLE_LINES))
    header = gslib.read_header(sample)
    if header is None and options.grid is not None:
        header = gslib.bare_header(sample)
    if header is None:
        layout = layout_of(path.name, sample, options, sparse_rows)
    else:
        has_header = not all(name.isdecimal() for name in header.names)
        blanks = [""] * len(header.names)
        layout = Layout(SPACE, header.first_row, header.names, blanks, has_header, options.decimal or ".")
    layout = _named(layout, path, options)
    if layout.described is not None:
        notes.append(f"Line {layout.described + 1} of {path.name} describes the grid, and was not read as a block.")
    numbers = _write_rows(path.name, itertools.chain(sample, lines), sample[: layout.first_row], layout, copy)
    sheet = Sheet(path.name, list(layout.names), list(layout.units), layout.has_header, numbers, copy, layout.decimal)
    placed = coordinate_columns(sheet.names) or {"x", "y", "z"} <= set(options.columns or ())
    if (header is not None or (options.grid is not None and layout.has_header)) and len(numbers) and not placed:
        sheet.gridded = True
        for name, values in gslib.grid_columns(path.name, header, len(numbers), options).items():
            sheet.made[len(sheet.names)] = values
            sheet.names.append(name)
            sheet.units.append("")
    return sheet


def _named(layout: Layout, path: Path, options: ReadOptions) -> Layout:
    if options.names is not None:
        if len(options.names) > len(layout.names):
            raise InputError(
                f"{option('names')} lists {len(options.names)} names, but {path.name} has {len(layout.names)} columns."
            )
        return layout._replace(names=[*options.names, *layout.names[len(options.names) :]], has_header=True)
    if path.suffix.lower() == ".blocks" and not layout.has_header:
        return layout._replace(names=["id", "ix", "iy", "iz", *layout.names[4:]])
    return layout


def _write_rows(name: str, lines: Iterable[str], heading: list[str], layout: Layout, target: Path) -> Ints:
    """Copy the rows of data without blank lines, comments and quotes, and return their line numbers."""
    rows, lines = _Rows(name, layout, set(heading)), itertools.islice(lines, layout.first_row, None)
    number = layout.first_row + 1
    with target.open("w", encoding="utf-8", newline="\n") as out:
        while batch := list(itertools.islice(lines, BATCH_LINES)):
            out.write(rows.tidied(batch, number))
            number += len(batch)
    if rows.pending:
        raise InputError(
            f"{name} ends inside a quoted cell that follows line {max(rows.numbers, default=1)}. Close the quote."
        )
    return np.array(rows.numbers, np.int64)


@dataclass
class _Rows:
    name: str
    layout: Layout
    repeated: set[str]  # the lines above the data, which come again where files were joined
    numbers: list[int] = field(default_factory=list)
    pending: str = ""  # a row whose quoted cell runs on

    def tidied(self, batch: list[str], first: int) -> str:
        """The rows among these lines, the first of which has that number."""
        whole = "\n".join(batch) + "\n"
        if self._is_tidy(batch, whole):
            self.numbers += range(first, first + len(batch))
            return whole.replace(self.layout.separator, CELL_END)
        return "".join(self._row(number, line) for number, line in enumerate(batch, first))

    def _is_tidy(self, batch: list[str], whole: str) -> bool:
        """Most batches are, and they need no look at each line."""
        separator = self.layout.separator
        if self.pending or separator == SPACE or '"' in whole or CELL_END in whole:
            return False
        starts = {line[:1] for line in batch}
        if not all(start.isalnum() or start == "-" for start in starts):
            return False
        if not all(map(str.isdigit, starts)) and not self.repeated.isdisjoint(batch):
            return False
        return set(map(str.count, batch, itertools.repeat(separator))) == {len(self.layout.names) - 1}

    def _row(self, number: int, line: str) -> str:
        """With its line break; or nothing, if the line holds no row or only the start of one."""
        separator, width = self.layout.separator, len(self.layout.names)
        if self.pending or '"' in line:
            line, self.pending = self.pending + line, ""
            if line.count('"') % 2 and re.search(rf'(^|[{separator}])\s*"[^"]*$', line) and len(line) < 100_000:
                self.pending = line + SPACE
                return ""
            row = CELL_END.join(split(line, separator))
        else:
            row = CELL_END.join(line.split()) if separator == SPACE else line.replace(separator, CELL_END)
        if not line[:1].isdigit() and (not line.strip(_BLANK) or is_comment(line) or line in self.repeated):
            return ""
        cells = row.count(CELL_END) + 1
        while cells > width and row.rstrip(SPACE).endswith(CELL_END):
            row, cells = row.rstrip(SPACE)[:-1], cells - 1
        if cells != width:
            raise InputError(
                f"{self.name}, line {number}: there are {cells} values where {width} belong. "
                "The file may be cut short; or correct or remove that line."
            )
        self.numbers.append(number)
        return row + "\n"
