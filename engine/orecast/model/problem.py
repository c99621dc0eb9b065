"""The problem that every method solves.

Each block is left in the ground or takes one *option*: a period t in which it is mined, a
destination d, and a period u ≥ t in which it is fed (later than t if it waits on a stockpile).

    maximise   Σ discount[t] · mining_value[b] + discount[u] · (feed_value[b, d] − rehandling[b] · (u > t))
               − Σ penalty[row] · max(0, load[row] − limit[row])
    such that  no block is mined before one that it needs.

Every side row reads `load ≤ limit`; a minimum is stored with both sides negated. A row with an
infinite penalty is hard. There is a row for each period and *resource*: the mining capacity, or
a plant's capacity or grade limit in one scenario. *General* rows, with a free coefficient for
each option, come after those.

Under adaptive routing the plants make a `choice` of the ore in each scenario. There is then one destination,
whose feed value is what the block would earn if no plant were ever full; the rule's own earnings take its place
in the objective. The plants' capacities are rows that no option loads, and that only carry prices.

A `fixed_cost` is paid in each period of the mine's life. No method sees it: `solver.lives` gives them the problem
`closed_after` some period.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from orecast.arrays import Flags, Floats, Ints, kernel, uint64
from orecast.model.adaptive.plant_choice import PlantChoice
from orecast.model.mineable.phasing import Phasing
from orecast.model.mineable.shape import Shape
from orecast.model.precedence import Precedence
from orecast.model.schedule import Schedule

HARD_TOLERANCE = 1e-7  # of a limit, or of 1 where the limit is smaller


class Resource(NamedTuple):
    """What a row limits, in the user's words."""

    name: str
    scenario: int | None = None  # None if the load is the same in all
    is_minimum: bool = False
    unit: str = ""


class Usage(NamedTuple):
    """What the blocks draw from the resources.

    Span d is what feeding destination d draws; the last span is what mining draws. Span s covers
    `width[s]` columns from `column[s]`, and as many resources from `resource[s]`. Two spans have
    the same resources, or none in common.
    """

    amount: Floats  # (blocks, columns)
    column: Ints  # (destinations + 1,) int64
    resource: Ints
    width: Ints

    @classmethod
    def of(cls, spans: Sequence[tuple[int, Floats]]) -> "Usage":
        """From each span's first resource and (blocks, width) amounts."""
        width = np.array([amount.shape[1] for _, amount in spans], np.int64)
        amount = np.ascontiguousarray(np.hstack([amount for _, amount in spans]), np.float64)
        return cls(amount, np.cumsum(width) - width, np.array([first for first, _ in spans], np.int64), width)

    def span(self, index: int) -> tuple[slice, slice]:
        """Its columns and its resources."""
        column, resource, width = self.column[index], self.resource[index], self.width[index]
        return slice(column, column + width), slice(resource, resource + width)

    def sums(self, rows: Schedule, mined: Ints, fed: Ints, slots: int, resources: int) -> Floats:
        """(slots, resources): what the rows draw, where each has one slot as it is `mined` and one as it is `fed`."""
        sums, indices = np.zeros((slots, resources)), np.array([rows.block, rows.destination, mined, fed], np.int64)
        if ((indices < 0) | (indices >= [[len(self.amount)], [len(self.width) - 1], [slots], [slots]])).any():
            raise IndexError("the schedule is not one of this problem")
        _add_up(self, indices, rows.fraction.astype(np.float64), sums)
        return sums


@kernel
def _add_up(usage: Usage, indices: Ints, fraction: Floats, sums: Floats) -> None:
    for row in range(len(fraction)):
        block, mining = uint64(indices[0, row]), len(usage.width) - 1
        for span, slot in ((indices[1, row], indices[3, row]), (mining, indices[2, row])):
            column, resource = uint64(usage.column[span]), uint64(usage.resource[span])
            for index in range(uint64(usage.width[span])):
                sums[uint64(slot), resource + index] += fraction[row] * usage.amount[block, column + index]


class Stockpiles(NamedTuple):
    """A pile is a (destination, period fed) pair."""

    rehandling: Floats  # (blocks,) $
    opens: Ints  # (destinations, periods) int32: the first period whose blocks may be fed there and then
    max_open: int | None = None
    max_total: int | None = None

    @classmethod
    def none(cls, blocks: int, destinations: int, periods: int) -> "Stockpiles":
        return cls(np.zeros(blocks), np.tile(np.arange(periods, dtype=np.int32), (destinations, 1)))

    @property
    def allowed(self) -> bool:
        return bool((self.opens < np.arange(self.opens.shape[1])).any())

    @property
    def counted(self) -> bool:
        """Whether the number of piles is limited, which no side row can say."""
        return self.allowed and (self.max_open is not None or self.max_total is not None)


@dataclass(frozen=True, eq=False)
class Problem:
    precedence: Precedence
    discount: Floats  # (periods,), positive and never rising
    mining_value: Floats  # (blocks,) $
    feed_value: Floats  # (blocks, destinations) $; -inf where a destination is forbidden
    usage: Usage
    resources: tuple[Resource, ...]
    limit: Floats  # (rows,): period by period, then the general rows
    penalty: Floats  # (rows,) discounted $ per unit of excess
    stockpiles: Stockpiles
    general: sparse.csr_array | None = None  # (blocks × destinations × periods mined, general rows)
    general_names: tuple[Resource, ...] = ()
    splits: bool = False  # a block may be shared between destinations, within its period
    first_period: int = 1  # what messages call the first period
    phasing: Phasing | None = None  # blocks are mined by bench and phase, and so in parts
    choice: PlantChoice | None = None
    forbidden: Flags | None = None  # (blocks,) never mined
    fixed_cost: float = 0.0
    shape: Shape | None = None  # hard limits on width and sinking

    @property
    def blocks(self) -> int:
        return len(self.mining_value)

    @property
    def periods(self) -> int:
        return len(self.discount)

    @property
    def destinations(self) -> int:
        return self.feed_value.shape[1]

    @property
    def lags(self) -> Precedence | None:
        """Some of the blocks that must be mined in an earlier period than each block. A bound may rely on them."""
        return self.shape.outer_lags if self.shape else None

    @property
    def has_routes(self) -> bool:
        """Whether there is anything to choose beyond the period."""
        return self.destinations > 1 or self.stockpiles.allowed

    @cached_property
    def hard(self) -> Flags:
        return np.isinf(self.penalty)

    @cached_property
    def tolerance(self) -> Floats:
        """The excess that is rounding error, by row."""
        return HARD_TOLERANCE * np.maximum(np.abs(self.limit), 1)

    @cached_property
    def best_value(self) -> Floats:
        """Each block's undiscounted value at its best destination."""
        return self.mining_value + self.feed_value.max(axis=1)

    @cached_property
    def typical_use(self) -> Floats:
        """By row, the root mean square of the coefficients that are not zero."""
        return self.use_by(None)

    def use_by(self, schedule: Schedule | None) -> Floats:
        """`typical_use`, over just the blocks that a schedule sends to each destination, if it sends some."""
        squares, counts = np.zeros((2, len(self.resources)))
        for index in range(self.destinations + 1):
            columns, resources = self.usage.span(index)
            amount = self.usage.amount[:, columns]
            if schedule is not None and (sent := schedule.destination == index).any():
                amount = amount[schedule.block[sent]]
            squares[resources] += np.einsum("ij,ij->j", amount, amount)
            counts[resources] += np.count_nonzero(amount, axis=0)
        squares, counts = np.tile(squares, self.periods), np.tile(counts, self.periods)
        if self.general is not None:
            squares = np.append(squares, self.general.power(2).sum(axis=0))
            counts = np.append(counts, (self.general != 0).sum(axis=0))
        return np.where(squares > 0, np.sqrt(squares / np.maximum(counts, 1)), 1.0)

    @property
    def less_is_never_worse(self) -> bool:
        """Whether leaving a block out can never push a row over. Only then is the ultimate pit enough."""
        general = self.general is None or self.general.min() >= 0
        return bool(general and self.usage.amount.min(initial=0) >= 0)

    def block_loads(self, destination: Ints | int = 0) -> Floats:
        """(blocks, resources): what each block draws if it is mined and fed in one period."""
        loads = np.zeros((self.blocks, len(self.resources)))
        for span in range(self.destinations + 1):
            columns, resources = self.usage.span(span)
            drawn = self.usage.amount[:, columns]
            if span < self.destinations:
                drawn = np.where(np.reshape(destination == span, (-1, 1)), drawn, 0.0)
            loads[:, resources] += drawn
        return loads

    def by_limit(self) -> dict[str, list[int]]:
        """The resources of each limit, one for each scenario."""
        resources: dict[str, list[int]] = {}
        for index, resource in enumerate(self.resources):
            resources.setdefault(resource.name, []).append(index)
        return resources

    def elastic_penalty(self, price: float) -> Floats:
        """The penalties, with `price` typical blocks' values for a typical block's excess on a hard row."""
        typical = float(np.median(np.abs(self.best_value))) + float(np.maximum(self.best_value, 0).mean()) or 1.0
        return np.where(self.hard, price * typical / self.typical_use, self.penalty)

    def unphased(self) -> "Problem":
        """Block by block, without the phases and their volume-flow rows."""
        rows = self.periods * len(self.resources)
        return replace(
            self,
            phasing=None,
            splits=False,
            general=None,
            general_names=(),
            limit=self.limit[:rows],
            penalty=self.penalty[:rows],
        )

    def by_period(self, rows: NDArray[Any]) -> NDArray[Any]:
        """The (periods, resources) view of an array over rows."""
        return rows[: self.periods * len(self.resources)].reshape(self.periods, len(self.resources))

    def describe(self, row: int) -> tuple[Resource, int | None]:
        """A row's resource and period; a general row has no period."""
        general = row - self.periods * len(self.resources)
        if general >= 0:
            return self.general_names[general], None
        period, resource = divmod(row, len(self.resources))
        return self.resources[resource], period

    def among(self, kept: Flags) -> "Problem":
        """The same problem on the kept blocks, which must include all that they need."""
        options, precedence = self.destinations * self.periods, self.precedence.among(kept)
        return replace(
            self,
            precedence=precedence,
            shape=self.shape and self.shape.among(kept, precedence),
            mining_value=self.mining_value[kept],
            feed_value=self.feed_value[kept],
            usage=self.usage._replace(amount=self.usage.amount[kept]),
            stockpiles=self.stockpiles._replace(rehandling=self.stockpiles.rehandling[kept]),
            general=None if self.general is None else self.general[np.flatnonzero(np.repeat(kept, options))],
            phasing=self.phasing and self.phasing.among(kept),
            choice=None if self.choice is None else self.choice.among(kept),
            forbidden=None if self.forbidden is None else self.forbidden[kept],
        )

    @property
    def fixed_costs(self) -> Floats:
        """Discounted, for each life from 0 to all the periods."""
        return self.fixed_cost * np.append(0.0, self.discount.cumsum())

    def closed_after(self, periods: int) -> "Problem":
        """The same problem in just its first periods, and with no fixed cost. General rows all stay."""
        width = len(self.resources)
        rows = np.r_[: periods * width, self.periods * width : len(self.limit)]
        general, phasing, choice = self.general, self.phasing, self.choice
        if general is not None:
            general = general[np.flatnonzero(np.arange(general.shape[0]) % self.periods < periods)]
        if phasing is not None:
            phasing = replace(phasing, flow=phasing.flow[:, : phasing.flow.shape[1] // self.periods * periods])
        return replace(
            self,
            discount=self.discount[:periods],
            limit=self.limit[rows],
            penalty=self.penalty[rows],
            stockpiles=self.stockpiles._replace(opens=np.ascontiguousarray(self.stockpiles.opens[:, :periods])),
            general=general,
            phasing=phasing,
            choice=None if choice is None else choice._replace(capacity=choice.capacity[:periods]),
            fixed_cost=0.0,
        )

    def values(self, rows: Schedule) -> Floats:
        """The discounted value of each row of a schedule."""
        waits = rows.process_period > rows.period
        fed = self.feed_value[rows.block, rows.destination] - np.where(
            waits, self.stockpiles.rehandling[rows.block], 0.0
        )
        mined = self.discount[rows.period] * self.mining_value[rows.block]
        return rows.fraction * (mined + self.discount[rows.process_period] * fed)

    def total_loads(self, rows: Schedule) -> Floats:
        """Of a whole schedule, by side row."""
        total = self.usage.sums(rows, rows.period, rows.process_period, self.periods, len(self.resources)).ravel()
        if self.general is None:
            return total
        return np.append(total, self._general_loads(rows, np.zeros(len(rows), np.int32), 1).toarray())

    def loads(self, rows: Schedule, group: Ints, groups: int) -> sparse.csr_array:
        """The (groups, side rows) loads that each group of a schedule's rows adds up to."""
        mined, fed = (group.astype(np.int64) * self.periods + own for own in (rows.period, rows.process_period))
        used = np.zeros(groups * self.periods, np.bool_)
        used[mined] = used[fed] = True
        slots, place, width = np.flatnonzero(used), np.cumsum(used) - 1, len(self.resources)
        sums = self.usage.sums(rows, place[mined], place[fed], len(slots), width)
        slot, resource = np.nonzero(sums)
        owner, period = np.divmod(slots[slot], self.periods)
        total = sparse.csr_array(
            (sums[slot, resource], (owner, period * width + resource)), (groups, self.periods * width)
        )
        if self.general is None:
            return total
        return sparse.hstack([total, self._general_loads(rows, group, groups)], format="csr")

    def _general_loads(self, rows: Schedule, group: Ints, groups: int) -> sparse.csr_array:
        assert self.general is not None
        option = (rows.block.astype(np.int64) * self.destinations + rows.destination) * self.periods + rows.period
        return sparse.csr_array((rows.fraction, (group, option)), (groups, self.general.shape[0])) @ self.general
