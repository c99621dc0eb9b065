"""The two layouts of Open Mining Format, read into the same few shapes.

OMF 1 is a header, zlib arrays and a JSON index. OMF 2 is a zip of a JSON index and Parquet arrays.
"""

import gzip
import json
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow
import pyarrow.parquet

from orecast.arrays import Floats, Ints
from orecast.errors import InputError
from orecast.reading import limits
from orecast.reading.files.unpack import OMF1_MARK, OMF2_INDEX
from orecast.reading.ground.surface import Surface

MOST_ROWS = 50_000_000  # of one array
MOST_INDEX_BYTES = 500_000_000
OUR_AUTHOR = "Orecast"  # its files state their order of cells, and give a unit as a description
_OMF1_INDEX_POINTER = 52  # after the mark, a version of 32 bytes and an id of 16
_FAULTS = (
    *(LookupError, ValueError, TypeError, AttributeError, ArithmeticError, RuntimeError, EOFError, OSError),
    *(struct.error, zlib.error, zipfile.BadZipFile, pyarrow.ArrowException),
)


class Element(NamedTuple):
    name: str
    kind: str  # "model", "surface", or "points" for points and lines
    record: dict[str, Any]


class Values(NamedTuple):
    name: str
    unit: str
    location: str  # "parents", "parts", or something that a block cannot hold
    array: Any  # Arrow; None if it is neither numbers nor text


class Model(NamedTuple):
    corner: Floats
    axes: Floats  # (3, 3): the directions of u, v and w
    widths: list[Floats]  # of the parents along each axis
    order: (
        Literal["C", "F"] | None
    )  # of the parents' values: w changes fastest, or u; None if the format leaves it open
    values: list[Values]
    parents: Ints | None = None  # (sub-blocks, 3)
    spans: Floats | None = None  # (sub-blocks, 6): the low and high corner, as shares of the parent


def check_rows(count: float) -> None:
    limits.check(count, MOST_ROWS, "The number of cells or values in the OMF file", "Export a smaller part.")


def _grid_surface(corner: Floats, axes: list[Any], widths: list[Floats], heights: Floats | None) -> Surface:
    """Heights stand along the grid's normal, and u changes fastest."""
    check_rows((len(widths[0]) + 1) * (len(widths[1]) + 1))
    u, v = np.array(axes, np.float64)
    along_u, along_v = np.meshgrid(*(np.append(0, np.cumsum(width)) for width in widths))
    points = corner + along_u.reshape(-1, 1) * u + along_v.reshape(-1, 1) * v
    if heights is not None:
        points += heights.reshape(len(points), 1) * np.cross(u, v)
    return Surface(points)


def _mesh(points: Floats, triangles: Any = None, segments: Any = None) -> Surface:
    links = [None if found is None else found.astype(np.int64) for found in (triangles, segments)]
    if any(found is not None and ((found < 0) | (found >= len(points))).any() for found in links):
        raise ValueError("a vertex is missing")
    return Surface(points, *links)


class Omf1:
    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            file.seek(_OMF1_INDEX_POINTER)
            file.seek(struct.unpack("<Q", file.read(8))[0])
            self._index = json.loads(file.read(MOST_INDEX_BYTES))
        project = {record["__class__"]: record for record in self._index.values()}["Project"]
        self._origin = np.array(project.get("origin", (0, 0, 0)), np.float64)
        self.length_unit = str(project.get("units") or "")
        self._is_ours = project.get("author") == OUR_AUTHOR
        kinds = {"VolumeElement": "model", "SurfaceElement": "surface"}
        records = [self._index[key] for key in project["elements"]]
        self.elements = [Element(str(r.get("name", "")), kinds.get(r["__class__"], "points"), r) for r in records]

    def _array(self, key: str) -> Any:
        """Numbers are packed; texts are listed in the index."""
        stored = self._index[key]["array"]
        if isinstance(stored, list):
            return np.array(stored, object)
        with self._path.open("rb") as file:
            file.seek(stored["start"])
            packed = file.read(min(stored["length"], self._path.stat().st_size))
        unpacker = zlib.decompressobj()
        numbers = np.frombuffer(unpacker.decompress(packed, 8 * (MOST_ROWS + 1)), stored["dtype"])
        check_rows(len(numbers))
        if not unpacker.eof:
            raise EOFError
        return numbers

    def _values(self, record: dict[str, Any]) -> Values:
        array = None
        if record["__class__"] in ("ScalarData", "StringData"):
            array = pyarrow.array(self._array(record["array"]), from_pandas=True)
        elif record["__class__"] == "MappedData":
            codes = self._array(record["array"]).astype(np.int64)
            array = pyarrow.array(codes, mask=codes < 0)
            legends = [self._index[key]["values"] for key in record.get("legends", ())]
            names = [self._array(key) for key in legends if self._index[key]["__class__"] == "StringArray"]
            numbers = [self._array(key) for key in legends if self._index[key]["__class__"] == "ScalarArray"]
            if names or numbers:
                array = pyarrow.array(max(names or numbers, key=lambda legend: len(set(legend)))).take(array)
        location = "parents" if record["location"] == "cells" else "corners"
        unit = str(record.get("description", "")) if self._is_ours else ""
        return Values(str(record.get("name", "")), unit, location, array)

    def _geometry(self, element: Element) -> tuple[dict[str, Any], Floats]:
        geometry = self._index[element.record["geometry"]]
        return geometry, self._origin + geometry.get("origin", 0)

    def model(self, element: Element) -> Model:
        geometry, corner = self._geometry(element)
        axes = [geometry.get(f"axis_{axis}", usual) for axis, usual in zip("uvw", np.eye(3), strict=True)]
        widths: list[Floats] = [np.array(geometry[f"tensor_{axis}"], np.float64) for axis in "uvw"]
        values = [self._values(self._index[key]) for key in element.record.get("data", ())]
        return Model(corner, np.array(axes, np.float64), widths, "C" if self._is_ours else None, values)

    def surface(self, element: Element) -> Surface:
        geometry, corner = self._geometry(element)
        if "tensor_u" in geometry:
            axes = [geometry.get("axis_u", (1, 0, 0)), geometry.get("axis_v", (0, 1, 0))]
            widths: list[Floats] = [np.array(geometry[f"tensor_{axis}"], np.float64) for axis in "uv"]
            heights = self._array(geometry["offset_w"]) if geometry.get("offset_w") else None
            return _grid_surface(corner, axes, widths, heights)
        ends = {"triangles": 3, "segments": 2}
        links = {key: self._array(geometry[key]).reshape(-1, ends[key]) for key in ends if key in geometry}
        return _mesh(corner + self._array(geometry["vertices"]).reshape(-1, 3), **links)


class Omf2:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        with archive.open(OMF2_INDEX) as packed, gzip.open(packed) as index:
            project = json.loads(index.read(MOST_INDEX_BYTES))
        self._origin = np.array(project.get("origin", (0, 0, 0)), np.float64)
        self.length_unit = str(project.get("units") or "")
        self.elements = list(self._flattened(project.get("elements", ())))

    def _flattened(self, records: list[dict[str, Any]]) -> Iterator[Element]:
        kinds = {"BlockModel": "model", "Surface": "surface", "GridSurface": "surface"}
        for record in records:
            geometry = record["geometry"]
            if geometry["type"] == "Composite":
                yield from self._flattened(geometry.get("elements", ()))
            else:
                yield Element(str(record.get("name", "")), kinds.get(geometry["type"], "points"), record)

    def _table(self, array: dict[str, Any]) -> Any:
        member = self._archive.getinfo(array["filename"])
        limits.check(member.file_size, limits.MOST_BYTES, "The size of an OMF array in bytes", "Export a smaller part.")
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(self._archive.read(member)))
        check_rows(file.metadata.num_rows)
        return file.read()

    def _numbers(self, array: dict[str, Any]) -> Floats:
        return np.column_stack([column.to_numpy() for column in self._table(array).columns]).astype(np.float64)

    def _widths(self, grid: dict[str, Any], axes: str) -> list[Floats]:
        if grid["type"] == "Tensor":
            return [self._numbers(grid[axis])[:, 0] for axis in axes]
        check_rows(np.prod(grid["count"], dtype=np.float64))
        return [np.full(count, float(size)) for size, count in zip(grid["size"], grid["count"], strict=True)]

    def _values(self, record: dict[str, Any]) -> Iterator[Values]:
        data, name = record["data"], str(record.get("name", ""))
        location = {"Primitives": "parents", "Subblocks": "parts"}.get(record["location"], "corners")
        unit, array = str(record.get("units", "")), None
        if data["type"] in ("Number", "Text", "Boolean", "Category"):
            array = self._table(data["values"]).column(0)
        if array is None or pyarrow.types.is_temporal(array.type):
            yield Values(name, unit, location, None)
        elif data["type"] == "Boolean":
            yield Values(name, unit, location, array.cast(pyarrow.int8()))
        elif data["type"] == "Category":
            yield Values(name, unit, location, self._table(data["names"]).column(0).take(array))
            # A category may carry values of its own, such as a density for each kind of rock.
            for inner in (found for attribute in data.get("attributes", ()) for found in self._values(attribute)):
                spread = None if inner.array is None else inner.array.take(array)
                yield Values(f"{name} {inner.name}", inner.unit, location, spread)
        else:
            yield Values(name, unit, location, array)

    def model(self, element: Element) -> Model:
        geometry = element.record["geometry"]
        orient = geometry["orient"]
        axes = np.array([orient.get(axis, usual) for axis, usual in zip("uvw", np.eye(3), strict=True)], np.float64)
        values = [found for record in element.record.get("attributes", ()) for found in self._values(record)]
        model = Model(self._origin + orient.get("origin", 0), axes, self._widths(geometry["grid"], "uvw"), "F", values)
        if not (parts := geometry.get("subblocks")):
            return model
        table = self._numbers(parts["subblocks"])
        steps = np.tile(parts["count"], 2) if parts["type"] == "Regular" else 1
        return model._replace(parents=table[:, :3].astype(np.int64), spans=table[:, 3:] / steps)

    def surface(self, element: Element) -> Surface:
        geometry = element.record["geometry"]
        if geometry["type"] == "GridSurface":
            orient = geometry["orient"]
            axes = [orient.get("u", (1, 0, 0)), orient.get("v", (0, 1, 0))]
            heights = self._numbers(geometry["heights"]) if geometry.get("heights") else None
            corner = self._origin + orient.get("origin", 0)
            return _grid_surface(corner, axes, self._widths(geometry["grid"], "uv"), heights)
        links = {key: self._numbers(geometry[key]) for key in ("triangles", "segments") if key in geometry}
        return _mesh(self._origin + geometry.get("origin", 0) + self._numbers(geometry["vertices"]), **links)


@contextmanager
def opened(path: Path) -> Iterator[Omf1 | Omf2]:
    """Whatever goes wrong with the file's contents while it is open is reported as damage."""
    try:
        with path.open("rb") as file:
            is_first_version = file.read(len(OMF1_MARK)) == OMF1_MARK
        if is_first_version:
            yield Omf1(path)
        else:
            with zipfile.ZipFile(path) as archive:
                yield Omf2(archive)
    except InputError:
        raise
    except _FAULTS:
        raise InputError(f"{path.name} is damaged, cut short, or not OMF 1 or OMF 2. Export it again.") from None
