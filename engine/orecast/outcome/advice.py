"""Warnings about a study that is valid, but probably not what was meant."""

import numpy as np

from orecast import text
from orecast.arrays import Flags
from orecast.model.economics import Economics
from orecast.model.pit import pit_tonnes
from orecast.model.schedule import Schedule

LONGEST_LIFE = 100  # periods
MUCH_UNMINED = 0.2


def advice(economics: Economics, pit: Flags, schedule: Schedule) -> list[str]:
    """`pit` is the ultimate pit."""
    study, tonnes = economics.study, economics.deposit.tonnes
    rock, ore = pit_tonnes(economics, pit)
    needs = {"mining.capacity": (rock, study.mining.capacity, "rock")}
    for (name, plant), amount in zip(study.plants.items(), ore, strict=True):
        needs[f"plants.{name}.capacity"] = (amount, plant.capacity, "ore")
    warnings = []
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
    if rock and left > MUCH_UNMINED and not blended:
        ends_early = len(schedule) and np.max(schedule.process_period) < economics.periods - 1
        remedy = "It does not pay under these limits." if ends_early else "More periods or more capacity may add value."
        warnings.append(
            f"After {text.count(economics.periods, 'period')}, {text.percent(left)} of the ultimate pit's "
            f"{text.tonnes(rock)} is unmined. {remedy}"
        )
    return warnings
