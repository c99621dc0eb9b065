import pytest

from orecast.design.phased import problem_of
from orecast.design.pushbacks import pushbacks
from orecast.model.economics import Economics
from orecast.solver.bench_phase.increments import reachable
from orecast.solver.bench_phase.master import Master
from tests import mines


def never():
    return False


@pytest.mark.parametrize("integrality", ["full", "partial"])
@pytest.mark.parametrize("penalty", [None, 12.0, 30.0])
def test_the_cuts_lower_the_relaxation_and_leave_the_optimum(penalty, integrality):
    changes = {"schedule.periods": 4, "mining.capacity": 150_000, "plants.mill.capacity": 45_000}
    changes |= {"plants.mill.surplus_penalty": penalty, "phases": {"count": 2, "integrality": integrality}}
    economics = Economics(mines.study(changes), mines.deposit(1, (10, 8, 5)))
    problem = problem_of(economics, pushbacks(economics).phase)
    problem = problem.among(problem.phasing.increment >= 0)
    master = Master(problem, reachable(problem))
    plain, cut, cuts = master.copy(), master.copy(), master.stretches().binding_cuts(never, never)
    cut.add_rows(cuts.matrix, upper=cuts.upper)
    optimum, with_cuts = (program.solve_integer(never, 600, mip_rel_gap=1e-9).bound for program in (plain, cut))
    assert with_cuts == pytest.approx(optimum, rel=1e-6)
    assert optimum * (1 - 1e-6) <= cut.bound_linear(never) < plain.bound_linear(never)
