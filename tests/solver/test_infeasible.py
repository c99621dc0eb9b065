from dataclasses import replace

import numpy as np
import pytest

import orecast
from tests import mines

EVEN = replace(mines.deposit(0, (4, 2, 2), air=0), tonnes=np.full(16, 1000.0))
IMPOSSIBLE = mines.PLANNED | {"plants.mill.min_feed": [0, 5000, 0], "mining.capacity": 3000}


def failure(changes, **options):
    with pytest.raises(orecast.NoScheduleError) as caught:
        orecast.solve(mines.study(changes), deposit=EVEN, effort=0.2, **options)
    return caught.value


@pytest.mark.parametrize("method", ["default", "bz-tabu"])
def test_the_relaxation_proves_it_and_names_the_limit(method):
    error = failure(IMPOSSIBLE, method=method)
    assert error.proved and "plants.mill.min_feed is missed by 2.00 kt in period 2" in str(error)


def test_a_stockpile_can_make_it_feasible():
    result = orecast.solve(mines.study(IMPOSSIBLE | {"stockpile": {}}), deposit=EVEN, effort=0.2)
    assert result.outcome.feed[0, 1, 0] >= 5000 and result.outcome.reclaimed[0, 1] >= 2000


def test_whole_blocks_can_be_the_cause():
    between = {"plants.mill.min_feed": 1200, "plants.mill.capacity": 1800, "plants.mill.surplus_penalty": None}
    error = failure(mines.PLANNED | between)
    assert error.proved and "whole blocks" in str(error) and "plants.mill." in str(error)


def test_running_out_of_time_proves_nothing():
    error = failure(mines.PLANNED | {"plants.mill.min_feed": 2000}, time_limit=1e-6)
    assert not error.proved and "found in time" in str(error) and "missed by 2.00 kt in period 1" in str(error)


def test_exit_status_3(command, tmp_path):
    status, _, error = command("solve", mines.write(tmp_path, mines.study(IMPOSSIBLE), EVEN), "--out", tmp_path / "run")
    assert status == 3 and "Error: Proved infeasible" in error and not (tmp_path / "run").exists()
