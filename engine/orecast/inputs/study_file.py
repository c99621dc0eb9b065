"""Studies to and from TOML, and changes to them by dotted key."""

import os
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import tomli_w
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from orecast import text
from orecast.errors import InputError
from orecast.files import read_text, reading
from orecast.inputs.demo_studies import locate
from orecast.inputs.dotted_keys import changed
from orecast.inputs.settings import parse_setting as parse_setting
from orecast.inputs.study import ADAPTIVE, Study
from orecast.inputs.table import Table
from orecast.inputs.toml_text import check_path, parse_toml

_Table = TypeVar("_Table", bound=Table)
_REMEDIES = {
    "greater_than_equal": "must be at least {ge:g}",
    "greater_than": "must be above {gt:g}",
    "less_than": "must be below {lt:g}",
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
    """Read a study file or a demo's study, with `changes` by dotted key made before it is checked."""
    path = locate(path)
    tables = _changed(parse_toml(read_text(path), path.name), changes or {})
    source = tables.get("deposit")
    for key in ("file", "topography", "polygons") if isinstance(source, dict) else ():
        if key in tables["deposit"]:
            tables["deposit"][key] = _beside(path, tables["deposit"][key])
    return study_from(tables)


def _beside(study: Path, files: Any) -> Any:
    if isinstance(files, list):
        return [_beside(study, file) for file in files]
    if isinstance(files, dict):
        return {name: _beside(study, file) for name, file in files.items()}
    if not isinstance(files, str):
        return files
    check_path(files, study.name)
    with reading(study.parent / files):
        return os.path.realpath(study.parent / files)  # Path.resolve raises RuntimeError on a loop of links


def change_study(study: Study, changes: Mapping[str, Any]) -> Study:
    """A copy with new values, such as `{"plants.mill.capacity": 12e6}`. None removes a key."""
    return study_from(_changed(study.model_dump(exclude_none=True), changes))


def with_periods(study: Study, periods: int) -> dict[str, Any]:
    """The changes that give a study so many periods. In a per-period list, new ones repeat the last value."""
    lists = {key: values for key, values in study.per_period_values().items() if isinstance(values, list)}
    return {"schedule.periods": periods} | {key: (own + own[-1:] * periods)[:periods] for key, own in lists.items()}


def to_phases(study: Study, phases: Mapping[str, Any]) -> dict[str, Any]:
    """The changes that give a study these phases. Only under adaptive routing can it then keep its stockpile."""
    changes: dict[str, Any] = {"phases": phases, "mineable": None, "mining.pit_price_factor": None}
    if study.schedule.routing != ADAPTIVE:
        changes["stockpile"] = None
    return changes


def _changed(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    if "deposit.name" in changes or "deposit.file" in changes:
        # The pin of the old deposit would lead back to it, and not to the one that is asked for.
        changes = {"deposit.content_hash": None, **changes}
    return changed(tables, changes)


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
    """What the study asks. Its pin is left out: it changes no result, so no link or comparison should show it."""
    return study.model_dump(exclude_none=True, exclude={"deposit": {"content_hash"}})


def flatten(tables: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Values by dotted key."""
    flat: dict[str, Any] = {}
    for key, value in tables.items():
        flat |= flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return flat


def to_toml(study: Study) -> str:
    return tomli_w.dumps(study.model_dump(exclude_none=True))


def explain(fault: ErrorDetails, within: tuple[str, ...]) -> str:
    """One of pydantic's findings, as a sentence that starts with the key."""
    key = "".join(
        f" (value {part + 1})" if isinstance(part, int) else f".{part}"
        for part in (*within, *fault["loc"])
        if part not in ("", "[]", "{}", "[key]", "str", "int", "float")
    )
    key, context = key.lstrip(".") or "The study", fault.get("ctx", {})
    if fault["type"] == "value_error":
        return f"{key} {context['error']}"
    if fault["type"] == "missing":
        return f"{key} is missing. Add it to the study."
    remedy = _REMEDIES.get(fault["type"], "is not valid").format(**context)
    return f"{key} {remedy}, but it is {text.brief(fault['input'])}."
