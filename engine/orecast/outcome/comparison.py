"""Two plans on one deposit, in words and in blocks."""

import numpy as np
import pandas as pd

from orecast import text
from orecast.outcome.blocks import block_periods
from orecast.outcome.outcome import Outcome
from orecast.outcome.result import Result, within_gap
from orecast.outcome.risk import Paired, unseen_by
from orecast.outcome.value.worth import scenario_flow


def better_first(first: Result, second: Result, names: str) -> tuple[Outcome, Outcome, str]:
    """The two outcomes and their letters, by mean NPV in the scenarios that either was optimised on."""
    assert first.outcome is not None and second.outcome is not None
    seen = slice(max(first.outcome.optimised, second.outcome.optimised))
    if scenario_flow(first.outcome).npv[seen].mean() < scenario_flow(second.outcome).npv[seen].mean():
        return second.outcome, first.outcome, names[::-1]
    return first.outcome, second.outcome, names


def verdict(first: Result, second: Result, names: str) -> str:
    """Which has the higher NPV, scenario by scenario, each under its own inputs and at its expected prices."""
    better, poorer, names = better_first(first, second, names)
    seen, unseen = slice(max(better.optimised, poorer.optimised)), unseen_by(better, poorer)
    one, other = scenario_flow(better).npv, scenario_flow(poorer).npv
    if np.allclose(one, other, rtol=1e-9, atol=0):
        return f"{min(names)} and {max(names)} have the same NPV in every scenario."
    paired = Paired.of(one[seen], other[seen])
    words = (
        f"{names[0]} beats {names[1]} in {paired.wins} of {text.count(paired.scenarios, 'scenario')}, by "
        f"{paired.written(text.money)} of NPV."
    )
    if unseen:
        paired = Paired.of(one[unseen], other[unseen])
        words += f" In unseen scenarios: {paired.wins} of {paired.scenarios}, by {paired.written(text.money)}."
    if (better.finance is None) != (poorer.finance is None):
        words += " Only one of them is after capital and tax."
    proved = first.bound is not None and second.bound is not None
    if proved and within_gap(first, second):
        words += " Their objectives differ by less than the proved gap."
    return words


def moved_blocks(first: Result, second: Result, names: str) -> pd.DataFrame:
    """The blocks whose period differs; no period is not mined."""
    assert first.deposit is not None
    periods = [block_periods(first.deposit, result.schedule) for result in (first, second)]
    table = pd.DataFrame(first.deposit.xyz, columns=["x", "y", "z"]).assign(tonnes=first.deposit.tonnes)
    table = table.assign(
        **{f"period_{name}": pd.array(period, "Int64") for name, period in zip(names, periods, strict=True)}
    )
    return table[np.nan_to_num(periods[0]) != np.nan_to_num(periods[1])]


def price_of_shape(result: Result) -> str:
    """What a phased plan gives up against the bound on every schedule, however scattered."""
    words = f"NPV less penalties is {text.money(result.objective)}"
    if result.bound is not None:
        words += f", and no schedule of these phases can beat {text.money(result.bound)}"
    if result.block_bound is None:
        return f"{words}."
    price = max(result.block_bound - result.objective, 0)
    return (
        f"{words}. Block by block the bound is {text.money(result.block_bound)}, so this mineable shape costs at most "
        f"{text.money(price)} ({text.percent(price / (abs(result.block_bound) or 1), 1)})."
    )


def shape_sentence(result: Result) -> str | None:
    """What a plan's shape costs; None for a plan that has none."""
    if result.phase is not None:
        return f"Mined by bench and phase. {price_of_shape(result)}"
    if result.free_objective is None:
        return None
    cost = result.free_objective - result.objective
    if cost <= 0:
        return "The mineable shape costs nothing: no better plan was found without it."
    before = " before tax" if result.study and result.study.finance else ""
    share = text.percent(cost / (abs(result.free_objective) or 1), 1)
    return (
        f"The mineable shape costs {text.money(cost)}{before}, or {share} of what a free plan earns. The bound covers "
        "the limit on sinking but not the width, so what the width costs is part of the proved gap."
    )
