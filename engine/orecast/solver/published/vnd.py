"""Variable neighbourhood descent, and its greedy start: sections 3.2 and 4 of Lamghari et al. (2014)."""

from collections.abc import Callable

import numpy as np

from orecast.arrays import Floats, Ints, hot_kernel, kernel
from orecast.model.precedence import Precedence
from orecast.solver.published.period_shifts import Ledger, best_cone, cones_in, shift, shift_cone, shift_gain
from orecast.solver.search import Search

DELTA = (0.9, 0.95)
PLATEAU = 5  # exchanges of equal value in a row; without a limit they can cycle
SMALLEST_GAIN = 1e-9  # of the largest block value


def gh_vnd(search: Search) -> None:
    problem, random = search.problem, np.random.default_rng(search.options.seed)
    ledger, ground = Ledger.of(problem, np.full(problem.blocks, problem.periods)), problem.periods
    cones, order = cones_in(ledger, problem.precedence, ground, search.stopped), random.permutation(problem.blocks)
    # The paper's W is the hard capacity that most blocks draw on.
    hard = np.flatnonzero(problem.by_period(problem.hard)[0])
    mining = hard[np.argsort(-np.count_nonzero(ledger.amount[:, hard], axis=0), kind="stable")[:1]]
    for period in range(problem.periods):
        spare = (1 - random.uniform(*DELTA)) * problem.by_period(problem.limit)[period, mining]
        while not (search.stopped() or (-ledger.excess[period, mining] <= spare).any()):
            base, _ = best_cone(ledger, cones, ground, period, order)
            if base < 0:
                break
            shift_cone(ledger, cones, base, period)
        search.offer(ledger.plan())
        search.report("Choosing cones", 0.4 * (period + 1) / problem.periods)
    descend(search, ledger, random)


def descend(search: Search, ledger: Ledger, random: np.random.Generator) -> None:
    """Exchange, then Shift-after, then Shift-before; back to Exchange whenever a shift improves the plan."""
    above, periods = search.problem.precedence, search.problem.periods
    below, least = above.reversed(), SMALLEST_GAIN * float(np.abs(ledger.amount[:, -1]).max())

    def exchanges(period: int) -> bool:
        blocks, level = random.permutation(np.flatnonzero((ledger.period == period) | (ledger.period == period + 1))), 0
        improved = False
        while level < PLATEAU and not search.stopped():
            first, second, gain = best_exchange(ledger, above, below, blocks, period, -least)
            if first < 0:
                break
            shift(ledger, first, period + 1)
            shift(ledger, second, period)
            level = 0 if gain > least else level + 1
            improved |= not level
            if level:
                random.shuffle(blocks)
        return improved

    def shifts(graph: Precedence, source: int, target: int) -> bool:
        cones, improved = cones_in(ledger, graph, source, search.stopped), False
        order = random.permutation(len(cones.blocks))
        while not search.stopped() and (found := best_cone(ledger, cones, source, target, order))[1] > least:
            shift_cone(ledger, cones, found[0], target)
            improved = True
        return improved

    def exhaust(explore: Callable[[int], bool], order: range) -> bool:
        """A move in one period can open another in the last, so go through them all until none improves."""
        passes = 0
        while sum(map(explore, order)):
            passes += 1
        return passes > 0

    turn, improved = 0, True
    while improved and not search.over():
        turn += 1
        search.report("Descending", 0.4 + 0.6 * turn / (turn + 10))
        exhaust(exchanges, range(periods - 1))
        improved = exhaust(lambda period: shifts(below, period, period + 1), range(periods - 2, -1, -1))
        improved = improved or exhaust(lambda period: shifts(above, period, period - 1), range(1, periods))
        search.offer(ledger.plan())


@hot_kernel
def _held(graph: Precedence, period: Ints, block: int) -> bool:
    for other in graph.needs[graph.start[block] : graph.start[block + 1]]:  # noqa: SIM110
        if period[other] == period[block]:
            return True
    return False


@kernel
def _movable(ledger: Ledger, graph: Precedence, blocks: Ints, source: int, target: int) -> tuple[Ints, Floats]:
    """The blocks that can move alone, best first, and what each gains at the present prices of the rows."""
    price = np.zeros(ledger.amount.shape[1])
    price[-1] = ledger.discount[target] - ledger.discount[source]
    for row in range(len(price) - 1):
        for period, sign in ((source, 1.0), (target, -1.0)):
            if ledger.excess[period, row] > 0:
                price[row] += sign * ledger.penalty[period, row]
    free, worth, count = np.empty_like(blocks), np.zeros(len(blocks)), 0
    for block in blocks:
        if ledger.period[block] == source and not _held(graph, ledger.period, block):
            for column in range(len(price)):
                worth[count] += price[column] * ledger.amount[block, column]
            free[count] = block
            count += 1
    return free[:count], worth[:count]


def best_exchange(
    ledger: Ledger, above: Precedence, below: Precedence, blocks: Ints, period: int, floor: float
) -> tuple[int, int, float]:
    """The pair, of `period` and of the next, that gains most above `floor` by changing places; or -1."""
    sides = (_movable(ledger, below, blocks, period, period + 1), _movable(ledger, above, blocks, period + 1, period))
    early, late = (
        (free[order], worth[order]) for free, worth in sides for order in [np.argsort(-worth, kind="stable")]
    )
    return _best_pair(ledger, above, *early, *late, period, floor)


@kernel
def _best_pair(
    ledger: Ledger,
    above: Precedence,
    early: Ints,
    early_worth: Floats,
    late: Ints,
    late_worth: Floats,
    period: int,
    floor: float,
) -> tuple[int, int, float]:
    """Penalties are convex, so no pair gains more than its two worths, and most pairs need no look."""
    best, difference = (-1, -1, floor), np.empty(ledger.amount.shape[1])
    for i, first in enumerate(early):
        for j, second in enumerate(late):
            if early_worth[i] + late_worth[j] <= best[2]:
                break
            for column in range(len(difference)):
                difference[column] = ledger.amount[first, column] - ledger.amount[second, column]
            gain = shift_gain(ledger, difference, period, period + 1)
            if gain > best[2] and not (above.needs[above.start[second] : above.start[second + 1]] == first).any():
                best = (first, second, gain)
    return best
