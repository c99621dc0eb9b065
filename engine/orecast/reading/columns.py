"""Which column holds what: the user's word where it is given, and otherwise the usual names."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from orecast import text
from orecast.errors import InputError, suggest
from orecast.inputs.read_options import Column, ReadOptions, option
from orecast.reading.attributes import ATTRIBUTES
from orecast.reading.names import grade_name, role_of, unit_in
from orecast.reading.sheet import Sheet

UNNAMED = "column"  # the element of a grade column in a file with no header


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


def find_columns(sheet: Sheet, options: ReadOptions, notes: list[str], sought: Sought) -> Columns:
    candidates = defaultdict(list)
    for index, name in enumerate(sheet.names):
        role = role_of(name)
        # A model does without its labels, but to pass over a position or a mass would change its totals.
        if index not in sheet.unreadable or role not in ("zone", *ATTRIBUTES):
            candidates[role].append(index)
    if not sheet.has_header:
        first = 4 if sheet.names[0] == "id" else 0
        for index, role in enumerate(() if first else ("x", "y", "z", "tonnes")[: len(sheet.names)]):
            candidates[role] = [index]
    indices = not ({"x", "y"} <= set(candidates) and {"z", "depth"} & set(candidates)) and {"i", "j", "k"} <= set(
        candidates
    )
    depth = not indices and "z" not in candidates and "depth" in candidates
    if indices or depth:
        candidates |= {
            axis: candidates[other]
            for axis, other in zip("xyz", "ijk" if indices else ("x", "y", "depth"), strict=True)
        }
    roles = {
        role: found[0] for role, found in candidates.items() if role and found and role not in ("i", "j", "k", "depth")
    }

    stated = options.columns or {}
    for role in ("x", "y", "z", "tonnes", "density"):
        if len(candidates[role]) > 1 and role not in stated:
            others = text.listed([f"'{sheet.names[index]}'" for index in candidates[role][1:]])
            notes.append(
                f"'{sheet.names[roles[role]]}' was read as {role}, and not {others}. To change that, give "
                f"{option('columns', f'{role}=NAME')}."
            )
    for role, column in stated.items():
        roles.pop(role, None)
        if str(column).lower() != "none":
            index = _index(sheet, column)
            roles = {other: taken for other, taken in roles.items() if taken != index or other in stated} | {
                role: index
            }
    if "x" in stated:
        indices = role_of(sheet.names[roles["x"]]) == "i" if "x" in roles else False
    if options.density is not None and "density" not in stated:
        roles.pop("density", None)

    given = (options.grades or {}) | (options.metal or {})
    grades = {element: _stated(sheet, columns) for element, columns in given.items()}
    taken, elements = set(roles.values()), {*options.units, *sought.elements}
    grades = grades or _guessed(sheet, taken | set(sheet.unreadable), elements, notes)
    if not grades and sought.required:
        grades = _guessed(sheet, taken, elements, notes)  # so that reading them says what is wrong with them
    _check(sheet, roles, grades, options, sought.required)
    return Columns(roles, grades, set(options.metal or ()), bool(indices), depth and "z" not in stated)


def _index(sheet: Sheet, column: Column) -> int:
    names, wanted = [name.strip().lower() for name in sheet.names], str(column).strip().lower()
    if wanted in names:
        return names.index(wanted)
    if wanted.isdigit() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise InputError(f"{sheet.name} has no column '{column}'. {suggest(wanted, names[:40])}")


def _stated(sheet: Sheet, columns: Column | list[Column]) -> list[int]:
    return [_index(sheet, column) for column in (columns if isinstance(columns, list) else [columns])]


def _guessed(sheet: Sheet, taken: set[int], stated: set[str], notes: list[str]) -> dict[str, list[int]]:
    free = [index for index in range(len(sheet.names)) if index not in taken]
    if not sheet.has_header:
        return {} if sheet.names[0] == "id" else {f"{UNNAMED}{index + 1}": [index] for index in free}
    series: dict[str, dict[tuple[str, str | None, bool], list[tuple[int, int]]]] = defaultdict(
        lambda: defaultdict(list)
    )
    unusual = set()
    for index in free:
        if name := grade_name(sheet.names[index], stated):
            key = (name.variant, unit_in(sheet.names[index]), name.scenario is not None)
            series[name.element][key].append((name.scenario or 0, index))
            unusual |= set() if name.known else {name.element}
    grades = {}
    for element, kinds in series.items():
        # Scenarios before an estimate, a plain name before a qualified one, and metric units first.
        best = min(kinds, key=lambda key: (-len(kinds[key]) * key[2], bool(key[0]), key[1] == "oz/ton"))
        chosen = sorted(kinds[best]) if best[2] else kinds[best][:1]
        if element in unusual and len(chosen) < 2:
            continue
        numbers, grades[element] = [number for number, _ in chosen], [index for _, index in chosen]
        if len(set(numbers)) < len(numbers):
            raise InputError(
                f"{sheet.name} has two columns for one scenario of {element}. Rename one, or give {option('grades')}."
            )
        if numbers[-1] - numbers[0] >= len(numbers):
            notes.append(
                f"The {len(numbers)} scenarios of {element} are numbered from {numbers[0]} to {numbers[-1]}, "
                "with gaps. They are renumbered from 1."
            )
        if others := [f"'{sheet.names[i]}'" for kind in kinds.values() for _, i in kind if i not in grades[element]]:
            notes.append(
                f"{element} was read from "
                f"'{sheet.names[grades[element][0]]}'{' and its series' * (len(chosen) > 1)}. Not read, "
                f"as other estimates and not scenarios: {text.listed(others)}. To change that, give "
                f"{option('grades', f'{element}=NAME')}."
            )
    return grades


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
        raise InputError(
            f"{sheet.name} has scenarios both in columns and in rows. Give {option('columns', 'scenario=none')}, "
            f"or {option('grades')}."
        )
