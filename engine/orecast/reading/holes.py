"""Drill-hole tables, in any order: collars, surveys and assays, or ready composites."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from orecast import text
from orecast.errors import InputError
from orecast.files import writing
from orecast.inputs.read_options import METRES, ReadOptions
from orecast.inputs.simulation_options import SimulationOptions
from orecast.reading.grade_units import grade_unit
from orecast.reading.lab_words import numbers_with_grades
from orecast.reading.names import grade_name, role_of, words_in
from orecast.reading.opening import open_sheet
from orecast.reading.sheet import Sheet
from orecast.reading.unpack import Tick, unpacked
from orecast.reading.values import is_missing, stated_unit

_ROLES = {
    "hole": r"(bh|dh|ddh|hole|drillhole|borehole|sondaje|sondagem|sondage|furo|pozo|trou)(id|name|no|number)?",
    "from": "(depth|m|samp)?(from|desde|de)(depth)?",
    "to": "(depth|m|samp)?(to|hasta|ate|a)(depth)?",
    "at": "at|depth|distance|dist|md|profundidad|profundidade|prof|profondeur",
    "azimuth": "az|azi|azim|azimuth|azimut|azimute|brg|bearing",
    "dip": "dip|incl|inclination|inclinacion|inclinacao|mergulho|pendage",
}
_NEEDS = {
    "composites": ("x", "y"),
    "assays": ("hole", "from", "to"),
    "collars": ("hole", "x", "y", "z"),
    "surveys": ("hole", "at", "azimuth", "dip"),
}
GRADE = "grade of "  # before an element's name, so that it cannot clash with a role


@dataclass(frozen=True)
class Holes:
    """Each table has a column for each role and grade that was found, and `where`: its file and line."""

    tables: dict[str, pd.DataFrame]
    units: dict[str, str]  # by element, in order
    metres: float | None  # in their unit of length, where it is stated
    files: list[str]
    notes: list[str]


def _roles(sheet: Sheet, options: SimulationOptions) -> dict[str, int]:
    roles: dict[str, int] = {}
    for index, name in enumerate(sheet.names):
        bare = "".join(words_in(name)).replace("collar", "")
        role = next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, bare)), role_of(bare))
        if role in (*_ROLES, "x", "y", "z", "tonnes", "density", "i", "dx"):
            roles.setdefault(role, index)
    names = [name.strip().lower() for name in sheet.names]
    stated = {str(role): str(column).strip().lower() for role, column in (options.hole_columns or {}).items()}
    return roles | {role: names.index(column) for role, column in stated.items() if column in names}


def _grade_columns(sheet: Sheet, taken: set[int], wanted: list[str] | None) -> dict[str, int]:
    found: dict[str, int] = {}
    for index, name in enumerate(sheet.names):
        known = None if index in taken else grade_name(name, set(wanted or ()))
        for element in wanted or ([known.element] if known and known.known else []):
            if index not in taken and (element == (known and known.element) or words_in(name)[:1] == [element]):
                exact = name.strip().lower() == element
                found[element] = index if exact else found.get(element, index)
    return found


def is_hole_table(path: Path, reading: ReadOptions, options: SimulationOptions) -> bool:
    """Whether a file that could be a block model holds samples instead."""
    if path.is_dir():
        return False
    with TemporaryDirectory(prefix="orecast-") as folder, writing(Path(folder)):
        first = unpacked(path, Path(folder), lambda *_: None)[0]
        sheet = open_sheet(first, reading, Path(folder), [], lambda *_: None, sparse_rows=True)
        roles = set(_roles(sheet, options))
    if {"hole", "from", "to"} <= roles:
        return True
    flat = {"x", "y"} <= roles and not {"z", "at", "i"} & roles and not reading.columns
    return ("hole" in roles or flat) and not {"tonnes", "density", "dx"} & roles


def read_holes(files: Sequence[Path], reading: ReadOptions, options: SimulationOptions, tick: Tick) -> Holes:
    parts: dict[str, list[pd.DataFrame]] = {}
    notes, units, metres = list[str](), dict[str, str | None](), METRES.get(reading.length_unit or "")
    plain = ReadOptions(encoding=reading.encoding, decimal=reading.decimal, missing_values=reading.missing_values)
    with TemporaryDirectory(prefix="orecast-") as folder, writing(Path(folder)):
        for path in (member for file in files for member in unpacked(file, Path(folder), tick)):
            sheet = open_sheet(path, plain, Path(folder), notes, lambda what, _: tick(what, 0.0), sparse_rows=True)
            roles = _roles(sheet, options)
            taken = set(roles.values())
            grades = _grade_columns(sheet, taken | set(sheet.unreadable), options.elements)
            if not grades:
                grades = _grade_columns(sheet, taken, options.elements)  # so that reading them says what is wrong
            kind = _kind(sheet, set(roles), bool(grades), options.elements)
            used = {role: roles[role] for role in ("hole", "z", "azimuth", "dip", *_NEEDS[kind]) if role in roles}
            table = _table(sheet, used | {GRADE + element: column for element, column in grades.items()}, plain, notes)
            parts.setdefault(kind, []).append(table)
            units |= {e: reading.units.get(e) or stated_unit(sheet, column) for e, column in grades.items()}
            metres = metres or METRES.get(stated_unit(sheet, roles.get("x", roles.get("from"))) or "")
    tables = {kind: pd.concat(frames, ignore_index=True) for kind, frames in parts.items()}
    samples = _samples(tables)
    counts = {
        element: int(samples[GRADE + element].count()) if GRADE + element in samples else 0
        for element in options.elements or units
    }
    if not options.elements:
        counts = {element: count for element, count in counts.items() if count >= max(counts.values()) / 2}
    for element in (element for element, count in counts.items() if not count):
        raise InputError(
            f"The drill holes have no value of '{element}'. Check the element's name against their columns."
        )
    found = {e: grade_unit(e, samples[GRADE + e].dropna().to_numpy(), units[e], False, notes) for e in counts}
    return Holes(tables, found, metres, [path.name for path in files], notes)


def _samples(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    if "composites" in tables and "assays" in tables:
        raise InputError("There are both assays and samples with their own coordinates. Give one or the other.")
    if "composites" in tables:
        return tables["composites"]
    if missing := [kind for kind in ("collars", "assays") if kind not in tables]:
        raise InputError(f"The drill holes have no table of {text.listed(missing)}. Add it, or give ready composites.")
    return tables["assays"]


def _kind(sheet: Sheet, roles: set[str], has_grades: bool, wanted: list[str] | None) -> str:
    for kind, needs in _NEEDS.items():
        if set(needs) <= roles and has_grades == (kind in ("composites", "assays")):
            return kind
    grade = f"a grade of {' or '.join(wanted)}" if wanted else "a grade"
    raise InputError(
        f"{sheet.name} is not a table of collars (hole, x, y, z), surveys (hole, at, azimuth, dip), assays (hole, "
        "from, "
        f"to and {grade}) or composites (x, y, z and {grade}). Its columns are {text.listed(sheet.names, 20)}. "
        "Rename them, or name them with --hole-column ROLE=NAME and --element."
    )


def _table(sheet: Sheet, columns: dict[str, int], reading: ReadOptions, notes: list[str]) -> pd.DataFrame:
    table = pd.DataFrame({"where": [f"{sheet.name} line {line}" for line in sheet.lines.tolist()]})
    for role, column in columns.items():
        if role == "hole":
            table[role] = pd.Series(sheet.texts(column)).str.upper().str.removesuffix(".0")
        elif role.startswith(GRADE):
            values = numbers_with_grades(sheet, [], {role.removeprefix(GRADE): [column]}, notes)[:, 0]
            table[role] = np.where(is_missing(values, reading) | (values < 0), np.nan, values)
        else:
            values = sheet.numbers([column])[:, 0]
            table[role] = np.where(np.abs(values) < 1e9, values, np.nan)
    return table
