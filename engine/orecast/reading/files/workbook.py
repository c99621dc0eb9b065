"""A spreadsheet's sheets as lines of text, and which of their columns are formatted as percentages."""

import itertools
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import openpyxl
from python_calamine import CalamineError, CalamineWorkbook

from orecast import text
from orecast.errors import InputError, suggest
from orecast.inputs.read_options import ReadOptions, option
from orecast.reading import limits

ROWS_SAMPLED = 2_000  # for their formats, which are far slower to read than their values
_TABLE, _OFFICE = (f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}" for part in ("table", "office"))


def _sheets(path: Path, wanted: str | None) -> list[Any]:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        limits.check(size, limits.MOST_SHEET_BYTES, f"The unpacked size of {path.name} in bytes", "Save it as CSV.")
    try:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            if wanted is not None and wanted not in book.sheet_names:
                raise InputError(f"{path.name} has no sheet '{wanted}'. {suggest(wanted, book.sheet_names)}")
            return [book.get_sheet_by_name(name) for name in ([wanted] if wanted else book.sheet_names)]
    except CalamineError as error:
        raise InputError(f"Cannot open {path.name} as a workbook: {error}. Save it again, as xlsx or CSV.") from None


def sheet_names(path: Path) -> list[str]:
    """Those that hold anything."""
    return [sheet.name for sheet in _sheets(path, None) if sheet.height]


def chosen_sheet(path: Path, options: ReadOptions, notes: list[str]) -> tuple[str, Iterator[str]]:
    """The name of the chosen sheet, or else of the largest, and its rows as tab-separated lines."""
    sheets = _sheets(path, options.sheet)
    sheet = max(sheets, key=lambda sheet: sheet.height * sheet.width)
    if others := [f"'{other.name}'" for other in sheets if other is not sheet and other.height]:
        notes.append(
            f"The sheet '{sheet.name}' was read, and not {text.listed(others)}. To change that, give {option('sheet')}."
        )
    return sheet.name, ("\t".join(map(_written, row)) for row in sheet.to_python(skip_empty_area=False))


def _written(cell: object) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else f"{cell:.16e}"
    return " ".join(str(cell).replace('"', "'").split())


def percent_columns(path: Path, sheet: str, first_row: int, names: list[str], notes: list[str]) -> frozenset[int]:
    """The columns in which most numbers are shown as percentages, and so hold a hundredth of what is shown."""
    if not zipfile.is_zipfile(path):
        notes.append(
            f"The cell formats of {path.name} cannot be read, as it is an old .xls file. A grade that is shown as "
            "0.79% is then read as 0.0079: check the mean grades, or save it as .xlsx."
        )
        return frozenset()
    with zipfile.ZipFile(path) as archive:
        cells = _open_document_cells if "content.xml" in archive.namelist() else _excel_cells
    try:
        counts = Counter(cells(path, sheet, first_row))
    except Exception:  # openpyxl raises all kinds on a part that it does not expect, and the values are read already
        notes.append(f"The cell formats of {path.name} cannot be read. Check any column that is shown as percentages.")
        return frozenset()
    percent = {column for column, is_percent in counts if is_percent and column < len(names)}
    for column in sorted(percent):
        if counts[column, False]:
            notes.append(
                f"In {path.name}, only some cells of '{names[column]}' are formatted as percentages, so some may be "
                "read 100 times too high or too low. Give the whole column one format."
            )
    return frozenset(column for column in percent if counts[column, True] > counts[column, False])


def _excel_cells(path: Path, sheet: str, first_row: int) -> Iterator[tuple[int, bool]]:
    """For each sampled number but 0: its column, and whether it is shown as a percentage."""
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions that do not matter here
        page = openpyxl.load_workbook(file, read_only=True, data_only=True)[sheet]
        page.reset_dimensions()
        for row in itertools.islice(page.iter_rows(min_row=first_row), ROWS_SAMPLED):
            for column, cell in enumerate(row):
                if type(cell.value) in (int, float) and cell.value:
                    # A % in quotes or after a backslash is only a label, and scales nothing.
                    yield column, "%" in re.sub(r'"[^"]*"|[\\_*].', "", cell.number_format or "")


def _open_document_cells(path: Path, sheet: str, first_row: int) -> Iterator[tuple[int, bool]]:
    """The same for an .ods file, in which a cell's type says so."""
    inside, line = False, 1
    with zipfile.ZipFile(path) as archive, archive.open("content.xml") as content:
        for event, element in ElementTree.iterparse(content, ("start", "end")):
            if event == "start" and element.tag == f"{_TABLE}table":
                inside = element.get(f"{_TABLE}name") == sheet
            elif event == "end" and element.tag == f"{_TABLE}table-row":
                if inside and line >= first_row + ROWS_SAMPLED:
                    return
                if inside and line >= first_row:
                    yield from _open_document_row(element)
                if inside:
                    line += int(element.get(f"{_TABLE}number-rows-repeated", 1))
                element.clear()


def _open_document_row(row: ElementTree.Element) -> Iterator[tuple[int, bool]]:
    column = 0
    for cell in row:
        kind, repeats = cell.get(f"{_OFFICE}value-type"), int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if kind in ("float", "percentage") and float(cell.get(f"{_OFFICE}value", 0)):
            for each in range(column, min(column + repeats, limits.MOST_COLUMNS)):
                yield each, kind == "percentage"
        column += repeats
