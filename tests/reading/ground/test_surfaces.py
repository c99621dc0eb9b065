"""Topographies of every kind, cutting a model to one, and polygons."""

from pathlib import Path

import ezdxf
import numpy as np
import pandas as pd
import pytest

from orecast import InputError, read_deposit
from orecast.reading.geometry.grid import turned
from orecast.whatif.uploads import read_uploads
from tests.conftest import untidy
from ui.deposits.importing import for_the_page
from ui.deposits.reading_form import parse_missing

TOPO = pd.read_csv(untidy("topo.csv"))
CELL = np.argwhere(np.ones((6, 6, 4)))


def filled(topography, **options):
    return read_deposit(untidy("ore.csv"), fill_density=2.7, topography=str(topography), **options)


def said(deposit):
    return " ".join(deposit.warnings)


def as_the_sound_surface(deposit):
    return deposit.blocks == 608 and deposit.tonnes.sum() == pytest.approx(820_825)


def table(tmp_path, frame, name="ground.csv", **how):
    frame.to_csv(tmp_path / name, index=False, **how)
    return str(tmp_path / name)


def box(tmp_path, rotation=0, sign=1):
    """60 × 60 × 40 m from the origin, with 2,000 t in each block."""
    xyz = turned(CELL * 10.0 + 5, -rotation) * (1, 1, sign)
    frame = pd.DataFrame(xyz, columns=list("xyz")).assign(
        tonnes=2000, cu_pct=0.5 + CELL[:, 2] / 10, rock="oxide", bwi=9.5
    )
    return table(tmp_path, frame, "box.csv")


def drawing(tmp_path, draw, **how):
    document = ezdxf.new()
    draw(document.modelspace())
    document.saveas(tmp_path / "drawing.dxf", **how)
    return str(tmp_path / "drawing.dxf")


@pytest.mark.parametrize(
    ("name", "words"),
    [("topo.csv", ""), ("topo_nodata.csv", "-9999"), ("topo_pnezd.csv", "3, 2 and 4"), ("topo_grid.asc", "")],
)
def test_untidy_surfaces_are_read_as_the_sound_one(name, words):
    deposit = filled(untidy(name))
    assert as_the_sound_surface(deposit) and words in said(deposit)
    assert words or name not in said(deposit)


def test_a_surface_far_from_the_model_or_over_part_of_it_is_named(tmp_path):
    below = said(filled(untidy("topo_below.csv")))
    assert any(f"{depth} m under the model" in below for depth in range(70, 85))
    assert "heights were in feet" in said(filled(table(tmp_path, TOPO.assign(z=TOPO.z * 1.01 / 0.3048)), fill_top=320))
    assert "covers only" in said(filled(table(tmp_path, TOPO[TOPO.x < 1001])))
    with pytest.raises(InputError, match=r"does not lie over the model.*x 50900"):
        filled(table(tmp_path, TOPO.assign(x=TOPO.x + 50_000)))
    with pytest.raises(InputError, match="under the whole model"):
        filled(untidy("topo_below.csv"), cut_topography=True)


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (TOPO.rename(columns={"x": "y", "y": "x"}), "swapped"),
        (TOPO / 0.3048, "as feet"),
        (TOPO.assign(z=TOPO.z / 0.3048).rename(columns={"z": "elev_ft"}), "stated unit"),
        *((TOPO.assign(z=TOPO.z.mask(TOPO.index == 14, z)), "left out") for z in (0, -99, 1e31, 3256.4, 32.5, np.nan)),
    ],
)
def test_slips_in_a_surface_are_mended_and_named(tmp_path, frame, words):
    deposit = filled(table(tmp_path, frame))
    assert as_the_sound_surface(deposit) and words in said(deposit)


def test_esri_grids_by_their_centres_with_gaps_and_cut_short(tmp_path):
    grid = (untidy("topo_grid.asc")).read_text()
    grid = grid.replace("xllcorner 875.5", "XLLCENTER 900.5").replace("yllcorner 1875.5", "YLLCENTER 1900.5")
    (tmp_path / "a.asc").write_text(grid.replace("-9999", "300").replace("325.64", "300"))
    assert as_the_sound_surface(filled(tmp_path / "a.asc"))
    (tmp_path / "a.asc").write_text(grid[:-20])
    with pytest.raises(InputError, match="cut short"):
        filled(tmp_path / "a.asc")


SLOPE = [(-20, -20, 10), (80, -20, 35), (80, 80, 35), (-20, 80, 10)]  # 22.5 m high over the middle of the box


def as_mesh(space):
    with space.add_mesh().edit_data() as mesh:
        mesh.vertices, mesh.faces = SLOPE, [(0, 1, 2, 3)]


def as_contours(space):
    for x, z in ((-20, 10), (20, 20), (80, 35)):
        space.add_lwpolyline([(x, -20), (x, 80)], dxfattribs={"elevation": z})
    space.add_lwpolyline([(10, 10), (50, 50)], dxfattribs={"layer": "frame"})


def as_block(space):
    space.doc.blocks.new("ground").add_3dface([(x - 100, y, z - 5) for x, y, z in SLOPE])
    space.add_blockref("ground", (100, 0, 5))


@pytest.mark.parametrize(
    "draw",
    [
        lambda space: [space.add_point(point) for point in SLOPE],
        lambda space: space.add_3dface(SLOPE),
        lambda space: space.add_polyface().append_face(SLOPE),
        lambda space: space.add_polyline3d(SLOPE, close=True),
        as_mesh,
        as_contours,
        as_block,
    ],
)
def test_a_drawing_cuts_the_model(tmp_path, draw):
    deposit = read_deposit(box(tmp_path), topography=drawing(tmp_path, draw), cut_topography=True)
    assert deposit.tonnes.sum() == pytest.approx(60 * 60 * 22.5 * 2)


def test_a_surface_keeps_its_own_triangles(tmp_path):
    for low, high, mean in ((0, 30, 20), (30, 0, 10)):  # a ridge, and a valley, along the same diagonal
        corners = [(0, 0, high), (60, 0, low), (60, 60, high), (0, 60, low)]
        path = drawing(tmp_path, lambda space, corners=corners: space.add_3dface(corners), fmt="bin")
        deposit = read_deposit(box(tmp_path), topography=path, cut_topography=True)
        assert deposit.tonnes.sum() == pytest.approx(60 * 60 * mean * 2, rel=0.01)


@pytest.mark.parametrize(("rotation", "sign"), [(0, 1), (30, 1), (0, -1)])
@pytest.mark.parametrize("fill", [None, 2.0])
def test_cut_blocks_keep_their_share_and_their_grade(tmp_path, rotation, sign, fill):
    level = pd.DataFrame([(x, y, 23 * sign) for x in (-300, 300) for y in (-300, 300)], columns=list("xyz"))
    options = {"topography": table(tmp_path, level), "fill_density": fill, "z_down": sign < 0}
    deposit = read_deposit(box(tmp_path, rotation, sign), cut_topography=True, **options)
    top = deposit.cell[:, 2] == 2
    assert deposit.cell[:, 2].max() == 2 and np.allclose(deposit.tonnes, np.where(top, 600, 2000))
    rock = np.asarray(deposit.columns["rock"])
    assert np.allclose(deposit.grades["cu"][top & (rock == "oxide")], 0.7) and (rock == "oxide").sum() == 108
    assert "36 whole blocks, and part of 36" in said(deposit)
    if fill:
        assert set(rock) == {"oxide", "fill"} and (deposit.columns["bwi"].known == (rock == "oxide")).all()
        assert "and were kept" in said(read_deposit(box(tmp_path, rotation, sign), **options))


def test_air_that_the_model_already_leaves_out_is_not_cut_twice(tmp_path):
    frame = pd.read_csv(box(tmp_path)).drop(columns="tonnes")
    path = table(tmp_path, frame.assign(density=2.0, topo_fraction=np.where(frame.z == 35, 0.4, 1)), "part.csv")
    level = pd.DataFrame([(x, y, 34) for x in (-99, 99) for y in (-99, 99)], columns=list("xyz"))
    deposit = read_deposit(path, topography=table(tmp_path, level), cut_topography=True)
    assert deposit.tonnes.sum() == pytest.approx(60 * 60 * 34 * 2)


def leases(space):
    lease = {"layer": "Lease"}
    for _ in range(2):  # drawn twice
        space.add_lwpolyline([(0, 0), (30, 0), (30, 60), (0, 60)], close=True, dxfattribs=lease)
    space.add_circle((15, 15), 4, dxfattribs=lease)
    space.add_lwpolyline([(40, 20, 1), (40, 40, 0)], format="xyb", close=True, dxfattribs={"layer": "Lake"})
    space.add_line((0, 0), (9, 9), dxfattribs={"layer": "Fence"})


def test_polygons_become_a_column(tmp_path):
    path = drawing(tmp_path, leases)
    deposit = read_deposit(box(tmp_path), polygons={"land": path}, fill_density=2.0)
    x, y, _ = deposit.xyz.T
    lease = (x > 0) & (x < 30) & (y > 0) & (y < 60) & ~((x == 15) & (y == 15))
    lake = (x == 45) & (abs(y - 30) == 5)
    assert (
        np.asarray(deposit.columns["land"]).tolist() == np.select([lease, lake], ["Lease", "Lake"], "outside").tolist()
    )
    assert "1 on the layer 'Fence'" in said(deposit)
    assert "No block lies inside" in said(read_deposit(untidy("ore.csv"), polygons={"land": path}))
    with pytest.raises(InputError, match="name of its own"):
        read_deposit(box(tmp_path), polygons={"ROCK": path})
    Path(path).write_bytes(Path(path).read_bytes()[:9000])
    with pytest.raises(InputError, match="damaged"):
        read_deposit(box(tmp_path), polygons={"land": path})


def test_the_page_takes_polygons_as_uploads_and_never_as_paths(tmp_path):
    path, model = drawing(tmp_path, leases), [("box.csv", Path(box(tmp_path)).read_bytes())]
    options = {"polygons": {"named": path}, "topography": path}
    assert set(read_uploads(model, None, options, lambda *_: None).draft.columns) == {"rock", "bwi"}
    reading = read_uploads(model, None, options, lambda *_: None, [("land.dxf", Path(path).read_bytes())])
    assert set(reading.draft.columns) == {"rock", "bwi", "land"}
    assert parse_missing("-1 -2, not estimated; NS") == [-1, -2, "not estimated", "NS"]
    with pytest.raises(InputError) as refusal:
        read_deposit(box(tmp_path), topography=path)
    assert "Cut to the topography" in for_the_page(str(refusal.value))
