"""The best pit that differs from a good one only in a few hundred blocks, by HiGHS.

Those blocks are the *core*: the ones that would cost least to take or to leave, at the capacities' prices.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import sparse

from orecast.arrays import Flags, Floats
from orecast.model.precedence import Precedence
from orecast.solver.bound.pit_values import PitValues
from orecast.solver.closure.cones import cone_sums
from orecast.solver.programs.highs import Stop
from orecast.solver.programs.program import LARGEST_GAIN, PROVE_ONLY, NumericalTrouble, Program
from orecast.solver.programs.shared_variables import NOISE

DEPTH = 5  # arcs into the wall, on either side
GAINER_COST = 0.2  # a block that would gain by moving still costs this share of that, so that large cones stay dear
COST_NOISE = 0.3  # the spread of the log of the factor on each block's cost
# A block this far from the usual load helps to fill a capacity, so its cost counts for less, by one of these factors.
ODD, ODD_COSTS = 0.1, (0.05, 0.15, 0.4, 1.0)
LEAST_USUAL = 1e-6  # of the largest load, so that HiGHS takes every coefficient
OPTIONS: dict[str, Any] = PROVE_ONLY | {"mip_pscost_minreliable": 0, "mip_max_nodes": 1500, "mip_rel_gap": 0.0}


def core_of(
    graph: Precedence, values: PitValues, prices: Floats, shares: Floats, size: int, random: Generator, stop: Stop
) -> Flags:
    """The blocks that are split in `shares`, and then the cheapest to move with their cones, up to about `size`."""
    weight, inside, outside = values.weights(prices), shares > 1 - NOISE, shares < NOISE
    loss = np.where(inside, weight, -weight)
    loss = np.where(loss > 0, loss, -GAINER_COST * loss) * random.lognormal(0, COST_NOISE, len(loss))
    cost = np.where(inside | outside, np.inf, -1.0)
    sides = [(np.flatnonzero(side), way.among(side)) for side, way in ((outside, graph), (inside, graph.reversed()))]
    for blocks, way in sides:
        near = _near_the_wall(way)
        cost[blocks[near]] = cone_sums(way.among(near), loss[blocks[near], None], stop)[:, 0]
    cost[is_odd(values.load)[:, prices > 0].any(axis=1)] *= random.choice(ODD_COSTS)

    core = np.zeros(graph.blocks, np.bool_)
    core[np.argsort(cost)[: min(size, np.isfinite(cost).sum())]] = True
    for blocks, way in sides:
        core[blocks[way.order(np.flatnonzero(core[blocks]))]] = True
    return core


def _near_the_wall(side: Precedence) -> Flags:
    """The blocks on one side that could cross, after fewer than `DEPTH` others in a chain."""
    left, tails = np.ones(side.blocks, np.bool_), side.tails()
    for _ in range(DEPTH):
        left = np.bincount(tails[left[side.needs]], minlength=side.blocks) > 0
    return ~left


def _usual(load: Floats) -> Floats:
    """By row, the median size of a load that is not 0."""
    sizes = [np.abs(own[own != 0]) for own in load.T]
    return np.array([max(np.median(own), LEAST_USUAL * own.max()) if len(own) else 1.0 for own in sizes])


def _in_whole_blocks(load: Floats) -> tuple[Floats, Flags]:
    """Each load as the nearest multiple of the usual one, and whether it is far from that."""
    usual = _usual(load)
    whole = np.rint(load / usual) * usual
    return whole, np.abs(load - whole) > ODD * usual


def is_odd(load: Floats) -> Flags:
    return _in_whole_blocks(load)[1]


def as_counted(load: Floats) -> Floats:
    """Each load in whole blocks, but for the odd ones."""
    whole, odd = _in_whole_blocks(load)
    return np.where(odd, load, whole)


def best_in_core(
    graph: Precedence, values: PitValues, prices: Floats, inside: Flags, core: Flags, precision: float, stop: Stop
) -> Flags | None:
    """To within `precision`, unless the search is cut short. None if no pit is found that keeps the hard rows."""
    inner, own, program = graph.among(core), values.among(core), Program()
    taken = program.add_variables(inner.blocks, own.value, whole=True)
    program.add_at_most(inner.tails(), inner.needs)
    _hold_to_the_rest(program, graph, inside, core)
    own = replace(own, room=values.room - values.load[inside & ~core].sum(axis=0))
    at_start = _add_capacities(program, own, prices, inside[core])
    start = np.append(inside[core].astype(np.float64), at_start) if values.earned_by(inside) > -np.inf else None
    gap = precision / (float(np.abs(own.value).max()) or 1.0) * LARGEST_GAIN
    try:
        found = program.solve_integer(stop, np.inf, start, mip_abs_gap=gap, **OPTIONS)
    except NumericalTrouble:
        return None
    if found.x is None:
        return None
    pit = inside.copy()
    pit[core] = found.x[taken] > 0.5
    return pit


def _hold_to_the_rest(program: Program, graph: Precedence, inside: Flags, core: Flags) -> None:
    """A block outside the core stays as it is, and so may hold one of the core."""
    tails, number = graph.tails(), np.cumsum(core) - 1
    program.upper[number[tails[core[tails] & ~(core | inside)[graph.needs]]]] = 0
    program.lower[number[graph.needs[core[graph.needs] & (inside & ~core)[tails]]]] = 1


def _add_capacities(program: Program, values: PitValues, prices: Floats, inside: Flags) -> Floats:
    """Return what the new variables are for the pit `inside`.

    Blocks weigh nearly alike, so what matters is how many fit. HiGHS is far faster with that count to branch on.
    """
    usual, is_hard = _usual(values.load), np.isinf(values.most_price)
    load, room = (values.load / usual).T, values.room / usual
    soft, counted = np.flatnonzero(~is_hard), np.flatnonzero(is_hard & (prices > 0))
    counts = np.rint(load[counted])
    excess = program.add_variables(len(soft), -(values.most_price * usual)[soft], np.inf)
    count = program.add_variables(len(counted), upper=np.maximum(counts, 0).sum(axis=1), whole=True)
    program.lower[count] = np.minimum(counts, 0).sum(axis=1)

    counting = np.hstack([counts, np.zeros((len(counted), len(soft))), -np.eye(len(counted))])
    rows = np.hstack([load, np.zeros((len(room), len(soft) + len(counted)))])
    rows[soft, excess] = -1
    rows[counted] -= counting
    program.add_rows(sparse.csr_array(counting), 0.0, 0.0)
    program.add_rows(sparse.csr_array(rows), upper=room)
    return np.append(np.maximum(load @ inside - room, 0)[soft], counts @ inside)
