"""Random PCPSP files with every kind of limit, against the format's model written out directly."""

import itertools

import numpy as np
import pytest

import orecast
from orecast.model.minelib import read_minelib
from tests.reference import Model
from tests.solver.local_search.test_moves import walk

BLOCKS, DESTINATIONS, PERIODS = 8, 3, 2


def instance(folder, seed):
    random, model = np.random.default_rng(seed), Model()
    needs = [[p for p in range(b) if random.random() < 0.3] for b in range(BLOCKS)]
    value, use = random.integers(-5, 12, (BLOCKS, DESTINATIONS)) * 1.0, random.integers(0, 5, (BLOCKS, DESTINATIONS, 2))
    value[0, 1] = -5e19
    options = [o for o in itertools.product(range(BLOCKS), range(DESTINATIONS), range(PERIODS)) if o[:2] != (0, 1)]
    for b, d, t in options:
        model.variable((b, d, t), value[b, d] / 1.1**t, whole=False)
    for b, t in itertools.product(range(BLOCKS), range(PERIODS)):
        for sign in (1, -1):
            model.at_most(
                [(model.variable((b, t)), -sign)]
                + [((b, d, t), sign) for d in range(DESTINATIONS) if (b, d, t) in options],
                0,
            )
    for b, t in itertools.product(range(BLOCKS), range(PERIODS)):
        model.at_most([((b, u), 1) for u in range(PERIODS)], 1)
        for p in needs[b]:
            model.at_most([((b, u), 1) for u in range(t + 1)] + [((p, u), -1) for u in range(t + 1)], 0)

    def limit(terms, sense, *levels):
        if sense != "G":
            model.at_most(terms, levels[-1])
        if sense != "L":
            model.at_most([(name, -amount) for name, amount in terms], -levels[0])
        return f"{sense} {' '.join(map(str, levels))}"

    lines = ["TYPE: PCPSP", f"NBLOCKS: {BLOCKS}", f"NPERIODS: {PERIODS}", f"NDESTINATIONS: {DESTINATIONS}"]
    lines += [
        "NRESOURCE_SIDE_CONSTRAINTS: 2",
        "NGENERAL_SIDE_CONSTRAINTS: 2",
        "DISCOUNT_RATE: 0.1",
        "OBJECTIVE_FUNCTION:",
    ]
    lines += [f"{b} {' '.join(map(str, value[b]))}" for b in range(BLOCKS)] + ["RESOURCE_CONSTRAINT_LIMITS:"]
    for (r, t), given in {(0, 0): ("L", 7.5), (0, 1): ("I", 3, 6.5), (1, 0): ("G", 4), (1, 1): ("I", 5.5, 5.5)}.items():
        lines.append(f"{r} {t} {limit([(o, use[o[0], o[1], r]) for o in options if o[2] == t], *given)}")
    lines += ["RESOURCE_CONSTRAINT_COEFFICIENTS:"] + [
        f"{b} {d} {r} {amount}" for (b, d, r), amount in np.ndenumerate(use)
    ]
    general = [[(o, int(random.integers(-2, 4))) for o in options if random.random() < 0.5] for _ in range(2)]
    lines += ["GENERAL_CONSTRAINT_COEFFICIENTS:"] + [
        f"{b} {d} {t} {j} {v}" for j in (0, 1) for (b, d, t), v in general[j]
    ]
    lines += [
        "GENERAL_CONSTRAINT_LIMITS:",
        f"0 {limit(general[0], 'L', 1.5)}",
        f"1 {limit(general[1], 'I', 2, 4)}",
        "EOF",
    ]
    (folder / "a.prec").write_text("".join(f"{b} {len(p)} {' '.join(map(str, p))}\n" for b, p in enumerate(needs)))
    (folder / "a.pcpsp").write_text("\n".join(lines))
    return folder / "a.pcpsp", model


@pytest.mark.parametrize("seed", range(8))
def test_optimum_and_relaxation(tmp_path, seed):
    path, model = instance(tmp_path, seed)
    result = orecast.solve(path, effort=0.3, tighten=False)
    assert result.objective == pytest.approx(model.best(), rel=1e-5)
    assert result.bound == pytest.approx(model.best(relaxed=True), rel=1e-5)
    assert (result.table().fraction < 1).any()
    shares = {(b, d, t): share for b, d, t, share in result.table().itertuples(index=False)}
    point = shares | {(b, t): 1 for b, _, t in shares}
    assert all(
        sum(amount * point.get(name, 0) for name, amount in terms) <= limit + 1e-6 for terms, limit in model.rows
    )
    assert sum(model.gain[name] * share for name, share in shares.items()) == pytest.approx(result.objective)


def test_moves_account_for_shared_and_general_rows(tmp_path):
    walk(read_minelib(instance(tmp_path, 0)[0])[0])
