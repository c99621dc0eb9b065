"""A study applied to a deposit: margins, routing by cut-off, discounting and limits."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from orecast.arrays import Flags, Floats, Ints
from orecast.errors import InputError, suggest
from orecast.inputs.by_block import ByBlock
from orecast.inputs.deposit import Deposit
from orecast.inputs.study import ADAPTIVE, DISCOUNT_LAG, Study
from orecast.inputs.table import MASS_FRACTION
from orecast.model.adaptive.plant_choice import NO_ROWS, PlantChoice
from orecast.model.block_values import Lookup
from orecast.model.problem import Stockpiles

Blocks = Ints | slice
ALL = slice(None)
NO_PLANT = -1
REFUSED = -1e30  # the margin at a plant that does not accept the block; finite, so that no tonnes of it earn 0
MOST_ROUTES = 2**15 - 1  # the solver numbers them in 16 bits


class PlantLimit(NamedTuple):
    """A limit on a plant's feed, which reads `load ≤ level` once a minimum is negated."""

    key: str
    kind: Literal["capacity", "min_feed", "min", "max"]
    plant: int
    level: Floats  # (periods,) tonnes; zero for a grade limit
    penalty: float | None  # None if hard
    element: str | None = None
    grade: float = 0.0

    @property
    def is_minimum(self) -> bool:
        return self.kind in ("min_feed", "min")

    def load(self, feed: Floats, grade: Floats | None) -> Floats:
        """What `feed` tonnes at `grade` add: tonnes, or tonnes × grade units beyond the window's edge."""
        amount = feed if grade is None else feed * (grade - self.grade)
        return -amount if self.is_minimum else amount


@dataclass(frozen=True, eq=False)
class Economics:
    """Checks on creation that the study fits the deposit."""

    study: Study
    deposit: Deposit

    def __post_init__(self) -> None:
        study, deposit = self.study, self.deposit
        for element in [*study.elements, *study.deposit.units]:
            if element not in deposit.grades:
                raise InputError(
                    f"The study names the element '{element}', but the deposit '{deposit.name}' has no such "
                    f"grade. {suggest(element, deposit.grades)}"
                )
        for element in study.metals:
            if element not in self.units:
                raise InputError(
                    f"The unit of '{element}' is not known. Add it to deposit.units: {', '.join(MASS_FRACTION)}."
                )
        for element, unit in self.units.items():
            highest = deposit.grades[element].max(initial=0) if element in study.elements else 0
            if highest * MASS_FRACTION[unit] > 1 + 1e-9:
                raise InputError(
                    f"'{element}' reaches {highest:g} {unit}, which is more than the whole rock. "
                    f"Correct deposit.units.{element}."
                )
        for zone in study.slopes.zones or ():
            if zone not in deposit.zone_names:
                raise InputError(
                    f"slopes.zones names '{zone}', but the deposit has no such zone. "
                    f"{suggest(zone, deposit.zone_names)} "
                    "Zones come from the column that deposit.columns.zone names."
                )
        if self.adaptive and self.periods * len(study.plants) > MOST_ROUTES:
            raise InputError(f"Adaptive routing takes up to {MOST_ROUTES:,} periods × plants. Use fewer of either.")
        if self.optimised > deposit.scenarios:
            raise InputError(
                f"schedule.scenarios is {self.optimised}, but the deposit has only {deposit.scenarios}. "
                f"Set it to {deposit.scenarios} or fewer, or leave it out to use them all."
            )
        for key, value in study.block_values().items():
            self._by_block(key, value, ALL, 1)
        _ = self.forbidden, self._accepted

    @cached_property
    def _lookup(self) -> Lookup:
        return Lookup(self.deposit)

    @property
    def warnings(self) -> list[str]:
        """About categories that the study lists, and the deposit lacks."""
        return list(self._lookup.warnings)

    def _by_block(self, key: str, value: float | ByBlock, blocks: Blocks, scenarios: int) -> Floats | float:
        """A number, or else (blocks, 1) or (blocks, scenarios)."""
        if not isinstance(value, ByBlock):
            return value

        def grades(element: str, which: Ints) -> Floats:
            return self.grade(element, which, scenarios)

        numbers, is_recovery = np.arange(self.deposit.blocks)[blocks], key.split(".")[2:3] == ["recovery"]
        return self._lookup.value(key, value, numbers, None if key == "mining.cost" else grades, is_recovery)

    @cached_property
    def forbidden(self) -> Flags | None:
        """The blocks that `mining.forbid` names, without those that lie under them."""
        selected = self._lookup.selected("mining.forbid", self.study.mining.forbid or {})
        return np.logical_or.reduce(selected) if selected else None

    @cached_property
    def _accepted(self) -> list[Flags | None]:
        """By plant, the blocks that it takes; None if it takes all."""
        accepted = []
        for name, plant in self.study.plants.items():
            selected = self._lookup.selected(f"plants.{name}.accepts", plant.accepts or {})
            accepted.append(np.logical_and.reduce(selected) if selected else None)
        return accepted

    @property
    def fixed_cost(self) -> float:
        return self.study.schedule.fixed_cost or 0.0

    def feed_tonnes(self, blocks: Blocks) -> Floats:
        """What each block comes to at a plant, after dilution and ore loss."""
        mining = self.study.mining
        return self.deposit.tonnes[blocks] * ((1 + (mining.dilution or 0)) * (1 - (mining.ore_loss or 0)))

    @property
    def periods(self) -> int:
        return self.study.schedule.periods

    @property
    def planned(self) -> bool:
        return self.study.schedule.routing == "planned"

    @property
    def adaptive(self) -> bool:
        return self.study.schedule.routing == ADAPTIVE

    @property
    def optimised(self) -> int:
        """How many scenarios, from the first, are optimised on."""
        return self.study.schedule.scenarios or self.deposit.scenarios

    @cached_property
    def units(self) -> dict[str, str]:
        """The study's units, but for one that only repeats what the file had before its grades were converted."""
        converted = self.deposit.source_units
        stated = {element: unit for element, unit in self.study.deposit.units.items() if unit != converted.get(element)}
        return {**self.deposit.units, **stated}

    @property
    def discount(self) -> Floats:
        return self._factors(self.study.schedule.discount_rate)

    @property
    def risk_discount(self) -> Floats:
        schedule = self.study.schedule
        return self._factors(
            schedule.discount_rate if schedule.risk_discount_rate is None else schedule.risk_discount_rate
        )

    def _factors(self, rate: float) -> Floats:
        return (1 + rate) ** -(np.arange(1.0, self.periods + 1) - DISCOUNT_LAG[self.study.schedule.timing])

    def by_period(self, value: float | list[float] | None) -> Floats:
        """A per-period value in full; no value is no limit."""
        return np.array(np.broadcast_to(np.inf if value is None else value, self.periods), np.float64)

    def grade(self, element: str, blocks: Blocks, scenarios: int) -> Floats:
        """(blocks, scenarios) as it is fed, after dilution. An element with one estimate has it in every scenario."""
        grade = self.deposit.grades[element][blocks, :scenarios]
        if self.study.mining.dilution:
            grade = grade / (1 + self.study.mining.dilution)
        return np.broadcast_to(grade, (len(grade), scenarios))

    def mining_cost(self, blocks: Blocks) -> Floats:
        """$ for each block."""
        mining, bench = self.study.mining, self.deposit.cell[:, 2]
        depth = (bench.max() - bench[blocks]) * self.deposit.block_size[2]
        cost = np.ravel(self._by_block("mining.cost", mining.cost, blocks, 1))
        return (cost + (mining.depth_cost or 0) * depth) * self.deposit.tonnes[blocks]

    def rehandling_cost(self, blocks: Blocks) -> Floats:
        """$ for each block, if it is stockpiled."""
        rules = self.study.stockpile
        return (rules.rehandling_cost if rules else 0.0) * self.feed_tonnes(blocks)

    def plant_cost(self, name: str, blocks: Blocks, scenarios: int) -> Floats | float:
        """$ per tonne of feed, in a shape that broadcasts to (blocks, scenarios)."""
        return self._by_block(f"plants.{name}.cost", self.study.plants[name].cost, blocks, scenarios)

    def recovery(self, name: str, element: str, blocks: Blocks, scenarios: int) -> Floats | float:
        """In a shape that broadcasts to (blocks, scenarios)."""
        share = self.study.plants[name].recovery.get(element, 0.0)
        return self._by_block(f"plants.{name}.recovery.{element}", share, blocks, scenarios)

    def margins(self, blocks: Blocks, scenarios: int) -> Floats:
        """(plants, blocks, scenarios) $ per tonne of feed, or REFUSED."""
        margin = np.empty((len(self.study.plants), len(self.deposit.tonnes[blocks]), scenarios))
        for index, (name, plant) in enumerate(self.study.plants.items()):
            margin[index] = plant.revenue - self.plant_cost(name, blocks, scenarios)
            for element in plant.recovery:
                # In the order that the model is written, so that a margin of exactly 0 stays 0.
                content = self.grade(element, blocks, scenarios) * MASS_FRACTION[self.units[element]]
                recovery = self.recovery(name, element, blocks, scenarios)
                margin[index] += content * recovery * self.study.metals[element].net_price
            if (accepted := self._accepted[index]) is not None:
                margin[index, ~accepted[blocks]] = REFUSED
        return margin

    def ore_margin(self) -> float | None:
        """$ per tonne: the mean best margin of the ore in the first scenario, if there is any."""
        margin = self.margins(ALL, 1)[:, :, 0].max(axis=0)
        tonnes = np.where(margin > 0, self.deposit.tonnes, 0.0)
        return float(np.average(np.maximum(margin, 0), weights=tonnes)) if tonnes.any() else None

    def equivalent_grade(self, blocks: Blocks, margins: Floats) -> Floats:
        """In the shape of those blocks' `margins`: the grade of the first metal that alone would give them.

        It is infinite where a plant earns nothing from that metal.
        """
        grades, scenarios = np.full(margins.shape, np.inf), margins.shape[2]
        for element, metal in list(self.study.metals.items())[:1]:
            per_unit = MASS_FRACTION[self.units[element]] * metal.net_price
            for index, (name, plant) in enumerate(self.study.plants.items()):
                slope = self.recovery(name, element, blocks, scenarios) * per_unit
                from_metals = margins[index] + self.plant_cost(name, blocks, scenarios) - plant.revenue
                np.divide(from_metals, slope, out=grades[index], where=slope > 0)
        return grades

    @staticmethod
    def cutoff_plant(margins: Floats) -> Ints:
        """(blocks, scenarios): the plant with the best margin if that is positive, else NO_PLANT."""
        best = margins.argmax(axis=0) if len(margins) > 1 else 0
        return np.where(margins.max(axis=0) > 0, best, NO_PLANT)

    @cached_property
    def limits(self) -> list[PlantLimit]:
        """Plant by plant."""
        limits = []
        for index, (name, plant) in enumerate(self.study.plants.items()):
            # Under adaptive routing no plant is overfed, so its capacity is a limit only to steer by.
            if plant.capacity is not None and not (self.adaptive and not plant.surplus_penalty):
                level = self.by_period(plant.capacity)
                limits.append(PlantLimit(f"plants.{name}.capacity", "capacity", index, level, plant.surplus_penalty))
            if plant.min_feed is not None:
                level = -self.by_period(plant.min_feed)
                limits.append(PlantLimit(f"plants.{name}.min_feed", "min_feed", index, level, plant.shortfall_penalty))
            for element, window in plant.grades.items():
                sides: dict[Literal["min", "max"], float | None] = {"min": window.min, "max": window.max}
                for side, grade in sides.items():
                    if grade is not None:
                        key = f"plants.{name}.grades.{element}.{side}"
                        limits.append(PlantLimit(key, side, index, self.by_period(0), window.penalty, element, grade))
        return limits

    def plant_choice(self, blocks: Blocks, margins: Floats) -> PlantChoice:
        """For adaptive routing, from those blocks' `margins`. It has no rows yet."""
        rules, room = self.study.stockpile, 0.0
        if rules is not None:
            room = np.inf if rules.capacity is None else rules.capacity
        return PlantChoice(
            tonnes=np.ascontiguousarray(self.feed_tonnes(blocks), np.float64),
            margin=np.ascontiguousarray(margins.transpose(1, 2, 0)),
            capacity=np.column_stack([self.by_period(plant.capacity) for plant in self.study.plants.values()]),
            rehandling=float(rules.rehandling_cost) if rules else 0.0,
            room=float(room),
            resource=np.full(len(margins) + 1, NO_ROWS, np.int64),
        )

    def stockpiles(self, blocks: Blocks) -> Stockpiles:
        rules, rehandling = self.study.stockpile, self.rehandling_cost(blocks)
        piles = Stockpiles.none(len(rehandling), len(self.study.destinations), self.periods)
        if rules is None or self.adaptive:
            return piles
        if 0 not in (rules.max_open, rules.max_total):
            wait = self.periods if rules.max_periods is None else min(rules.max_periods, self.periods)
            piles.opens[1:] = np.maximum(piles.opens[1:] - wait, 0)  # waste never waits
        return Stockpiles(rehandling, piles.opens, rules.max_open, rules.max_total)
