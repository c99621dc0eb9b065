import numpy as np
import pytest

from orecast import InputError
from orecast.inputs.read_options import ReadOptions
from orecast.inputs.simulation_options import SimulationOptions
from orecast.reading.holes import GRADE, read_holes
from orecast.simulation.composites import composites
from orecast.simulation.surveys import desurvey

COLLARS = "BHID,XCOLLAR,YCOLLAR,ZCOLLAR\nA-1,100,200,50\nA-2,130,200,52\nA-3,160,200,53\n"
SURVEYS = "Hole ID;Depth;Azimuth;Dip\na-1;0;90;-30\na-1;40;90;-30\n"
ASSAYS = """BHID,FROM,TO,Cu_pct,NI
A-1,0,10,,
A-1,10,14,1.0,0.1
A-1,14,20,0.5,
A-1,18,30,2.0,<0.02
A-2,5,20,0.4,0.2
A-2,25,22,0.4,0.2
B-9,0,10,3.0,0.3
"""


def read(folder, tables=(ASSAYS, COLLARS, SURVEYS), zero=True, **options):
    for number, table in enumerate(tables):
        (folder / f"{number}.csv").write_text(table)
    holes = read_holes(
        [folder / f"{n}.csv" for n in range(len(tables))], ReadOptions(), SimulationOptions(**options), lambda *_: None
    )
    findings = []
    return holes, composites(holes, 10.0, zero, findings), [str(finding) for finding in findings]


def test_tables_in_any_order_become_composites_in_space(tmp_path):
    holes, samples, _ = read(tmp_path)
    assert holes.units == {"cu": "%", "ni": "%"}
    assert samples[GRADE + "cu"].tolist() == pytest.approx([0, 0.7, 2.0, 0.2, 0.4])
    assert samples[GRADE + "ni"].tolist() == pytest.approx([0, 0.042, 0.01, 0.1, 0.2])
    assert samples[["x", "y", "z"]].to_numpy()[[1, 4]] == pytest.approx(
        np.array([[100 + 15 * 0.75**0.5, 200, 42.5], [130, 200, 37]])
    )
    assert read(tmp_path, zero=False)[1][GRADE + "cu"].tolist() == pytest.approx([0.7, 2.0, 0.4, 0.4])


@pytest.mark.parametrize(
    ("fault", "places"),
    [
        ("Overlapping", "A-1 (0.csv line 5)."),
        ("Holes with no collar", "B-9 (0.csv line 8)."),
        ("Unsampled intervals of cu", "A-1 (0.csv line 2) and A-2 (0.csv line 6)."),
        ("Unsampled intervals of ni", "A-1 (0.csv line 2), A-1 (0.csv line 4) and A-2 (0.csv line 6)."),
        ("Intervals that do not run down", "A-2 (0.csv line 7)."),
        ("Holes with no assays", "A-3 (1.csv line 4)."),
        ("Holes with no survey", "A-2 (1.csv line 3)."),
    ],
)
def test_faults_are_reported_by_hole_and_row(tmp_path, fault, places):
    assert [finding.partition(": ")[2] for finding in read(tmp_path)[2] if finding.startswith(fault)] == [places]


@pytest.mark.parametrize(
    ("tables", "options", "words"),
    [
        ([ASSAYS], {}, "no table of collars"),
        ([ASSAYS, COLLARS + "A-1,0,0,0\n"], {}, "second collar.*line 5"),
        ([ASSAYS, COLLARS], {"elements": ["au"]}, "0.csv is not a table .* a grade of au"),
        ([ASSAYS, COLLARS], {"elements": ["cu", "au"]}, "no value of 'au'"),
        ([ASSAYS.replace("0.5", "high"), COLLARS], {}, "line 4: 'high'"),
        ([ASSAYS, COLLARS, SURVEYS.replace("-30\n", "-130\n")], {}, "line 2: a dip of -130"),
    ],
)
def test_bad_tables_are_refused(tmp_path, tables, options, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, tables, **options)


def test_a_column_can_be_named(tmp_path):
    tables = [table.replace("BHID", "Name") for table in (ASSAYS, COLLARS)]
    assert len(read(tmp_path, tables, hole_columns={"hole": "name"})[1]) == 5


def test_a_hole_that_flattens_follows_a_circle_and_then_goes_straight():
    radius, quarter = 100.0, 50 * np.pi
    found = desurvey(np.array([[0, 0, 90], [quarter, 0, 0]]), np.array([quarter / 3, quarter, quarter + 10]))
    assert found == pytest.approx(
        np.array([[0, radius * (1 - 0.75**0.5), -50], [0, radius, -radius], [0, 110, -radius]]), abs=1e-4
    )
