"""A schedule's tonnes, grades and cash in every scenario and period."""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from orecast.arrays import Flags, Floats
from orecast.outcome.value.cash_flow import Terms

NEGLIGIBLE = 1e-6  # a miss smaller than this share of its limit is rounding error


class Window(NamedTuple):
    """A plant's limits on an element's head grade."""

    plant: str
    element: str
    min: float | None
    max: float | None


@dataclass(frozen=True, eq=False)
class Outcome:
    """Tonnes are in t and money in $. The first `optimised` scenarios were planned for; the rest were held out."""

    plants: list[str]
    elements: list[str]
    grade_units: list[str]  # by element
    metal_units: dict[str, str]  # for the elements that are sold, in order
    windows: list[Window]
    planned: bool
    optimised: int
    breaches: list[str]  # the hard limits that are broken in the optimised scenarios
    discount: Floats  # (periods,)
    mining_capacity: Floats  # (periods,); inf without a limit
    plant_capacity: Floats  # (plants, periods); inf without a limit
    min_feed: Floats  # (plants, periods)
    rock: Floats  # (periods,) mined
    stockpiled: Floats  # (plants, periods) put on piles
    reclaimed: Floats  # (plants, periods) taken off them
    feed: Floats  # (plants, periods, scenarios), direct and reclaimed
    content: Floats  # (elements, plants, periods, scenarios) feed × grade
    metal: Floats  # (metals, periods, scenarios) recovered, in `metal_units`
    cash: Floats  # (periods, scenarios), undiscounted
    capped_cash: Floats  # (periods, scenarios), with the feed above capacity dumped
    penalty: Floats  # (periods, scenarios), discounted
    # Only under adaptive routing, and all (plants, periods, scenarios). `stockpiled` and `reclaimed` are then their
    # means over the optimised scenarios. Ore that is not fed counts for its best plant.
    ore_mined: Floats | None = None
    stockpiled_by_scenario: Floats | None = None
    reclaimed_by_scenario: Floats | None = None
    stock_by_scenario: Floats | None = None
    poorest_grade: Floats | None = None  # that is fed, as the first metal's equivalent; inf where nothing is
    # What is mined, as mined.py lays it out. A run that version 0.1 stored has neither.
    groups: list[list[str]] | None = None
    mined: Floats | None = None
    period_name: str | None = None  # such as "year"
    finance: Terms | None = None
    # Only with a market. Both are as `capped_cash`, at other prices.
    path_cash: Floats | None = None  # (periods, paths)
    deck_cash: Floats | None = None  # (periods, scenarios) at the expected prices; None where those are the study's

    @property
    def period_word(self) -> str:
        return self.period_name or "period"

    @property
    def adaptive(self) -> bool:
        return self.ore_mined is not None

    @property
    def periods(self) -> int:
        return len(self.rock)

    @property
    def scenarios(self) -> int:
        return self.cash.shape[1]

    @property
    def in_sample(self) -> slice:
        return slice(0, self.optimised)

    @property
    def held_out(self) -> slice | None:
        return slice(self.optimised, self.scenarios) if self.optimised < self.scenarios else None

    @property
    def ore(self) -> Floats:
        """(periods, scenarios) fed to all plants."""
        return self.feed.sum(axis=0)

    def _each_scenario(self, own: Floats | None, common: Floats) -> Floats:
        return np.broadcast_to(common[..., None], self.feed.shape) if own is None else own

    @property
    def put_in_stock(self) -> Floats:
        """(plants, periods, scenarios)."""
        return self._each_scenario(self.stockpiled_by_scenario, self.stockpiled)

    @property
    def taken_from_stock(self) -> Floats:
        """(plants, periods, scenarios)."""
        return self._each_scenario(self.reclaimed_by_scenario, self.reclaimed)

    @property
    def offered(self) -> Floats:
        """(plants, periods, scenarios) the ore that comes to each plant, whether it can take it or not."""
        return self.feed if self.ore_mined is None else self.ore_mined

    @property
    def waste(self) -> Floats:
        """(periods, scenarios)."""
        return np.maximum(self.rock[:, None] - (self.put_in_stock - self.taken_from_stock).sum(axis=0) - self.ore, 0)

    @property
    def dumped(self) -> Floats:
        """(periods, scenarios) ore that is mined, and neither fed nor stockpiled."""
        if not self.adaptive:
            return self.surplus.sum(axis=0)
        left = (self.offered - self.feed + self.taken_from_stock - self.put_in_stock).sum(axis=0)
        return np.where(left > NEGLIGIBLE * self.offered.sum(axis=0), left, 0.0)

    @property
    def stock(self) -> Floats:
        """(plants, periods) on the piles at each period's end."""
        if self.stock_by_scenario is not None:
            return self.stock_by_scenario[..., self.in_sample].mean(axis=2)
        return np.maximum((self.stockpiled - self.reclaimed).cumsum(axis=1), 0)

    @property
    def cutoff_grade(self) -> Floats:
        """(plants, periods, scenarios) under adaptive routing; otherwise, and where nothing is fed, NaN."""
        if self.poorest_grade is None:
            return np.full(self.feed.shape, np.nan)
        return np.where(np.isfinite(self.poorest_grade), self.poorest_grade, np.nan)

    @property
    def surplus(self) -> Floats:
        """(plants, periods, scenarios) offered above capacity."""
        over = self.offered - self.plant_capacity[..., None]
        return np.where(over > NEGLIGIBLE * self.offered, over, 0.0)

    @property
    def shortfall(self) -> Floats:
        """(plants, periods, scenarios) below the minimum feed."""
        under = self.min_feed[..., None] - self.feed
        return np.where(under > NEGLIGIBLE * self.feed, under, 0.0)

    @property
    def grade(self) -> Floats:
        """(elements, plants, periods, scenarios) head grade; NaN where nothing is fed."""
        return self.content / np.where(self.feed > 0, self.feed, np.nan)

    def head_grade(self, window: Window) -> Floats:
        """(periods, scenarios)."""
        return self.grade[self.elements.index(window.element), self.plants.index(window.plant)]

    def misses(self, window: Window) -> Flags:
        """(periods, scenarios): whether the head grade lies outside the window."""
        grade = self.head_grade(window)
        low, high = window.min or 0, np.inf if window.max is None else window.max
        return (grade < low * (1 - NEGLIGIBLE)) | (grade > high * (1 + NEGLIGIBLE))

    @property
    def off_grade(self) -> Floats:
        """(periods, scenarios) fed to a plant whose blend misses one of its windows."""
        missed = np.zeros(self.feed.shape, np.bool_)
        for window in self.windows:
            missed[self.plants.index(window.plant)] |= self.misses(window)
        return np.where(missed, self.feed, 0.0).sum(axis=0)

    @property
    def cumulative_npv(self) -> Floats:
        """(periods, scenarios)."""
        return (self.discount[:, None] * self.cash).cumsum(axis=0)

    @property
    def npv(self) -> Floats:
        """(scenarios,)."""
        return self.cumulative_npv[-1]

    @property
    def capped_npv(self) -> Floats:
        """(scenarios,)."""
        return (self.discount[:, None] * self.capped_cash).sum(axis=0)

    @property
    def objective(self) -> float:
        return float((self.npv - self.penalty.sum(axis=0))[self.in_sample].mean())

    @property
    def life(self) -> int:
        """The last period in which anything is mined or fed."""
        return int(np.flatnonzero(self.rock + self.reclaimed.sum(axis=0)).max(initial=-1)) + 1

    def table(self) -> pd.DataFrame:
        """A row for each scenario and period. docs/commands.md lists the columns."""
        scenario, period = np.indices((self.periods, self.scenarios))[::-1]
        columns: dict[str, Any] = {
            "scenario": scenario + 1,
            "held_out": scenario >= self.optimised,
            "period": period + 1,
            "rock": self.rock[:, None],
            "ore": self.ore,
            "waste": self.waste,
            "stockpiled": self.put_in_stock.sum(axis=0),
            "reclaimed": self.taken_from_stock.sum(axis=0),
            "surplus": self.surplus.sum(axis=0),
            "shortfall": self.shortfall.sum(axis=0),
        }
        for p, plant in enumerate(self.plants):
            columns[f"feed.{plant}"] = self.feed[p]
            columns |= {f"grade.{plant}.{element}": self.grade[e, p] for e, element in enumerate(self.elements)}
        columns |= {f"metal.{element}": metal for element, metal in zip(self.metal_units, self.metal, strict=True)}
        columns |= {"cash": self.cash, "npv": self.discount[:, None] * self.cash}
        columns |= {"capped_npv": self.discount[:, None] * self.capped_cash, "penalty": self.penalty}
        if self.stock_by_scenario is not None:
            columns |= {"dumped": self.dumped, "stock": self.stock_by_scenario.sum(axis=0)}
            columns |= {f"cutoff.{plant}": grade for plant, grade in zip(self.plants, self.cutoff_grade, strict=True)}
        return pd.DataFrame({name: np.broadcast_to(values, period.shape).T.ravel() for name, values in columns.items()})

    def to_json(self) -> dict[str, Any]:
        """Plain data; a missing limit is None."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {
            name: {"shape": value.shape, "values": [v if v < np.inf else None for v in value.ravel().tolist()]}
            if isinstance(value, np.ndarray)
            else value
            for name, value in values.items()
            if value is not None
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Outcome":
        values = dict(data, windows=[Window(*window) for window in data["windows"]])
        if "finance" in data:
            values["finance"] = Terms(*data["finance"])
        for field in fields(cls):
            if field.type is Floats or (field.default is None and isinstance(data.get(field.name), dict)):
                flat = np.array(data[field.name]["values"], np.float64)
                values[field.name] = np.where(np.isnan(flat), np.inf, flat).reshape(data[field.name]["shape"])
        return cls(**values)
