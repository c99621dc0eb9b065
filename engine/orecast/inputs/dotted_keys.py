"""Changes to a study's tables by dotted key, such as `plants.mill.capacity`.

Users name the plants, elements and zones, so a part of a key may hold any character. The names of
elements and zones may even hold a full stop.
"""

import copy
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from orecast import text
from orecast.errors import InputError
from orecast.inputs.by_block import ByBlock
from orecast.inputs.study import GradeWindow, Metal, Wall
from orecast.inputs.toml_text import check_size, toml_value

PLANTS = ("plants",)
_ANY_PLANT = "*"
_ANY_CASE = (["values"], ["accepts"], ["forbid"])  # the tables of categories and of columns
# The tables of elements and zones, each with the keys that may follow such a name.
_KEYS_AFTER_NAME: dict[tuple[str, ...], Collection[str]] = {
    ("slopes", "zones"): Wall.model_fields,
    ("metals",): Metal.model_fields,
    ("deposit", "units"): (),
    ("deposit", "grades"): (),
    ("deposit", "metal"): (),
    ("plants", _ANY_PLANT, "recovery"): (),
    ("plants", _ANY_PLANT, "grades"): GradeWindow.model_fields,
}


def changed(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with the changes made. None removes a key."""
    result = copy.deepcopy(dict(tables))
    for key, value in changes.items():
        if not isinstance(key, str):
            raise InputError(f"{text.brief(key)} is not a key. Write it as text, such as 'plants.mill.capacity'.")
        plain = value.tolist() if hasattr(value, "tolist") else value
        check_size(plain, f"The setting {text.brief(key)}", depth=key.count("."))
        _change(result, key, copy.deepcopy(plain))
    return result


def ends_in_name(key: str) -> bool:
    """Whether the key stops at the name of a plant, an element or a zone."""
    parts = key.split(".")
    if tuple(parts[:-1]) == PLANTS:
        return True
    for depth in range(1, min(len(parts), max(map(len, _KEYS_AFTER_NAME)) + 1)):
        keys = _keys_after_name(parts[:depth])
        if keys is not None:
            return len(parts) == depth + 1 or parts[-1] not in keys
    return False


def _keys_after_name(path: Sequence[str]) -> Collection[str] | None:
    """None unless `path` leads to a table of elements or zones."""
    if len(path) > 1 and tuple(path[:1]) == PLANTS:
        path = [*PLANTS, _ANY_PLANT, *path[2:]]
    return _KEYS_AFTER_NAME.get(tuple(path))


def _change(table: Any, key: str, value: Any) -> None:
    path: list[str] = []
    parts = key.split(".")
    while True:
        if not isinstance(table, dict):
            raise InputError(f"Cannot set {key}: {'.'.join(path)} is a value, not a table.")
        name, parts = _next_name(table, path, parts)
        if not parts:
            break
        path.append(name)
        table = table.get(name, {}) if value is None else table.setdefault(name, {})
    if value is None:
        table.pop(name, None)
    else:
        table[name] = value


def _next_name(table: dict[str, Any], path: list[str], parts: list[str]) -> tuple[str, list[str]]:
    """The key in `table` that `parts` start with, and the parts that follow it."""
    keys = _keys_after_name(path)
    if keys is None:
        return _as_known(parts[0], table, any_case=path[-1:] in _ANY_CASE), parts[1:]
    if path[-1] == "recovery" and len(parts) > 1 and parts[1] in ByBlock.model_fields:
        return _as_known(parts[0], table, any_case=True), parts[1:]
    if len(parts) > 1 and parts[-1] in keys:
        return _as_known(".".join(parts[:-1]), table, any_case=True), parts[-1:]
    whole = _as_known(".".join(parts), table, any_case=True)
    if whole in table or not keys:
        return whole, []
    return _as_known(parts[0], table, any_case=True), parts[1:]


def _as_known(name: str, table: dict[str, Any], any_case: bool) -> str:
    """The table's own spelling of `name`, which may stand in quotes as it does in the file."""
    spellings = [name]
    if name.startswith(("'", '"')) and name.endswith(name[0]):
        spellings.append(toml_value(name, "A key"))
    for spelling in filter(None, spellings):
        if spelling in table:
            return spelling
        for known in table:
            if any_case and str(known).lower() == spelling.lower():
                return known
    return name
