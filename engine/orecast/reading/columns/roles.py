"""Which column holds what: the user's word where it is given; otherwise its name, and between rivals its values."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from orecast import text
from orecast.arrays import Floats
from orecast.errors import InputError, suggest
from orecast.inputs.read_options import Column, ReadOptions, option
from orecast.reading.columns.names import (
    ATTRIBUTES,
    UNEXPLAINED,
    USUAL,
    GradeName,
    grade_name,
    role_name,
    role_of,
    unit_in,
)
from orecast.reading.files.sheet import Sheet

UNNAMED = "column"  # the element of a grade column in a file with no header
MOST_RIVALS = 3  # for one axis; every combination of them is tried
ROWS_COMPARED = 100_000


class Sought(NamedTuple):
    """Which grades to look for beyond the usual ones, and whether there must be any."""

    elements: Sequence[str] = ()
    required: bool = True


@dataclass
class Columns:
    roles: dict[str, int]
    grades: dict[str, list[int]]  # by element, in scenario order
    metal: set[str]  # the elements whose columns hold contained metal, not grade
    indices: bool  # the position columns are named as indices
    depth: bool


class _Kind(NamedTuple):
    """What the columns of one estimate, or of one series of scenarios, have in common."""

    name: GradeName  # without its scenario
    unit: str | None
    numbered: bool


def find_columns(sheet: Sheet, options: ReadOptions, notes: list[str], sought: Sought) -> Columns:
    stated, candidates = options.columns or {}, _candidates(sheet, options)
    has_centres = {"x", "y"} <= set(candidates) and bool({"z", "depth"} & set(candidates))
    indices = not has_centres and {"i", "j", "k"} <= set(candidates)
    depth = not indices and "z" not in candidates and "depth" in candidates
    if indices:
        candidates |= {"x": candidates["i"], "y": candidates["j"], "z": candidates["k"]}
    elif depth:
        candidates["z"] = candidates["depth"]
    roles = {role: found[0] for role, found in candidates.items() if role not in ("i", "j", "k", "depth")}
    if {*"xyz"} <= set(roles) and not {*"xyz"} <= set(stated):
        roles |= _best_position(sheet, [candidates[axis] for axis in "xyz"])

    for role in ("x", "y", "z", "tonnes", "density"):
        if len(candidates.get(role, ())) > 1 and role not in stated:
            others = text.listed([f"'{sheet.names[index]}'" for index in candidates[role] if index != roles[role]])
            notes.append(
                f"'{sheet.names[roles[role]]}' was read as {role}, and not {others}. To change that, give "
                f"{option('columns', f'{role}=NAME')}."
            )
    for role, column in stated.items():
        roles.pop(role, None)
        if str(column).lower() != "none":
            index = _index(sheet, column)
            roles = {other: taken for other, taken in roles.items() if taken != index or other in stated}
            roles[role] = index
    if "x" in stated:
        indices = "x" in roles and role_of(sheet.names[roles["x"]]) == "i"
    if options.density is not None and "density" not in stated:
        roles.pop("density", None)

    given = (options.grades or {}) | (options.metal or {})
    grades = {element: _stated(sheet, columns) for element, columns in given.items()}
    taken, elements = set(roles.values()), {*options.units, *sought.elements}
    grades = grades or _guessed(sheet, taken | set(sheet.unreadable), elements, notes)
    if not grades and sought.required:
        grades = _guessed(sheet, taken, elements, notes)  # so that reading them says what is wrong with them
    _check(sheet, roles, grades, options, sought.required)
    return Columns(roles, grades, set(options.metal or ()), indices=indices, depth=depth and "z" not in stated)


def _candidates(sheet: Sheet, options: ReadOptions) -> dict[str, list[int]]:
    """For each role, the columns whose names fit it best, in the file's order."""
    ranked: dict[str, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index, name in enumerate(sheet.names):
        found = role_name(name)
        # A model does without its labels, but to pass over a position or a mass would change its totals.
        if found and (index not in sheet.unreadable or found.role not in ("zone", *ATTRIBUTES)):
            ranked[found.role][found.rank].append(index)
    usual = {role for role, by_rank in ranked.items() if USUAL in by_rank}
    # A name that only hints at a role never displaces a sure way to the same fact.
    if options.density is not None or "density" in ranked:
        _keep_usual(ranked, "tonnes")
    if "tonnes" in usual:
        _keep_usual(ranked, "density")
    if {"i", "j", "k"} <= usual:
        _keep_usual(ranked, *"xyz")
    if "depth" in usual:
        _keep_usual(ranked, "z")
    candidates = {role: by_rank[min(by_rank)] for role, by_rank in ranked.items()}
    if not sheet.has_header and sheet.names[0] != "id" and not sheet.gridded:
        candidates |= {role: [index] for index, role in enumerate(("x", "y", "z", "tonnes")[: len(sheet.names)])}
    return candidates


def _keep_usual(ranked: dict[str, dict[int, list[int]]], *roles: str) -> None:
    for role in roles:
        if role in ranked and USUAL not in ranked[role]:
            del ranked[role]


def _best_position(sheet: Sheet, rivals: list[list[int]]) -> dict[str, int]:
    """Of rival columns, those that give each row a place of its own; then lengths before counters; then the first."""
    rivals = [[c for c in columns if c not in sheet.unreadable][:MOST_RIVALS] or columns[:1] for columns in rivals]
    if all(len(columns) == 1 for columns in rivals):
        return {axis: columns[0] for axis, columns in zip("xyz", rivals, strict=True)}
    every = [column for columns in rivals for column in columns]
    values = pd.DataFrame(sheet.parsed(every)[:ROWS_COMPARED], columns=every)
    counters = {column for column in every if _counts(values[column].to_numpy())}

    def faults(position: tuple[int, ...]) -> tuple[int, int, int]:
        xyz = values[list(position)]
        return int((~np.isfinite(xyz)).any(axis=1).sum()), int(xyz.duplicated().sum()), len(counters & set(position))

    best = min(itertools.product(*rivals), key=faults)
    return dict(zip("xyz", best, strict=True))


def _counts(values: Floats) -> bool:
    """Whether the values are whole numbers that go up in ones, as bench numbers do."""
    levels = np.unique(values[np.isfinite(values)])
    return len(levels) > 1 and not (levels % 1).any() and float(np.median(np.diff(levels))) == 1


def _index(sheet: Sheet, column: Column) -> int:
    names, wanted = [name.strip().lower() for name in sheet.names], str(column).strip().lower()
    if wanted in names:
        return names.index(wanted)
    if wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise InputError(f"{sheet.name} has no column '{column}'. {suggest(wanted, names[:40])}")


def _stated(sheet: Sheet, columns: Column | list[Column]) -> list[int]:
    listed = columns if isinstance(columns, list) else [columns]
    whole = ",".join(map(str, listed))  # the command line splits at commas, and a name may hold one
    if whole.strip().lower() in [name.strip().lower() for name in sheet.names]:
        return [_index(sheet, whole)]
    return [_index(sheet, column) for column in listed]


def _guessed(sheet: Sheet, taken: set[int], stated: set[str], notes: list[str]) -> dict[str, list[int]]:
    free = [index for index in range(len(sheet.names)) if index not in taken]
    if not sheet.has_header:
        free = [index for index in free if index not in sheet.made]
        return {} if sheet.names[0] == "id" else {f"{UNNAMED}{index + 1}": [index] for index in free}
    # By element and kind: (scenario, column) pairs.
    found: dict[str, dict[_Kind, list[tuple[int, int]]]] = defaultdict(lambda: defaultdict(list))
    for index in free:
        if name := grade_name(sheet.names[index], stated):
            kind = _Kind(name._replace(scenario=None), unit_in(sheet.names[index]), name.scenario is not None)
            found[name.element][kind].append((name.scenario or 0, index))
    grades = {}
    for element, kinds in found.items():
        best = _best_kind(sheet, kinds)
        if best is None:
            continue
        chosen = sorted(kinds[best]) if best.numbered else kinds[best][:1]
        if best.name.known or len(chosen) > 1:
            grades[element] = [index for _, index in chosen]
            _check_numbers(sheet, element, [number for number, _ in chosen], notes)
            passed = [index for columns in kinds.values() for _, index in columns if index not in grades[element]]
            _note_choice(sheet, element, grades[element], passed, notes)
    return grades


def _best_kind(sheet: Sheet, kinds: dict[_Kind, list[tuple[int, int]]]) -> _Kind | None:
    """Scenarios before an estimate, a plain name before a qualified one, and metric units first.

    Where the name has words that explain nothing, the values decide. Text is then no grade at all, and a column
    that is constant or only counts comes after one that varies.
    """
    doubtful = [kind for kind in kinds if kind.name.rank == UNEXPLAINED and kinds[kind][0][1] not in sheet.unreadable]
    unlike = dict.fromkeys(kinds, False)
    for kind, values in zip(doubtful, sheet.parsed([kinds[kind][0][1] for kind in doubtful]).T, strict=True):
        numbers = values[np.isfinite(values)]
        if len(numbers):
            unlike[kind] = bool(np.ptp(numbers) == 0 or not (numbers % 1).any())
        else:
            del unlike[kind]

    def order(kind: _Kind) -> tuple[int, int, bool, bool]:
        scenarios = len(kinds[kind]) if kind.numbered else 0
        return -scenarios, kind.name.rank, unlike[kind], kind.unit == "oz/ton"

    return min(unlike, key=order, default=None)


def _check_numbers(sheet: Sheet, element: str, numbers: list[int], notes: list[str]) -> None:
    if len(set(numbers)) < len(numbers):
        raise InputError(
            f"{sheet.name} has two columns for one scenario of {element}. Rename one, or give {option('grades')}."
        )
    if numbers[-1] - numbers[0] >= len(numbers):
        notes.append(
            f"The {len(numbers)} scenarios of {element} are numbered from {numbers[0]} to {numbers[-1]}, "
            "with gaps. They are renumbered from 1."
        )


def _note_choice(sheet: Sheet, element: str, chosen: list[int], passed: list[int], notes: list[str]) -> None:
    name = grade_name(sheet.names[chosen[0]], [element])
    if not passed and not (name and name.rank == UNEXPLAINED):
        return
    source = f"'{sheet.names[chosen[0]]}'"
    if len(chosen) > 1:
        source += " and its series"
    others = ""
    if passed:
        names = text.listed([f"'{sheet.names[index]}'" for index in passed])
        others = f" Not read, as other estimates and not scenarios: {names}."
    notes.append(
        f"{element} was read from {source}.{others} To change that, give {option('grades', f'{element}=NAME')}."
    )


def _check(
    sheet: Sheet, roles: dict[str, int], grades: dict[str, list[int]], options: ReadOptions, needs_grade: bool
) -> None:
    lacks = [f"{axis} coordinate: give {option('columns', f'{axis}=NAME')}" for axis in "xyz" if axis not in roles]
    if needs_grade and not grades:
        lacks.append(f"grade: give {option('grades', 'cu=NAME')}")
    if lacks and not ({"tonnes", "density"} & set(roles) or options.density):
        lacks.append(f"tonnage or density: give {option('columns', 'tonnes=NAME')} or {option('density', '2.7')}")
    if lacks:
        raise InputError(
            f"{sheet.name} has no {'; and no '.join(lacks)}. Its columns are {text.listed(sheet.names, 20)}."
        )
    if "scenario" in roles and max(map(len, grades.values()), default=0) > 1:
        if len(sheet.labels([roles["scenario"]])[0].categories) == 1:
            del roles["scenario"]
            return
        raise InputError(
            f"{sheet.name} has scenarios both in columns and in rows. Give {option('columns', 'scenario=none')}, "
            f"or {option('grades')}."
        )
