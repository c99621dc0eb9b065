"""What is mined and what each plant is fed, by period and by the categories of the block model."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from orecast.arrays import Floats, Ints
from orecast.inputs.block_column import BlockColumn
from orecast.inputs.by_block import folded
from orecast.inputs.deposit import Deposit
from orecast.inputs.study import TONNES_PER
from orecast.inputs.table import MASS_FRACTION
from orecast.outcome.outcome import Outcome
from orecast.reading.columns.other_columns import holds_codes

MOST_COLUMNS, MOST_CATEGORIES = 12, 24  # of a column's categories, those that weigh least are added together
ALL_ROCK, MINED, LIFE = "all", "mined", "total"
OTHERS, NO_CATEGORY = "(others)", "(none)"
STATISTICS = ("mean", "p10", "p90")


class Groups(NamedTuple):
    """Group 0 is all the rock. Each category of each column is another."""

    names: list[list[str]]  # [column, category]
    of_block: Ints  # (blocks, columns + 1) int64


@lru_cache(maxsize=2)
def groups_of(deposit: Deposit) -> Groups:
    columns = {name: column for name, column in deposit.columns.items() if _has_categories(name, column)}
    if deposit.zone is not None and not deposit.columns:  # as a deposit of format 1 has its rock types
        columns["zone"] = BlockColumn(deposit.zone, deposit.zone_names)
    names = [[ALL_ROCK, ALL_ROCK]]
    members: list[Ints] = [np.zeros(deposit.blocks, np.int64)]
    for name, column in list(columns.items())[:MOST_COLUMNS]:
        categories, code = _categories(column, deposit.tonnes)
        members.append(len(names) + code)
        names += [[name, category] for category in categories]
    return Groups(names, np.column_stack(members))


def _has_categories(name: str, column: BlockColumn) -> bool:
    return column.categories is not None or holds_codes(name, column.values)


def _categories(column: BlockColumn, tonnes: Floats) -> tuple[list[str], Ints]:
    code, levels = pd.factorize(column.series(), sort=True)
    labels = [level if isinstance(level, str) else folded(float(level)) for level in levels] + [NO_CATEGORY]
    code = np.where(code < 0, len(levels), code)
    weight = np.bincount(code, tonnes)
    if np.count_nonzero(weight) > MOST_CATEGORIES:
        code = np.where(np.isin(code, np.argsort(-weight, kind="stable")[: MOST_CATEGORIES - 1]), code, len(labels))
        labels.append(OTHERS)
    present, code = np.unique(code, return_inverse=True)
    return [labels[index] for index in present], code.astype(np.int64)


def spread_of(amounts: Floats) -> Floats:
    """From (groups, 1 + elements, streams, periods, scenarios) tonnes and then tonnes × grade.

    It gives (STATISTICS, groups, 1 + 2 × elements, streams, periods + 1): tonnes, each tonnes × grade, and each grade.
    The last period is the whole life. A grade is taken over the scenarios that have tonnes, and is inf if none has.
    """
    amounts = np.concatenate([amounts, amounts.sum(axis=3, keepdims=True)], axis=3)
    tonnes, mean = amounts[:, :1], amounts.mean(axis=-1)
    mean_grade = np.divide(mean[:, 1:], mean[:, :1], out=np.full(mean[:, 1:].shape, np.inf), where=mean[:, :1] > 0)
    grades = np.divide(amounts[:, 1:], tonnes, out=np.full(amounts[:, 1:].shape, np.nan), where=tonnes > 0)
    ordered = np.sort(np.concatenate([amounts, grades], axis=1))  # with NaN last
    last = np.maximum((~np.isnan(ordered)).sum(axis=-1, keepdims=True) - 1, 0)

    def percentile(share: float) -> Floats:
        low, high = (np.take_along_axis(ordered, end(share * last).astype(np.int64), -1) for end in (np.floor, np.ceil))
        return np.nan_to_num(low + (share * last % 1) * (high - low), nan=np.inf)[..., 0]

    return np.stack([np.concatenate([mean, mean_grade], axis=1), percentile(0.1), percentile(0.9)])


def mined_table(outcome: Outcome) -> pd.DataFrame:
    """A row for each category, stream and period that has tonnes, over the scenarios optimised on.

    The stream `mined` is the rock as it lies in the ground. Each plant's is its feed, in the period in which it is fed.
    """
    if outcome.mined is None or outcome.groups is None:  # an older run
        return pd.DataFrame(columns=["column", "category", "stream", "period"])
    spread, elements = np.where(np.isinf(outcome.mined), np.nan, outcome.mined), len(outcome.elements)
    group, stream, period = np.nonzero(spread[0, :, 0] > 0)
    names, periods = np.array(outcome.groups, object), [*map(str, range(1, outcome.periods + 1)), LIFE]
    table = {
        "column": names[group, 0],
        "category": names[group, 1],
        "stream": np.array([MINED, *(f"fed to {plant}" for plant in outcome.plants)], object)[stream],
        "period": np.array(periods, object)[period],
    }

    def add(name: str, measure: int, factor: float = 1.0) -> None:
        for statistic, values in zip(STATISTICS, spread[:, group, measure, stream, period], strict=True):
            table[name if statistic == "mean" else f"{name} {statistic.upper()}"] = values * factor

    add("tonnes", 0)
    for index, (element, unit) in enumerate(zip(outcome.elements, outcome.grade_units, strict=True)):
        add(f"{element} grade ({unit})" if unit else f"{element} grade", 1 + elements + index)
        if per := outcome.metal_units.get(element):
            add(f"{element} contained ({per})", 1 + index, MASS_FRACTION[unit] / TONNES_PER[per])
    return pd.DataFrame(table)
