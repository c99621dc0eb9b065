"""Width and sinking by their definitions, and every schedule of a tiny deposit, with none of the engine's code.

A schedule is a list with each block's period, from 0, or None.
"""

import itertools
import math
from collections import defaultdict

from tests.reference import cone_pairs, discounts, margin_of, mining_cost_of


def needs_of(study, deposit):
    needs = defaultdict(list)
    for block, needed in cone_pairs(deposit, study.slopes.angle, study.slopes.benches):
        needs[block].append(needed)
    return needs


def narrow_blocks(study, deposit, period):
    x, y = (math.ceil(study.mining.width / side - 1e-9) for side in deposit.block_size[:2])
    at = {tuple(cell): period[block] for block, cell in enumerate(deposit.cell.tolist())}
    square = list(itertools.product(range(x), range(y)))

    def is_covered(i, j, k, own):
        return any(all(at.get((i - a + c, j - b + d, k), own) == own for c, d in square) for a, b in square)

    cells = enumerate(deposit.cell.tolist())
    return [block for block, cell in cells if period[block] is not None and not is_covered(*cell, period[block])]


def narrow_share(study, deposit, period):
    mined = sum(tonnes for tonnes, own in zip(deposit.tonnes, period, strict=True) if own is not None)
    return deposit.tonnes[narrow_blocks(study, deposit, period)].sum() / (mined or 1)


def benches_spanned(deposit, needs, period):
    def top(block):
        return max([deposit.cell[block, 2], *(top(other) for other in needs[block] if period[other] == period[block])])

    return max((top(b) - deposit.cell[b, 2] + 1 for b, own in enumerate(period) if own is not None), default=0)


def is_mineable(study, deposit, needs, period):
    shallow = benches_spanned(deposit, needs, period) <= (study.mineable.max_benches or math.inf)
    return shallow and narrow_share(study, deposit, period) <= study.mineable.narrow_share + 1e-9


def open_periods(study, needs, period, block):
    above = [period[other] for other in needs[block]]
    return [None] if None in above else [None, *range(max(above, default=0), study.schedule.periods)]


def top_down(deposit):
    return sorted(range(deposit.blocks), key=lambda block: -deposit.cell[block, 2])


def random_schedule(study, deposit, needs, random):
    """Within the slopes. Most blocks are mined as soon as they can be, so that there are wide areas and deep chains."""
    period = [None] * deposit.blocks
    for block in top_down(deposit):
        choices = open_periods(study, needs, period, block)
        period[block] = choices[min(1, len(choices) - 1)] if random.random() < 0.85 else random.choice(choices)
    return period


def every_schedule(study, deposit, needs):
    """Within the slopes and the mining capacity."""
    period, room = [None] * deposit.blocks, [study.mining.capacity] * study.schedule.periods

    def rest(blocks):
        if not blocks:
            yield period
            return
        for own in open_periods(study, needs, period, blocks[0]):
            period[blocks[0]] = own
            if own is None:
                yield from rest(blocks[1:])
            elif room[own] >= deposit.tonnes[blocks[0]]:
                room[own] -= deposit.tonnes[blocks[0]]
                yield from rest(blocks[1:])
                room[own] += deposit.tonnes[blocks[0]]

    return rest(top_down(deposit))


def optima(study, deposit):
    """For one plant with no capacity: the best value with the whole shape, with `max_benches` alone, and with none."""
    needs, discount = needs_of(study, deposit), next(discounts(study.schedule))
    margins = [
        [margin_of(study, deposit, b, "mill", s) for s in range(deposit.scenarios)] for b in range(deposit.blocks)
    ]
    values = [
        deposit.tonnes[b] * sum(max(margin, 0) for margin in own) / len(own) - mining_cost_of(study, deposit, b)
        for b, own in enumerate(margins)
    ]
    shaped = sunk = free = 0.0
    for period in every_schedule(study, deposit, needs):
        value = sum(discount[own] * values[block] for block, own in enumerate(period) if own is not None)
        free = max(free, value)
        if value > shaped and benches_spanned(deposit, needs, period) <= (study.mineable.max_benches or math.inf):
            sunk = max(sunk, value)
            shaped = value if is_mineable(study, deposit, needs, period) else shaped
    return shaped, sunk, free


def periods_of(result):
    period = [None] * result.deposit.blocks
    for block, own in zip(result.schedule.block.tolist(), result.schedule.period.tolist(), strict=True):
        period[block] = own
    return period
