"""TOML from users, refused where Python could not work with it."""

import tomllib
from collections.abc import Mapping
from typing import Any

from orecast.errors import InputError

DEEPEST = 32  # a study's values lie at most 6 deep; copying or printing some hundreds of levels overflows the stack
LARGEST_INTEGER = 2**63 - 1  # TOML's own limit, and NumPy's


def parse_toml(content: str, source: str) -> dict[str, Any]:
    try:
        return _load(content, source)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source} is not valid TOML: {error}. Correct that line.") from None


def toml_value(written: str, source: str) -> Any:
    """The value, or None if `written` is not TOML."""
    try:
        return _load(f"value = {written}", source)["value"]
    except tomllib.TOMLDecodeError:
        return None


def check_size(value: Any, source: str, depth: int = 0) -> None:
    """Refuse a value that is nested too deeply, or holds too long a number. `depth` is how deep it lies itself."""
    if depth > DEEPEST:
        raise _too_deep(source)
    if isinstance(value, int) and abs(value) > LARGEST_INTEGER:
        raise _too_large(source)
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            check_size(item, source, depth + 1)


def _load(content: str, source: str) -> dict[str, Any]:
    try:
        tables = tomllib.loads(content)
    except tomllib.TOMLDecodeError:
        raise
    except RecursionError:
        raise _too_deep(source) from None
    except ValueError:  # from int(), which refuses thousands of digits
        raise _too_large(source) from None
    check_size(tables, source)
    return tables


def _too_deep(source: str) -> InputError:
    return InputError(f"{source} is nested over {DEEPEST} levels deep. Remove the extra brackets or dotted parts.")


def _too_large(source: str) -> InputError:
    return InputError(f"{source} has a whole number above {LARGEST_INTEGER:.1e}. Write a smaller one.")
