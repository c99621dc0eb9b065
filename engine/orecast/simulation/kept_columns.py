"""A deposit's other columns in its file of scenarios, under names that the reader does not take for something else."""

import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from orecast.inputs.block_column import BlockColumn
from orecast.inputs.deposit import STRESS_MARK, Deposit
from orecast.reading.columns.names import ATTRIBUTES, PLAIN, UNEXPLAINED, grade_name, role_name
from orecast.reading.columns.other_columns import SET_ASIDE

LARGEST_WHOLE = 2**53  # beyond it, a float does not hold every whole number
_DATAMINE_ROTATION = re.compile(r"angle\d|rotaxis\d|[xyz]0")  # the positions that are written are turned already


def with_kept_columns(written: dict[str, Any], deposit: Deposit) -> dict[str, Any]:
    """The columns that are `written`, and then the deposit's others."""
    table = dict(written)
    grades = [grade_name(name, deposit.grades) for name in deposit.columns]
    series = Counter(grade.element for grade in grades if grade)
    for name, column in deposit.columns.items():
        cells, lower = _cells(column), name.lower()
        if lower in ATTRIBUTES and lower in deposit.attributes and deposit.attributes[lower].column == name:
            table[lower] = cells
        elif lower == "zone" and "zone" in written and _spells_zones(cells, written["zone"]):
            table[lower] = cells.astype(object).where(column.known, written["zone"])
        else:
            heading = name
            if _seems_a_role(name, column, written, deposit) or _seems_a_grade(name, column, series, deposit):
                heading += SET_ASIDE
            while heading.lower() in {STRESS_MARK, *map(str.lower, table)}:
                heading += SET_ASIDE
            table[heading] = cells
    return table


def _cells(column: BlockColumn) -> pd.Series:
    """Whole numbers are written without a decimal point, as codes are."""
    known = column.values[column.known]
    if column.categories is None and (np.abs(known) < LARGEST_WHOLE).all() and not (known % 1).any():
        return column.series().astype("Int64")
    return column.series()


def _spells_zones(cells: pd.Series, zones: Any) -> bool:
    known = cells.notna().to_numpy()
    return bool((cells[known].astype(str).str.lower() == zones[known]).all())


def _seems_a_role(name: str, column: BlockColumn, written: dict[str, Any], deposit: Deposit) -> bool:
    """Between columns of one role the first wins, and those that are written come first."""
    if _DATAMINE_ROTATION.fullmatch(name.lower()):
        return True
    found = role_name(name)
    if found is None or found.role in ("i", "j", "k", "depth", "tonnes"):
        return False
    if found.role == "density":  # beside tonnes, it is only checked
        return column.categories is not None
    if found.role in ("x", "y", "z"):
        # Positions that go up in ones look like counters, and would lose to a rival.
        in_ones = np.isclose(deposit.block_size, 1).any()
        return bool(in_ones) or not {found.role, f"{found.role}_ft"} & set(written)
    return found.role not in written


def _seems_a_grade(name: str, column: BlockColumn, series: Counter[str], deposit: Deposit) -> bool:
    found = grade_name(name, deposit.grades)
    if found is None or (column.categories is not None and found.rank == UNEXPLAINED):
        return False
    if found.element not in deposit.grades:
        return found.known or series[found.element] > 1
    if found.scenario is not None:
        return True
    return found.rank == PLAIN and deposit.grades[found.element].shape[1] == 1
