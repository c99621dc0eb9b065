import numpy as np
import pytest

from orecast.solver.bound.pricing import Pricer
from orecast.solver.bound.relaxation import Relaxation
from orecast.solver.search import Hints
from tests import mines
from tests.reference import block_model

UNCOUNTED = [name for name in mines.VARIANTS if not name.endswith(("max_open", "max_total"))]


def converged(problem):
    relaxation, bounds = Relaxation(problem, Hints()), []
    while not relaxation.converged:
        relaxation.step(lambda: False)
        bounds.append(relaxation.bound)
    return bounds


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("variant", UNCOUNTED)
def test_bound_falls_to_the_full_linear_program(variant, seed):
    study, deposit = mines.study(mines.VARIANTS[variant]), mines.deposit(seed)
    optimum, bounds = block_model(study, deposit)[0].best(relaxed=True), converged(mines.problem(study, deposit))
    assert min(bounds) >= optimum - 1e-7 * abs(optimum)
    assert bounds[-1] == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("variant", ["cutoff, two plants", "planned, soft window", "stockpile"])
def test_any_prices_prove_a_bound(variant):
    study, deposit, random = mines.study(mines.VARIANTS[variant]), mines.deposit(7), np.random.default_rng(0)
    problem, optimum = mines.problem(study, deposit), block_model(study, deposit)[0].best(relaxed=True)
    pricer = Pricer(problem)
    for _ in range(20):
        duals = np.minimum(random.exponential(1.0, len(problem.limit)), problem.penalty)
        assert pricer.price(duals, lambda: False).bound >= optimum


@pytest.mark.parametrize("seed", range(4))
def test_allowing_stockpiles_never_lowers_the_relaxation(seed):
    def value(changes):
        return converged(mines.problem(mines.study(mines.STOCKPILED | changes), mines.deposit(seed)))[-1]

    none, short, free = value({"stockpile": None}), value({"stockpile.max_periods": 1}), value({})
    assert none <= short * (1 + 1e-6) and short <= free * (1 + 1e-6)
    assert none < free * 0.999
