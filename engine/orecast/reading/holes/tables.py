"""What one sheet holds: collars, surveys, assays, several of those at once, or composites."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from orecast import text
from orecast.errors import InputError
from orecast.inputs.read_options import ReadOptions
from orecast.inputs.simulation_options import SimulationOptions
from orecast.reading.files.sheet import Meaning, Sheet
from orecast.reading.holes.columns import BLOCK_ROLES, find_grades, find_roles
from orecast.reading.quantities.lab_words import numbers_with_grades
from orecast.reading.quantities.values import MISSING_CODES, as_shown, is_missing, stated_unit

GRADE = "grade of "  # before an element's name, so that it cannot clash with a role
POSITION, DEPTHS = ("x", "y", "z"), ("from", "to", "at", "end")
LARGEST_LENGTH = 1e9  # beyond it, a number is a code for no value
_METRES = re.compile(r"(?<![a-z])(m|metres?|meters?|metros?)(?![a-z])")


class NoHoleTableError(InputError):
    """A sheet's columns fit no kind of table."""


class Part(NamedTuple):
    """The rows of one kind from one sheet."""

    kind: str
    rows: pd.DataFrame
    length_units: dict[str, str]  # by role, where stated
    grade_units: dict[str, str | None]  # by element


def parts_of(sheet: Sheet, reading: ReadOptions, options: SimulationOptions, notes: list[str]) -> list[Part]:
    roles = {role: column for role, column in find_roles(sheet, options).items() if role not in BLOCK_ROLES}
    taken = set(roles.values())
    grades = find_grades(sheet, taken | set(sheet.unreadable), options.elements, reading, notes)
    if not grades:  # so that reading them says what is wrong
        grades = find_grades(sheet, taken, options.elements, reading, notes)
    kinds = _possible_kinds(set(roles), bool(grades))
    if not kinds:
        raise _no_kind(sheet, set(roles), bool(grades), options.elements)

    rows = _rows(sheet, roles, kinds, reading, notes)
    grade_units = {}
    for element, column in grades.items():
        values = numbers_with_grades(sheet, [], {element: [column]}, notes)
        grade_units[element] = as_shown(sheet, element, [column], values, reading, notes)
        rows[GRADE + element] = np.where(is_missing(values, reading) | (values < 0), np.nan, values)[:, 0]
    lengths = {role: unit for role in (*POSITION, *DEPTHS) if (unit := _length_unit(sheet, roles.get(role)))}

    if "composites" in kinds and not _positions_are_collars(sheet, roles, rows, notes):
        columns = [name for name in rows if name in ("where", "hole", *POSITION) or name.startswith(GRADE)]
        parts = [Part("composites", rows[columns], lengths, grade_units)]
        used = {"hole", *POSITION}
    else:
        parts = _split(rows, kinds - {"composites"}, lengths, grade_units)
        used = set(rows)
    spent = {column for role, column in roles.items() if role in used} | set(grades.values())
    if unused := [f"'{name}'" for index, name in enumerate(sheet.names) if index not in spent]:
        notes.append(f"Columns of {sheet.name} that were not used: {', '.join(unused)}.")
    return parts


def _possible_kinds(roles: set[str], graded: bool) -> set[str]:
    """Composites may yet turn out to be assays with their collars."""
    kinds = set()
    if graded and {"x", "y"} <= roles:
        kinds.add("composites")
    if graded and {"hole", "from", "to"} <= roles:
        kinds.add("assays")
    if graded and "assays" not in kinds:
        return kinds
    if {"hole", *POSITION} <= roles:
        kinds.add("collars")
    if {"hole", "azimuth", "dip"} <= roles and (kinds or {"at", "from"} & roles):
        kinds.add("surveys")
    if not graded and {"from", "to"} <= roles:
        kinds.discard("collars")  # samples in which no grade was found
    return kinds


def _no_kind(sheet: Sheet, roles: set[str], graded: bool, wanted: list[str] | None) -> InputError:
    grade = f"a grade of {' or '.join(wanted)}" if wanted else "a grade"
    columns = f"Its columns are {text.listed(sheet.names, 20)}."
    needs = {"surveys": ("hole", "at", "azimuth", "dip"), "collars": ("hole", *POSITION)}
    for kind, needed in ({"assays": ("hole", "from", "to")} if graded else needs).items():
        lacking = [role for role in needed if role not in roles]
        if len(lacking) == 1:
            return NoHoleTableError(
                f"{sheet.name} looks like a table of {kind}, but has no {lacking[0]} column. {columns} "
                f"Add one, or name it with --hole-column {lacking[0]}=NAME."
            )
    cause = "" if graded else f" No column of {grade} was found."
    return NoHoleTableError(
        f"{sheet.name} is not a table of collars (hole, x, y, z), surveys (hole, at, azimuth, dip), assays (hole, "
        f"from, to and {grade}) or composites (x, y, z and {grade}).{cause} {columns} "
        "Rename them, or name them with --hole-column ROLE=NAME and --element."
    )


def _rows(sheet: Sheet, roles: dict[str, int], kinds: set[str], reading: ReadOptions, notes: list[str]) -> pd.DataFrame:
    """`where`, and each role that a table of these kinds has a use for."""
    uses = {
        "composites": POSITION,
        "assays": ("from", "to"),
        "collars": (*POSITION, "at", "end"),
        "surveys": ("at", "from", "azimuth", "dip"),
    }
    # -9 and -99 may well be heights or angles.
    codes = [code for code in MISSING_CODES if code <= -999]
    codes += [code for code in reading.missing_values or () if not isinstance(code, str) and code < 0]
    rows = pd.DataFrame({"where": [f"{sheet.name} line {line}" for line in sheet.lines.tolist()]})
    numeric = {role: column for role, column in roles.items() if any(role in uses[kind] for kind in kinds)}
    # Only checks rest on a hole's length, so a remark in its place need not stop the reading.
    lengths = ("end",) if "surveys" in kinds else ("end", "at")
    meanings: dict[int, Meaning] = {numeric[role]: lambda _: np.nan for role in lengths if role in numeric}
    for role, values in zip(numeric, sheet.numbers(list(numeric.values()), meanings).T, strict=True):
        known = np.abs(values) < LARGEST_LENGTH
        if role not in ("x", "y"):
            known &= ~np.isin(values, codes)
        rows[role] = np.where(known, values, np.nan)
    if "hole" in roles:
        rows["hole"] = pd.Series(sheet.texts(roles["hole"])).str.upper().str.removesuffix(".0")
        _name_later_rows(sheet, rows, notes)
    return rows


def _name_later_rows(sheet: Sheet, rows: pd.DataFrame, notes: list[str]) -> None:
    """A log may name its hole only on the first row. A nameless row belongs to it while the depths go on rising."""
    depth = next((rows[role] for role in ("from", "at") if role in rows), None)
    if depth is None:
        return
    follows = (rows["hole"] == "") & (depth.diff() > 0)
    names = rows["hole"].mask(follows).ffill()
    named = (follows & (names != "")).to_numpy()
    if named.any():
        rows["hole"] = names
        notes.append(
            f"In {sheet.name}, rows with no hole were taken as part of the one above: {sheet.lines_of(named)}."
        )


def _length_unit(sheet: Sheet, column: int | None) -> str | None:
    if column is None:
        return None
    if stated_unit(sheet, column) == "ft" or sheet.names[column].strip().lower().endswith("ft"):
        return "ft"
    return "m" if _METRES.search(f"{sheet.names[column]} {sheet.units[column]}".lower()) else None


def _positions_are_collars(sheet: Sheet, roles: dict[str, int], rows: pd.DataFrame, notes: list[str]) -> bool:
    """Whether the samples of a hole all carry one position. That is refused if they cannot be placed from it."""
    axes = [axis for axis in POSITION if axis in rows]
    if not {"hole", "from", "to", "z"} <= set(rows):
        placed = rows.dropna(subset=axes)
        # Pairs may be duplicate samples, but three to a point are intervals.
        if len(placed) >= 3 * len(placed.drop_duplicates(axes)) > 0 and {"hole", "from"} & set(roles):
            lacking = [role for role in ("hole", "from", "to", "z") if role not in roles]
            raise InputError(
                f"In {sheet.name}, many samples share each position, which must then be a collar's. But it has no "
                f"{text.listed(lacking)} column. Add what it lacks, or name it with --hole-column {lacking[0]}=NAME."
            )
        if "z" not in rows:
            notes.append(
                f"{sheet.name} has no heights, so its samples stand for every bench. If it has, give "
                "--hole-column z=NAME."
            )
        return False
    by_hole = rows.groupby("hole")
    logged = by_hole["from"].nunique() > 1
    if logged.any():
        fixed = (by_hole[axes].nunique() <= 1).all(axis=1)
        are_collars = bool(fixed[logged].mean() >= 0.5)
    else:
        are_collars = "collar" in sheet.names[roles["z"]].lower()
    if are_collars:
        notes.append(f"In {sheet.name}, each hole has one position, which was read as its collar.")
    return are_collars


def _split(
    rows: pd.DataFrame, kinds: set[str], lengths: dict[str, str], grade_units: dict[str, str | None]
) -> list[Part]:
    """A collar or a survey may be repeated on each interval, or stand only on the first that it holds for."""
    # Beside a collar or an assay, a `depth` that is the same all down each hole is its length.
    if "at" in rows and kinds != {"surveys"} and (rows.groupby("hole")["at"].nunique() <= 1).all():
        if "end" not in rows:
            rows = rows.assign(end=rows["at"])
            lengths = lengths | ({"end": lengths["at"]} if "at" in lengths else {})
        rows = rows.drop(columns="at")
    parts = []
    if "assays" in kinds:
        grades = [GRADE + element for element in grade_units]
        parts.append(Part("assays", rows[["where", "hole", "from", "to", *grades]], lengths, grade_units))
    if "collars" in kinds:
        collars = _stated_rows(rows, list(POSITION))
        collars = collars[[name for name in ("where", "hole", *POSITION, "end") if name in rows]]
        parts.append(Part("collars", collars, lengths, {}))
    if "surveys" in kinds:
        surveys = rows if kinds == {"surveys"} else rows.dropna(subset=["azimuth", "dip"], how="all")
        depth = next((role for role in ("at", "from") if role in rows), None)
        surveys = surveys.assign(at=0.0 if depth is None else surveys[depth])
        kind = "surveys" if kinds == {"surveys"} else "directions"
        units = {"at": lengths[depth]} if depth in lengths else {}
        parts.append(Part(kind, surveys[["where", "hole", "at", "azimuth", "dip"]], units, {}))
    return parts


def _stated_rows(rows: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """The first row with each hole's values. A hole that has none keeps one row, by which it can be named."""
    stated = rows[columns].notna().any(axis=1)
    return rows[stated | ~rows["hole"].isin(rows["hole"][stated])].drop_duplicates(["hole", *columns])
