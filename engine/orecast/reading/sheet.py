"""One file as a table whose columns DuckDB parses on request. The file's own names never reach SQL."""

import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import duckdb
import numpy as np

from orecast import text
from orecast.arrays import Flags, Floats, Ints
from orecast.errors import InputError
from orecast.inputs.read_options import ReadOptions, option
from orecast.reading import gslib, limits
from orecast.reading.layout import NOT_A_VALUE, SPACE, Layout, is_comment, layout_of, split
from orecast.reading.names import coordinate_columns
from orecast.reading.parquet import read_parquet
from orecast.reading.unpack import Tick, kind_of, sheet_lines, text_lines

SAMPLE_LINES = 2_000
_CELL_END = "\x1f"
_BLANK = " \t,;|\"'"


@dataclass
class Sheet:
    name: str
    names: list[str]
    units: list[str]
    has_header: bool
    lines: Ints  # each row's line in the file
    source: Path | Any  # the rows with one separator and no quotes; or an Arrow table
    decimal: str = "."
    made: dict[int, Floats] = field(default_factory=dict)  # columns that a grid header implies
    gridded: bool = False
    unreadable: dict[int, str] = field(default_factory=dict)  # what they hold, such as "lists"

    def where(self, row: int) -> str:
        return f"{self.name}, line {self.lines[row]}"

    def numbers(self, columns: list[int], skip: Flags | None = None) -> Floats:
        """(rows, columns), with NaN for an empty cell and in the rows to `skip`."""
        limits.check(
            len(self.lines) * len(columns),
            limits.MOST_VALUES,
            f"The number of values in {self.name}",
            "Read fewer grades.",
        )
        self._check_readable(columns)
        values = np.empty((len(self.lines), len(columns)))
        stored = {place: column for place, column in enumerate(columns) if column not in self.made}
        for first, batch in self._select([self._number(f"c{column}") for column in stored.values()]):
            for place, array in zip(stored, batch, strict=True):
                values[first : first + len(array), place] = array
        if skip is not None:
            values[skip] = np.nan
        for place, column in enumerate(columns):
            if column in self.made:
                values[:, place] = self.made[column]
            elif (bad := np.isinf(values[:, place])).any():
                row = int(bad.argmax())
                raise InputError(
                    f"{self.where(row)}: '{self.texts(column)[row][:40]}' in the column '{self.names[column]}' "
                    "is not a "
                    f"number with '{self.decimal}' as its decimal mark. Correct it, or give {option('decimal')}."
                )
        return values

    def texts(self, column: int) -> Any:
        if column in self.made:
            return self.made[column].astype(np.int64).astype(str)
        self._check_readable([column])
        return np.concatenate([batch[0] for _, batch in self._select([f"coalesce(trim(c{column}::VARCHAR), '')"])])

    def _check_readable(self, columns: list[int]) -> None:
        for column in columns:
            if column in self.unreadable:
                raise InputError(
                    f"In {self.name}, the column '{self.names[column]}' holds {self.unreadable[column]}, and cannot be "
                    "read. Export it with one number or text in each cell, and a column for each scenario."
                )

    def _number(self, column: str) -> str:
        """SQL for a cell's number: NULL if it is missing, and infinity if it is other text."""
        grouping, mark = ("," if self.decimal == "." else "."), self.decimal
        marks = rf"[{grouping}''’ \x{{a0}}\x{{202f}}\x{{2009}}]"
        cell = f"replace(trim({column}::VARCHAR, ' %\t\u00a0'), '−', '-')"
        pattern = rf"[-+]?([1-9]\d{{0,2}}({marks}\d{{2,3}})*{marks}\d{{3}}|\d*)([{mark}]\d*)?([eEdD][-+]?\d+)?"
        bare = f"translate(regexp_replace({cell}, '{marks}', '', 'g'), ',dD', '.ee')"
        careful = (
            f"CASE WHEN {column} IS NULL OR lower({cell}) IN {NOT_A_VALUE} THEN NULL "
            f"WHEN regexp_full_match({cell}, '{pattern}') THEN coalesce(try_cast({bare} AS DOUBLE), 'inf'::DOUBLE) "
            "ELSE 'inf'::DOUBLE END"
        )
        quick = column if mark == "." else f"translate({column}, ',.', '.!')"
        return f"coalesce(try_cast({quick} AS DOUBLE), {careful})"

    def _select(self, expressions: list[str]) -> Iterator[tuple[int, list[Any]]]:
        """Batches of rows: the first one's index, and an array for each expression."""
        if not expressions:
            return
        with duckdb.connect(config={"autoinstall_known_extensions": False}) as db:
            if isinstance(self.source, Path):
                types = {f"c{index}": "VARCHAR" for index in range(len(self.names) - len(self.made))}
                plain: dict[str, Any] = {"header": False, "sep": _CELL_END, "quotechar": "", "auto_detect": False}
                rows = db.read_csv(str(self.source), columns=types, **plain)
            else:
                rows = db.from_arrow(self.source)
            first = 0
            for batch in rows.project(", ".join(f"{e} AS v{i}" for i, e in enumerate(expressions))).to_arrow_reader(
                100_000
            ):
                yield first, [column.to_numpy(zero_copy_only=False) for column in batch.columns]
                first += len(batch)


def open_sheet(
    path: Path, options: ReadOptions, scratch: Path, notes: list[str], tick: Tick, sparse_rows: bool = False
) -> Sheet:
    kind = kind_of(path)
    if kind == "parquet":
        sheet = _parquet(path, notes)
    else:
        lines = sheet_lines(path, options, notes) if kind == "workbook" else text_lines(path, options, notes, tick)
        sheet = _text(path, lines, options, scratch / "rows.txt", sparse_rows)
    limits.check(len(sheet.names), limits.MOST_COLUMNS, f"The number of columns in {path.name}", "Export fewer.")
    if not len(sheet.lines):
        raise InputError(f"{path.name} has no rows. Export the model again.")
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


def _parquet(path: Path, notes: list[str]) -> Sheet:
    names, table, unreadable = read_parquet(path)
    if unreadable:
        passed = text.listed([f"'{names[column]}' ({content})" for column, content in unreadable.items()], 8)
        notes.append(f"In {path.name}, columns without one number or text in each cell were not read: {passed}.")
    return Sheet(path.name, names, [""] * len(names), True, np.arange(1, len(table) + 1), table, unreadable=unreadable)


def _text(path: Path, lines: Iterator[str], options: ReadOptions, target: Path, sparse_rows: bool) -> Sheet:
    sample = list(itertools.islice(lines, SAMPLE_LINES))
    header = gslib.read_header(sample)
    if header is None:
        layout = layout_of(path.name, sample, options, sparse_rows)
    else:
        layout = Layout(SPACE, header.first_row, header.names, [""] * len(header.names), True, options.decimal or ".")
    layout = _named(layout, path, options)
    numbers = _write_rows(path.name, itertools.chain(sample, lines), sample[: layout.first_row], layout, target)
    sheet = Sheet(path.name, list(layout.names), list(layout.units), layout.has_header, numbers, target, layout.decimal)
    if (
        header is not None
        and len(numbers)
        and not (coordinate_columns(sheet.names) or {"x", "y", "z"} <= set(options.columns or ()))
    ):
        sheet.gridded = True
        for name, values in gslib.grid_columns(path.name, header, len(numbers), options).items():
            sheet.made[len(sheet.names)] = values
            sheet.names.append(name)
            sheet.units.append("")
    return sheet


def _write_rows(name: str, lines: Iterable[str], heading: list[str], layout: Layout, target: Path) -> Ints:
    """Copy the rows of data without blank lines, comments and quotes, and return their line numbers."""
    separator, width, numbers, pending = layout.separator, len(layout.names), [], ""
    repeated = set(heading)  # as where files were joined
    with target.open("w", encoding="utf-8", newline="\n") as out:
        for number, line in itertools.islice(enumerate(lines, 1), layout.first_row, None):
            if pending or '"' in line:
                line, pending = pending + line, ""
                if line.count('"') % 2 and re.search(rf'(^|[{separator}])\s*"[^"]*$', line) and len(line) < 100_000:
                    pending = line + SPACE  # a quoted cell runs on
                    continue
                row = _CELL_END.join(split(line, separator))
            else:
                row = _CELL_END.join(line.split()) if separator == SPACE else line.replace(separator, _CELL_END)
            if not line[:1].isdigit() and (not line.strip(_BLANK) or is_comment(line) or line in repeated):
                continue
            cells = row.count(_CELL_END) + 1
            while cells > width and row.rstrip(SPACE).endswith(_CELL_END):
                row, cells = row.rstrip(SPACE)[:-1], cells - 1
            if cells != width:
                raise InputError(
                    f"{name}, line {number}: there are {cells} values where {width} belong. "
                    "The file may be cut short; or correct or remove that line."
                )
            out.write(row + "\n")
            numbers.append(number)
    if pending:
        raise InputError(
            f"{name} ends inside a quoted cell that follows line {max(numbers, default=1)}. Close the quote."
        )
    return np.array(numbers, np.int64)
