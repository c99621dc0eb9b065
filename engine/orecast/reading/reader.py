"""Read a block model: X, Y, Z, TONNES, and a column for each element and scenario."""

import re
from os import PathLike
from pathlib import Path

import duckdb
import numpy as np

from orecast.errors import InputError
from orecast.files import reading
from orecast.inputs.deposit import Deposit

_REQUIRED = ("x", "y", "z", "tonnes")


def read_deposit(path: str | PathLike[str], units: dict[str, str] | None = None, name: str | None = None) -> Deposit:
    path = Path(path)
    with reading(path), path.open("rb"):
        pass
    try:
        with duckdb.connect() as db:
            table = db.read_csv(str(path), header=True, sep=",", all_varchar=True).df()
    except duckdb.Error as error:
        raise InputError(f"Cannot read {path.name} as CSV. It may be cut short. {str(error).splitlines()[0]}") from None
    table.columns = [column.strip().lower() for column in table]
    if missing := [column for column in _REQUIRED if column not in table]:
        raise InputError(f"{path.name} has no column {', '.join(missing)}. Add it to the header line.")
    try:
        table = table.astype(np.float64)
    except ValueError as error:
        raise InputError(f"{path.name} holds text where a number belongs ({error}). Correct it.") from None
    for row in np.flatnonzero(table.isna().any(axis=1) | (table.iloc[:, 3:] < 0).any(axis=1))[:1]:
        raise InputError(f"{path.name}, line {row + 2}: a value is missing or negative. Correct it.")
    columns: dict[str, dict[int, str]] = {}
    for column in table.columns.drop(list(_REQUIRED)):
        match = re.fullmatch(r"(.+)_(\d+)", column)
        columns.setdefault(match[1] if match else column, {})[int(match[2]) if match else 1] = column
    grades = {
        e: np.ascontiguousarray(table[[named[n] for n in sorted(named)]].to_numpy()) for e, named in columns.items()
    }
    xyz = table[["x", "y", "z"]].to_numpy()
    dx, dy, dz = (float(np.diff(np.unique(axis)).min(initial=1e6)) for axis in xyz.T)
    cell = np.rint((xyz - xyz.min(axis=0)) / (dx, dy, dz)).astype(np.int32)
    return Deposit(name or path.stem, xyz, cell, (dx, dy, dz), table["tonnes"].to_numpy(), grades, units or {})
