"""The figures of a tornado and of a capacity grid. Both are changes in the headline NPV."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize

from orecast import text
from orecast.batch.designs import CAPACITY_FACTORS
from orecast.batch.running import Answer
from orecast.outcome.figures import figures
from orecast.outcome.outcome import Outcome
from orecast.outcome.result import Result
from orecast.outcome.value.context import Swing
from orecast.outcome.value.worth import mean_npv

# The NPV is after capital already, so `net_change` repeats `change`, for those who read the CSV by that name.
_CAPACITY_COLUMNS = [
    *("mining_capacity", "plant_capacity", "change", "capped_npv_change", "gap", "within_gap", "capital", "net_change"),
    *("mining_step", "plant_step", "break_even_capital"),
]


class _Change(NamedTuple):
    """From the base to a case. Without either's result, it is empty."""

    change: float | None = None
    capped_npv_change: float | None = None  # before capital and tax
    gap: float | None = None  # the case's own, in $
    within_gap: bool = False  # a better plan for the poorer of the two might make up the difference


def _change(result: Result | None, base: Result | None) -> _Change:
    if not (result and base and result.outcome and base.outcome):
        return _Change()
    change = mean_npv(result.outcome) - mean_npv(base.outcome)
    poorer, terms = base if change > 0 else result, base.outcome.finance
    room = np.inf if poorer.bound is None else poorer.bound - poorer.objective
    if terms is not None:  # about what is left of an operating gain, after tax and the time to build
        room *= (1 - terms.tax_rate) / (1 + terms.discount_rate) ** terms.build_periods
    same_plan = result.objective == base.objective  # only its valuation differs
    return _Change(
        change=change,
        capped_npv_change=figures(result.outcome).capped_npv - figures(base.outcome).capped_npv,
        gap=None if result.bound is None else result.bound - result.objective,
        within_gap=not same_plan and bool(abs(change) <= room),
    )


def swings(answers: list[Answer]) -> list[Swing]:
    """For `designs.tornado`: one for each input and side."""
    found = []
    for case, result, _ in answers[1:]:
        name, side = case.label.rsplit(" ", 1)
        found.append(Swing(input=name, side=side, **_change(result, answers[0].result)._asdict()))
    return found


def break_even_capital(outcome: Outcome, base: Outcome) -> float:
    """The most capital beyond the base's with which this plan is still worth as much. Below 0, the least to save."""
    terms, wanted = outcome.finance, mean_npv(base)
    if terms is None or base.finance is None:
        return mean_npv(outcome) - wanted

    def gain(capital: float) -> float:
        return mean_npv(replace(outcome, finance=terms._replace(capital=capital))) - wanted

    reach = abs(gain(0.0)) + 1.0
    while outcome.life and gain(-reach) * gain(reach) > 0 and reach < 1e18:
        reach *= 2
    if gain(-reach) * gain(reach) > 0:
        return np.nan
    return float(optimize.brentq(gain, -reach, reach)) - base.finance.capital


def capacity_table(answers: list[Answer], name: str) -> pd.DataFrame:
    """For `designs.capacity_grid`, of the plant with this `name`. Capital is what is beyond the study's own."""
    steps = [(mining - 1, plant - 1) for mining in CAPACITY_FACTORS for plant in CAPACITY_FACTORS]
    base, rows = answers[steps.index((0, 0))].result, []
    for (mining, plant), (_, result, _) in zip(steps, answers, strict=True):
        change = _change(result, base)
        row = change._asdict() | {"mining_step": round(mining, 6), "plant_step": round(plant, 6)}
        if result and result.outcome and base and base.outcome:
            own, usual = result.outcome.finance, base.outcome.finance
            plant_capacity = result.outcome.plant_capacity[result.outcome.plants.index(name)]
            row |= {"mining_capacity": result.outcome.mining_capacity.mean(), "plant_capacity": plant_capacity.mean()}
            row |= {"capital": own.capital - usual.capital if own and usual else 0.0, "net_change": change.change}
            row["break_even_capital"] = break_even_capital(result.outcome, base.outcome)
        rows.append(row)
    return pd.DataFrame(rows, columns=_CAPACITY_COLUMNS).astype({"change": float})


def capacity_sentence(table: pd.DataFrame, plant: str) -> str:
    """The best on the grid, and then what the next size of plant may cost."""
    if table["change"].isna().all():
        return ""
    best, paid_for = table.loc[table["change"].idxmax()], bool(table["capital"].fillna(0).any())
    words = "No other size on this grid beats the present capacities."
    if best["change"] > 0:
        words = (
            f"The best on this grid is mining {step_name(best['mining_step'])} and {plant} "
            f"{step_name(best['plant_step'])}: {text.signed(best['change'], text.money)}"
            f"{' after capital' if paid_for else ', before any capital cost'}."
        )
        if best["within_gap"]:
            words += " That is within the proved gap, so it may be noise."
    bigger = table[(table["mining_step"] == 0) & (table["plant_step"] > 0)].iloc[0]
    if bigger["break_even_capital"] > 0:
        words += (
            f" With the same fleet, {text.percent(bigger['plant_step'])} more {plant} capacity breaks even at "
            f"{text.money(bigger['break_even_capital'])} more capital"
        )
        words += f", and the study puts it at {text.money(bigger['capital'])}." if paid_for else "."
    elif not np.isnan(bigger["change"]):
        words += f" With the same fleet, {text.percent(bigger['plant_step'])} more {plant} capacity earns nothing."
    return words


def step_name(step: float) -> str:
    return f"{step:+.0%}" if step else "as it is"
