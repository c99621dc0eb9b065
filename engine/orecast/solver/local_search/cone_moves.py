"""The annealer's moves for a mineable shape.

A block, or a whole square of the mining width, takes the period of a neighbour. It drags along whatever the slopes
then demand, up to a small number of blocks. `max_benches` is never broken.

Narrow blocks have a price. One price for all would have to be so high that the plan froze with its last faults in it.
So each block also has a weight, which grows for as long as it is narrow, until the fault is worth moving, and fades
afterwards. Late in a chain, the faults that are left get more visits than the rest of the pit.
"""

from typing import NamedTuple

import numpy as np

from orecast.arrays import Floats, Ints, hot_kernel, int64, uint64
from orecast.model.mineable.shape import Shape
from orecast.solver.local_search.chance import below, chance, random_bits
from orecast.solver.local_search.moves import Mine, Rows, State, gain, option_value, sinks_too_fast, take
from orecast.solver.local_search.squares import NO_BLOCK, UP, Squares, completes_square, is_narrow, lay_out, shift

# A mask of n bits is all zeros once in 2ⁿ moves.
LONG_DRAG = 0xF  # 1 in 16; a cutback's edge moves on every bench at once, but such a move is seldom taken
NEW_AREA = 0x3F0  # 1 in 64: with no neighbour in another period, a square tries the period before or after its own
# Where the 12 bits of each choice start, and the 17 that accept a loss.
SIDE_BITS, CORNER_BITS, SQUARE_BITS, ACCEPT_BITS = 10, 22, 34, 46
SQUARES_IN_FOUR_AREAS = 9  # so one move in four takes a square of 3 × 3, and the cost stays alike for larger ones
SHORT_CONE, LONG_CONE = 5, 50  # the most blocks that are dragged along

# In typical blocks' values. A move is not worked out if, to pay for its narrow blocks, it must gain more than:
BEST_GAIN = 3.0  # for each block that it moves
LONE_GAIN = 0.05  # for one block that would stick out of its period's area

# The weights, in each sweep.
GROWTH, FADING = 0.05, 0.03
MENDING_GROWTH = 0.02  # in each round of extra visits
FAULT_VISITS = 16  # for each narrow block, in each round
MENDING_VISITS, REVIEW_VISITS = 0.15, 0.01  # for each block: the most in all rounds, and what a round itself costs

# The price is eased while less rock is narrow than is aimed at. Late in a chain, it is raised while more is.
AIM = 0.9  # of `narrow_share`, so that the plan is mostly within it
EASING = 0.98  # in each sweep
LEAST_EASE, MOST_EASE = 0.25, 8.0  # so no block is left narrow unless that earns something


class Digger(NamedTuple):
    """A plan's squares, and the room for its moves."""

    squares: Squares
    tonnes: Floats  # (blocks,)
    most_share: float  # of narrow rock
    aim: float  # so much of it need not be mended
    ease: Floats  # (1,) the factor on the price
    queue: Ints  # (blocks,) those to visit
    moved: Ints  # (most, 3) each block of one move, with its old period and period fed
    mark: Ints  # (blocks,) 1 while a block is in the move

    @classmethod
    def of(cls, shape: Shape, period: Ints, periods: int) -> "Digger":
        squares = Squares.unmined(shape, periods)
        lay_out(squares, period)
        return cls(
            squares=squares,
            tonnes=shape.tonnes,
            most_share=float(shape.narrow_share),
            aim=AIM * shape.narrow_share,
            ease=np.ones(1),
            queue=np.empty(len(period), np.int64),
            moved=np.empty((LONG_CONE + len(squares.offsets) + 1, 3), np.int64),
            mark=np.zeros(len(period), np.uint8),
        )


class Terms(NamedTuple):
    """`heat` and `price` are in units of `scale`."""

    scale: Floats  # by period, a typical block's value
    heat: float
    price: float  # of a narrow block with a weight of 1


_BLOCK, _PERIOD, _FED = range(3)


@hot_kernel
def cone_sweep(
    mine: Mine, rows: Rows, state: State, digger: Digger, random: Ints, terms: Terms, mending: bool
) -> tuple[float, float]:
    """Visit every block. Return the change in the plan's value, and its share of narrow rock."""
    count = len(state.period)
    for block in range(count):
        digger.queue[block] = block
    added, share, spare = 0.0, 0.0, MENDING_VISITS * count if mending else 0.0
    growth, fading = GROWTH, FADING
    while count:
        for index in range(count):
            added += _visit(mine, rows, state, digger, digger.queue[index], random_bits(random), terms)
        share = _review(digger, state.period, growth * digger.ease[0], fading)
        count, growth, fading = 0, MENDING_GROWTH, 0.0
        if spare > 0 and share > digger.aim:
            count = _queue_near_faults(digger, state.period, random, spare)
            spare -= count + REVIEW_VISITS * len(state.period)
    ease = digger.ease[0] * EASING if share < digger.aim else digger.ease[0] / EASING
    digger.ease[0] = min(max(ease, LEAST_EASE), MOST_EASE if mending else 1.0)
    return added, share


@hot_kernel
def _review(digger: Digger, period: Ints, growth: float, fading: float) -> float:
    """Change the blocks' weights, and return the share of the rock that is narrow."""
    squares, narrow, mined = digger.squares, 0.0, 0.0
    for block in range(len(period)):
        if period[block] < squares.periods:
            mined += digger.tonnes[block]
            cell = uint64(squares.position[block])
            if is_narrow(squares, block):
                narrow += digger.tonnes[block]
                squares.weight[cell] += growth
            elif fading:
                squares.weight[cell] -= fading * (squares.weight[cell] - 1)
    return narrow / mined if mined else 0.0


@hot_kernel
def _queue_near_faults(digger: Digger, period: Ints, random: Ints, most: float) -> int:
    """Blocks that could share a square with a narrow one, on its bench or the next. Return their number."""
    squares, count, area = digger.squares, 0, len(digger.squares.offsets)
    first = (random_bits(random) >> 8) % len(period)  # so that a full queue leaves out no part for good
    for index in range(first, first + len(period)):
        block = index - len(period) if index >= len(period) else index
        if period[block] < squares.periods and is_narrow(squares, block):
            for _ in range(FAULT_VISITS):
                bits = random_bits(random)
                cell = squares.position[block] + (below(bits, 0, 3) - 1) * squares.steps[UP]
                cell += squares.offsets[below(bits, 12, area)] - squares.offsets[below(bits, 24, area)]
                if squares.block_at[cell] != NO_BLOCK and count < min(most, len(digger.queue)):
                    digger.queue[count], count = squares.block_at[cell], count + 1
    return count


@hot_kernel
def _visit(mine: Mine, rows: Rows, state: State, digger: Digger, block: int, bits: int, terms: Terms) -> float:
    """Try one move, and return the change in the plan's value."""
    squares, periods, was = digger.squares, len(mine.discount), int64(state.period[block])
    side, cell = below(bits, SIDE_BITS, 6), squares.position[block]
    neighbour = squares.block_at[uint64(cell + squares.steps[side])]
    period = was if neighbour == NO_BLOCK else int64(state.period[neighbour])
    if period == was:
        period, square = was + 1 if side % 2 and was < periods else was - 1, True
        if period < 0 or not chance(bits, NEW_AREA):
            return 0.0
    else:
        square = below(bits, SQUARE_BITS, 4 * len(squares.offsets)) < SQUARES_IN_FOUR_AREAS
    unit = terms.scale[min(period, was)]
    price = terms.price * digger.ease[0] * unit
    least = terms.heat * unit * np.log(((bits >> ACCEPT_BITS) + 1) * 2.0**-17)
    may_stick_out = not square and period < periods and not is_narrow(squares, block)
    too_dear = least + price * squares.weight[uint64(cell)] > LONE_GAIN * unit
    if may_stick_out and too_dear and not completes_square(squares, block, was, period):
        return 0.0
    count = _gather(mine, state, digger, block, period, square, bits)
    return _try(mine, rows, state, digger, count, period, least, price, BEST_GAIN * unit) if count else 0.0


@hot_kernel
def _enlist(state: State, digger: Digger, count: int, block: int) -> int:
    digger.moved[count, _BLOCK], digger.moved[count, _PERIOD] = block, state.period[block]
    digger.moved[count, _FED], digger.mark[block] = state.process_period[block], 1
    return count + 1


@hot_kernel
def _gather(mine: Mine, state: State, digger: Digger, block: int, period: int, square: bool, bits: int) -> int:
    """List the blocks that go to `period`, and return their number; or 0 if they are too many."""
    squares, count = digger.squares, 0
    most = LONG_CONE if chance(bits, LONG_DRAG) else SHORT_CONE
    if square:
        corner = squares.position[block] - squares.offsets[below(bits, CORNER_BITS, len(squares.offsets))]
        for offset in squares.offsets:
            other = squares.block_at[uint64(corner + offset)]
            if other != NO_BLOCK and state.period[other] != period:
                count = _enlist(state, digger, count, int64(other))
    else:
        count = _enlist(state, digger, count, block)
    most, done = most + count, 0
    while done < count <= most:
        this, sooner = digger.moved[done, _BLOCK], digger.moved[done, _PERIOD] > period
        graph, done = mine.above if sooner else mine.below, done + 1
        for arc in range(uint64(graph.start[this]), uint64(graph.start[this + 1])):
            other = np.uint32(graph.needs[arc])
            in_the_way = state.period[other] > period if sooner else state.period[other] < period
            if in_the_way and not digger.mark[other] and count <= most:
                count = _enlist(state, digger, count, int64(other))
    for index in range(count):
        digger.mark[digger.moved[index, _BLOCK]] = 0
    return count if count <= most else 0


@hot_kernel
def _fed_in(mine: Mine, state: State, block: int, period: int) -> int:
    """A block that waits on a stockpile keeps its period fed, if it still can."""
    fed = int64(state.process_period[block])
    waits = state.period[block] < fed and period < fed < len(mine.discount)
    return fed if waits and mine.opens[state.destination[block], fed] <= period else period


@hot_kernel
def _try(
    mine: Mine,
    rows: Rows,
    state: State,
    digger: Digger,
    count: int,
    period: int,
    least: float,
    price: float,
    best_gain: float,
) -> float:
    """Make the listed move if it gains at least `least`, and return its change in value. The cheap tests come first."""
    moved, narrow = digger.moved, 0.0
    for index in range(count):
        narrow += shift(digger.squares, moved[index, _BLOCK], moved[index, _PERIOD], period)
    least += price * narrow
    # The rows' costs are convex, so the blocks gain no more together than each would alone.
    hope = -np.inf
    if least < count * best_gain or narrow <= 0 or _has_excess(mine, rows, moved[0, _PERIOD]):
        hope = 0.0
        for index in range(count):
            block = moved[index, _BLOCK]
            fed = _fed_in(mine, state, block, period)
            hope += gain(mine, rows, state, block, period, int64(state.destination[block]), fed)
    if hope >= least and not _sinks_too_fast(mine, state, digger, count, period):
        gained, added = 0.0, 0.0
        for index in range(count):
            block, was, was_fed = moved[index, _BLOCK], moved[index, _PERIOD], moved[index, _FED]
            destination, fed = int64(state.destination[block]), _fed_in(mine, state, block, period)
            gained += hope if count == 1 else gain(mine, rows, state, block, period, destination, fed)
            added += option_value(mine, block, period, destination, fed)
            added -= option_value(mine, block, was, destination, was_fed)
            take(mine, rows, state, block, period, destination, fed)
        if gained >= least:
            return added
        for index in range(count):
            block = moved[index, _BLOCK]
            take(mine, rows, state, block, moved[index, _PERIOD], int64(state.destination[block]), moved[index, _FED])
    for index in range(count):
        shift(digger.squares, moved[index, _BLOCK], period, moved[index, _PERIOD])
    return 0.0


@hot_kernel
def _has_excess(mine: Mine, rows: Rows, period: int) -> bool:
    """Whether a hard row is pressed so hard, late in the cooling, that leaving the period may gain any amount."""
    for row in range(period * mine.resources, (period + 1) * mine.resources if period < len(mine.discount) else 0):
        if rows.penalty[row] == np.inf and rows.pressure[row] > 2 * rows.multiplier[row]:
            return True
    return False


@hot_kernel
def _sinks_too_fast(mine: Mine, state: State, digger: Digger, count: int, period: int) -> bool:
    for index in range(count):
        state.period[digger.moved[index, _BLOCK]] = period
    clash = False
    for index in range(count):
        clash = clash or sinks_too_fast(mine, state, digger.moved[index, _BLOCK], digger.moved[index, _PERIOD], period)
    for index in range(count):
        state.period[digger.moved[index, _BLOCK]] = digger.moved[index, _PERIOD]
    return clash
