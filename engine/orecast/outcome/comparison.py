"""Two plans on one deposit, in words and in blocks."""

import numpy as np
import pandas as pd

from orecast import text
from orecast.outcome.blocks import block_periods
from orecast.outcome.result import Result, within_gap
from orecast.outcome.risk import Paired, npv_name, unseen_by


def verdict(first: Result, second: Result, names: str) -> str:
    """Which has the higher capped NPV, scenario by scenario, each under its own inputs."""
    assert first.outcome is not None and second.outcome is not None
    seen, unseen = (
        slice(max(first.outcome.optimised, second.outcome.optimised)),
        unseen_by(first.outcome, second.outcome),
    )
    one, other = first.outcome.capped_npv, second.outcome.capped_npv
    npv = npv_name(first.outcome, second.outcome)
    if np.allclose(one, other, rtol=1e-9, atol=0):
        return f"{names[0]} and {names[1]} have the same {npv} in every scenario."
    if one[seen].mean() < other[seen].mean():
        one, other, names = other, one, names[::-1]
    paired = Paired.of(one[seen], other[seen])
    words = (
        f"{names[0]} beats {names[1]} in {paired.wins} of {text.count(paired.scenarios, 'scenario')}, by "
        f"{paired.written(text.money)} of {npv}."
    )
    if unseen:
        paired = Paired.of(one[unseen], other[unseen])
        words += f" Held out: {paired.wins} of {paired.scenarios}, by {paired.written(text.money)}."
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
    return (
        f"The mineable shape costs {text.money(cost)} ({text.percent(cost / (abs(result.free_objective) or 1), 1)}) "
        f"against a free plan worth {text.money(result.free_objective)}. The bound ignores width, so the proved gap "
        "includes most of that."
    )
