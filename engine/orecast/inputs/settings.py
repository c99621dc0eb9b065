"""Settings as the command line takes them, `KEY=VALUE`, and as a printed command gives them."""

import re
from collections.abc import Iterable
from typing import Any

from orecast import text
from orecast.errors import InputError
from orecast.inputs.dotted_keys import ends_in_name
from orecast.inputs.toml_text import toml_value

NONE = "none"
# No way of quoting $, %, ! or " means the same to sh, cmd and PowerShell. After this prefix, a
# setting may spell any character as \uXXXX or \UXXXXXXXX, which all three pass on as it is.
ESCAPED = "escaped:"
_ESCAPE = re.compile(r"\\u([0-9a-fA-F]{4})|\\U(000[0-9a-fA-F]{5}|0010[0-9a-fA-F]{4})")
_NAMING_COLUMNS = ("deposit.grades.", "deposit.metal.")  # their values are plain text, which may hold an `=`
_SAFE_BARE = re.compile(r"[A-Za-z][A-Za-z0-9_.=+-]*")
_SAFE_IN_QUOTES = " _.=+-,:/#'()[]{}"  # beside letters and digits


def parse_setting(setting: str) -> tuple[str, Any]:
    """`KEY=VALUE`, where the value is TOML, `none`, or else plain text."""
    key, written = _read(setting)
    if not key or "=" not in setting:
        raise InputError(f"'{setting}' is not a setting. Write KEY=VALUE, such as plants.mill.capacity=12e6.")
    return key, _value(key, written)


def parse_settings(settings: Iterable[str] | None) -> dict[str, Any]:
    return dict(map(parse_setting, settings or ()))


def parse_varied(settings: Iterable[str]) -> dict[str, list[Any]]:
    """From `KEY=V1,V2,...`, where a value may be a list or a table in brackets."""
    varied: dict[str, list[Any]] = {}
    for setting in settings:
        key, written = _read(setting)
        if not (key and written):
            raise InputError(f"'{setting}' gives no values. Write KEY=V1,V2, such as plants.mill.capacity=9e6,12e6.")
        if key in varied:
            raise InputError(f"{key} is varied twice. List all its values in one --vary.")
        values = toml_value(f"[{written}]", _source(key))
        if values is None:
            values = [_value(key, part.strip()) for part in written.split(",")]
        varied[key] = values
    return varied


def plain_setting(setting: str) -> str:
    """The setting as a run records it: without escapes, or spaces around its sign."""
    return "=".join(_read(setting))


def shell_word(setting: str) -> str:
    """A recorded setting as one argument that sh, cmd and PowerShell all pass on unchanged."""
    key, written = _split(setting.strip())
    # Older runs recorded a setting as it was typed, with any spaces. But a name may end in a space of its own.
    if written.startswith(" ") or not ends_in_name(key.strip()):
        key, written = key.strip(), written.strip()
    value = _value(key, written)
    if isinstance(value, str) and _SAFE_BARE.fullmatch(value) and _value(key, value) == value:
        written = value  # such as planned, which needs no quotes
    word = f"{key}={written}"
    if all(map(_is_safe, word)) and _read(word) == (key, written):
        return word if _SAFE_BARE.fullmatch(word) else f'"{word}"'
    return f'"{ESCAPED}{_escape(key)}={_escape(written)}"'


def _read(setting: str) -> tuple[str, str]:
    """The key, and the value as it is written."""
    if setting.startswith(ESCAPED):
        key, _, written = setting.removeprefix(ESCAPED).partition("=")
        return _unescape(key), _unescape(written)
    key, written = _split(setting)
    return key.strip(), written.strip()


def _split(setting: str) -> tuple[str, str]:
    """At the first `=` that is not part of a name. It is part of one if no value follows it."""
    for sign in re.finditer("=", setting):
        key, written = setting[: sign.start()], setting[sign.end() :]
        if key.lstrip().startswith(_NAMING_COLUMNS) or not ends_in_name(key.strip()) or _only_values(written):
            return key, written
    key, _, written = setting.partition("=")
    return key, written


def _only_values(written: str) -> bool:
    """Whether there is no further `=`, unless inside a table or quotes."""
    if "=" not in written:
        return True
    # A `#` would hide the rest as a comment, and the closing mark with it.
    closing = "end"
    values = toml_value(f"[{written}, '{closing}']", "A setting")
    return values is not None and values[-1:] == [closing]


def _value(key: str, written: str) -> Any:
    if written == NONE:
        return None
    value = toml_value(written, _source(key))
    return written if value is None else value


def _source(key: str) -> str:
    return f"The value of {text.brief(key)}"


def _is_safe(character: str) -> bool:
    return character.isalnum() or character in _SAFE_IN_QUOTES


def _escape(part: str) -> str:
    spelt = []
    for character in part:
        if _is_safe(character) and character != "=":
            spelt.append(character)
        elif ord(character) <= 0xFFFF:
            spelt.append(f"\\u{ord(character):04x}")
        else:
            spelt.append(f"\\U{ord(character):08x}")
    return "".join(spelt)


def _unescape(part: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1] or match[2], 16)), part)
