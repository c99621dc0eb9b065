"""A Parquet file as an Arrow table that has only the types that DuckDB can turn into numbers or text."""

from pathlib import Path
from typing import Any, NamedTuple

import pyarrow
from pyarrow import parquet, types

from orecast.errors import InputError
from orecast.reading import limits


class Columns(NamedTuple):
    names: list[str]
    table: Any  # its columns are c0, c1 and so on
    unreadable: dict[int, str]  # what each column holds that has no plain value. In the table it is empty


def read_parquet(path: Path) -> Columns:
    columns, unreadable = {}, {}
    try:
        with parquet.ParquetFile(path) as file:
            size = file.metadata.num_rows * file.metadata.num_columns
            limits.check(size, limits.MOST_VALUES, f"The number of values in {path.name}", "Export fewer columns.")
            table = file.read()
        names = table.column_names
        for index, column in enumerate(table.columns):
            plain = _plain(column)
            if plain is None:
                unreadable[index] = _described(_stored(column.type))
                plain = pyarrow.nulls(len(column), pyarrow.string())
            columns[f"c{index}"] = plain
    except (pyarrow.ArrowException, OSError, UnicodeDecodeError) as error:
        raise InputError(f"Cannot read {path.name} as Parquet: {error} Export it again.") from None
    return Columns(names, pyarrow.table(columns), unreadable)


def _stored(kind: Any) -> Any:
    return kind.storage_type if isinstance(kind, pyarrow.BaseExtensionType) else kind


def _plain(column: Any) -> Any:
    """The same values in a type that DuckDB knows, or None if a cell is not one number or one text."""
    kind = column.type
    if isinstance(kind, pyarrow.BaseExtensionType):
        return _plain(pyarrow.chunked_array([chunk.storage for chunk in column.chunks], kind.storage_type))
    if types.is_dictionary(kind):
        return _plain(column.cast(kind.value_type))
    if types.is_float16(kind):
        return column.cast(pyarrow.float32())
    if types.is_integer(kind) or types.is_floating(kind) or types.is_boolean(kind) or types.is_decimal128(kind):
        return column
    if types.is_decimal(kind) or types.is_null(kind):
        return column.cast(pyarrow.large_string())
    if types.is_temporal(kind):
        return _times(column)
    if types.is_string(kind) or types.is_large_string(kind) or types.is_string_view(kind):
        return _text(column)
    if types.is_binary(kind) or types.is_large_binary(kind) or types.is_binary_view(kind):
        return column.cast(pyarrow.large_binary())
    if types.is_fixed_size_binary(kind):
        return column.cast(pyarrow.large_binary())
    return None


def _times(column: Any) -> Any:
    """None if they are out of range. DuckDB would fail on those, as it counts in microseconds."""
    kind = column.type
    unit = "ns" if getattr(kind, "unit", None) == "ns" else "us"
    try:
        column.validate(full=True)
        if types.is_timestamp(kind):
            return column.cast(pyarrow.timestamp(unit))  # in UTC, so that it reads the same on every machine
        if types.is_duration(kind):
            return column.cast(pyarrow.duration(unit))
    except pyarrow.ArrowInvalid:
        return None
    return column


def _text(column: Any) -> Any:
    """Text that is not UTF-8 goes on as bytes, which DuckDB shows with escapes."""
    try:
        column.validate(full=True)
    except pyarrow.ArrowInvalid:
        return column.cast(pyarrow.large_binary())
    return column.cast(pyarrow.large_string())


def _described(kind: Any) -> str:
    if types.is_struct(kind) or types.is_map(kind):
        return "records"
    if types.is_nested(kind):
        return "lists"
    if types.is_temporal(kind):
        return "times that are out of range"
    return f"values of the type {kind}"
