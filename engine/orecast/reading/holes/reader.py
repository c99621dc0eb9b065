"""From files to one table of each kind."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from orecast import text
from orecast.errors import InputError
from orecast.files import writing
from orecast.inputs.read_options import METRES, ReadOptions
from orecast.inputs.simulation_options import SimulationOptions
from orecast.reading.files.opening import open_sheet
from orecast.reading.files.unpack import kind_of, unpacked
from orecast.reading.files.workbook import sheet_names
from orecast.reading.holes.columns import find_roles, runs_down_holes
from orecast.reading.holes.tables import GRADE, NoHoleTableError, Part, parts_of
from orecast.reading.holes.units import in_one_grade_unit, in_one_length_unit, settle_grade
from orecast.tick import Tick


@dataclass(frozen=True)
class Holes:
    """Each table has a column for each role and grade that was found, and `where`: its file and line.

    The kinds are collars, surveys, assays, composites, and directions: the surveys that stand beside collars or assays.
    """

    tables: dict[str, pd.DataFrame]
    units: dict[str, str]  # by element, in order
    metres: float | None  # in their unit of length, where it is stated
    files: list[str]
    notes: list[str]


def is_hole_table(path: Path, reading: ReadOptions, options: SimulationOptions) -> bool:
    """Whether a file that could be a block model holds samples instead."""
    if path.is_dir():
        return False
    with TemporaryDirectory(prefix="orecast-") as folder, writing(Path(folder)):
        first = unpacked(path, Path(folder), lambda *_: None)[0]
        sheet = open_sheet(first, reading, Path(folder), [], lambda *_: None, sparse_rows=True)
        roles = set(find_roles(sheet, options))
    if {"hole", "from", "to"} <= roles:
        return True
    if {"tonnes", "density", "dx"} & roles:
        return False
    if "hole" in roles:
        return True
    if reading.columns or "i" in roles:
        return False
    # What is left has no hole column. Reading it as holes says so.
    if not {"x", "y"} <= roles:
        return {"from", "to"} <= roles or {"azimuth", "dip"} <= roles
    if "z" in roles:
        return reading.density is None and runs_down_holes(sheet, roles)
    return "at" not in roles


def read_holes(files: Sequence[Path], reading: ReadOptions, options: SimulationOptions, tick: Tick) -> Holes:
    notes: list[str] = []
    parts: list[Part] = []
    with TemporaryDirectory(prefix="orecast-") as folder, writing(Path(folder)):
        for file in files:
            for path in unpacked(file, Path(folder), tick):
                parts += _parts_in(path, Path(folder), reading, options, notes, tick)
    parts, length_unit = in_one_length_unit(parts, reading.length_unit, notes)
    parts, stated = in_one_grade_unit(parts)
    tables = {
        kind: pd.concat([part.rows for part in parts if part.kind == kind], ignore_index=True)
        for kind in dict.fromkeys(part.kind for part in parts)
    }
    samples = _samples(tables, notes)
    units = {
        element: settle_grade(samples, element, stated[element], element in reading.units, notes)
        for element in _elements(samples, list(stated), options.elements, notes)
    }
    metres = None if length_unit is None else METRES[length_unit]
    return Holes(tables, units, metres, [path.name for path in files], list(dict.fromkeys(notes)))


def _parts_in(
    path: Path, scratch: Path, reading: ReadOptions, options: SimulationOptions, notes: list[str], tick: Tick
) -> Iterator[Part]:
    """Of a workbook, every sheet is read, and those that hold something else are passed over."""
    plain = ReadOptions(encoding=reading.encoding, decimal=reading.decimal, missing_values=reading.missing_values)

    def step(description: str, _: float) -> None:
        tick(description, 0.0)

    titles = sheet_names(path) if kind_of(path) == "workbook" else []
    if len(titles) < 2:
        yield from parts_of(open_sheet(path, plain, scratch, notes, step, sparse_rows=True), reading, options, notes)
        return
    for title in titles:
        try:
            sheet = open_sheet(path, plain.model_copy(update={"sheet": title}), scratch, notes, step, sparse_rows=True)
        except InputError as error:
            notes.append(f"The sheet '{title}' was not used: {error}")
            continue
        sheet.name = f"{path.name} [{title}]"
        try:
            yield from parts_of(sheet, reading, options, notes)
        except NoHoleTableError as error:
            notes.append(f"The sheet '{title}' was not used: {error}")


def _samples(tables: dict[str, pd.DataFrame], notes: list[str]) -> pd.DataFrame:
    if "composites" in tables and "assays" in tables:
        raise InputError("There are both assays and samples with their own coordinates. Give one or the other.")
    if "composites" in tables:
        return tables["composites"]
    if missing := [kind for kind in ("collars", "assays") if kind not in tables]:
        # The table that is wanted may be among the sheets or columns that were passed over.
        passed = [note for note in notes if "not used" in note]
        lack = f"The drill holes have no table of {text.listed(missing)}. Add it, or give ready composites."
        if "assays" in missing:
            lack += " No column of a grade was found; name one with --element."
        raise InputError(" ".join([lack, *passed]))
    return tables["assays"]


def _elements(samples: pd.DataFrame, found: list[str], wanted: list[str] | None, notes: list[str]) -> list[str]:
    """Those that are wanted; or else those that were assayed at least half as often as the commonest."""
    counts = {element: int(samples[GRADE + element].count()) if element in found else 0 for element in wanted or found}
    chosen = wanted or [element for element, count in counts.items() if count >= max(counts.values()) / 2]
    for element in chosen:
        if not counts[element]:
            raise InputError(
                f"The drill holes have no value of '{element}'. Check the element's name against their columns."
            )
    if rare := [element for element in counts if element not in chosen]:
        notes.append(f"Seldom assayed, and so not used: {', '.join(rare)}. To use one, name it with --element.")
    return chosen
