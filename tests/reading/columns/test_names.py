import pytest

from orecast.reading.columns.names import grade_name, role_name, unit_in


@pytest.mark.parametrize(
    ("name", "element", "unit"),
    [
        *[(name, "cu", "%") for name in ("CuPct", "CUPCT", "Cu_pct", "Cu (%)", "CuOKPct", "Total Cu %")],
        *[(name, "cu", None) for name in ("OK Cu", "Kr, Cu in Ore", "PL_CU", "CUOK", "okCu", "CuT", "Ley de Cobre")],
        *[(name, "au", "ppb") for name in ("Au (ppb)", "AuPPB", "AU_PPB", "Au µg/kg")],
        *[(name, "au", None) for name in ("Au_cut", "AuCut", "IDW2_Au", "GradeAu", "Au_Final")],
        ("SiO2Pct", "sio2", "%"),
        ("AsPPM", "as", "ppm"),
        ("OK As", "as", None),
        ("AuGpt", "au", "g/t"),
    ],
)
def test_grades(name, element, unit):
    assert (grade_name(name, ()).element, unit_in(name)) == (element, unit)


@pytest.mark.parametrize(
    "name",
    [
        *("Cu_KV", "CuKV", "Cu: AvgD", "Cu: NS", "Cu_MinDist", "CU_NSAMP", "Cu_SoR", "Au_StdDev", "Cu_Pass", "CuVar"),
        *("CuEq", "Cu/Ni", "Rec_Cu", "NSR Cu", "Cu_Domain", "Cut_off", "Mined as waste", "Cost", "Ore", "Count"),
    ],
)
def test_not_grades(name):
    assert grade_name(name, ()) is None


def test_an_estimate_ranks_between_the_plain_name_and_an_unexplained_one():
    assert grade_name("Cu", ()).rank < grade_name("OK Cu", ()).rank < grade_name("Cu_old", ()).rank


def test_series():
    assert grade_name("CuPct_12", ())[:2] == grade_name("cu__real12", ())[:2] == ("cu", 12)
    assert grade_name("CuS_3", ())[:2] == ("cus", 3)  # soluble copper is an element of its own


@pytest.mark.parametrize(
    ("role", "names"),
    [
        ("x", ["MGA94_50_Easting", "X Gravity Center", "EastingMGA", "UTM_E", "X_Local", "Centroid X (m)"]),
        ("z", ["Mid_RL", "AHD Elevation", "ZGravityCenter"]),
        ("dy", ["_NORTH", "Block size North", "Y Mesh", "dY"]),
        ("density", ["SG_OK", "In situ density", "DensityIDW"]),
        ("tonnes", ["InSitu Tonnes"]),
        (None, ["Cu_est", "Topo_Z", "X_min", "Ore tonnes", "Au_mass", "SG_samples", "Water level"]),
    ],
)
def test_roles(role, names):
    assert [(role_name(name) or [None])[0] for name in names] == [role] * len(names)


def test_a_unit_of_length():
    assert [unit_in(name) for name in ("from_ft", "FromFt", "Depth (feet)", "Shift")] == ["ft", "ft", "ft", None]
