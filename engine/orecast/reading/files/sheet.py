"""One file as a table whose columns DuckDB parses on request. The file's own names never reach SQL."""

import functools
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pandas as pd
import pyarrow
from pyarrow import csv

from orecast import text
from orecast.arrays import Flags, Floats, Ints
from orecast.errors import InputError
from orecast.inputs.read_options import option
from orecast.reading import limits
from orecast.reading.files.layout import NOT_A_VALUE, looks_numeric

CELL_END = "\x1f"
BATCH_ROWS = 100_000

# What a text in a column of numbers stands for: a number, NaN for no value, or None if it is not understood.
Meaning = Callable[[str], float | None]


@functools.cache
def _parser(process: int) -> duckdb.DuckDBPyConnection:
    """An empty database, which costs more to open than a small file does to read. A forked process needs its own."""
    return duckdb.connect(config={"autoinstall_known_extensions": False})


@dataclass
class Sheet:
    name: str
    names: list[str]
    units: list[str]
    has_header: bool
    lines: Ints  # each row's line in the file
    source: Path | Any  # the rows with one separator and no quotes; or an Arrow table with columns c0, c1 and so on
    decimal: str = "."
    made: dict[int, Floats] = field(default_factory=dict)  # columns that a grid header implies
    gridded: bool = False
    unreadable: dict[int, str] = field(default_factory=dict)  # what they hold, such as "lists"
    missing_words: frozenset[str] = frozenset()  # the user's own words for no value, in lower case
    shown_as_percent: frozenset[int] = frozenset()  # a workbook's columns that show 0.0079 as 0.79%
    rotation: float | None = None  # of the grid, where the file states it

    @classmethod
    def of_table(cls, name: str, table: Any, **facts: Any) -> "Sheet":
        """From an Arrow table. Its rows count as lines from 1."""
        names = table.column_names
        source = table.rename_columns([f"c{index}" for index in range(len(names))])
        return cls(name, names, [""] * len(names), True, np.arange(1, len(table) + 1), source, **facts)

    def where(self, row: int) -> str:
        return f"{self.name}, line {self.lines[row]}"

    def lines_of(self, rows: Flags | Ints) -> str:
        """Such as `lines 4, 9 and 12`."""
        lines = self.lines[rows].tolist()
        return f"{'lines' if len(lines) > 1 else 'line'} {text.listed(lines)}"

    def parsed(self, columns: list[int]) -> Floats:
        """(rows, columns), with NaN for an empty cell, and infinity for one that holds other text."""
        size = len(self.lines) * len(columns)
        limits.check(size, limits.MOST_VALUES, f"The number of values in {self.name}", "Read fewer grades.")
        self._check_readable(columns)
        values = np.empty((len(self.lines), len(columns)))
        stored = {}
        for place, column in enumerate(columns):
            if (numbers := self._at_hand(column)) is None:
                stored[place] = column
            else:
                values[:, place] = numbers
        first = 0
        for batch in self._select([self._number(f"c{column}") for column in stored.values()]):
            for place, array in zip(stored, batch.columns, strict=True):
                values[first : first + len(batch), place] = array.to_numpy(zero_copy_only=False)
            first += len(batch)
        return values

    def _at_hand(self, column: int) -> Floats | None:
        """Its numbers, if they need no parser: a grid implies them, or they are in memory and all plainly written."""
        if column in self.made:
            return self.made[column]
        if isinstance(self.source, Path) or self.decimal != "." or self.source[column].type != pyarrow.string():
            return None
        try:
            return self.source[column].cast(pyarrow.float64()).to_numpy()
        except pyarrow.ArrowInvalid:
            return None

    def numbers(self, columns: list[int], meanings: dict[int, Meaning] | None = None) -> Floats:
        """(rows, columns), with NaN for no value. Text is refused, unless the column's entry in `meanings` knows it."""
        values = self.parsed(columns)
        wordy = [place for place in range(len(columns)) if np.isinf(values[:, place]).any()]
        for place, labels in zip(wordy, self.labels([columns[place] for place in wordy], only_text=True), strict=True):
            rows, column = np.flatnonzero(np.isinf(values[:, place])), columns[place]
            meaning = (meanings or {}).get(column, lambda _: None)
            codes = np.asarray(labels.codes)[rows]
            for code in pd.unique(codes):
                word = labels.categories[code]
                number = np.nan if word.lower() in self.missing_words else meaning(word)
                if number is None:
                    raise self._not_a_number(int(rows[codes == code][0]), column, word)
                values[rows[codes == code], place] = number
        return values

    def labels(self, columns: list[int], only_text: bool = False, rows: int | None = None) -> list[pd.Categorical]:
        """Each column's cells as trimmed text; with `only_text`, its numbers as empty. `rows` takes just the first."""
        self._check_readable(columns)
        stored = [column for column in columns if column not in self.made]
        cells = [f"coalesce(trim(c{column}::VARCHAR), '')" for column in stored]
        if only_text:
            cells = [
                f"CASE WHEN isinf({self._number(f'c{column}')}) THEN {cell} ELSE '' END"
                for column, cell in zip(stored, cells, strict=True)
            ]
        chunks: list[list[Any]] = [[] for _ in stored]
        for batch in self._select(cells, rows):
            for found, array in zip(chunks, batch.columns, strict=True):
                found.append(array.dictionary_encode())
        labels = {
            column: pd.Categorical(pyarrow.chunked_array(found).to_pandas())
            for column, found in zip(stored, chunks, strict=True)
        }
        for column in set(columns) - set(stored):
            labels[column] = pd.Categorical(self.made[column][:rows].astype(np.int64).astype(str))
        return [labels[column] for column in columns]

    def as_written(self) -> Any:
        """An Arrow table of every cell. A number with a decimal comma gets a point."""
        if not isinstance(self.source, Path):
            return self.source.rename_columns(self.names)
        stored = [f"c{index}" for index in range(len(self.names) - len(self.made))]
        if self.decimal == ".":
            table = csv.read_csv(
                self.source,
                csv.ReadOptions(column_names=stored, block_size=4 * limits.MOST_LINE_LENGTH),
                csv.ParseOptions(delimiter=CELL_END, quote_char=False),
                csv.ConvertOptions(column_types=dict.fromkeys(stored, pyarrow.string())),
            )
            self.source = table  # which saves parsing the file again
        else:
            table = pyarrow.Table.from_batches(list(self._select([self._with_point(column) for column in stored])))
        return pyarrow.table([*table.columns, *self.made.values()], names=self.names)

    def _with_point(self, column: str) -> str:
        number = self._number(column)
        return (
            f"CASE WHEN try_cast(translate({column}, ',.', '.!') AS DOUBLE) IS NOT NULL "
            f"THEN replace({column}, ',', '.') WHEN isfinite({number}) THEN ({number})::VARCHAR ELSE {column} END"
        )

    def texts(self, column: int) -> Any:
        return np.asarray(self.labels([column])[0], object)

    def parse(self, words: list[str]) -> Floats:
        """Texts as `parsed` would read them in this file."""
        if not words:
            return np.empty(0)
        table = pyarrow.table({"words": pyarrow.array(words, pyarrow.string())})
        return Sheet.of_table(self.name, table, decimal=self.decimal).parsed([0])[:, 0]

    def _not_a_number(self, row: int, column: int, word: str) -> InputError:
        cell = f"{self.where(row)}: '{word[:40]}' in the column '{self.names[column]}' is not a number"
        if looks_numeric(word):
            return InputError(
                f"{cell} with '{self.decimal}' as its decimal mark. Correct it, or give {option('decimal')}."
            )
        return InputError(f"{cell}. Correct it; or if it means no value, give {option('missing_values', word[:40])}.")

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

    def _select(self, expressions: list[str], rows: int | None = None) -> Iterator[Any]:
        """Arrow batches, with a column for each expression."""
        if not expressions:
            return
        with _parser(os.getpid()).cursor() as db:
            if isinstance(self.source, Path):
                types = {f"c{index}": "VARCHAR" for index in range(len(self.names) - len(self.made))}
                plain: dict[str, Any] = {"header": False, "sep": CELL_END, "quotechar": "", "auto_detect": False}
                table = db.read_csv(str(self.source), columns=types, **plain)
            else:
                table = db.from_arrow(self.source)
            if rows is not None:
                table = table.limit(rows)
            selected = table.project(", ".join(f"{cell} AS v{index}" for index, cell in enumerate(expressions)))
            yield from selected.to_arrow_reader(BATCH_ROWS)
