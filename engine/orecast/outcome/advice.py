"""Warnings about a study that is valid, but probably not what was meant."""

import numpy as np

from orecast import text
from orecast.arrays import Flags, Floats
from orecast.inputs.study import Study
from orecast.model.economics import Economics
from orecast.model.mineable.width import square_of
from orecast.model.pit import pit_tonnes
from orecast.model.schedule import Schedule
from orecast.outcome.outcome import Outcome

LONGEST_LIFE = 100  # periods
MUCH_UNMINED = 0.2
# Round limits, at or beyond the largest and richest open pits: tonnes in a year, and $ of margin on a tonne.
LARGEST_FLEET, LARGEST_PLANT, RICHEST_ORE = 600e6, 200e6, 5_000.0
PERIODS_IN_A_YEAR = {"year": 1, "half-year": 2, "quarter": 4, "month": 12}
TRICKLE, FEWEST_TRICKLING = 0.1, 2  # of the greatest feed; and periods, since the last is seldom full


def advice(
    economics: Economics, pit: Flags, schedule: Schedule, outcome: Outcome, free_objective: float | None
) -> list[str]:
    """`pit` is the ultimate pit, and `free_objective` the value of a plan without the study's mineable shape."""
    study, tonnes = economics.study, economics.deposit.tonnes
    rock, ore = pit_tonnes(economics, pit)
    needs = {"mining.capacity": (rock, study.mining.capacity, "rock")}
    for (name, plant), amount in zip(study.plants.items(), ore, strict=True):
        needs[f"plants.{name}.capacity"] = (amount, plant.capacity, "ore")
    warnings = economics.warnings
    for key, (amount, capacity, noun) in needs.items():
        rate = economics.by_period(capacity).max()
        if rate > 0 and amount / rate > LONGEST_LIFE:
            warnings.append(
                f"{key} is {text.tonnes(rate)} a period, so the pit's {text.tonnes(amount)} of {noun} would take "
                f"{amount / rate:,.0f} periods. Capacities are in tonnes: 10 Mt is 10_000_000."
            )
    left = 1 - float((tonnes[schedule.block] * schedule.fraction)[pit[schedule.block]].sum()) / max(rock, 1)
    # Where feed is sold by the tonne within grade windows, the ultimate pit counts rock that cannot be sold.
    blended = any(plant.revenue and plant.grades for plant in study.plants.values())
    if not len(schedule) and (free_objective or 0) > 0:
        warnings.append(_why_no_shape(economics, pit))
    elif rock and economics.fixed_cost and not len(schedule):
        warnings.append("No life of the mine was found that pays for schedule.fixed_cost, so nothing is mined.")
    elif rock and left > MUCH_UNMINED and not blended:
        ends_early = len(schedule) and schedule.life < economics.periods
        remedy = "That part would not pay." if ends_early else "More periods or more capacity may add value."
        warnings.append(
            f"After {text.count(economics.periods, 'period')}, {text.percent(left)} of the ultimate pit's "
            f"{text.tonnes(rock)} is unmined. {remedy}"
        )
    return warnings + scale_doubts(economics, rock, ore) + _trickle(economics, outcome) + _not_counted(study)


def scale_doubts(economics: Economics, rock: float, ore: Floats) -> list[str]:
    """Questions about a mine that is far larger, or far richer, than any real one. The tonnes are its pit's."""
    study, doubts = economics.study, []
    in_a_year = PERIODS_IN_A_YEAR[study.schedule.period_name or "year"]
    for (key, owner), tonnes in zip(study.built.items(), [rock, *ore], strict=True):
        largest, noun = (LARGEST_FLEET, "fleet") if owner is study.mining else (LARGEST_PLANT, "plant")
        rate = min(float(np.max(owner.capacity or 0)), tonnes) * in_a_year
        if rate > largest:
            usual = f"hardly any {noun} passes {text.tonnes(largest)}"
            doubts.append(f"{key}.capacity comes to {text.tonnes(rate)} a year, where {usual}")
    warnings = []
    if doubts:
        warnings.append(
            f"Is this scale meant? {'; and '.join(doubts)}. Check the model's units and extent. If those are right, "
            "give the capacities of a mine that could be built."
        )
    if rock and (margin := economics.ore_margin() or 0) > RICHEST_ORE:
        warnings.append(
            f"Is this value meant? The ore earns {text.money(margin)} a tonne on average, and an open pit's seldom "
            "earns a tenth of that. Check the units of the grades and of the prices."
        )
    return warnings


def _not_counted(study: Study) -> list[str]:
    """Keys that do nothing without their table."""
    warnings = []
    if study.finance is None and any(owner.capital for owner in study.built.values()):
        warnings.append("The study has capital and no [finance] table, so that capital is not counted.")
    if study.market is None and any(metal.deck or metal.volatility for metal in study.metals.values()):
        warnings.append("The study has a price deck or a volatility and no [market] table, so neither is counted.")
    return warnings


def _why_no_shape(economics: Economics, pit: Flags) -> str:
    """For a mine that pays without its mineable shape, and for which no plan was found with it."""
    study, deposit = economics.study, economics.deposit
    assert study.mineable is not None
    square, extent = square_of(deposit, study.mining.width), np.ptp(deposit.cell[pit, :2], axis=0) + 1
    reasons = []
    if (extent < square).any():
        x, y = extent * deposit.block_size[:2]
        reasons.append(f"mining.width is wider than the ultimate pit, which is {x:,.4g} m by {y:,.4g} m")
    elif square != (1, 1):
        reasons.append("a working area of mining.width takes too much waste, or more than a period's capacity")
    if (benches := study.mineable.max_benches) is not None and not (extent < square).any():
        reasons.append(f"mineable.max_benches = {benches} reaches the ore too late")
    because = f": {'; or '.join(reasons)}" if reasons else ""
    return (
        f"Nothing is mined, because no mineable plan was found that pays{because}. Without [mineable], the mine pays."
    )


def _trickle(economics: Economics, outcome: Outcome) -> list[str]:
    """Without a fixed cost, any ore at all keeps the mine open."""
    feed = outcome.ore[: outcome.life, outcome.in_sample].mean(axis=1)
    if economics.fixed_cost or not feed.any():
        return []
    busy = int(np.flatnonzero(feed >= TRICKLE * feed.max()).max()) + 1
    if len(feed) - busy < FEWEST_TRICKLING:
        return []
    return [
        f"The last {len(feed) - busy} of the mine's {len(feed)} periods are a trickle: together they feed "
        f"{text.tonnes(feed[busy:].sum())}, or {text.percent(feed[busy:].sum() / feed.sum(), 1)} of the ore. The plan "
        "weighs no cost of staying open. Give schedule.fixed_cost, and it will choose when to close."
    ]
