"""Which column of a drill-hole table holds what. Each name has a rank, and the lowest wins."""

import re
from collections import defaultdict
from collections.abc import Collection

import numpy as np

from orecast import text
from orecast.inputs.read_options import ReadOptions, option
from orecast.inputs.simulation_options import SimulationOptions
from orecast.reading.columns.names import (
    QUALIFIED,
    UNEXPLAINED,
    USUAL,
    every_word,
    grade_name,
    role_name,
    unit_in,
    words_in,
)
from orecast.reading.files.sheet import Sheet

BLOCK_ROLES = ("tonnes", "density", "i", "dx")  # they tell a block model from samples
STATED, STATISTIC = -1, UNEXPLAINED + 1  # the ranks of a grade before and after those of `grade_name`

_HOLE = "bh|dh|ddh|hole|drillhole|borehole|blasthole|well|sondaje|sondagem|sondage|furo|pozo|trou|taladro"
_AZIMUTH = "az|azi|azm|azim|azmth|azimuth|azimut|azimute|brg|bearing"
_DIP = "dip|incl|inclin|inclination|inclinacion|inclinacao|mergulho|pendage|plunge"
_DEPTH = "depth|profundidad|profundidade|prof|profondeur"
_USUAL = {
    "hole": f"({_HOLE})(id|name|no|num|number|code)?",
    "from": "(depth|m|samp)?(from|desde|de)(depth|m|ft)?",
    "to": "(depth|m|samp)?(to|hasta|ate|a)(depth)?|to(m|ft)",
    "at": f"at|distance|dist|md|({_DEPTH})(m|ft)?",
    "azimuth": _AZIMUTH,
    "dip": _DIP,
    "end": f"eoh(depth)?|td|(max|maximum|total|tot|final|hole)({_DEPTH}|length)|({_DEPTH})(max|total|final)",
}
# In this order, a word that gives a longer name its role.
_TELLING = {
    "azimuth": _AZIMUTH,
    "dip": _DIP,
    "from": "from|desde",
    "to": "to|hasta",
    "end": "eoh",
}
_ABOUT_SOMETHING_ELSE = "x|y|z|east|easting|north|northing|rl|elev|date|time|type|method|dir|direction|error|by"
_LAST_RESORTS = {
    "hole": "(site|collar)?(id|name)|dhhole|(id|nombre|nome)(de|do)?(" + _HOLE + ")",
    "from": "(start|top|begin)(depth)?|depth(start|top)",
    "to": "(end|bottom|base)(depth)?|depth(end|bottom|base)",
    "at": "(survey|surv|station|measured|downhole|at)depth|depthat",
    "azimuth": "trend",
    "dip": "inc",
    "end": "length",
    **{axis: f"{axis}(m|ft)" for axis in "xyz"},
}
LAST_RESORT = QUALIFIED + 1


def _ranked_role(name: str) -> tuple[str, int] | None:
    bare = "".join(words_in(name)).replace("collar", "")
    for role, pattern in _USUAL.items():
        if re.fullmatch(pattern, bare):
            return role, USUAL
    known = role_name(bare)
    if known and known.rank == USUAL and known.role in (*"xyz", *BLOCK_ROLES):
        return known
    words = [word for word in every_word(name) if word != "collar"]
    if not any(re.fullmatch(_ABOUT_SOMETHING_ELSE, word) for word in words):
        for role, pattern in _TELLING.items():
            if any(re.fullmatch(pattern, word) for word in words):
                return role, QUALIFIED
    if len(words) > 2 and re.fullmatch(_USUAL["hole"], "".join(words[-2:])):
        return "hole", QUALIFIED
    known = role_name(name)
    if known and known.role in ("x", "y", "z"):
        return known.role, QUALIFIED
    return next(((role, LAST_RESORT) for role, pattern in _LAST_RESORTS.items() if re.fullmatch(pattern, bare)), None)


def runs_down_holes(sheet: Sheet, roles: Collection[str]) -> bool:
    """Whether a table has intervals; or depths, and none of the grades or masses that a block model would have."""
    if "from" in roles and "to" in roles:
        return True
    for name in sheet.names:
        grade, role = grade_name(name, ()), role_name(name)
        if grade or (role and role.role in BLOCK_ROLES):
            return False
    return "at" in roles or "end" in roles


def find_roles(sheet: Sheet, options: SimulationOptions) -> dict[str, int]:
    """By role, its column. Besides those that a user can name, the roles are the `BLOCK_ROLES`."""
    names = [name.strip().lower() for name in sheet.names]
    given = {str(role): str(column).strip().lower() for role, column in (options.hole_columns or {}).items()}
    stated = {role: names.index(column) for role, column in given.items() if column in names}
    best: dict[str, tuple[int, int]] = {}
    for index, name in enumerate(sheet.names):
        if index not in stated.values() and (found := _ranked_role(name)):
            role, rank = found
            best[role] = min(best.get(role, (rank, index)), (rank, index))
    # A bare `id` or `name` may as well be a block's.
    if "hole" in best and best["hole"][0] == LAST_RESORT and not runs_down_holes(sheet, best):
        del best["hole"]
    return {role: index for role, (_, index) in best.items()} | stated


def _grade_ranks(name: str, wanted: list[str] | None, reading: ReadOptions) -> dict[str, int]:
    """The elements of which a column could be the grade."""
    plain, ranks = name.strip().lower(), {}
    found = grade_name(name, wanted or ())
    if found and found.known:
        ranks[found.element] = found.rank if found.scenario is None else UNEXPLAINED
    for element in wanted or ():
        if words_in(name)[:1] == [element]:
            ranks.setdefault(element, STATISTIC)
        if plain == element:
            ranks[element] = min(ranks.get(element, USUAL), USUAL)
    for element, columns in (reading.grades or {}).items():
        if plain == str(columns[0] if isinstance(columns, list) and columns else columns).strip().lower():
            ranks[element] = STATED
    return {element: rank for element, rank in ranks.items() if not wanted or element in wanted}


def find_grades(
    sheet: Sheet, taken: set[int], wanted: list[str] | None, reading: ReadOptions, notes: list[str]
) -> dict[str, int]:
    """By element, the column with the plainest name; and between equals, the one with the most numbers."""
    rivals: dict[str, list[tuple[int, int, bool, int]]] = defaultdict(list)
    ranks = {index: _grade_ranks(name, wanted, reading) for index, name in enumerate(sheet.names) if index not in taken}
    readable = [index for index in ranks if ranks[index] and index not in sheet.unreadable]
    counts = dict(zip(readable, np.isfinite(sheet.parsed(readable)).sum(axis=0).tolist(), strict=True))
    for index, by_element in ranks.items():
        for element, rank in by_element.items():
            if counts.get(index) or rank < UNEXPLAINED:  # `Cu_method` holds text, and is no grade
                in_ounces = unit_in(sheet.names[index]) == "oz/ton"
                rivals[element].append((rank, -counts.get(index, 0), in_ounces, index))
    grades = {}
    for element, columns in rivals.items():
        (rank, *_, chosen), *passed = sorted(columns)
        grades[element] = chosen
        if rank != STATED and (passed or rank >= UNEXPLAINED):
            others = text.listed([f"'{sheet.names[column[-1]]}'" for column in passed])
            instead = f", and not from {others}" if passed else ""
            notes.append(
                f"In {sheet.name}, {element} was read from '{sheet.names[chosen]}'{instead}. To change that, give "
                f"{option('grades', f'{element}=NAME')}."
            )
    return grades
