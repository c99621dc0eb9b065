import json

import pytest

from tests.conftest import SHARED, needs_shared

pytestmark = [pytest.mark.slow, needs_shared]
FEET = ["--length-unit", "ft", "--mass-unit", "short_ton"]


@pytest.mark.parametrize(
    ("file", "flags", "expected", "warning"),
    [
        ("marvin_indices.csv", [], {"blocks": 53_271, "ready": False}, "size of a block"),
        ("marvin_indices.csv", ["--block-size", 30], {"tonnes": 3_186_621_561}, "guessed as g/t"),
        ("Modelo de Blocos.csv", ["--block-size", "20,20,15"], {"blocks": 14_153, "tonnes": 222_720_060}, ""),
        ("gold_in_feet.csv", [], {"blocks": 22_310, "source_mass": 88_273_226}, "0.0769"),
        ("gold_in_feet.csv", FEET, {"block_size": [12.192] * 3, "tonnes": 88_273_226 * 0.90718474}, "as oz/ton"),
        ("zinc_subblocked.csv.gz", [], {"rows": 757_168, "blocks": 650, "tonnes": 445_004, "zn": 10.762}, "ore only"),
        (
            "iron_missing_values.csv",
            ["--density", 3],
            {"blocks": 2_594, "block_size": [50, 50, 25]},
            "fe is missing in 246 rows",
        ),
        ("gold_no_density.csv", [], {"blocks": 5_572, "scenarios": 1, "ready": False}, "no tonnage or density"),
        ("copper_grid.gslib", ["--density", 2.7], {"grid": [39, 30, 26], "scenarios": 1}, "cu is missing"),
        ("file_per_scenario", [], {"blocks": 1_531, "scenarios": 10, "ready": False}, "counts benches from the top"),
        ("file_per_scenario", ["--metal", "cu=5", "--block-size", 17, "--z-down"], {"ready": True}, ""),
    ],
)
def test_reads_as_published(command, file, flags, expected, warning):
    status, out, error = command("inspect", SHARED / "block-models" / file, "--json", *flags)
    assert status == 0, error
    found = json.loads(out)
    for key, value in expected.items():
        assert (found | found["grades"])[key] == pytest.approx(value, rel=5e-5 if key == "zn" else 2e-6), key
    assert warning in " ".join(found["warnings"])


def test_a_file_with_no_grades_is_refused(command):
    status, _, error = command("inspect", SHARED / "block-models/no_grades.csv")
    assert status == 2 and "no grade" in error and "no tonnage or density" in error
