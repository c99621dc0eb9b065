"""Values and tonnes from 1e-3 to 1e17, against every schedule of a tiny mine in exact arithmetic."""

import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import orecast
from orecast.solver.methods import METHODS
from tests import mines
from tests.reference import block_model

pytestmark = pytest.mark.slow

BLOCKS, PERIODS, RATE = 6, 2, Fraction(1, 4)


def spread(random, size, kind):
    """Magnitudes: all alike, a few huge ones among them, or anywhere in the range."""
    if kind == "anywhere":
        return 10 ** random.uniform(-3, 17, size)
    usual = random.integers(1, 60, size) * 10.0 ** random.integers(-3, 8)
    if kind == "alike":
        return usual
    return np.where(random.random(size) < 0.25, 10.0 ** random.integers(12, 18, size), usual)


def write_instance(folder, value, use, limits, needs):
    """`value` is (blocks, destinations), and `use` has one more axis, for the resources."""
    routed = value.shape[1] > 1
    lines = [f"NBLOCKS: {len(value)}", f"NPERIODS: {len(limits[0])}", f"NDESTINATIONS: {value.shape[1]}"]
    lines += [f"NRESOURCE_SIDE_CONSTRAINTS: {len(limits)}", f"DISCOUNT_RATE: {float(RATE)}", "OBJECTIVE_FUNCTION:"]
    lines += [f"{b} {' '.join(map(repr, row))}" for b, row in enumerate(value.tolist())]
    lines.append("RESOURCE_CONSTRAINT_LIMITS:")
    for r, by_period in enumerate(limits):
        for t, (low, high) in enumerate(by_period):
            lines.append(f"{r} {t} I {low!r} {high!r}" if low else f"{r} {t} L {high!r}")
    lines.append("RESOURCE_CONSTRAINT_COEFFICIENTS:")
    for (b, d, r), amount in np.ndenumerate(use):
        lines.append(f"{b} {d} {r} {float(amount)!r}" if routed else f"{b} {r} {float(amount)!r}")
    path = folder / ("mine.pcpsp" if routed else "mine.cpit")
    path.write_text("\n".join([*lines, "EOF"]))
    path.with_suffix(".prec").write_text(
        "".join(f"{b} {len(p)} {' '.join(map(str, p))}\n" for b, p in enumerate(needs))
    )
    return path


def random_instance(folder, seed, values, tonnes, destinations=1, minimum=False):
    """Its path, and the best value of a schedule of whole blocks; None if there is none."""
    random = np.random.default_rng(seed)
    blocks = BLOCKS if destinations == 1 else BLOCKS - 2
    value = spread(random, (blocks, destinations), values) * random.choice([-1, 1, 1], (blocks, destinations))
    use = spread(random, (blocks, destinations, 1), tonnes)
    needs = [[p for p in range(b) if random.random() < 0.25] for b in range(blocks)]
    limits = []
    for _ in range(PERIODS):
        load = float(use[random.choice(blocks, 2, replace=False), 0, 0].sum())
        limits.append((0.8 * load if minimum else 0, 1.25 * load))

    best, options = None, [(PERIODS, 0), *itertools.product(range(PERIODS), range(destinations))]
    for plan in itertools.product(options, repeat=blocks):
        if any(plan[p][0] > plan[b][0] for b in range(blocks) for p in needs[b]):
            continue
        loads = [sum(Fraction(use[b, d, 0]) for b, (t, d) in enumerate(plan) if t == now) for now in range(PERIODS)]
        if all(low <= load <= high for load, (low, high) in zip(loads, limits, strict=True)):
            worth = sum(Fraction(value[b, d]) / (1 + RATE) ** t for b, (t, d) in enumerate(plan) if t < PERIODS)
            best = worth if best is None else max(best, worth)
    return write_instance(folder, value, use, [limits], needs), None if best is None else float(best)


def assert_true(solve, optimum):
    """Whatever is claimed must hold. Return the result, if there is one."""
    try:
        result = solve()
    except orecast.NoScheduleError as error:
        assert optimum is None or not error.proved
        return None
    if optimum is not None:
        assert result.bound is None or result.bound >= optimum - 1e-6 * abs(optimum)
        assert result.status != "optimal" or result.objective >= optimum - 2e-6 * abs(optimum)
    return result


KINDS = ["alike", "outliers", "anywhere"]


@pytest.mark.parametrize("minimum", [False, True])
@pytest.mark.parametrize("destinations", [1, 2])
@pytest.mark.parametrize(("values", "tonnes"), list(itertools.product(KINDS, KINDS)))
def test_no_bound_and_no_proof_is_false(tmp_path, values, tonnes, destinations, minimum):
    for seed in range(2):
        path, optimum = random_instance(tmp_path, seed, values, tonnes, destinations, minimum)
        result = assert_true(lambda: orecast.solve(path, effort=0.1 + 0.4 * seed), optimum)  # noqa: B023
        if tonnes == "alike" and optimum is not None:
            assert result.objective >= optimum - 1e-3 * abs(optimum)


@pytest.mark.parametrize("method", list(METHODS)[1:])
def test_nor_is_a_published_methods(tmp_path, method):
    for seed, (values, tonnes) in enumerate(itertools.product(KINDS, KINDS)):
        path, optimum = random_instance(tmp_path, seed, values, tonnes)
        assert assert_true(lambda: orecast.solve(path, method=method, effort=0.1), optimum)  # noqa: B023


@pytest.mark.parametrize("cost", [-1e9, -5.36e19])
def test_one_prohibitive_block_hides_no_other(tmp_path, cost):
    value = [2626, 2092, 1777, 1174, 1269, 602, 688, 541, 938, 2533, 2123, 2781, 1759, 2016]
    use = np.array([58, 46, 41, 37, 37, 56, 23, 50, 43, 10, 29, 52, 37, 11, 20.0])[:, None, None]
    limits, needs = [[(115, 117)] * 3], [[]] * 15
    mild = orecast.solve(write_instance(tmp_path, np.array([*value, -1e5])[:, None], use, limits, needs))
    result = orecast.solve(write_instance(tmp_path, np.array([*value, cost])[:, None], use, limits, needs))
    assert mild.status == result.status == "optimal"
    assert result.objective == pytest.approx(mild.objective) and 14 not in result.schedule.block


@pytest.mark.parametrize("cost", [-1e9, -1e15, -1e17])
@pytest.mark.parametrize("seed", range(2))
def test_a_prohibitive_destination_is_as_good_as_forbidden(tmp_path, seed, cost):
    random = np.random.default_rng(seed)
    value, use = random.integers(-50, 200, (10, 2)) * 1.0, random.integers(1, 9, (10, 2, 1)) * 1.0
    closed = np.zeros(value.shape, bool)
    closed[np.arange(0, 10, 2), random.integers(0, 2, 5)] = True
    needs = [[p for p in range(b) if random.random() < 0.3] for b in range(10)]
    forbidden, costly = (
        orecast.solve(write_instance(tmp_path, np.where(closed, mark, value), use, [[(0, 11.5)] * 3], needs))
        for mark in (-5e19, cost)
    )
    assert costly.objective == pytest.approx(forbidden.objective, rel=1e-5) and costly.gap < 1e-4


@pytest.mark.parametrize("factor", [1e-6, 1e10])
@pytest.mark.parametrize("variant", ["soft capacity", "planned, hard minimum", "cutoff, window"])
def test_a_study_is_worth_in_proportion_to_its_tonnes(variant, factor):
    study, deposit = mines.study(mines.VARIANTS[variant]), mines.deposit(0, (4, 2, 3))
    optimum = block_model(study, deposit)[0].best() * factor
    scaled = orecast.change_study(study, {k: np.multiply(v, factor) for k, v in study.per_period_values().items()})
    result = assert_true(
        lambda: orecast.solve(scaled, deposit=replace(deposit, tonnes=deposit.tonnes * factor)), optimum
    )
    assert result.objective == pytest.approx(optimum, rel=0.03)


@pytest.mark.parametrize("phases", [{}, {"phases.count": 2}])
@pytest.mark.parametrize("variant", ["soft capacity", "hard capacity", "planned"])
@pytest.mark.parametrize("tonnes", [1e-3, 1e9, 1e17])
def test_a_study_with_one_odd_block_keeps_its_bound_above_a_known_schedule(tonnes, variant, phases):
    """The odd block is at the bottom, so a plan of the mine without it is a plan of the mine with it."""
    study, deposit = mines.study(mines.VARIANTS[variant]), mines.deposit(2, (4, 2, 3), air=0)
    odd = replace(deposit, tonnes=np.where(np.arange(deposit.blocks) == 0, tonnes, deposit.tonnes))
    result = orecast.solve(orecast.change_study(study, phases), deposit=odd, effort=0.2)
    assert result.outcome.breaches == [] and result.objective <= result.bound
    if not phases:
        rest = {name: getattr(deposit, name)[1:] for name in ("xyz", "cell", "tonnes")}
        without = replace(deposit, **rest, grades={e: grade[1:] for e, grade in deposit.grades.items()})
        known = block_model(study, without)[0].best()
        assert result.bound >= known * (1 - 1e-6) and result.objective >= 0.97 * known
