"""HiGHS is shared with the caller's program, and can fail."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest

import orecast
from orecast.solver.programs.highs import SolverError
from orecast.solver.programs.program import Program
from tests import mines

pytestmark = pytest.mark.slow

STUDIES = {"blocks": mines.PLANNED, "phases": {"phases.count": 2}, "piles": mines.VARIANTS["stockpile, max_open"]}


def solve(changes):
    return orecast.solve(mines.study(changes), deposit=mines.deposit(0, (5, 2, 3), air=0), effort=0.2)


def callers_own_run(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.addVars(1, np.zeros(1), np.ones(1))
    return highs.run()


@pytest.mark.parametrize("name", STUDIES)
def test_the_callers_number_of_threads_is_its_own_affair(name):
    def in_turn():
        first = solve(STUDIES[name])
        assert callers_own_run(threads=2) == highspy.HighsStatus.kOk
        return first, solve(STUDIES[name])

    with ThreadPoolExecutor(1) as pool:
        first, second = pool.submit(in_turn).result()
    assert second.objective == first.objective > 0 and second.bound == first.bound


@pytest.mark.parametrize("call", ["run", "setOptionValue", "addVars", "changeColsCost", "addRows"])
@pytest.mark.parametrize("name", STUDIES)
def test_an_error_from_highs_is_no_answer(name, call, monkeypatch):
    solve(STUDIES[name])  # so that the rehearsal, which runs once, is over
    monkeypatch.setattr(highspy.Highs, call, lambda *_: highspy.HighsStatus.kError)
    with pytest.raises(orecast.OrecastError, match="The solver failed: HiGHS could not") as caught:
        solve(STUDIES[name])
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_numerical_trouble_is_told_where_a_schedule_is_found_and_raised_where_none_is(monkeypatch):
    sound = solve(STUDIES["blocks"])
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kUnknown)
    troubled = solve(STUDIES["blocks"])
    assert any("numerical trouble" in warning for warning in troubled.warnings)
    assert troubled.outcome.breaches == [] and troubled.bound >= sound.objective
    with pytest.raises(SolverError, match="accurately"):
        solve(STUDIES["phases"])


def test_infeasibility_is_confirmed_without_presolve(monkeypatch):
    real = highspy.Highs.getModelStatus

    def misled_by_presolve(highs):
        return real(highs) if highs.getOptions().presolve == "off" else highspy.HighsModelStatus.kInfeasible

    monkeypatch.setattr(highspy.Highs, "getModelStatus", misled_by_presolve)
    program = Program()
    program.add_at_most(*program.add_variables(2, gain=1.0, whole=True)[:, None])
    assert program.solve_integer(lambda: False, np.inf).bound == pytest.approx(2)
    program.add_rows(program.terms(1, (np.zeros(2, int), np.arange(2), 1.0)), lower=3.0, upper=np.inf)
    assert program.solve_integer(lambda: False, np.inf).bound == -np.inf
