"""Charges and tolls: any that are allowed keep the bound true, and those that are chosen lower it."""

from dataclasses import replace

import numpy as np
import pytest

from orecast.solver.bound import period_branching
from orecast.solver.bound.charges import Charges, KnownPits, better_charges
from orecast.solver.bound.period_branching import Branching
from orecast.solver.search import Options
from orecast.solver.solve import solve_problem
from tests import mines
from tests.reference import block_model
from tests.solver.bound.test_period_branching import TIGHT, never, relaxed, terms_of

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def to_the_end(monkeypatch):
    monkeypatch.setattr(period_branching, "WORTHWHILE", -1.0)


def lowest(terms, schedule):
    return min(Branching(terms, lambda: schedule).bounds(np.inf, never))


def never_afresh(monkeypatch):
    monkeypatch.setattr(period_branching, "FRESH_START", np.inf)


@pytest.mark.parametrize("periods", [[0, 1, 2], [0, 2]])
@pytest.mark.parametrize("variant", [{}, mines.VARIANTS["hard capacity"], mines.VARIANTS["by period"], mines.PLANNED])
def test_no_allowed_charges_or_tolls_bring_the_bound_below_the_optimum(variant, periods, monkeypatch):
    never_afresh(monkeypatch)
    study, deposit = mines.study(variant | TIGHT | {"plants.mill.capacity": 4_000}), mines.deposit(5, (5, 1, 3))
    optimum, relaxation = block_model(study, deposit)[0].best(), relaxed(study, deposit)
    (terms, schedule), random = terms_of(relaxation, periods, relaxation.duals), np.random.default_rng(len(periods))
    for size in (0.0, 0.01, 0.3):
        shares = random.dirichlet([0.3] * len(periods), terms.allowance.idle.shape[1]).T.clip(1e-9)
        charges = Charges(*(shares * most[-1] for most in terms.allowance))
        toll = size * np.abs(terms.problem.best_value) * random.random(terms.problem.blocks)
        changed = terms.with_charges(charges).with_tolls({0: toll}, len(periods) - 1)
        assert lowest(changed, schedule) >= optimum * (1 - 1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_the_charges_that_are_chosen_keep_within_the_allowance_and_gain_no_more_than_they_say(seed):
    random, terms, size = np.random.default_rng(seed), 1 + seed, 10.0 ** (3 * seed - 6)
    hard = np.array([0, 0, np.inf])
    now = Charges(random.random((terms, 3)), random.random((terms, 3)) + hard)
    allowance = Charges(*(own[::-1].cumsum(axis=0)[::-1] + 0.2 for own in now))
    known = [KnownPits(size * random.normal(size=30), size * random.normal(size=(30, 3))) for _ in range(terms)]
    for pits in known:
        pits.over[0, -1] = -size
    charges, gain = better_charges(known, now, allowance, np.full(3, size), never)
    for charge, most in zip(charges, allowance, strict=True):
        assert (charge >= 0).all() and (charge[::-1].cumsum(axis=0)[::-1] <= most + 1e-12).all()
    before, after = (
        sum(pits.likely_best(*own) for pits, *own in zip(known, *which, strict=True)) for which in (now, charges)
    )
    assert np.isinf(charges.excess[:, -1]).all() and 0 < before - after <= gain * (1 + 1e-9)


@pytest.mark.parametrize("rows", [0, 2])
@pytest.mark.parametrize("capacity", [0.0, 1e-3, 1e17])
def test_charges_are_chosen_beside_numbers_of_very_different_sizes(rows, capacity):
    random = np.random.default_rng(rows)
    now = Charges(*random.random((2, 3, rows)))
    allowance = Charges(*(own[::-1].cumsum(axis=0)[::-1] for own in now))
    wild = random.normal(size=(3, 40, rows + 1)) * 10.0 ** random.integers(-9, 17, (3, 40, rows + 1))
    known = [KnownPits(own[:, 0], own[:, 1:]) for own in wild]
    charges, _ = better_charges(known, now, allowance, np.full(rows, capacity), never)
    for charge, most in zip(charges, allowance, strict=True):
        assert (charge >= 0).all() and (charge[::-1].cumsum(axis=0)[::-1] <= most + 1e-12).all()


def test_starting_afresh_as_often_as_it_likes_it_stays_above_the_optimum(monkeypatch):
    for name, value in {"FRESH_START": 0.005, "OF_WHAT_IS_LEFT": 0.0, "STRAYS": 0.05}.items():
        monkeypatch.setattr(period_branching, name, value)
    study, restarted = mines.study(TIGHT | {"plants.mill.capacity": 4_000}), 0
    for deposit in (mines.deposit(seed, (6, 1, 3)) for seed in range(4)):
        optimum, relaxation = block_model(study, deposit)[0].best(), relaxed(study, deposit)
        best = solve_problem(relaxation.problem, Options(effort=0.1)).schedule
        branching = Branching(terms_of(relaxation, [0, 1, 2], relaxation.duals, best)[0], lambda best=best: best)
        bounds = list(branching.bounds(np.inf, never))
        assert bounds == sorted(bounds, reverse=True) and bounds[-1] >= optimum * (1 - 1e-7)
        restarted += bool(branching._last or branching._has_gone_back)
    assert restarted >= 2


def two_bodies():
    """Poor ore at the surface, and richer ore under cover beside it. The mill has time for only one."""
    deposit = mines.deposit(0, (22, 1, 3), scenarios=1, air=0)
    x, _, z = deposit.cell.T
    grade = np.select([(z == 2) & (x < 8), (z == 0) & (x >= 12) & (x < 20)], [1.0 - 0.005 * x, 1.15])
    return replace(deposit, grades={"cu": grade[:, None]}, tonnes=np.full(deposit.blocks, 2500.0))


def test_tolls_take_much_of_the_gap_that_is_left_where_the_best_final_pit_lies_elsewhere(monkeypatch):
    limits = {"mining.capacity": 20_000, "plants.mill.capacity": 5_000, "plants.mill.surplus_penalty": 500}
    study, deposit = mines.study(limits | {"schedule.periods": 4, "schedule.discount_rate": 0.25}), two_bodies()
    relaxation = relaxed(study, deposit)
    solved = solve_problem(relaxation.problem, Options())
    best, optimum = solved.schedule, solved.objective
    assert solved.bound == pytest.approx(optimum)
    terms, _ = terms_of(relaxation, [0, 1, 2, 3], relaxation.duals, best)
    monkeypatch.setattr(period_branching, "better_charges", lambda known, now, *_: (now, 0.0))
    tolled = lowest(terms, best)
    never_afresh(monkeypatch)
    assert optimum * (1 - 1e-7) <= tolled < optimum + 0.7 * (lowest(terms, best) - optimum)


@pytest.mark.parametrize("share", [0.5, 0.8, 0.95])
@pytest.mark.parametrize("seed", [1, 2])
def test_fresh_starts_that_each_turn_out_worse_are_soon_given_up(seed, share, monkeypatch):
    study = mines.study(TIGHT | {"plants.mill.capacity": 4_000})
    relaxation = relaxed(study, mines.deposit(seed, (8, 4, 3)))
    best = solve_problem(relaxation.problem, Options(effort=0.1)).schedule
    terms, asked = terms_of(relaxation, [0, 1, 2], relaxation.duals, best)[0], []

    def ever_smaller_charges(known, now, *_):
        asked.append(now)
        return Charges(*(share * charge for charge in now)), 0.0 if len(asked) > 20 else np.inf

    monkeypatch.setattr(period_branching, "STRAYS", np.inf)
    monkeypatch.setattr(period_branching, "FIRST_REVIEW", 5)
    monkeypatch.setattr(period_branching, "better_charges", ever_smaller_charges)
    misled = lowest(terms, best)
    assert 1 <= len(asked) <= 5
    never_afresh(monkeypatch)
    assert misled <= 1.007 * lowest(terms, best)
