"""An outcome's headline figures, and the sentence that sums them up."""

import math
from typing import NamedTuple

import numpy as np

from orecast import text
from orecast.arrays import Floats
from orecast.outcome.outcome import Outcome

CANNOT_BE_DUG = "A free plan: it cannot be mined as drawn."


class Figures(NamedTuple):
    """Over one set of scenarios. Tonnes are totals over the life of the mine."""

    scenarios: int
    expected_npv: float
    p10_npv: float
    p90_npv: float
    capped_npv: float
    expected_penalty: float
    expected_surplus: float
    surplus_chance: float  # of a surplus in at least one period
    expected_off_grade: float
    off_grade_chance: float
    expected_ore: float
    life: int

    @property
    def one_npv(self) -> bool:
        """Whether the expected and the capped NPV are the same, as they are if no plant is ever overfed."""
        return math.isclose(self.expected_npv, self.capped_npv, rel_tol=1e-9)


def figures(outcome: Outcome, scenarios: slice | None = None) -> Figures:
    """Over the optimised scenarios, unless others are named."""
    among = scenarios or outcome.in_sample
    npv, surplus = outcome.npv[among], outcome.surplus.sum(axis=(0, 1))[among]
    off_grade = outcome.off_grade.sum(axis=0)[among]
    return Figures(
        scenarios=len(npv),
        expected_npv=float(npv.mean()),
        p10_npv=float(np.percentile(npv, 10)),
        p90_npv=float(np.percentile(npv, 90)),
        capped_npv=float(outcome.capped_npv[among].mean()),
        expected_penalty=float(outcome.penalty.sum(axis=0)[among].mean()),
        expected_surplus=float(surplus.mean()),
        surplus_chance=float((surplus > 0).mean()),
        expected_off_grade=float(off_grade.mean()),
        off_grade_chance=float((off_grade > 0).mean()),
        expected_ore=float(outcome.ore.sum(axis=0)[among].mean()),
        life=outcome.life,
    )


def sentence(outcome: Outcome) -> str:
    """What a stakeholder should take away, in plain text."""
    f = figures(outcome)
    if not f.life:
        return "Nothing is worth mining with these inputs, so the best plan leaves the deposit in the ground."
    worth = f"Over {text.count(f.life, 'period')} this plan is worth {text.money(f.expected_npv)}"
    if f.p90_npv > f.p10_npv:
        worth += f" on average, and {text.money(f.p10_npv)} to {text.money(f.p90_npv)} in 8 scenarios out of 10"
    risks = []
    if f.expected_surplus and outcome.adaptive:
        risks.append(_surplus_fate(outcome))
    elif f.expected_surplus:
        chance = f"in {round(f.surplus_chance * f.scenarios)} of {f.scenarios} scenarios " if f.scenarios > 1 else ""
        risks.append(
            f"{chance}some period brings more ore than can be treated ({text.tonnes(f.expected_surplus)} on average), "
            f"and dumping it leaves {text.money(f.capped_npv)}"
        )
    if outcome.windows:
        share = f.expected_off_grade / max(f.expected_ore, 1)
        risks.append(f"{text.percent(share)} of the feed is in a blend that misses a grade window")
    return f"{worth}; {'; '.join(risks) or 'the plants can treat all the ore'}."


def _surplus_fate(outcome: Outcome) -> str:
    def total(tonnes: Floats) -> float:
        return float(tonnes[..., outcome.in_sample].sum()) / outcome.optimised

    stockpiled, reclaimed, dumped = map(total, (outcome.put_in_stock, outcome.taken_from_stock, outcome.dumped))
    fates = []
    if stockpiled:
        fates.append(
            f"{text.tonnes(stockpiled)} is stockpiled, of which {text.percent(reclaimed / stockpiled)} is fed later"
        )
    if dumped:
        fates.append(f"{text.tonnes(dumped)} of the poorest is dumped")
    if not fates:
        return "the ore that one plant has no room for goes to another"
    return f"the best ore is fed first, while {', and '.join(fates)}"


def held_out_sentence(outcome: Outcome) -> str | None:
    if outcome.held_out is None or not outcome.life:
        return None
    f = figures(outcome, outcome.held_out)
    off_grade = f", {text.tonnes(f.expected_off_grade)} off grade" if outcome.windows else ""
    capped = "" if f.one_npv else f"capped NPV {text.money(f.capped_npv)}, "
    return (
        f"On the {text.count(f.scenarios, 'held-out scenario')}, which the plan has not seen: "
        f"expected NPV {text.money(f.expected_npv)}, {capped}"
        f"surplus {text.tonnes(f.expected_surplus)} with a chance of {text.percent(f.surplus_chance)}{off_grade}."
    )
