"""The frontier of mine designs: how large a fleet and plant, and how cautious a pit."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from orecast import text
from orecast.batch.cases import Case
from orecast.batch.designs import scaled
from orecast.batch.running import Answer
from orecast.design.cautious_pit import pit_at
from orecast.inputs.deposit import Deposit
from orecast.inputs.study import MOST_PERIODS, Study
from orecast.inputs.study_file import change_study, with_periods
from orecast.model.economics import Economics
from orecast.model.pit import pit_tonnes
from orecast.outcome.value.context import Standing

# (size, price), as shares of the study's. Each is near the one before. A cautious pit is small, and suits a small mine.
DESIGNS = ((1.2, 1.0), (0.85, 1.0), (1.0, 0.8), (0.85, 0.8), (0.7, 0.8), (0.7, 0.6), (0.55, 0.6), (0.45, 0.5))
LONGEST_HORIZON = 2.0  # times the study's; what a longer life adds is mostly discounted away
OWN = "As it is"


class Downside(NamedTuple):
    of: Callable[[Standing], float]
    is_money: bool = True  # and then more is safer; otherwise it is a chance

    def safety(self, design: Standing) -> float:
        return self.of(design) if self.is_money else -self.of(design)

    def written(self, design: Standing) -> str:
        return (text.money if self.is_money else text.percent)(self.of(design))


DOWNSIDES = {
    "Mean of the worst tenth": Downside(lambda design: design.worst_tenth_npv),
    "P10 of NPV": Downside(lambda design: design.p10_npv),
    "Chance of a loss": Downside(lambda design: design.loss_chance, is_money=False),
}


def has_risk(study: Study, deposit: Deposit) -> bool:
    return deposit.scenarios > 1 or (study.market is not None and any(m.volatility for m in study.metals.values()))


def has_capital(study: Study) -> bool:
    """Capital that grows with size. Without it, the biggest mine is always the best."""
    return study.finance is not None and any(owner.capital for owner in study.built.values())


def cases(study: Study, deposit: Deposit) -> list[Case]:
    """The study itself comes first. Phases end at pits of their own, so with them only the size varies."""
    sized = [key for key in study.per_period_values() if key.endswith((".capacity", ".min_feed"))]
    found, designs = [Case(OWN, {})], list(DESIGNS)
    if study.phases is not None:
        designs = list(dict.fromkeys((size, 1.0) for size, _ in DESIGNS if size != 1))
    for size, price in designs:
        changes: dict[str, Any] = scaled(study, sized, size) | {
            "mining.pit_price_factor": None if price == 1 else price
        }
        resized = change_study(study, changes)
        changes |= with_periods(resized, _horizon(Economics(resized, deposit), price))
        found.append(Case(f"{size:.0%} size" + ("" if price == 1 else f", pit at {price:.0%} of the price"), changes))
    return found


def _horizon(economics: Economics, price: float) -> int:
    """The periods that the fleet, the plants and the limit on sinking each need for the pit."""
    study, pit = economics.study, pit_at(economics, price)
    if not pit.any():
        return 1
    rock, ore = pit_tonnes(economics, pit)
    capacities = [owner.capacity for owner in study.built.values()]
    rates = [float(economics.by_period(capacity).mean()) for capacity in capacities]
    needs = [tonnes / rate for tonnes, rate in zip([rock, *ore], rates, strict=True) if rate]
    if study.mineable is not None and study.mineable.max_benches is not None:
        needs.append((np.ptp(economics.deposit.cell[pit, 2]) + 1) / study.mineable.max_benches)
    return int(min(max(math.ceil(max(needs, default=1)), 1), LONGEST_HORIZON * economics.periods, MOST_PERIODS))


def standings(answers: list[Answer]) -> dict[int, Standing]:
    """By the case's index, for those that are solved."""
    outcomes = {index: answer.result.outcome for index, answer in enumerate(answers) if answer.result}
    return {index: Standing.of(outcome, answers[index].case.label) for index, outcome in outcomes.items() if outcome}


def efficient(designs: list[Standing], downside: Downside) -> list[Standing]:
    """Those that no other beats on both counts, from the best on average to the safest."""
    found: list[Standing] = []
    for design in sorted(designs, key=lambda design: (-design.mean_npv, -downside.safety(design))):
        if not found or downside.safety(design) > downside.safety(found[-1]):
            found.append(design)
    return found


def choice_sentence(designs: list[Standing], measure: str) -> str:
    downside = DOWNSIDES[measure]
    best, *rest = efficient(designs, downside)

    def named(design: Standing) -> str:
        name = "the mine as it is" if design.name == OWN else design.name
        return f"{name} ({text.money(design.mean_npv)}; {measure[0].lower() + measure[1:]} {downside.written(design)})"

    if not rest:
        return f"One design is both the best on average and the safest: {named(best)}."
    *between, safest = rest
    middle = "nothing lies between them"
    if between:
        middle = f"between them {'lies' if len(between) == 1 else 'lie'} {'; '.join(each.name for each in between)}"
    return f"The best on average is {named(best)}, the safest is {named(safest)}, and {middle}."
