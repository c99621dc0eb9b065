"""TOML from users, refused where Python could not work with it."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any

import tomli_w

from orecast.errors import InputError

DEEPEST = 32  # a study's values lie at most 6 deep; copying or printing some hundreds of levels overflows the stack
LARGEST_INTEGER = 2**63 - 1  # TOML's own limit, and NumPy's
_BACKSLASH = (
    "In double quotes a backslash starts a code. Write the path with / or in single quotes: 'C:\\mine\\model.csv'."
)
_ESCAPES = {
    "\n": ("\\n", "a line break"),
    "\t": ("\\t", "a tab"),
    "\r": ("\\r", "a line break"),
    "\b": ("\\b", "a backspace"),
    "\f": ("\\f", "a page break"),
}


def parse_toml(content: str, source: str) -> dict[str, Any]:
    try:
        return _load(content, source)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source} is not valid TOML: {error}. {_hint(content, str(error))}") from None


def _hint(content: str, fault: str) -> str:
    """What to do about the line that the fault is on."""
    lines, number = content.split("\n"), re.search(r"at line (\d+)", fault)
    line = lines[int(number[1]) - 1] if number else content.rstrip().rpartition("\n")[2]
    key, equals, value = (part.strip() for part in line.partition("="))
    if re.search("[“”„‘’«»]", re.sub(r"\"[^\"]*\"|#.*", "", line)):
        return 'That line has curly quotes, as a word processor types them. Use straight ones: "like this".'
    if re.search(r'"[^"]*\\', value):
        return _BACKSLASH
    bare = re.sub(r"\"[^\"]*\"|'[^']*'|#.*", "", value).strip()
    if grouped := re.search(r"(?<![\d.])\d{1,3}([, \u00a0\u202f']\d{3})+(?!\d)|\d{1,3}(\.\d{3}){2,}", bare):
        return f"A number takes no thousands marks: write {grouped[0]} as {re.sub(r'[^0-9]', '_', grouped[0])}."
    if comma := re.search(r"(\d+),(\d+)", bare):
        return f"The decimal mark is a full stop: write {comma[0]} as {comma[1]}.{comma[2]}."
    if percent := re.search(r"(\d+\.?\d*) ?%", bare):
        return f"A share is a fraction: write {percent[0]} as {float(percent[1]) / 100:g}."
    if re.search(r"(?<![\d_])\.\d", bare):
        return "A number starts with a digit: write .5 as 0.5."
    if re.search("[−–—\u00a0]", bare + key):
        return "That line has a dash or a space from a word processor. Type it again, in a plain text editor."
    if bare in ("True", "False", "TRUE", "FALSE"):
        return f"Write {bare} in lower case."
    if re.fullmatch(r"\$?\s*[\d._]+\s*[A-Za-z$/%]*.*", bare) and re.search(r"[A-Za-z$]", bare):
        return "A number stands alone, with no unit or currency. Tonnes are written in full: 10 Mt is 10_000_000."
    if equals and re.match(r"[A-Za-z%]", bare):
        return f'Text goes in quotes: write {key} = "{bare[:60]}". {_BACKSLASH if chr(92) in bare else ""}'.strip()
    return "Correct that line."


def check_path(written: str, source: str) -> None:
    """Refuse a Windows path in which TOML took a backslash and the next letter as one character."""
    for character, (typed, name) in _ESCAPES.items():
        if character in written:
            meant = written.translate({ord(each): pair[0] for each, pair in _ESCAPES.items()})
            raise InputError(f"In {source}, the {typed} in {meant} became {name}. {_BACKSLASH}")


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


def toml_key(name: str) -> str:
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")


def inline_toml(value: Any) -> str:
    """On one line, which tomli_w does not offer for lists and tables."""
    if isinstance(value, dict):
        pairs = [f"{toml_key(key)} = {inline_toml(item)}" for key, item in value.items()]
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(inline_toml, value))}]"
    if isinstance(value, float) and value.is_integer() and 1e4 <= value <= 1e15:
        return f"{int(value):_}"
    return tomli_w.dumps({"value": value}).removeprefix("value = ").rstrip("\n")
