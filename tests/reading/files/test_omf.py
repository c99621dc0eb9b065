"""Block models and surfaces in Open Mining Format, from files that are written here."""

import gzip
import io
import json
import struct
import zipfile
import zlib

import numpy as np
import pyarrow
import pyarrow.parquet
import pytest

from orecast import InputError, read_deposit
from orecast.reading.geometry.grid import turned

SHAPE, SIZE = (4, 3, 2), (10.0, 20.0, 5.0)
PROJECT, CORNER = np.array([500_000.0, 7_000_000, 0]), np.array([100.0, 200, 300])
CELL = np.moveaxis(np.indices(SHAPE), 0, -1)
CU = 0.1 + CELL @ (0.1, 0.01, 0.5)
ROCK = np.where(CELL[..., 0] == 3, -1, CELL[..., 2])
GROUND = np.array([[-900, -900, 307.0], [900, -900, 307], [0, 900, 307]])


def omf1(path, axes, widths=None, cu=CU):
    body, index = bytearray(60), {}

    def add(kind, **record):
        index[str(len(index))] = {"__class__": kind, **record}
        return str(len(index) - 1)

    def array(values):
        packed = zlib.compress(values.tobytes())
        body.extend(packed)
        stored = {"start": len(body) - len(packed), "length": len(packed), "dtype": values.dtype.str}
        return add("ScalarArray", array=stored)

    legend = add("Legend", values=add("StringArray", array=["fresh", "oxide"]))
    data = [
        add("ScalarData", name="Cu_pct", location="cells", array=array(cu)),
        add("MappedData", name="weathering", location="cells", array=array(ROCK), legends=[legend]),
    ]
    widths = widths or [[size] * count for size, count in zip(SIZE, SHAPE, strict=True)]
    grid = {f"axis_{axis}": list(along) for axis, along in zip("uvw", axes, strict=True)}
    grid |= {f"tensor_{axis}": width for axis, width in zip("uvw", widths, strict=True)}
    mesh = add("SurfaceGeometry", vertices=array(GROUND), triangles=array(np.arange(3)))
    elements = [
        add("VolumeElement", name="model", data=data, geometry=add("VolumeGridGeometry", origin=list(CORNER), **grid)),
        add("SurfaceElement", name="Topography", geometry=mesh),
        add("SurfaceElement", name="Fault", geometry=mesh),
    ]
    add("Project", origin=list(PROJECT), elements=elements)
    body[:4], body[52:60] = b"\x84\x83\x82\x81", struct.pack("<Q", len(body))
    path.write_bytes(body + json.dumps(index).encode())
    return path


def omf2(path, axes, parts=None, kind="Regular", units="metres", density=None):
    with zipfile.ZipFile(path, "w") as archive:

        def array(*columns):
            packed, name = io.BytesIO(), f"{len(archive.namelist())}.parquet"
            pyarrow.parquet.write_table(pyarrow.table({str(i): c for i, c in enumerate(columns)}), packed)
            archive.writestr(name, packed.getvalue())
            return {"filename": name, "item_count": len(columns[0])}

        def number(name, values, location="Primitives", **more):
            return {"name": name, "location": location, "data": {"type": "Number", "values": array(values)}, **more}

        codes = ROCK.ravel("F")
        rock = {"type": "Category", "values": array(pyarrow.array(codes, mask=codes < 0))}
        rock["names"] = array(["fresh", "oxide"])
        cu = CU.ravel("F") if density is None else np.where(np.isnan(density), np.nan, CU.ravel("F"))
        attributes = [number("Cu", cu, units="%"), {"name": "weathering", "location": "Primitives", "data": rock}]
        if density is not None:
            attributes.append(number("density", density))
        orient = {"origin": list(CORNER), **{axis: list(along) for axis, along in zip("uvw", axes, strict=True)}}
        geometry = {"type": "BlockModel", "orient": orient, "grid": {"type": "Regular", "size": SIZE, "count": SHAPE}}
        if parts is not None:
            geometry["subblocks"] = {"type": kind, "count": [2, 2, 2], "subblocks": array(*parts.T)}
            attributes.append(number("density", np.linspace(2, 3, len(parts)), "Subblocks"))
        mesh = {"type": "Surface", "vertices": array(*GROUND.T), "triangles": array([0], [1], [2])}
        elements = [
            {"name": "model", "geometry": geometry, "attributes": attributes},
            {"name": "bare", "geometry": geometry},
            {"name": "Topography", "geometry": mesh},
        ]
        project = {"origin": list(PROJECT), "units": units, "elements": elements}
        archive.writestr("index.json.gz", gzip.compress(json.dumps(project).encode()))
    return path


@pytest.mark.parametrize("write", [omf1, omf2])
@pytest.mark.parametrize(("rotation", "flip"), [(0, 1), (30, 1), (45, -1), (90, 1), (-123.4567, 1)])
def test_each_value_is_read_at_its_place(tmp_path, write, rotation, flip):
    axes = turned(np.eye(3), -rotation) * [[1], [1], [flip]]
    deposit = read_deposit(write(tmp_path / "a.omf", axes), density=2.5)
    place = (deposit.xyz - PROJECT - CORNER) @ axes.T / SIZE - 0.5
    cell = tuple(np.rint(place).astype(int).T)
    assert deposit.blocks == 24 and np.allclose(place, np.rint(place), atol=1e-5) and deposit.block_size == SIZE
    assert np.allclose(deposit.tonnes, 2500) and np.allclose(deposit.grades["cu"][:, 0], CU[cell])
    assert deposit.rotation % 180 == pytest.approx(rotation % 180) and deposit.units == {"cu": "%"}
    weathering = deposit.columns["weathering"]
    assert weathering.categories == ("fresh", "oxide") and (weathering.values == ROCK[cell]).all()


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("shape", [(12, 9, 5), (6, 20, 11), (15, 15, 4)])
def test_omf1_cells_are_read_in_the_order_that_makes_the_grades_continuous(tmp_path, monkeypatch, order, shape):
    cell = np.moveaxis(np.indices(shape), 0, -1)
    cu = np.exp(-np.square((cell - np.array(shape) / 2.5) / 3).sum(axis=-1)) + 0.1
    monkeypatch.setitem(globals(), "ROCK", np.zeros(shape, int))
    path = omf1(tmp_path / "a.omf", np.eye(3), [[10] * count for count in shape], cu.ravel(order))
    deposit = read_deposit(path, density=2.5)
    assert np.allclose(deposit.grades["cu"][:, 0], cu[tuple(deposit.cell.T)])
    assert any("changing fastest" in warning for warning in deposit.warnings) == (order == "F")


@pytest.mark.parametrize(("kind", "steps"), [("Regular", 1), ("Freeform", 0.5)])
def test_sub_blocks_merge_into_the_stated_parents(tmp_path, kind, steps):
    parts = np.array([[1, 0, 0, 1, 1, 1, 2, 2, 2], [2, 0, 0, 0, 0, 0, 1, 1, 1], [2, 0, 0, 1, 0, 0, 2, 1, 1]], float)
    parts[:, 3:] *= steps
    deposit = read_deposit(omf2(tmp_path / "a.omf", turned(np.eye(3), -20), parts, kind))
    assert deposit.block_size == SIZE and np.allclose(deposit.tonnes, [125 * 2, 125 * 5.5])
    assert np.allclose(deposit.grades["cu"][:, 0], CU[1:3, 0, 0])


def test_units_empty_cells_and_the_choice_of_model(tmp_path):
    path = omf2(tmp_path / "a.omf", np.eye(3), units="feet", density=np.where(ROCK.ravel("F") < 0, np.nan, 2.0))
    deposit = read_deposit(path, sheet="Model")
    assert deposit.blocks == 18 and np.allclose(deposit.tonnes, 2000 * 0.3048**3)
    assert "For 'bare'" in read_deposit(path).warnings[0]
    with pytest.raises(InputError, match="'model' and 'bare'"):
        read_deposit(path, sheet="other")


def test_uneven_cells_are_merged_or_refused(tmp_path):
    deposit = read_deposit(omf1(tmp_path / "a.omf", np.eye(3), [[5, 5, 10, 10], [20] * 3, [5] * 2]), density=2.5)
    assert deposit.blocks == 18 and np.allclose(deposit.tonnes, 2500)
    with pytest.raises(InputError, match="uneven sizes"):
        read_deposit(omf1(tmp_path / "a.omf", np.eye(3), [[10, 7, 10, 10], [20] * 3, [5] * 2]), density=2.5)


@pytest.mark.parametrize("write", [omf1, omf2])
def test_a_surface_of_the_same_file_cuts_the_model(tmp_path, write):
    path = write(tmp_path / "a.omf", np.eye(3))
    deposit = read_deposit(path, density=2.5, topography=str(path), cut_topography=True)
    assert deposit.tonnes.sum() == pytest.approx(40 * 60 * 7 * 2.5)


@pytest.mark.parametrize("write", [omf1, omf2])
def test_tilted_and_damaged_files_are_refused(tmp_path, write):
    cos, sin = np.cos(np.radians(20)), np.sin(np.radians(20))
    with pytest.raises(InputError, match="tilted by 20°"):
        read_deposit(write(tmp_path / "a.omf", np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]])), density=2.5)
    whole = write(tmp_path / "a.omf", np.eye(3)).read_bytes()
    for damaged in (whole[:30], whole[: len(whole) // 2], whole[:-30], whole[:70] + bytes(30) + whole[100:]):
        (tmp_path / "b.omf").write_bytes(damaged)
        with pytest.raises(InputError, match="damaged"):
            read_deposit(tmp_path / "b.omf", density=2.5)
