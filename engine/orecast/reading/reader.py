"""The one reader of block models, behind `inspect`, `import`, a study's `deposit.file` and the Deposits page."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from orecast import text
from orecast.arrays import Floats, Ints
from orecast.errors import InputError
from orecast.files import writing
from orecast.inputs.deposit import RECORD_SUFFIX, STRESS_MARK, STRESS_TEST, Deposit
from orecast.inputs.read_options import ReadOptions, option
from orecast.inputs.study_file import validated
from orecast.inputs.table import CONVERTED, MASS_FRACTION
from orecast.reading import limits
from orecast.reading.blocks import Blocks, read_blocks
from orecast.reading.columns.names import natural_order
from orecast.reading.columns.roles import UNNAMED, Sought
from orecast.reading.files.omf import ModelSheet
from orecast.reading.files.opening import open_sheet
from orecast.reading.files.sheet import Sheet
from orecast.reading.files.unpack import unpacked
from orecast.reading.geometry.merging import UNEVEN_TONNES
from orecast.reading.ground import cutting, waste
from orecast.reading.ground.polygons import with_polygons
from orecast.reading.ground.topography import read_topography
from orecast.reading.original import Original
from orecast.reading.quantities.grade_units import constancy_doubt, grade_unit
from orecast.reading.quantities.values import ROCK_DENSITY
from orecast.tick import Tick

Paths = str | PathLike[str] | Sequence[str | PathLike[str]]


@dataclass(frozen=True)
class Reading:
    """What was read. While there are `questions`, its tonnes or sizes are stand-ins and it cannot be used."""

    draft: Deposit
    source: Blocks  # before it was cut, and before any waste was filled in
    questions: list[str]
    cell: Ints  # of the draft's blocks, on the grid of the `source`
    original: Original | None = None  # if it was asked for

    @property
    def row_blocks(self) -> Ints:
        """For each row of the first file, its block in the draft."""
        return self.source.row_cells.blocks(self.cell)

    def deposit(self) -> Deposit:
        if self.questions:
            raise InputError(" ".join(self.questions))
        return self.draft

    def summary(self) -> dict[str, Any]:
        """What `inspect --json` prints."""
        draft, source = self.draft, self.source
        return {
            "blocks": draft.blocks,
            "tonnes": float(draft.tonnes.sum()) if source.weighed else None,
            "block_size": None if source.size is None else list(draft.block_size),
            "scenarios": draft.scenarios,
            "grades": draft.mean_grades(),
            "units": dict(draft.units),
            "rows": source.rows,
            "source_mass": source.source_mass if source.weighed else None,
            "grid": (draft.cell.max(axis=0) + 1).tolist(),
            "extent": [draft.xyz.min(axis=0).tolist(), draft.xyz.max(axis=0).tolist()],
            "rotation": draft.rotation,
            "zones": list(draft.zone_names),
            "missing": source.missing,
            "columns": source.columns,
            "grade_columns": source.grade_columns,
            "ready": not self.questions,
            "made": dict(draft.made),
            "warnings": [*self.questions, *draft.source.caveats(), *draft.warnings],
            "unused_columns": source.unused,
            "kept_columns": {
                name: "number" if column.categories is None else "category" for name, column in draft.columns.items()
            },
        }


def read_deposit(files: Paths, name: str | None = None, **options: Any) -> Deposit:
    """Read a block model from a file, or from a file for each scenario. Its `warnings` say what was guessed.

    `options` are the reading keys of a study's `[deposit]` table.
    """
    return read(files, validated(ReadOptions, options, "deposit"), name).deposit()


def read(
    files: Paths,
    options: ReadOptions,
    name: str | None = None,
    tick: Tick = lambda *_: None,
    sought: Sought | None = None,
    keep: bool = False,
    see_first: Callable[[Path, Sheet], None] = lambda *_: None,
) -> Reading:
    """With `keep`, the reading holds the files themselves, for the workspace. `see_first` gets the first, opened."""
    paths = [Path(path) for path in ([files] if isinstance(files, str | PathLike) else files)]
    notes: list[str] = []
    _check_ground(options)
    with TemporaryDirectory(prefix="orecast-") as folder, writing(Path(folder)):
        scratch = Path(folder)
        members = members_of(paths, scratch, tick)
        parts = []
        for index, member in enumerate(members):

            def step(description: str, done: float, before: int = index) -> None:
                tick(description, 0.9 * (before + done) / len(members))

            sheet = open_sheet(member, options, scratch, notes, step)
            stated_options = sheet.completed(options) if isinstance(sheet, ModelSheet) else options
            parts.append(read_blocks(sheet, stated_options, notes, step, sought or Sought()))
            if not index:
                see_first(member, sheet)
            del sheet  # it may hold the whole table
    source = _stacked(parts, members, notes)

    questions = _questions(source)
    notes += waste.shape_notes(source, options) + _doubts(source)
    made, recorded = _record(paths[0], source.names)
    units = {}
    for element, grade in source.grades.items():
        notes += constancy_doubt(element, grade, source.grade_columns[element][0])
        stated = source.units[element] or recorded.get(element)
        confirmed = element in options.units or element in recorded or element in (options.metal or ())
        units[element] = grade_unit(element, grade, stated, source.metres != 1, notes, confirmed=confirmed)
    converted = {element: unit for element, unit in units.items() if unit in CONVERTED}
    for element, unit in converted.items():
        units[element] = CONVERTED[unit]
        source.grades[element] *= MASS_FRACTION[unit] / MASS_FRACTION[units[element]]
        notes.append(f"{element} is in {unit} in the file, and was converted to {units[element]}.")
    blocks = source if questions else _on_the_ground(source, options, notes, tick)
    dx, dy, dz = (1.0, 1.0, 1.0) if blocks.size is None else (float(f"{side:.10g}") for side in blocks.size)
    draft = Deposit(
        name=name or paths[0].name.split(".")[0] or paths[0].name,
        xyz=blocks.xyz,
        cell=(blocks.cell - blocks.cell.min(axis=0)).astype(np.int32),
        block_size=(dx, dy, dz),
        tonnes=blocks.tonnes,
        grades=blocks.grades,
        units=units,
        rotation=float(blocks.grid.rotation),
        zone=None if blocks.zones is None else np.asarray(blocks.zones.codes, np.int32),
        zone_names=() if blocks.zones is None else tuple(blocks.zones.categories),
        warnings=tuple(dict.fromkeys(notes)),
        attributes=blocks.attributes,
        made=made,
        columns=blocks.others,
        source_units=converted,
    )
    reading = Reading(draft, source, questions, blocks.cell)
    if not keep:
        return reading
    tick("Keeping the file", 0.98)
    return replace(reading, original=Original.of(_listed(paths), options, reading.row_blocks))


def members_of(paths: list[Path], scratch: Path, tick: Tick) -> list[Path]:
    """The files to read, out of any folders and archives, in the order of their scenarios."""
    members = [member for file in _listed(paths) for member in unpacked(file, scratch, tick)]
    if not members:
        raise InputError("There is no file to read. Name a block model.")
    limits.check(len(members), limits.MOST_SCENARIOS, "The number of files", "Give one for each scenario.")
    return sorted(members, key=lambda member: natural_order(member.name))


def _listed(paths: list[Path]) -> list[Path]:
    return [file for path in paths for file in (_contents(path) if path.is_dir() else [path])]


def _check_ground(options: ReadOptions) -> None:
    if options.cut_topography and not options.topography:
        raise InputError(f"There is no surface to cut the model to. Give {option('topography', 'FILE')} too.")
    if options.fill_density is None and options.fill_top is not None:
        raise InputError(f"A surface level is only used to fill in waste. Give {option('fill_density', '2.7')} too.")
    if options.fill_density is None and options.topography and not options.cut_topography:
        raise InputError(
            f"A surface is only used to fill in waste or to cut the model. Give {option('fill_density', '2.7')} or "
            f"{option('cut_topography')} too."
        )


def _on_the_ground(blocks: Blocks, options: ReadOptions, notes: list[str], tick: Tick) -> Blocks:
    """Cut to the topography, filled with waste and marked by polygons, as far as the options ask."""
    with TemporaryDirectory(prefix="orecast-") as folder, writing(Path(folder)):
        scratch, surface = Path(folder), None
        if options.topography:
            surface = read_topography(blocks, options, scratch, notes, tick)
            if options.cut_topography:
                tick("Cutting to the topography", 0.92)
                blocks = cutting.cut(blocks, surface, notes)
            else:
                notes += cutting.uncut_doubt(blocks, surface)
        if options.fill_density is not None:
            tick("Filling in waste", 0.95)
            cut = bool(options.cut_topography)
            blocks = waste.fill_waste(blocks, options.fill_density, options.fill_top, surface, notes, cut=cut)
        if options.polygons:
            blocks = with_polygons(blocks, options.polygons, scratch, notes, tick)
    return blocks


def _record(path: Path, columns: list[str]) -> tuple[dict[str, Any], dict[str, str]]:
    """How `orecast simulate` made a file, and its units. Its mark labels a stress test even without the record."""
    mark = {"kind": STRESS_TEST} if STRESS_MARK in [column.strip().lower() for column in columns] else {}
    try:
        record = json.loads(Path(f"{path}{RECORD_SUFFIX}").read_bytes())
        return {**record["made"], **mark}, {element: str(unit) for element, unit in record["units"].items()}
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return mark, {}


def _contents(folder: Path) -> list[Path]:
    return [path for path in folder.iterdir() if path.is_file() and not path.name.startswith(".")]


def _stacked(parts: list[Blocks], files: list[Path], notes: list[str]) -> Blocks:
    """Each file's scenarios, one after another."""
    first = parts[0]
    counts = {element: grade.shape[1] for element, grade in first.grades.items() if grade.shape[1] > 1}
    if len(set(counts.values())) > 1:
        found = text.listed([f"{count} of {element}" for element, count in counts.items()])
        raise InputError(
            f"The elements differ in their number of scenarios: {found}. Give each the same number, or one."
        )
    if len(parts) == 1:
        return first
    for part, file in zip(parts, files, strict=True):
        same_grades = {e: g.shape for e, g in part.grades.items()} == {e: g.shape for e, g in first.grades.items()}
        if not (same_grades and np.allclose(part.xyz, first.xyz, rtol=0, atol=np.abs(first.grid.step).min() / 10)):
            raise InputError(
                f"{file.name} does not have the blocks and grades of {files[0].name} ({len(part.cell):,} blocks "
                "against "
                f"{len(first.cell):,}). Several files are read as one scenario each, so they must match."
            )
    each, tonnes = max(counts.values(), default=1), np.mean([part.tonnes for part in parts], axis=0)
    limits.check(each * len(parts), limits.MOST_SCENARIOS, "The number of scenarios", "Give fewer files.")
    if all(np.allclose(part.tonnes, first.tonnes) for part in parts):
        scales, tonnes = [np.ones(len(tonnes))] * len(parts), first.tonnes
    else:
        scales = [part.tonnes / tonnes for part in parts]
        notes.append(UNEVEN_TONNES)
    grades: dict[str, Floats] = {
        e: np.hstack(
            [np.broadcast_to(p.grades[e] * s[:, None], (len(s), each)) for p, s in zip(parts, scales, strict=True)]
        )
        for e in first.grades
    }
    missing = {element: sum(part.missing[element] for part in parts) for element in grades}
    return replace(first, tonnes=tonnes, grades=grades, missing=missing, rows=sum(part.rows for part in parts))


def _questions(blocks: Blocks) -> list[str]:
    questions = []
    if blocks.size is None:
        questions.append(f"The positions do not show the size of a block. Give {option('block_size', '10,10,5')}.")
    if not blocks.weighed and not (blocks.size is None and "density" in blocks.columns):
        questions.append(
            f"There is no tonnage or density. Give {option('density', '2.7')}, or {option('columns', 'tonnes=NAME')}."
        )
    if any(
        element.startswith(UNNAMED) and names == [element.removeprefix(UNNAMED)]
        for element, names in blocks.grade_columns.items()
    ):
        questions.append(
            "There is no header, so the columns were taken as x, y, z, tonnes and grades. Give "
            f"{option('names', 'x,y,z,tonnes,cu')}, "
            f"or {option('grades', 'cu=5')}; for tonnes of contained metal, give {option('metal', 'cu=5')}."
        )
    return questions


def _doubts(blocks: Blocks) -> list[str]:
    if not blocks.weighed or blocks.size is None:
        return []
    density = float(np.quantile(blocks.tonnes / blocks.filled, 0.9) / blocks.size.prod())
    if ROCK_DENSITY[0] <= density <= ROCK_DENSITY[1]:
        return []
    return [
        f"The tonnes and block size imply a density of {density:.3g} t/m³, which is no rock's. "
        f"Check {option('length_unit')}, {option('mass_unit')} and {option('block_size')}."
    ]
