"""Tables for spreadsheets, in which users' text stays text."""

import re
from collections.abc import Iterable
from typing import Any

import pandas as pd
import pyarrow
from pyarrow import compute

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_SIGNED_NUMBER = r"^(-+|-inf|[-+][\d.,]+([eEdD][-+]?\d+)?\s*%?)$"
_NEED_QUOTES = ',"\n\r'
_BATCH_ROWS = 50_000


def as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def to_csv(table: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    table = table.copy()
    for column in table.select_dtypes(exclude=["number", "bool"]):
        table[column] = table[column].map(as_text)
    return str(table.rename(columns=as_text).to_csv(index=False, lineterminator="\n"))


def arrow_to_csv(table: Any) -> bytes:
    """`to_csv` for many rows of numbers and text. Numbers that are held as text stay as they are, as does a dash."""
    parts = [to_csv(pd.DataFrame(columns=table.column_names)).encode(errors="backslashreplace")]
    for batch in table.to_batches(_BATCH_ROWS):
        cells = [_csv_cells(column) for column in batch.columns]
        lines = compute.binary_join_element_wise(*cells, ",", null_handling="replace")
        if len(lines):
            whole = compute.binary_join(pyarrow.ListArray.from_arrays([0, len(lines)], lines), "\n")
            parts += [whole[0].as_buffer(), b"\n"]
    return b"".join(parts)


def _csv_cells(column: Any) -> Any:
    cells = column.cast(pyarrow.string())
    letters = (cells.buffers()[2] or pyarrow.py_buffer(b"")).to_pybytes()  # far quicker to search than each cell

    def may_hold(marks: Iterable[str]) -> bool:
        return any(mark.encode() in letters for mark in marks)

    if may_hold(_FORMULA_STARTS):
        is_formula = compute.match_substring_regex(cells, f"^[{re.escape(''.join(_FORMULA_STARTS))}]")
        is_formula = compute.and_not(is_formula, compute.match_substring_regex(cells, _SIGNED_NUMBER))
        cells = compute.if_else(is_formula, compute.binary_join_element_wise("'", cells, ""), cells)
    if may_hold(_NEED_QUOTES):
        quoted = compute.binary_join_element_wise('"', compute.replace_substring(cells, '"', '""'), '"', "")
        cells = compute.if_else(compute.match_substring_regex(cells, f"[{_NEED_QUOTES}]"), quoted, cells)
    return cells
