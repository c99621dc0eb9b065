"""What the first lines of a text table say about it: separator, header, units and decimal mark."""

import csv
import re
from collections import Counter
from typing import NamedTuple

from orecast.errors import InputError
from orecast.inputs.read_options import ReadOptions, option

SPACE = " "
NOT_A_VALUE = ("", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "-", "--", "?", ".", "<na>", "nd", "n.d.")
_NUMBER = re.compile(r"[-+−]?(?=[.,]?\d)[\d.,'’\s]+(?:[eEdD][-+]?\d+)?\s*%?")
_SHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|###+[,;\t]\s*-?\d)")  # such as #REF!, which is a cell and not a comment
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # 1,234 and 1.234 can each be read two ways


class Layout(NamedTuple):
    separator: str
    first_row: int  # index of the first line of data
    names: list[str]
    units: list[str]  # by column; empty where no unit row says
    has_header: bool
    decimal: str
    described: int | None = None  # index of a line under the header that describes the grid


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "//", "% ")) and not _SHEET_ERROR.match(line.lstrip())


def split(line: str, separator: str) -> list[str]:
    line = line.replace("\t", SPACE).strip() if separator == SPACE else line
    return [cell.strip() for cell in next(csv.reader([line[:131_000]], delimiter=separator, skipinitialspace=True), [])]


def looks_numeric(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def _numbers(cells: list[str]) -> int:
    return sum(map(looks_numeric, cells))


def layout_of(name: str, lines: list[str], options: ReadOptions, sparse_rows: bool = False) -> Layout:
    """With `sparse_rows`, as in a table of assays, a row of data may have only two numbers."""
    least = 2 if sparse_rows else 3
    body = [line for line in lines if re.search(r"\w", line) and not is_comment(line)]
    last = body[-min(len(body) // 2 + 1, 50) :]

    def fit(separator: str) -> bool:
        return sum(_numbers(split(line, separator)) >= least for line in last) > len(last) / 3

    separator = next(filter(fit, ("\t", ";", "|", ",", SPACE) if not _spaced_commas(last) else (SPACE,)), None)
    if separator is None:
        raise InputError(f"{name} has no rows of numbers. It needs a row for each block or point, with x, y and z.")
    rows = [split(line, separator) for line in lines]
    width = Counter(len(row) for line in last if _numbers(row := split(line, separator)) >= least).most_common(1)[0][0]
    data = [
        i for i, row in enumerate(rows) if not is_comment(lines[i]) and _numbers(row) >= least and len(row) > width / 2
    ]
    usual = 0 if sparse_rows else _numbers(rows[data[len(data) // 2]])
    first = next((i for i in data if _numbers(rows[i]) >= usual / 2), data[0])

    above = [split(line.lstrip("#/% "), separator) for line in lines[:first]]
    above = [row for row in above if sum(map(bool, row)) >= 2 or (any(row) and len(row) >= width)]
    # The header names the most columns, each once; a unit row repeats itself.
    ranks = [
        len({cell.lower() for cell in row[:width] if cell}) if width - 1 <= len(row) or separator != SPACE else 0
        for row in above
    ]
    header = max(range(len(above)), key=lambda i: (ranks[i], len(above[i]) == width, i), default=None)
    names, units = [str(number) for number in range(1, width + 1)], [""] * width
    has_header = header is not None and ranks[header] > max(2, width / 3)
    if header is not None and has_header:
        given = above[header]
        while len(given) > width and not given[-1]:
            given.pop()
        if separator == SPACE and len(given) != width and options.names is None:
            raise InputError(
                f"{name} has {len(given)} names for {width} columns. Take the spaces out of the names, or give "
                f"{option('names')}."
            )
        width = width if separator == SPACE else max(width, len(given))
        names = [cell or str(number) for number, cell in enumerate((given + [""] * width)[:width], 1)]
        units = ((above[header + 1] if header + 1 < len(above) else []) + [""] * width)[:width]
    described = first if has_header and len(data) > 1 and _describes_grid(rows[first], above[-1], width) else None
    if described is not None:
        first += 1
    body_rows = [rows[i] for i in data if i >= first]
    signed = [[cell.endswith("%") for cell in cells if looks_numeric(cell)] for cells in zip(*body_rows, strict=False)]
    for column, marks in enumerate(signed[:width]):
        if marks and sum(marks) > len(marks) / 2:
            units[column] = "%"
    decimal = options.decimal or _decimal(name, body_rows, separator)
    return Layout(separator, first, names, units, has_header, decimal, described)


def _describes_grid(row: list[str], above: list[str], width: int) -> bool:
    """Micromine puts a row of one-letter types under the names, and then the origin and size of the blocks."""
    typed = all(re.fullmatch(r"[A-Za-z]\d*(\.\d+)?", cell) for cell in above if cell) and len(set(above)) < len(above)
    anchored = any(cell.lower() in ("centre", "center", "corner", "centroid") for cell in row)
    return typed and (anchored or len(row) != width)


def _spaced_commas(lines: list[str]) -> bool:
    """Whether the commas are decimal marks in a table that is separated by spaces."""
    return all(not re.search(r"[;|\t]|,\s|\s,", line) and _numbers(split(line, SPACE)) >= 4 for line in lines) and all(
        cell.count(",") <= 1 for line in lines for cell in line.split()
    )


def _decimal(name: str, rows: list[list[str]], separator: str) -> str:
    votes: Counter[str] = Counter()
    unsure = {}
    for cell in {cell for row in rows for cell in row if _NUMBER.fullmatch(cell)}:
        marks = re.findall(r"[.,]", cell)
        if _GROUPED.fullmatch(cell.lstrip("-+")):
            unsure[marks[0]] = cell
        elif marks:
            repeated = marks.count(marks[-1]) > 1
            votes[{".": ",", ",": "."}[marks[-1]] if repeated else marks[-1]] += 1
    if votes:
        return votes.most_common(1)[0][0]
    if "," in unsure or (unsure and separator == ";"):
        example = unsure.get(",") or unsure["."]
        raise InputError(
            f"In {name}, {example} could have a decimal mark or a thousands mark. Give {option('decimal', ',')}."
        )
    return "."
