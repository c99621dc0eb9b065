"""Small files with the faults that real ones have, each with its right reading."""

import json

import pytest

import orecast
from tests.conftest import untidy

PARENTS = {"blocks": 60, "block_size": [10, 10, 5], "tonnes": 81_540, "cu": 0.37733}
BARE = ["--grid", "5,4,3", "--block-size", "10,10,5", "--density", 2.7, "--names", "cu"]

READ = [
    ("rotated_45.csv", [], {"block_size": [10, 10, 5], "rotation": 45, "tonnes": 146_345}, "turned 45°"),
    ("rotated_65_sizes.csv", [], {"block_size": [10, 20, 5], "rotation": 65, "tonnes": 163_080}, "turned 65°"),
    ("subblocks_no_sizes.csv", [], PARENTS, "No column gives the blocks' sizes"),
    ("micromine_sizes.csv", [], PARENTS, ""),
    ("micromine_export.csv", [], PARENTS, "Line 3 of micromine_export.csv describes the grid"),
    ("isatis_names.csv", [], PARENTS, ""),
    ("topo_percent.csv", [], {"tonnes": 67_772}, "'TOPO' was read as the share of each block that lies below"),
    ("topo_percent.csv", ["--column", "fraction=none"], {"tonnes": 81_540}, ""),
    ("fillvol_m3.csv", [], {"tonnes": 67_772}, "'FILLVOL' was read as the volume"),
    ("air_with_density.csv", [], {"blocks": 48, "tonnes": 65_100}, "'rock' is AIR were read as air"),
    ("air_with_density.csv", ["--air", "none"], {"blocks": 60}, ""),
    ("datamine_rotated.csv", [], {"rotation": 0, "tonnes": 81_540}, "turned 30° clockwise from north, but"),
    ("datamine_rotated.csv", ["--rotation", 30], {"rotation": 30, "tonnes": 81_540}, "into world coordinates"),
    ("leapfrog_stats.csv", [], {"cu": 0.38093, "unused_columns": ["Cu: NS", "Cu: AvgD"]}, ""),
    ("parcels.csv", [], {"scenarios": 2}, "'ORE1' and 'ORE2' add up to a whole block"),
    ("uneven_benches.csv", [], {}, "whole benches inside the model are empty, and count as air: at z = 305"),
    ("gold_ppb.csv", [], {"au": 0.022859, "units": {"au": "g/t"}}, "in ppb in the file"),
    ("gold_ppb.csv", ["--unit", "au=ppb"], {"au": 0.022859, "units": {"au": "g/t"}}, "in ppb in the file"),
    ("variance_first.csv", [], {"cu": 0.38093, "grade_columns": {"cu": ["Cu_OK"]}}, ""),
    ("level_and_elev.csv", [], {"tonnes": 81_540, "block_size": [10, 10, 5]}, "'Elev' was read as z, and not 'Level'"),
    (
        "sgems_realisations.gslib",
        ["--density", 2.7, "--block-size", "10,10,5"],
        {"blocks": 60, "scenarios": 2, "tonnes": 81_000},
        "",
    ),
    ("bare_values.txt", BARE, {"blocks": 60, "scenarios": 2}, ""),
    ("status_word.csv", ["--missing-values", "-1,Outside"], {"blocks": 60}, "cu is missing in"),
    ("percent_cells.xlsx", [], {"cu": 0.791, "units": {"cu": "%"}}, "formatted as percentages"),
    ("percent_cells.xlsx", ["--unit", "cu=fraction"], {"cu": 0.00791, "units": {"cu": "fraction"}}, ""),
]


@pytest.mark.parametrize(("file", "flags", "expected", "warning"), READ, ids=[case[0] for case in READ])
def test_the_right_reading(command, file, flags, expected, warning):
    status, out, error = command("inspect", untidy(file), "--json", *flags)
    assert status == 0, error
    found = json.loads(out)
    tolerance = 1e-3 if file.endswith("xlsx") else 3e-5  # the figures are rounded
    for key, value in expected.items():
        assert (found | found["grades"])[key] == (pytest.approx(value, rel=tolerance) if _is_numeric(value) else value)
    assert found["ready"] and warning in " ".join(found["warnings"])
    assert not any("fill only" in warning for warning in found["warnings"])


def _is_numeric(value):
    return isinstance(value[0] if isinstance(value, list) else value, int | float)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["inspect", "dipping.csv"], "lie on a dipping grid"),
        (
            ["inspect", "status_word.csv"],
            "if it means no value, give deposit.missing_values (--missing-values outside)",
        ),
        (["solve", "study_windows_path.toml"], "with / or in single quotes"),
        (["solve", "study_backslash_n.toml"], r"the \n in data\new.csv became a line break"),
        (["solve", "study_curly_quotes.toml"], "curly quotes"),
        (["solve", "study_thousands.toml"], "write 30,000 as 30_000"),
    ],
)
def test_the_refusal_names_the_cause(command, tmp_path, arguments, words):
    name, file = arguments
    status, _, error = command(name, untidy(file), *(["--out", tmp_path / "run"] if name == "solve" else []))
    assert status == 2 and words in error


def test_a_huge_value_proves_no_false_bound():
    result = orecast.solve(untidy("huge_value.cpit"))
    assert 17_175 <= round(result.objective) <= round(result.bound)
