"""The columns that are neither position, mass nor grade. A deposit keeps them all, by name."""

import re
import unicodedata

import numpy as np
import pandas as pd

from orecast import text
from orecast.arrays import Floats
from orecast.inputs.block_column import BlockColumn
from orecast.inputs.read_options import ReadOptions
from orecast.reading.columns.names import every_word, role_of
from orecast.reading.files.layout import NOT_A_VALUE
from orecast.reading.files.sheet import Sheet
from orecast.reading.quantities.values import is_missing

MOST_KEPT_VALUES = 200_000_000  # rows × columns: 1.6 GB
MOST_CATEGORIES = 10_000  # more are names of blocks or remarks, and not kinds of rock
MOST_CODES = 12
ROWS_SAMPLED = 2_000
# With these words after it, a name is taken for no position, size, mass or grade. The column is kept without them.
SET_ASIDE = " (orig value)"
_FORMULA_GUARD = re.compile(r"^'(?=[=+\-@])")  # what keeps a spreadsheet from running a text
_CODE_WORDS = re.compile(r"code|type|flag|id|class|cat|category|domain|dom|zone|rock|lith\w*|unit|status|phase|pit")


def read_others(sheet: Sheet, columns: list[int], options: ReadOptions, notes: list[str]) -> dict[int, BlockColumn]:
    """By column, with a value for each row. A column that is empty or cannot be kept is left out."""
    columns = [column for column in columns if column not in sheet.unreadable and column not in sheet.made]
    room = MOST_KEPT_VALUES // len(sheet.lines)
    if len(columns) > room:
        notes.append(f"There is no room to keep {_names(sheet, columns[room:])}. Export fewer columns if they matter.")
        columns = columns[:room]
    # To try each text as a number is slow, so columns that start with text are read as text at once.
    starts = sheet.labels(columns, only_text=True, rows=ROWS_SAMPLED)
    numeric = [column for column, start in zip(columns, starts, strict=True) if not any(start.categories)]
    found = {}
    for column, values in zip(numeric, sheet.parsed(numeric).T, strict=True):
        if not np.isinf(values).any():
            found[column] = BlockColumn(np.where(is_missing(values, options), np.nan, values))
    wordy, crowded = [column for column in columns if column not in found], []
    for column, labels in zip(wordy, sheet.labels(wordy), strict=True):
        if (kept := _from_text(sheet, labels, options)) is not None:
            found[column] = kept
        else:
            crowded.append(column)
    if crowded:
        notes.append(f"Not kept, as they hold over {MOST_CATEGORIES:,} different texts: {_names(sheet, crowded)}.")
    return {column: found[column] for column in columns if column in found and found[column].known.any()}


def _names(sheet: Sheet, columns: list[int]) -> str:
    return text.listed([f"'{sheet.names[column]}'" for column in columns], 8)


def _from_text(sheet: Sheet, labels: pd.Categorical, options: ReadOptions) -> BlockColumn | None:
    """Numbers with a word or two for no value among them stay numbers. Anything else is categories."""
    words, codes = pd.Series(labels.categories), np.asarray(labels.codes)
    numbers = sheet.parse(words.tolist())
    lower = words.str.lower()
    # Among words, `none` and `nd` may well be kinds of rock.
    unknown = (lower.isin(NOT_A_VALUE) & ~lower.isin(["none", "nd"])) | lower.isin(sheet.missing_words)
    unknown |= np.isfinite(numbers) & is_missing(numbers, options)
    is_word = np.isinf(numbers) & ~unknown.to_numpy()
    measured = np.isfinite(numbers) & ~unknown.to_numpy()
    if not is_word.any() or (is_word.sum() <= 3 and (measured.sum() > 100 or (numbers[measured] % 1).any())):
        return BlockColumn(np.where(measured, numbers, np.nan)[codes])
    if len(words) > MOST_CATEGORIES:
        return None
    # Texts that look the same are one category, however their accents and spaces are encoded.
    words = words.map(lambda word: _FORMULA_GUARD.sub("", " ".join(unicodedata.normalize("NFC", word).split())))
    tidy = BlockColumn.of_labels(words.str.replace(r"^(-?\d+)\.0+$", r"\1", regex=True).where(~unknown))
    return tidy.take(codes)


def holds_codes(name: str, values: Floats) -> bool:
    """Whether a column's numbers name kinds, such as rock 1, 2 and 3, so that a mean of them would name none."""
    levels = np.unique(values[~np.isnan(values)])
    if (levels % 1).any():
        return False
    if role_of(name) in ("zone", "phase", "class") or any(_CODE_WORDS.fullmatch(word) for word in every_word(name)):
        return True
    return 0 < len(levels) <= MOST_CODES and levels[0] in (0, 1) and levels[-1] < levels[0] + len(levels) + 2


def by_name(sheet: Sheet, columns: dict[int, BlockColumn]) -> dict[str, BlockColumn]:
    """Names match in any letter case, so a name that comes twice gets a number."""
    named: dict[str, BlockColumn] = {}
    taken: set[str] = set()
    for index, column in columns.items():
        stem = _FORMULA_GUARD.sub("", " ".join(sheet.names[index].split()).replace(SET_ASIDE, ""))
        if not stem or stem.isdecimal():
            stem = f"column{index + 1}"
        name, copy = stem, 1
        while name.lower() in taken:
            copy += 1
            name = f"{stem} ({copy})"
        named[name] = column
        taken.add(name.lower())
    return named
