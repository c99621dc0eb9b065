"""A study's values and selections that differ by block, looked up in a deposit."""

import difflib
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from orecast import text
from orecast.arrays import Flags, Floats, Ints
from orecast.errors import InputError, suggest
from orecast.inputs.block_column import BlockColumn
from orecast.inputs.by_block import ByBlock, folded
from orecast.inputs.deposit import UNKNOWN, Deposit

MISSPELT = 0.7  # a category that the deposit lacks is taken for a slip if it is this like one that is not listed
MOST_SCALED_SHARE = 2  # a scaled recovery may pass 1, and is then capped; beyond this, it was in percent

Grades = Callable[[str, Ints], Floats]  # the (blocks, scenarios) grades of an element, in those blocks


def columns_of(deposit: Deposit) -> dict[str, Callable[[], BlockColumn]]:
    """By folded name: the deposit's own columns, and what it holds in other ways."""
    volume = float(np.prod(deposit.block_size))
    columns: dict[str, Any] = {axis: lambda at=at: BlockColumn(deposit.xyz[:, at]) for at, axis in enumerate("xyz")}
    columns["tonnes"] = lambda: BlockColumn(deposit.tonnes)
    columns["density"] = lambda: BlockColumn(deposit.tonnes / volume)
    if (zone := deposit.zone) is not None:
        columns["zone"] = lambda: BlockColumn(zone, deposit.zone_names)
    for name, values in deposit.attributes.values():
        columns[folded(name)] = lambda values=values: BlockColumn(np.where(values == UNKNOWN, np.nan, values))
    return columns | {folded(name): lambda column=column: column for name, column in deposit.columns.items()}


class Lookup:
    """Looking a value up over all the blocks also checks it. What is odd, but may be meant, goes to `warnings`."""

    def __init__(self, deposit: Deposit) -> None:
        self._deposit, self._columns = deposit, columns_of(deposit)
        self.warnings: dict[str, None] = {}

    def value(self, key: str, value: ByBlock, blocks: Ints, grades: Grades | None, share: bool = False) -> Floats:
        """(blocks, 1), or (blocks, scenarios) where it follows one of the `grades`. A `share` is at most 1."""
        found = self._value(key, value, blocks, grades, 1.0 if share else None)
        return np.minimum(found, 1.0) if share else found

    def selected(self, key: str, selection: Mapping[str, Any]) -> list[Flags]:
        """For each column, the blocks that have one of its listed categories."""
        every = np.arange(self._deposit.blocks)
        return [self._category(key, name, listed, every) >= 0 for name, listed in selection.items()]

    def _value(
        self, key: str, value: float | ByBlock, blocks: Ints, grades: Grades | None, share: float | None
    ) -> Floats:
        """For a share, `share` is what the forms around this one scale it by."""
        if not isinstance(value, ByBlock):
            return np.full((len(blocks), 1), value)
        scale = 1.0 if value.scale is None else value.scale
        share = None if share is None else share * scale
        parts: list[tuple[Flags, Floats]] = []
        if value.values is None:
            numbers = self._numbers(key, value, blocks, grades, share)
            rest = np.isnan(numbers[:, 0])
            parts.append((~rest, numbers[~rest]))
        else:
            category = self._category(key, value.name, value.values, blocks)
            rest = category < 0
            for index, (name, inner) in enumerate(value.values.items()):
                here = category == index
                parts.append((here, self._value(f"{key}.values.{name}", inner, blocks[here], grades, share)))
        if value.default is not None:
            parts.append((rest, self._value(f"{key}.default", value.default, blocks[rest], grades, share)))
        elif rest.any():
            raise self._no_value(key, value, blocks[rest])
        found = np.empty((len(blocks), max(part.shape[1] for _, part in parts)))
        for where, part in parts:
            found[where] = part
        return found * scale

    def _numbers(self, key: str, value: ByBlock, blocks: Ints, grades: Grades | None, share: float | None) -> Floats:
        """Of a column or a curve; NaN for a block with no value."""
        name = value.name
        if value.points is not None and folded(name) in self._deposit.grades:
            if grades is None:
                raise InputError(
                    f"{key} follows the grade of '{name}', but mining is paid for before the grade is known. "
                    "Let it follow a column, such as z."
                )
            return np.interp(grades(folded(name), blocks), *np.array(value.points).T)
        column = self._column(key, name)
        if column.categories is not None:
            raise InputError(
                f"{key} needs numbers, but the column '{name}' holds categories, such as '{column.categories[0]}'. "
                f'Give each its value, as in {{ by = "{name}", values = {{ … }} }}.'
            )
        numbers = column.values[blocks, None]
        if value.points is not None:
            return np.where(np.isnan(numbers), np.nan, np.interp(numbers, *np.array(value.points).T))
        known = numbers[~np.isnan(numbers)]
        if known.min(initial=0) < 0:
            raise InputError(
                f"{key} is the column '{name}', which goes down to {known.min():g}, and cannot be below 0. If that "
                "number means no value, read it so with deposit.missing_values, and give a 'default'."
            )
        highest = known.max(initial=0)
        if share is not None and highest > 1 and highest * share > (1 if share == 1 else MOST_SCALED_SHARE):
            raise InputError(
                f"{key} is the column '{name}', which reaches {highest:g}, but a recovery is a fraction from 0 to 1. "
                f'If the column is in percent, write {{ column = "{name}", scale = 0.01 }}.'
            )
        return numbers

    def _column(self, key: str, name: str) -> BlockColumn:
        if folded(name) in self._columns:
            return self._columns[folded(name)]()
        if folded(name) in self._deposit.grades:
            raise InputError(
                f"{key} names '{name}', which is a grade. Only a curve, with 'points', can follow a grade."
            )
        advice = suggest(name, [*self._columns, *self._deposit.grades])
        if not self._deposit.columns:
            advice += " If the file has that column, import it again: an older import did not keep it."
        raise InputError(f"{key} names the column '{name}', which the deposit '{self._deposit.name}' lacks. {advice}")

    def _categories(self, key: str, name: str) -> tuple[list[str], Ints]:
        """A column's folded categories, and each block's index among them, or −1. Numbers serve as codes."""
        column = self._column(key, name)
        if column.categories is not None:
            return [folded(category) for category in column.categories], column.values
        levels = np.unique(column.values[column.known])
        return [folded(level) for level in levels.tolist()], np.where(
            column.known, np.searchsorted(levels, column.values), -1
        )

    def _category(self, key: str, name: str, listed: Iterable[object], blocks: Ints) -> Ints:
        """Each block's place in `listed`, or −1."""
        categories, code = self._categories(key, name)
        place = {folded(category): index for index, category in enumerate(listed)}
        unlisted = [category for category in categories if category not in place]
        for absent in sorted(place.keys() - set(categories)):
            fault = f"{key} lists '{absent}', which no block has in the column '{name}'."
            if close := difflib.get_close_matches(absent, unlisted[:1000], 1, MISSPELT):
                raise InputError(f"{fault} Did you mean '{close[0]}'?")
            self.warnings[f"{fault} It has {text.listed(categories, 8)}."] = None
        return np.array([*(place.get(category, -1) for category in categories), -1])[code[blocks]]

    def _no_value(self, key: str, value: ByBlock, blocks: Ints) -> InputError:
        categories, code = self._categories(key, value.name)
        named = [f"'{categories[index]}'" for index in np.unique(code[blocks]) if index >= 0]
        if named:
            return InputError(
                f"{key} has no value for {text.listed(named)} in the column '{value.name}'. List each under 'values', "
                "or give a 'default'."
            )
        return InputError(
            f"{key} has no value for {text.count(len(blocks), 'block')} with nothing in the column '{value.name}', "
            "such as filled waste. Give a 'default'."
        )
