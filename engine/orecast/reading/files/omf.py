"""A block model or a surface from an Open Mining Format file."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pyarrow

from orecast import text
from orecast.arrays import Floats, Ints
from orecast.errors import InputError
from orecast.inputs.read_options import ReadOptions, option
from orecast.reading import limits
from orecast.reading.columns.names import role_of
from orecast.reading.files.omf_file import Element, Model, check_rows, opened
from orecast.reading.files.sheet import Sheet
from orecast.reading.geometry.grid import turned
from orecast.reading.ground.surface import Surface, is_named

MOST_TILT = 0.01  # degrees; less is the rounding of the axes
MOST_SKEW = 1e-3  # the cosine between two axes that still count as square
ROUGHER = 1.25  # times; by this much the usual order of the cells must be rougher, for the other to be taken
GEOMETRY = ("x", "y", "z", "dx", "dy", "dz")
_GROUND = re.compile(r"topo|terrain|terreno|ground|(?<![a-z])d[te]m(?![a-z])", re.IGNORECASE)


@dataclass
class ModelSheet(Sheet):
    """The rows of a file that also states how they are to be read."""

    stated: dict[str, Any] = field(default_factory=dict)  # reading options

    def completed(self, options: ReadOptions) -> ReadOptions:
        """The user's options, and the file's where the user gives none."""
        update = {key: value for key, value in self.stated.items() if getattr(options, key) is None}
        update["columns"] = {role: role for role in GEOMETRY} | (options.columns or {})
        return options.model_copy(update=update)


def model_sheet(path: Path, options: ReadOptions, notes: list[str]) -> ModelSheet:
    with opened(path) as file:
        element = _chosen_model(path, file.elements, options, notes)
        what = f"The block model '{element.name}' in {path.name}"
        model = file.model(element)
        check_rows(np.prod([len(width) for width in model.widths], dtype=np.float64))
        if not all(len(width) and (width > 0).all() for width in model.widths):
            raise ValueError("a cell has no size")
        rotation, axes, along = _upright(model.axes, what)
        shape = tuple(len(width) for width in model.widths)
        parents, order = model.parents, model.order or _likelier_order(model, shape, what, notes)
        if parents is None:
            parents = np.column_stack(np.unravel_index(np.arange(np.prod(shape)), shape, order))
        limits.check(len(parents) * len(model.values), limits.MOST_VALUES, "The number of values", "Export fewer.")
        values = _values(model, np.ravel_multi_index(tuple(parents.T), shape, order=order), what, notes)
        low, size = _boxes(model, parents)
        geometry = [*(model.corner + (low + size / 2) @ axes).T, *size[:, along].T]
        names = [*GEOMETRY, *(name for name, _, _ in values)]
        table = pyarrow.table([*geometry, *(array for _, _, array in values)], names=names)
        parent, start = _parent(model.widths, what)
        stated = {
            "block_size": parent[along].tolist(),
            "origin": (model.corner + start @ axes).tolist(),
            "indices": False,
            "length_unit": _length_unit(path, file.length_unit, notes),
        }
    rows = _rows_with_values(table, what, options, notes)
    sheet = ModelSheet.of_table(path.name, table.take(rows), rotation=rotation, stated=stated)
    assert isinstance(sheet, ModelSheet)
    sheet.lines = rows + 1
    sheet.units[len(GEOMETRY) :] = [unit for _, unit, _ in values]
    return sheet


def read_surface(path: Path, wanted: str | None, notes: list[str]) -> tuple[Surface, str | None]:
    """The surface, and its unit of length if the file states one."""
    with opened(path) as file:
        usable = [element for element in file.elements if element.kind != "model"]
        if not usable:
            raise InputError(f"{path.name} holds no surface. Export the topography with it.")
        surfaces = [element for element in usable if element.kind == "surface"]
        named = [element for element in usable if is_named(element.name, wanted)]
        likely = named or [element for element in surfaces or usable if _GROUND.search(element.name)]
        chosen = likely or surfaces or usable
        if len(chosen) > 1:
            raise InputError(
                f"{path.name} holds several surfaces: {_names(chosen)}. Name the topography with "
                f"{option('sheet', 'NAME')}."
            )
        if not named and len(file.elements) > 1:
            notes.append(
                f"'{chosen[0].name}' in {path.name} was read as the topography. To change that, give "
                f"{option('sheet', 'NAME')}."
            )
        return file.surface(chosen[0]), _length_unit(path, file.length_unit, notes)


def _names(elements: list[Element]) -> str:
    return text.listed([f"'{element.name}'" for element in elements], 20)


def _chosen_model(path: Path, elements: list[Element], options: ReadOptions, notes: list[str]) -> Element:
    models = [element for element in elements if element.kind == "model"]
    if not models:
        raise InputError(f"{path.name} holds no block model. Export it again with the model selected.")
    if named := [element for element in models if is_named(element.name, options.sheet)]:
        return named[0]
    may_name_a_surface = options.topography is not None and len(models) == 1
    if options.sheet is not None and not may_name_a_surface:
        raise InputError(
            f"{path.name} has no block model '{options.sheet}'. Give {option('sheet', 'NAME')} one of {_names(models)}."
        )
    if len(models) > 1:
        notes.append(
            f"{path.name} holds {len(models)} block models, and the first, '{models[0].name}', was read. For "
            f"{_names(models[1:])}, give {option('sheet', 'NAME')}."
        )
    return models[0]


def _length_unit(path: Path, stated: str, notes: list[str]) -> str | None:
    word = stated.strip().lower()
    if re.search(r"\b(ft|feet|foot)\b", word):
        return "ft"
    if re.fullmatch(r"m|met(er|re|ro)s?", word):
        return "m"
    if word:
        notes.append(f"{path.name} gives its lengths in '{stated}', which was not used. Check {option('length_unit')}.")
    return None


def _upright(axes: Floats, what: str) -> tuple[float, Floats, list[int]]:
    """The grid's rotation, its axes without their rounding, and which of them lie along the grid's x, y and z."""
    lengths = np.linalg.norm(axes, axis=1, keepdims=True)
    if not (lengths > 0).all():
        raise ValueError("an axis has no direction")
    axes = axes / lengths
    vertical = int(np.abs(axes[:, 2]).argmax())
    tilt = float(np.degrees(np.arctan2(np.hypot(*axes[vertical, :2]), abs(axes[vertical, 2]))))
    if tilt > MOST_TILT:
        raise InputError(
            f"{what} is tilted by {tilt:.3g}°. Orecast reads only grids with level benches, which may be turned about "
            "the vertical. Reblock the model to an upright grid, and export it again."
        )
    if np.abs(axes @ axes.T - np.eye(3)).max() > MOST_SKEW:
        raise InputError(f"{what} has axes that are not at right angles. Export it again on a square grid.")
    along = [*(axis for axis in range(3) if axis != vertical), vertical]
    bearing = round(float(np.degrees(np.arctan2(*axes[along[1], :2]))), 6)
    rotation = round(90 - (90 - bearing) % 180, 6) + 0.0  # the same lattice, above −90° and up to 90°
    return rotation, turned(np.rint(turned(axes, rotation)), -rotation), along


def _likelier_order(model: Model, shape: tuple[int, ...], what: str, notes: list[str]) -> Literal["C", "F"]:
    """Most writers of OMF 1 let w change fastest. In the right order, neighbouring cells have like values."""

    def roughness(grid: Floats) -> float:
        return sum(float(np.nansum(np.abs(np.diff(grid, axis=axis)))) for axis in range(3))

    ratios = []
    for _, _, _, array in model.values:
        if array is not None and len(array) == np.prod(shape) and pyarrow.types.is_floating(array.type):
            values = array.to_numpy(zero_copy_only=False)
            if other := roughness(values.reshape(shape, order="F")):
                ratios.append(roughness(values.reshape(shape, order="C")) / other)
    if not ratios or min(ratios) < ROUGHER:
        return "C"
    notes.append(f"{what} was read with its first axis changing fastest: in the usual order its values are scrambled.")
    return "F"


def _boxes(model: Model, parents: Ints) -> tuple[Floats, Floats]:
    """Each row's low corner and its size, along u, v and w."""
    size = np.column_stack([width[index] for width, index in zip(model.widths, parents.T, strict=True)])
    high = np.column_stack([np.cumsum(width)[index] for width, index in zip(model.widths, parents.T, strict=True)])
    if model.spans is None:
        return high - size, size
    return high - size + size * model.spans[:, :3], size * (model.spans[:, 3:] - model.spans[:, :3])


def _parent(widths: list[Floats], what: str) -> tuple[Floats, Floats]:
    """The size of the regular blocks into which the cells merge, and where one of them starts."""
    sides, starts = [], []
    for width in widths:
        high, side = np.cumsum(width), float(width.max())
        start = high[width.argmax()] - side
        slack = side / 1000
        if ((high - width - start + slack) // side != (high - start - slack) // side).any():
            sizes = text.listed([f"{size:g}" for size in np.unique(width)])
            raise InputError(
                f"{what} has cells of uneven sizes ({sizes}) that do not add up to regular blocks. Reblock it to "
                "one size, and export it again."
            )
        sides.append(side)
        starts.append(start)
    return np.array(sides), np.array(starts)


def _values(model: Model, parent_of_row: Ints, what: str, notes: list[str]) -> list[tuple[str, str, Any]]:
    """The name, unit and rows of each attribute. A parent's value holds for all its sub-blocks."""
    counts = {"parents": np.prod([len(width) for width in model.widths]), "parts": len(parent_of_row)}
    values, passed = [], []
    for name, unit, location, array in model.values:
        if array is None or location not in counts:
            passed.append(f"'{name}'")
        elif len(array) != counts[location]:
            raise InputError(
                f"{what} has {len(array):,} values of '{name}' for {counts[location]:,} blocks. Export it again."
            )
        else:
            values.append((name, unit, array.take(parent_of_row) if location == "parents" else array))
    if passed:
        notes.append(f"{what} has attributes that are not a number or text for each block: {text.listed(passed, 8)}.")
    return values


def _rows_with_values(table: Any, what: str, options: ReadOptions, notes: list[str]) -> Ints:
    """The format lists every cell of the box, so air is a cell with no mass and no other value either."""
    empty = np.zeros(len(table), np.bool_)
    weighed = any(role_of(name) in ("tonnes", "density") for name in table.column_names)
    if weighed and options.density is None:
        attributes = table.columns[len(GEOMETRY) :]
        empty = np.all([column.is_null(nan_is_null=True).to_numpy() for column in attributes], axis=0)
    if empty.any():
        notes.append(
            f"{what} has {text.count(int(empty.sum()), 'cell')} with no value at all, read as air. If that is waste, "
            f"give {option('fill_density', '2.7')}."
        )
    return np.flatnonzero(~empty)
