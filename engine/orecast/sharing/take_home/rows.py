"""The user's own rows with the plan beside them, as CSV or Parquet."""

from typing import Any

import numpy as np
import pyarrow
from pyarrow import compute, parquet, types

from orecast.inputs.deposit import Deposit
from orecast.outcome.result import Result
from orecast.reading.original import NO_BLOCK
from orecast.reading.own_rows import OwnRows
from orecast.sharing.take_home.plan_columns import WHOLE_NUMBERS, free_name, plan_columns
from orecast.simulation.scenario_deposit import block_table
from orecast.spreadsheets import arrow_to_csv

_CODE = r"^[-+]?(0[\dxX]|\d{16,}$)"  # such as 007, or an id too long for a number to hold


def merged_rows(deposit: Deposit) -> OwnRows:
    """A row for each of the deposit's own blocks."""
    table = pyarrow.Table.from_pandas(block_table(deposit), preserve_index=False)
    return OwnRows(table.replace_schema_metadata(), np.arange(deposit.blocks), is_text=False)


def _with_plan(table: Any, rows: OwnRows, result: Result) -> Any:
    block = pyarrow.array(rows.block, mask=rows.block == NO_BLOCK)
    for name, column in plan_columns(result).items():
        cells = pyarrow.array(column.series(), from_pandas=True)
        if column.categories is not None:
            cells = cells.cast(pyarrow.string())
        elif name in WHOLE_NUMBERS:
            cells = cells.cast(pyarrow.int32())
        table = table.append_column(free_name(name, table.column_names), cells.take(block))
    return table


def rows_parquet(rows: OwnRows, result: Result) -> bytes:
    table = rows.table
    if rows.is_text:
        table = pyarrow.table([_typed(column) for column in table.columns], names=table.column_names)
    content = pyarrow.BufferOutputStream()
    parquet.write_table(_with_plan(table, rows, result), content)
    return content.getvalue().to_pybytes()


def _typed(column: Any) -> Any:
    """Numbers, if every cell is one or is empty. Each distinct cell is looked at once."""
    if not _is_text(column.type):
        return column
    coded = column.combine_chunks().dictionary_encode()
    cells = compute.utf8_trim_whitespace(coded.dictionary)
    if compute.any(compute.match_substring_regex(cells, _CODE)).as_py():
        return column
    cells = compute.if_else(compute.equal(cells, ""), None, cells)
    for kind in (pyarrow.int64(), pyarrow.float64()):
        try:
            return cells.cast(kind).take(coded.indices)
        except pyarrow.ArrowInvalid:
            continue
    return column


def _is_text(kind: Any) -> bool:
    return bool(types.is_string(kind) or types.is_large_string(kind))


def rows_csv(rows: OwnRows, result: Result) -> bytes:
    """With commas and decimal points, in UTF-8."""
    table = _with_plan(rows.table, rows, result)
    return arrow_to_csv(pyarrow.table([_plain(column) for column in table.columns], table.column_names))


def _plain(column: Any) -> Any:
    """Numbers or text, with NaN as an empty cell. Parquet and OMF may hold anything."""
    kind = column.type
    if types.is_floating(kind) and not types.is_float16(kind):
        return compute.if_else(compute.is_nan(column), None, column)
    if types.is_integer(kind) or types.is_boolean(kind) or types.is_string(kind):
        return column
    try:
        column = column.cast(pyarrow.string())
        column.validate(full=True)
    except pyarrow.ArrowException:
        return pyarrow.array([None if cell is None else str(cell) for cell in column.to_pylist()], pyarrow.string())
    return column
