"""An outcome's headline figures, and the sentence that sums them up."""

from typing import NamedTuple

import numpy as np

from orecast import text
from orecast.arrays import Floats
from orecast.outcome.outcome import Outcome
from orecast.outcome.value.worth import flow_of, scenario_flow, what_it_includes, worth_of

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
    if not outcome.life:
        return risk_sentence(outcome)
    worth = worth_of(outcome)
    mean, low, high, _, loss_chance = worth.spread
    words = f"Over {text.count(outcome.life, outcome.period_word)} this plan is worth {text.money(mean)}"
    if high > low:
        words += f" on average, and {text.money(low)} to {text.money(high)} in 8 cases out of 10"
    if outcome.finance is not None:
        words += f". IRR: {worth.irr_words.lower()}"
        words += f". Chance of a loss: {text.percent(loss_chance)}" if high > low else ""
    return f"{words}. {what_it_includes(outcome)} {risk_sentence(outcome)}"


def risk_sentence(outcome: Outcome) -> str:
    """What becomes of the ore, which the headline figures do not say."""
    f, risks = figures(outcome), []
    if not f.life:
        return "Nothing is worth mining with these inputs, so the best plan leaves the deposit in the ground."
    if f.expected_surplus and outcome.adaptive:
        risks.append(_surplus_fate(outcome))
    elif f.expected_surplus:
        chance = f"in {round(f.surplus_chance * f.scenarios)} of {f.scenarios} scenarios " if f.scenarios > 1 else ""
        lost = flow_of(outcome, outcome.cash).npv - flow_of(outcome, outcome.capped_cash).npv
        risks.append(
            f"{chance}some {outcome.period_word} brings more ore than can be treated, and dumping it takes "
            f"{text.money(float(lost[outcome.in_sample].mean()))} off the NPV"
        )
    if outcome.windows:
        share = f.expected_off_grade / max(f.expected_ore, 1)
        risks.append(f"{text.percent(share)} of the feed is in a blend that misses a grade window")
    words = "; ".join(risks) or "the plants can treat all the ore"
    return f"{words[0].upper()}{words[1:]}."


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
    off_grade = f", with {text.tonnes(f.expected_off_grade)} off grade" if outcome.windows else ""
    prices = "" if outcome.path_cash is None else " at the expected prices"
    return (
        f"Tested on {text.count(f.scenarios, 'grade scenario')} that it was not made for (held out), the plan gives "
        f"{text.money(float(scenario_flow(outcome).npv[outcome.held_out].mean()))}{prices}, and a surplus of "
        f"{text.tonnes(f.expected_surplus)}{off_grade}."
    )
