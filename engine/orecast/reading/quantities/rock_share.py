"""How much of each row is rock: rock types that mean air, and columns that behave as a share or a volume."""

import itertools
import re

import numpy as np
import pandas as pd

from orecast import text
from orecast.arrays import Flags, Floats
from orecast.errors import InputError
from orecast.inputs.block_column import BlockColumn
from orecast.inputs.read_options import ReadOptions, option
from orecast.reading.columns.names import every_word, grade_name, unit_in, words_in
from orecast.reading.columns.roles import Columns
from orecast.reading.files.sheet import Sheet
from orecast.reading.geometry.placing import Placed

AIR_NAMES = {"air", "aire", "void", "vacio", "vazio", "vide", "sky", "atmosphere", "abovetopo", "minedout"}
NEARLY = 0.01  # of a whole block
_FILL_WORDS = re.compile(r"\w*(topo|fill|vol)\w*|below|solid|insitu|remaining|ground|surface|unmined")
_EMPTY_WORDS = re.compile(r"air|aire|above|void|mined|depleted|depletion")
_ORE_WORDS = re.compile(r"ore|mineral\w*|minerio|minerai|vein|veta|lode|partial")
_SHARE_WORDS = re.compile(r"frac\w*|prop\w*|share|percent\w*|partial|pct|perc")


def named_air(sheet: Sheet, others: dict[int, BlockColumn], options: ReadOptions, notes: list[str]) -> Flags:
    """The rows whose category is among the options' `air`, or by default is a usual word for it."""
    air = np.zeros(len(sheet.lines), np.bool_)
    for stated in options.air or ():
        rows = [_rows_named(sheet.names[index], column, stated) for index, column in others.items()]
        if not np.any(rows):
            raise InputError(
                f"{option('air')} names {stated}, but no column of text holds that. "
                "For a numeric code, name its column too, as in ROCK=0."
            )
        air |= np.any(rows, axis=0)
    for index, column in others.items() if options.air is None else ():
        codes = [code for code, label in enumerate(column.categories or ()) if "".join(words_in(label)) in AIR_NAMES]
        if codes and column.categories:
            air |= np.isin(column.values, codes)
            notes.append(
                f"Rows whose '{sheet.names[index]}' is {text.listed([column.categories[code] for code in codes])} were "
                f"read as air, whatever their mass. If they are rock, give {option('air', 'none')}."
            )
    return air


def _rows_named(name: str, column: BlockColumn, stated: str) -> Flags:
    """`stated` is a category of any column, or COLUMN=VALUE."""
    wanted, _, value = (part.strip().lower() for part in stated.rpartition("="))
    if wanted and wanted != name.strip().lower():
        return np.zeros(len(column), np.bool_)
    if column.categories is not None:
        return np.isin(column.values, [code for code, label in enumerate(column.categories) if label.lower() == value])
    number = pd.to_numeric(value, errors="coerce") if wanted else np.nan
    return np.asarray(column.values == number)


def rock_share(
    sheet: Sheet,
    columns: Columns,
    named: Floats | None,
    spare: dict[int, Floats],
    placed: Placed,
    options: ReadOptions,
    notes: list[str],
) -> Floats | None:
    """Each row's share of rock, from the `named` column or from a spare one that behaves as such."""
    volume = placed.volume
    if volume is None and placed.size is not None:
        volume = np.full(len(sheet.lines), placed.size.prod())
    if named is not None:
        return _named_share(sheet, columns.roles["fraction"], named, volume, notes)
    if "fraction" in (options.columns or {}):
        return None
    for index, values in spare.items():
        name = sheet.names[index]
        words = every_word(name)
        for share, kind in _as_shares(values, volume):
            if not _thins_out_at_the_top(share, placed):
                continue
            hints = _EMPTY_WORDS if kind == "above" else _FILL_WORDS
            meaning = f"the {'volume' if kind == 'volume' else 'share'} of each block that lies "
            meaning += "above the ground" if kind == "above" else "below the ground"
            if kind == "volume" or any(hints.fullmatch(word) for word in words):
                columns.roles["fraction"] = index
                notes.append(
                    f"'{name}' was read as {meaning}, as it is whole except at the top of the model. If that is wrong, "
                    f"give {option('columns', 'fraction=none')}."
                )
                return share
            if kind == "below" and (share % 1 > 0).any():
                notes.append(
                    f"'{name}' behaves as {meaning}, but was not read as that, so every block has its whole mass. "
                    f"If it is that, give {option('columns', f'fraction={name}')}."
                )
    for index, values in spare.items():
        is_volume = any(word.startswith("vol") for word in every_word(sheet.names[index]))
        if is_volume and volume is not None and np.nanmean(np.abs(values / volume - 1)) > NEARLY:
            notes.append(
                f"'{sheet.names[index]}' adds up to {np.nansum(values):,.0f}, but the blocks' sizes to "
                f"{volume.sum():,.0f}, and their mass comes from those. If it is the volume of rock in each block, "
                f"give {option('columns', f'fraction={sheet.names[index]}')}; or else check {option('block_size')}."
            )
    return None


def _named_share(sheet: Sheet, column: int, values: Floats, volume: Floats | None, notes: list[str]) -> Floats:
    """A fraction, a percentage or a volume: whichever makes its fullest rows whole."""
    highest = float(np.nanmax(values, initial=0))
    fullest = np.inf if volume is None else float(np.nanmax(values / volume, initial=0))
    if highest <= 1.001:
        whole: float | Floats = 1.0
    elif volume is not None and abs(fullest - 1) <= NEARLY:
        whole = volume
    elif highest <= 100.1:
        whole = 100.0
    elif volume is not None and fullest <= 1:
        whole = volume
    else:
        raise InputError(
            f"{sheet.where(int(np.nanargmax(values)))}: '{sheet.names[column]}' is {highest:g}, which is neither a "
            f"share of a block nor a volume that fits in one. Correct it, or give {option('columns', 'fraction=none')}."
        )
    if whole is volume:
        notes.append(f"'{sheet.names[column]}' was read as the volume of rock in each block.")
    return np.clip(np.nan_to_num(values / whole, nan=1), 0, 1)


def _as_shares(values: Floats, volume: Floats | None) -> list[tuple[Floats, str]]:
    """The shares of rock that the values could stand for."""
    if np.isnan(values).mean() > 0.5 or np.nanmin(values) < 0:
        return []
    highest, found = np.nanmax(values), []
    plain_share = abs(highest - 1) <= NEARLY or abs(highest - 100) <= NEARLY
    if volume is not None and not plain_share and abs(np.nanmax(values / volume) - 1) <= NEARLY:
        found.append((values / volume, "volume"))
    if 0 < highest <= 100.1:
        whole = 1 if highest <= 1.001 else 100
        found += [(values / whole, "below"), (1 - values / whole, "above")]
    return [(np.clip(np.nan_to_num(share, nan=1), 0, 1), kind) for share, kind in found]


def _thins_out_at_the_top(share: Floats, placed: Placed) -> bool:
    """Whether rows are whole wherever rock lies above them, and some at the top are not."""
    short = share < 1 - NEARLY
    if not short.any() or short.all():
        return False
    cell, share, short = placed.cell[placed.kept], share[placed.kept], short[placed.kept]
    top = np.full(cell.max(axis=0)[:2] + 1, -1)
    np.maximum.at(top, (cell[share > 0, 0], cell[share > 0, 1]), cell[share > 0, 2])
    depth = top[cell[:, 0], cell[:, 1]] - cell[:, 2]
    # Steep ground cuts through two or three blocks of a column, and leaves more of the lower ones.
    deep, covered = depth > 2, depth > 0
    return bool(covered.any() and not short[deep].sum() > NEARLY * deep.sum() and short[covered].mean() < 0.2)


def parcel_doubts(sheet: Sheet, columns: Columns, spare: dict[int, Floats]) -> list[str]:
    """Warnings where a grade seems to hold for only a part of each block."""
    shares = {i: values for i, values in spare.items() if np.nanmin(values) >= 0 and np.nanmax(values) <= 100.1}
    series: dict[str, list[int]] = {}
    for index in shares:
        series.setdefault(re.sub(r"\d+", "", sheet.names[index]).lower(), []).append(index)
    for (element, grades), parts in itertools.product(columns.grades.items(), series.values()):
        if len(parts) == len(grades) > 1:
            total = np.nansum([shares[index] for index in parts], axis=0)
            whole = 1 if total.max() <= 1 + NEARLY else 100
            if total.max() <= whole * (1 + NEARLY) and (total >= whole * (1 - NEARLY)).any():
                return [
                    f"{_listed(sheet, grades)} were read as {len(grades)} scenarios of {element}, but "
                    f"{_listed(sheet, parts)} add up to a whole block. So they may be parcels of one estimate, and no "
                    f"scenarios. If so, export one grade for the whole block, and name it with {option('grades')}."
                ]
    for index, values in shares.items():
        name = sheet.names[index]
        words = every_word(name)
        is_share = unit_in(name) == "%" or any(_SHARE_WORDS.fullmatch(word) for word in words)
        whole = 1 if np.nanmax(values) <= 1 + NEARLY else 100
        partial = ((values > 0) & (values < whole * (1 - NEARLY))).any()
        if is_share and partial and any(map(_ORE_WORDS.fullmatch, words)) and not grade_name(name, ()):
            return [
                f"'{name}' looks like the share of each block that is ore, but each grade was read as that of the "
                "whole block, which would overstate the metal. If so, export grades diluted to whole blocks, or give "
                f"{option('columns', f'fraction={name}')} with {option('fill_density', '2.7')}."
            ]
    return []


def _listed(sheet: Sheet, columns: list[int]) -> str:
    return text.listed([f"'{sheet.names[column]}'" for column in columns])
