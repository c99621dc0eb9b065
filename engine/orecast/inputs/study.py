"""The study: everything about a mine but its blocks. docs/study.md describes each key."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Discriminator,
    Field,
    Tag,
    field_validator,
    model_validator,
)

from orecast.errors import InputError, suggest
from orecast.inputs.by_block import Amount, BlockValue, ByBlock, Selection, numbers_in
from orecast.inputs.finance import Capital, Finance, Market
from orecast.inputs.read_options import ReadOptions
from orecast.inputs.table import Fraction, Table, a_fraction, lower_keys

MOST_PERIODS, MOST_PHASES, MOST_SHELLS = 200, 30, 200
USUAL_PHASES = 4
MOST_USUAL_BENCHES = 12  # that a fleet sinks in a period
PILE_RULES = ("max_periods", "max_open", "max_total")  # the keys of a stockpile that only planned routing can keep
WASTE, CUTOFF, ADAPTIVE = "waste", "cutoff", "adaptive"
DISCOUNT_LAG = {"end": 0.0, "middle": 0.5, "start": 1.0}  # how long before a period's end its cash falls

TONNES_PER: dict[str, float] = {"t": 1.0, "kg": 1e-3, "g": 1e-6, "lb": 0.45359237e-3, "oz": 31.1034768e-6}


def _fractions(value: float | ByBlock) -> float | ByBlock:
    for number in numbers_in(value):
        a_fraction(number)
    return value


Recovery = Annotated[BlockValue, AfterValidator(_fractions)]
Count = Annotated[int, Field(ge=0)]
PeriodName = Literal["year", "half-year", "quarter", "month"]
PerPeriod = Annotated[
    Annotated[Amount, Tag("")] | Annotated[list[Amount], Tag("[]")],
    Discriminator(lambda value: "[]" if isinstance(value, list) else ""),
]


def _a_hash(value: str) -> str:
    if not re.fullmatch("[0-9a-fA-F]{16,64}", value):  # a report shows the first 16
        raise ValueError("must be 16 to 64 hexadecimal digits. Copy it again, or remove the key.")
    return value.lower()


class DepositSource(ReadOptions):
    file: str | list[str] | None = None
    name: str | None = None
    content_hash: Annotated[str, AfterValidator(_a_hash)] | None = None  # pins the study to these very blocks

    def same_blocks_as(self, other: "DepositSource") -> bool:
        """A pin tells two sources apart only if both have one."""
        shorter, longer = sorted((self.content_hash or "", other.content_hash or ""), key=len)
        if not longer.startswith(shorter):
            return False
        return self.model_copy(update={"units": other.units, "content_hash": other.content_hash}) == other

    def check_pin(self, name: str, content_hash: str) -> None:
        """Refuse the deposit of this name and hash, if the study is pinned to other blocks."""
        if not content_hash.startswith(self.content_hash or ""):
            raise InputError(
                f"The study is pinned to other blocks than those of '{name}', whose content hash is {content_hash}. "
                "The blocks, or the way they are read, have changed. To solve these, remove deposit.content_hash."
            )

    def reading(self) -> dict[str, Any]:
        """The keys that say how to read the file."""
        return self.model_dump(exclude={"file", "name", "content_hash"}, exclude_none=True)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.file is None) == (self.name is None):
            raise ValueError("needs exactly one of 'file' (a block model) and 'name' (a deposit in the workspace).")
        if self.name is not None and (keys := sorted(set(self.reading()) - {"units"})):
            raise ValueError(
                f"has '{keys[0]}', which says how to read a file, but '{self.name}' is already read. Remove it."
            )
        return self


Angle = Annotated[float, Field(gt=0, le=90)]


class Wall(Table):
    angle: Angle | None = None
    azimuths: list[list[float]] | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.angle is None and not self.azimuths:
            raise ValueError("needs an 'angle', or 'azimuths'.")
        pairs = self.azimuths or []
        if not all(len(pair) == 2 and 0 <= pair[0] <= 360 and 0 < pair[1] <= 90 for pair in pairs):
            raise ValueError("needs 'azimuths' as [bearing, angle] pairs in degrees, such as [[0, 45], [180, 38]].")
        if len({pair[0] % 360 for pair in pairs}) < len({(pair[0] % 360, pair[1]) for pair in pairs}):
            raise ValueError("gives one bearing two angles in 'azimuths'. Remove one.")
        return self


class Slopes(Wall):
    benches: Annotated[int, Field(ge=1)] = 8
    zones: dict[str, Wall] | None = None

    _lower = field_validator("zones", mode="before")(lower_keys)


class Horizon(Table):
    periods: Annotated[int, Field(ge=1, le=MOST_PERIODS)]
    discount_rate: Fraction
    risk_discount_rate: Fraction | None = None
    timing: Literal["end", "middle", "start"] = "end"
    routing: Literal["cutoff", "planned", "adaptive"] = "cutoff"
    scenarios: Annotated[int, Field(ge=1)] | None = None
    fixed_cost: Amount | None = None
    period_name: PeriodName | None = None


class Mining(Table):
    cost: BlockValue
    depth_cost: Amount | None = None
    width: Amount | None = None
    capacity: PerPeriod | None = None
    dilution: Fraction | None = None
    ore_loss: Annotated[Fraction, Field(lt=1)] | None = None
    forbid: Selection | None = None
    pit_price_factor: Annotated[Fraction, Field(gt=0)] | None = None
    capital: Capital | None = None


class Metal(Table):
    price: Amount
    selling_cost: Amount = 0.0
    per: Literal["t", "kg", "g", "lb", "oz"]
    payable: Fraction | None = None
    royalty: Fraction | None = None
    deck: PerPeriod | None = None
    volatility: Fraction | None = None
    reversion: Fraction | None = None

    @property
    def kept(self) -> float:
        """The share of the revenue that is left after payability and royalty."""
        return (1.0 if self.payable is None else self.payable) * (1 - (self.royalty or 0))

    @property
    def net_price(self) -> float:
        """$ for each tonne of the metal that is recovered."""
        return (self.price - self.selling_cost) / TONNES_PER[self.per] * self.kept


class GradeWindow(Table):
    min: Amount | None = None
    max: Amount | None = None
    penalty: Amount | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("needs a 'min', a 'max' or both.")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"has its min ({self.min:g}) above its max ({self.max:g}). Swap them.")
        return self


class Plant(Table):
    cost: BlockValue
    revenue: Amount = 0.0
    recovery: dict[str, Recovery] = {}
    capacity: PerPeriod | None = None
    surplus_penalty: Amount | None = None
    min_feed: PerPeriod | None = None
    shortfall_penalty: Amount | None = None
    grades: dict[str, GradeWindow] = {}
    accepts: Selection | None = None
    capital: Capital | None = None

    _lower = field_validator("recovery", "grades", mode="before")(lower_keys)


class Stockpile(Table):
    rehandling_cost: Amount = 0.0
    max_periods: Count | None = None
    max_open: Count | None = None
    max_total: Count | None = None
    capacity: Amount | None = None


class Phases(Table):
    count: Annotated[int, Field(ge=1, le=MOST_PHASES)] | None = None
    pits: Annotated[list[Annotated[int, Field(ge=1)]], Field(min_length=1, max_length=MOST_PHASES)] | None = None
    column: str | None = None
    shells: Annotated[int, Field(ge=1, le=MOST_SHELLS)] = 36
    lowest_factor: Annotated[float, Field(gt=0, le=1)] = 0.3
    mode: Literal["npv", "balanced"] = "npv"
    max_increase: Annotated[float, Field(gt=-1, le=100)] | None = None
    max_decrease: Annotated[float, Field(gt=-1, le=1)] | None = None
    integrality: Literal["full", "partial"] = "full"
    max_benches: Annotated[float, Field(gt=0)] | None = None
    min_lead: Count | None = None
    max_lead: Count | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if [self.count, self.pits, self.column].count(None) != 2:
            raise ValueError("needs exactly one of 'count', 'pits' (the nested pits that end each phase) and 'column'.")
        if self.pits and (self.pits != sorted(set(self.pits)) or self.pits[-1] > self.shells):
            raise ValueError(f"needs 'pits' in rising order, from 1 to {self.shells}, such as [10, 20, {self.shells}].")
        if self.max_lead is not None and (self.min_lead or 0) > self.max_lead:
            raise ValueError(f"has its min_lead ({self.min_lead}) above its max_lead ({self.max_lead}). Swap them.")
        return self

    def flow_limits(self) -> dict[str, tuple[int, float]]:
        """By key, the (sign, factor) for which `sign × (next period's tonnes − factor × this period's) ≤ 0`."""
        rise = 0.0 if self.max_increase is None and self.mode == "balanced" else self.max_increase
        limits = {} if rise is None else {"phases.max_increase": (1, 1 + rise)}
        if self.max_decrease is not None and self.max_decrease < 1:
            limits["phases.max_decrease"] = (-1, 1 - self.max_decrease)
        return limits


class Mineable(Table):
    narrow_share: Fraction = 0.01
    max_benches: Annotated[int, Field(ge=1, le=10_000)] | None = None


class Study(Table):
    """A validated study. Get one from `load_study`, and vary it with `change_study`."""

    deposit: DepositSource
    slopes: Slopes
    schedule: Horizon
    mining: Mining
    metals: dict[str, Metal] = {}
    plants: dict[str, Plant]
    stockpile: Stockpile | None = None
    phases: Phases | None = None
    mineable: Mineable | None = None
    finance: Finance | None = None
    market: Market | None = None

    _lower = field_validator("metals", mode="before")(lower_keys)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.plants:
            raise ValueError("needs at least one plant. Add a table such as [plants.mill].")
        if self.phases is not None and self.mineable is not None:
            raise ValueError(
                "has both [phases] and [mineable], which are two ways to a mineable shape. Remove one of them. "
                "Phases have their own limit on sinking, phases.max_benches."
            )
        self._check_finance()
        if self.schedule.routing == ADAPTIVE:
            self._check_adaptive()
        elif self.stockpile is not None:
            self._check_stockpile(self.stockpile)
        for key, value in self.per_period_values().items():
            if isinstance(value, list) and len(value) != self.schedule.periods:
                raise ValueError(
                    f"lists {len(value)} values in {key}, but schedule.periods is {self.schedule.periods}. "
                    "Give one value for each period, or a single number."
                )
        for name, plant in self.plants.items():
            if name.strip().lower() in ("", WASTE, CUTOFF) or "." in name or not name.isprintable():
                raise ValueError(
                    f"cannot have a plant named '{name}': a name is not empty, '{WASTE}' or '{CUTOFF}', "
                    "and has no full stop or line break. Rename it."
                )
            for element in plant.recovery:
                if element not in self.metals:
                    raise ValueError(
                        f"has no price for '{element}', which plants.{name}.recovery names. "
                        f"Add [metals.{element}], or correct the name. {suggest(element, self.metals)}"
                    )
        return self

    def _check_finance(self) -> None:
        for key, owner in self.built.items():
            if owner.capital is not None and owner.capacity is None:
                raise ValueError(
                    f"has {key}.capital, which grows with {key}.capacity, and no such capacity. Give one, or put the "
                    "sum in finance.capital."
                )
        if self.market is not None and (len(self.metals) - 1) * self.market.correlation < -1:
            raise ValueError(
                f"has a market.correlation of {self.market.correlation:g}, and {len(self.metals)} prices cannot all be "
                f"so opposed. The least is {-1 / (len(self.metals) - 1):.3g}."
            )
        if self.phases is not None and self.mining.pit_price_factor is not None:
            raise ValueError(
                "has both [phases] and mining.pit_price_factor. To end phases at a smaller pit, use phases.pits."
            )

    def _check_adaptive(self) -> None:
        keys = [f"stockpile.{key}" for key in PILE_RULES if getattr(self.stockpile, key, None) is not None]
        for name, plant in self.plants.items():
            keys += [f"plants.{name}.grades.{element}" for element in plant.grades]
            if plant.min_feed is not None:
                keys.append(f"plants.{name}.min_feed")
        if keys:
            raise ValueError(
                f'has {keys[0]}, which needs schedule.routing = "planned": under "adaptive" the plants simply take the '
                "ore that earns most. Change the routing, or remove that key."
            )

    def _check_stockpile(self, stockpile: Stockpile) -> None:
        if self.phases is not None:
            raise ValueError(
                "has both [phases] and a [stockpile], and a bench-phase schedule cannot stockpile unless "
                'schedule.routing = "adaptive". Change the routing, or remove one of the two tables.'
            )
        if self.schedule.routing != "planned":
            raise ValueError(
                'has a [stockpile], and stockpiles need schedule.routing = "planned" or "adaptive": under "cutoff" '
                "all ore is fed as it is mined. Change the routing, or remove the table."
            )
        if stockpile.capacity is not None:
            raise ValueError(
                'has stockpile.capacity, which needs schedule.routing = "adaptive". Under "planned", limit the '
                "piles with max_periods, max_open or max_total."
            )

    def reading(self) -> dict[str, Any]:
        """The options with which to read its block model."""
        options = self.deposit.reading()
        if self.phases is not None and self.phases.column is not None:
            options["columns"] = {"phase": self.phases.column} | options.get("columns", {})
        return options

    def block_values(self) -> dict[str, ByBlock]:
        """The values that differ by block, by dotted key."""
        values = {"mining.cost": self.mining.cost}
        for name, plant in self.plants.items():
            values[f"plants.{name}.cost"] = plant.cost
            values |= {f"plants.{name}.recovery.{element}": share for element, share in plant.recovery.items()}
        return {key: value for key, value in values.items() if isinstance(value, ByBlock)}

    def per_period_values(self) -> dict[str, float | list[float]]:
        """The values that may differ by period, by dotted key."""
        values = {"mining.capacity": self.mining.capacity}
        for name, plant in self.plants.items():
            values |= {f"plants.{name}.capacity": plant.capacity, f"plants.{name}.min_feed": plant.min_feed}
        values |= {f"metals.{element}.deck": metal.deck for element, metal in self.metals.items()}
        return {key: value for key, value in values.items() if value is not None}

    @property
    def built(self) -> dict[str, Mining | Plant]:
        """What has a capacity and may have capital, by its key: the fleet, and each plant."""
        return {"mining": self.mining, **{f"plants.{name}": plant for name, plant in self.plants.items()}}

    @property
    def elements(self) -> list[str]:
        """Those that are sold or limited, the sold ones first."""
        limited = [element for plant in self.plants.values() for element in plant.grades]
        return list(dict.fromkeys([*self.metals, *limited]))

    @property
    def destinations(self) -> list[str]:
        """The names of a schedule's destinations, in order."""
        return [WASTE, *self.plants] if self.schedule.routing == "planned" else [self.schedule.routing]
