"""The block model with its plan, and the pit's surfaces, as Open Mining Format 1.

That is the version which mining packages and the reference library read. It has no sub-blocks, so the blocks are
those that were scheduled.
"""

import io
import json
import struct
import uuid
import zlib
from datetime import UTC, datetime
from typing import Any

import numpy as np

from orecast.arrays import Ints
from orecast.inputs.block_column import NO_CATEGORY, BlockColumn
from orecast.inputs.deposit import Deposit
from orecast.inputs.read_options import METRES
from orecast.outcome.result import Result
from orecast.reading.files.omf_file import OUR_AUTHOR, check_rows
from orecast.reading.files.unpack import OMF1_MARK
from orecast.reading.geometry.frame import frame_of
from orecast.reading.geometry.grid import Grid, turned
from orecast.sharing.take_home.pit_surfaces import Mesh, pit_meshes
from orecast.sharing.take_home.plan_columns import free_name, plan_columns
from orecast.simulation.scenario_deposit import block_table
from orecast.tick import Tick

_HEADER = struct.Struct("<4s32s16sQ")  # the mark, the version, the project's id, and where the index starts
_VERSION = b"OMF-v0.9.0"
_SIZES = ("dx", "dy", "dz")
_MODEL_COLOUR, _PIT_COLOUR = [230, 159, 0], [0, 114, 178]


class _Writer:
    """Arrays follow the header as they come. Everything else is a record in the index, which ends the file."""

    def __init__(self) -> None:
        self._file = io.BytesIO()
        self._index: dict[str, dict[str, Any]] = {}
        self._date = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        self._file.write(bytes(_HEADER.size))

    def record(self, kind: str, **fields: Any) -> str:
        key = str(uuid.uuid4())
        self._index[key] = {"date_created": self._date, "date_modified": self._date, **fields, "__class__": kind}
        return key

    def array(self, kind: str, values: Any) -> str:
        dtype = "<f8" if values.dtype.kind == "f" else "<i8"
        start = self._file.tell()
        length = self._file.write(zlib.compress(np.ascontiguousarray(values, dtype).tobytes(), 1))
        return self.record(kind, array={"start": start, "dtype": dtype, "length": length})

    def finished(self, project: str) -> bytes:
        start = self._file.tell()
        self._file.write(json.dumps(self._index).encode())
        self._file.seek(0)
        self._file.write(_HEADER.pack(OMF1_MARK, _VERSION, uuid.UUID(project).bytes, start))
        return self._file.getvalue()


def model_omf(result: Result, tick: Tick) -> bytes:
    deposit = result.deposit
    assert deposit is not None
    writer, (grid, unit) = _Writer(), _true_to_scale(deposit)
    elements = [_model(writer, result, grid, tick), *(_surface(writer, mesh) for mesh in pit_meshes(result, grid))]
    about = {"name": deposit.name, "description": deposit.source.label, "author": OUR_AUTHOR, "revision": ""}
    return writer.finished(writer.record("Project", **about, units=unit, elements=elements, origin=[0.0, 0.0, 0.0]))


def _true_to_scale(deposit: Deposit) -> tuple[Grid, str]:
    """The source's coordinates, but that an index becomes a length and a depth an elevation, as the format needs."""
    frame = frame_of(deposit)
    unit = "ft" if frame.unit == "ft" else "m"
    size = np.round(np.divide(deposit.block_size, METRES[unit]), 6)
    scale = size / frame.grid.step
    scale = np.where(np.isclose(np.abs(scale), 1, rtol=0.01), np.sign(scale), scale)
    return Grid(frame.grid.first * scale, size, deposit.rotation), unit


def _model(writer: _Writer, result: Result, grid: Grid, tick: Tick) -> str:
    deposit = result.deposit
    assert deposit is not None
    shape = tuple((deposit.cell.max(axis=0) + 1).tolist())
    check_rows(np.prod(shape, dtype=np.float64))
    cell_blocks = np.full(shape, -1)
    cell_blocks[tuple(deposit.cell.T)] = np.arange(deposit.blocks)
    columns, units = _model_columns(deposit)
    for name, column in plan_columns(result).items():
        columns[free_name(name, columns)] = column
    data = []
    for done, (name, column) in enumerate(columns.items()):
        tick("Writing the block model", done / len(columns))
        data.append(_data(writer, name, column, cell_blocks.ravel(), units.get(name, "")))
    axes = turned(np.eye(3), -grid.rotation)
    geometry = writer.record(
        "VolumeGridGeometry",
        origin=grid.centres(np.full((1, 3), -0.5))[0].tolist(),
        **{f"axis_{name}": axis.tolist() for name, axis in zip("uvw", axes, strict=True)},
        **{
            f"tensor_{name}": [side] * count for name, side, count in zip("uvw", grid.step.tolist(), shape, strict=True)
        },
    )
    about = {"name": deposit.name, "description": "", "color": _MODEL_COLOUR, "subtype": "volume"}
    return writer.record("VolumeElement", **about, data=data, geometry=geometry)


def _model_columns(deposit: Deposit) -> tuple[dict[str, BlockColumn], dict[str, str]]:
    """Under the names that the reader takes back; and the unit of each grade's column."""
    table = block_table(deposit).iloc[:, 3:].drop(columns=list(_SIZES), errors="ignore")
    columns = {}
    for name, cells in table.items():
        if cells.dtype.kind in "iuf":
            columns[name] = BlockColumn(cells.to_numpy(np.float64, na_value=np.nan))
        else:
            columns[name] = BlockColumn.of_labels(cells)
    units, names = {}, iter(table.columns[1:])  # the grades follow the tonnes
    for element, grades in deposit.grades.items():
        for grade in grades.T:
            name = next(names)
            columns[name], units[name] = BlockColumn(grade), deposit.units.get(element, "")  # not rounded
    return columns, units


def _data(writer: _Writer, name: str, column: BlockColumn, cell_blocks: Ints, unit: str) -> str:
    """A cell of air has no value. The format has no place for a unit but the description."""
    about = {"name": name, "description": unit, "location": "cells"}
    blank = np.nan if column.categories is None else NO_CATEGORY
    values = writer.array("ScalarArray", np.where(cell_blocks < 0, blank, column.values[cell_blocks]))
    if not column.categories:
        return writer.record("ScalarData", **about, array=values)
    labels = writer.record("StringArray", array=list(column.categories))
    legend = writer.record("Legend", name=name, description="", values=labels)
    return writer.record("MappedData", **about, array=values, legends=[legend])


def _surface(writer: _Writer, mesh: Mesh) -> str:
    geometry = writer.record(
        "SurfaceGeometry",
        origin=[0.0, 0.0, 0.0],
        vertices=writer.array("Vector3Array", mesh.points),
        triangles=writer.array("Int3Array", mesh.triangles),
    )
    about = {"name": mesh.name, "description": "", "color": _PIT_COLOUR, "subtype": "surface"}
    return writer.record("SurfaceElement", **about, data=[], textures=[], geometry=geometry)
