from dataclasses import replace

import pytest

from orecast import Status, change_study
from orecast.outcome.effort import effort_sentence
from orecast.solver.search import Options
from tests.store.stored import RESULT

STALLED = [(1.0, 89.8, 100.0), (9.0, 90.0, 100.0)]
WIDE = replace(
    RESULT,
    objective=90.0,
    bound=100.0,
    seconds=10.0,
    history=STALLED,
    status=Status.FINISHED,
    options=Options(),
    warnings=[],
)
SHAPED = change_study(RESULT.study, {"phases": None, "mineable": {}, "mining.width": 30})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"objective": 99.1}, None),
        ({"bound": None}, None),
        ({}, "closed only 2% of this gap, so more effort is unlikely"),
        ({"history": [(1.0, 80.0, 100.0), (9.0, 90.0, 100.0)]}, "still closing"),
        ({"history": [(1.0, None, 100.0), (9.0, 90.0, 100.0)]}, "still closing"),
        ({"options": Options(effort=0.2)}, "More effort is likely"),
        ({"status": Status.CANCELLED}, "runs to its end"),
        ({"study": SHAPED, "free_objective": 98.0, "options": Options(effort=0.2)}, "the cost of the shape"),
        ({"study": SHAPED, "free_objective": 91.0, "options": Options(effort=0.2)}, "More effort is likely"),
    ],
)
def test_a_wide_gap_says_whether_effort_would_help(changes, words):
    said = effort_sentence(replace(WIDE, **changes))
    assert said is None if words is None else words in said
