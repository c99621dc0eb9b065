"""Studies to and from TOML, and changes to them by dotted key."""

import copy
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import tomli_w
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from orecast import text
from orecast.errors import InputError
from orecast.files import read_text
from orecast.inputs.study import Study
from orecast.inputs.table import Table

_Table = TypeVar("_Table", bound=Table)
_BY_ELEMENT = ("zones", "metals", "units", "recovery", "grades")
_REMEDIES = {
    "greater_than_equal": "must be at least {ge:g}",
    "greater_than": "must be above {gt:g}",
    "less_than_equal": "must be at most {le:g}",
    "literal_error": "must be {expected}",
    "float_type": "must be a number, without quotes or units",
    "finite_number": "must be a finite number",
    "int_type": "must be a whole number",
    "bool_type": "must be true or false",
    "string_type": "must be text in quotes",
    "too_short": "needs {min_length} values",
    "too_long": "needs {max_length} values",
    "list_type": "must be a list",
    "dict_type": "must be a table",
    "model_type": "must be a table",
}


def load_study(path: str | PathLike[str], changes: Mapping[str, Any] | None = None) -> Study:
    """Read a study file, with `changes` by dotted key made before it is checked."""
    path = Path(path)
    tables = _changed(parse_toml(read_text(path), path.name), changes or {})
    source = tables.get("deposit")
    for key in ("file", "topography") if isinstance(source, dict) else ():
        if key in tables["deposit"]:
            tables["deposit"][key] = _beside(path, tables["deposit"][key])
    return study_from(tables)


def _beside(study: Path, files: Any) -> Any:
    if isinstance(files, list):
        return [_beside(study, file) for file in files]
    return str((study.parent / files).resolve()) if isinstance(files, str) else files


def change_study(study: Study, changes: Mapping[str, Any]) -> Study:
    """A copy with new values, such as `{"plants.mill.capacity": 12e6}`. None removes a key."""
    return study_from(_changed(tables_of(study), changes))


def study_from(tables: Mapping[str, Any]) -> Study:
    return validated(Study, tables)


def validated(kind: type[_Table], tables: Mapping[str, Any], *within: str) -> _Table:
    """`within` is where the table stands in a study, for the messages."""
    try:
        return kind.model_validate(tables)
    except ValidationError as error:
        faults = [explain(fault, within) for fault in error.errors()]
        more = [f"There are {text.count(len(faults) - 5, 'more fault')}."] if len(faults) > 5 else []
        raise InputError("\n".join(faults[:5] + more)) from None


def tables_of(study: Study) -> dict[str, Any]:
    return study.model_dump(exclude_none=True)


def flatten(tables: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Values by dotted key."""
    flat: dict[str, Any] = {}
    for key, value in tables.items():
        flat |= flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return flat


def to_toml(study: Study) -> str:
    return tomli_w.dumps(tables_of(study))


def parse_toml(content: str, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(content)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source} is not valid TOML: {error}. Correct that line.") from None


def parse_setting(setting: str) -> tuple[str, Any]:
    """`KEY=VALUE`, where the value is TOML, `none`, or else plain text."""
    key, equals, value = (part.strip() for part in setting.partition("="))
    if not (key and equals):
        raise InputError(f"'{setting}' is not a setting. Write KEY=VALUE, such as plants.mill.capacity=12e6.")
    try:
        return key, None if value == "none" else tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


def _changed(tables: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    tables = copy.deepcopy(tables)
    for key, value in changes.items():
        table, names = tables, key.split(".")
        for depth, name in enumerate(names):
            if not isinstance(table, dict):
                raise InputError(f"Cannot set {key}: {'.'.join(names[:depth])} is a value, not a table.")
            if depth and names[depth - 1] in _BY_ELEMENT:
                name = next((known for known in table if known.lower() == name.lower()), name)
            if depth < len(names) - 1:
                table = table.get(name, {}) if value is None else table.setdefault(name, {})
            elif value is None:
                table.pop(name, None)
            else:
                table[name] = value.tolist() if hasattr(value, "tolist") else copy.deepcopy(value)
    return tables


def explain(fault: ErrorDetails, within: tuple[str, ...]) -> str:
    """One of pydantic's findings, as a sentence that starts with the key."""
    key = "".join(
        f" (value {part + 1})" if isinstance(part, int) else f".{part}"
        for part in (*within, *fault["loc"])
        if part not in ("", "[]", "[key]", "str", "int")
    )
    key, context = key.lstrip(".") or "The study", fault.get("ctx", {})
    if fault["type"] == "value_error":
        return f"{key} {context['error']}"
    if fault["type"] == "missing":
        return f"{key} is missing. Add it to the study."
    remedy = _REMEDIES.get(fault["type"], "is not valid").format(**context)
    return f"{key} {remedy}, but it is {fault['input']!r}."
