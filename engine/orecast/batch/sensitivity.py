"""The figures of a tornado and of a capacity grid. Both are changes in the objective, which the bound is on."""

import numpy as np
import pandas as pd

from orecast import text
from orecast.batch.designs import CAPACITY_FACTORS
from orecast.batch.running import Answer
from orecast.outcome.result import Result, within_gap


def _change(result: Result | None, base: Result | None) -> dict[str, float | bool]:
    if not (result and base and result.outcome and base.outcome):
        return {"change": np.nan, "capped_npv_change": np.nan, "gap": np.nan, "within_gap": False}
    capped = [float(outcome.capped_npv[outcome.in_sample].mean()) for outcome in (result.outcome, base.outcome)]
    return {
        "change": result.objective - base.objective,
        "capped_npv_change": capped[0] - capped[1],
        "gap": (result.bound or np.inf) - result.objective,
        "within_gap": result is not base and within_gap(result, base),
    }


def tornado_table(answers: list[Answer]) -> pd.DataFrame:
    """For `designs.tornado`: a row for each input and side."""
    labels = [dict(zip(("input", "side"), answer.case.label.rsplit(" ", 1), strict=True)) for answer in answers[1:]]
    return pd.DataFrame(
        [label | _change(answer.result, answers[0].result) for label, answer in zip(labels, answers[1:], strict=True)]
    )


def capacity_table(answers: list[Answer], mining: float, plant: float, capital: tuple[float, float]) -> pd.DataFrame:
    """For `designs.capacity_grid`, around these mean capacities. `capital` is $ per t a period of each."""
    factors = np.array([(m, p) for m in CAPACITY_FACTORS for p in CAPACITY_FACTORS])
    base = answers[int((factors == 1).all(axis=1).argmax())].result
    table = pd.DataFrame([_change(answer.result, base) for answer in answers])
    table.insert(0, "mining_capacity", factors[:, 0] * mining)
    table.insert(1, "plant_capacity", factors[:, 1] * plant)
    table["capital"] = (factors - 1) @ (capital[0] * mining, capital[1] * plant)
    table["net_change"] = table["change"] - table["capital"]
    # The true change lies between these, whatever the two solves left on the table.
    low, high = (
        table["net_change"] - (0 if base is None else (base.bound or np.inf) - base.objective),
        table["net_change"] + table["gap"],
    )
    table["within_gap"] = (low <= 0) & (high >= 0) & (factors != 1).any(axis=1)
    return table


def capacity_sentence(table: pd.DataFrame, plant: str) -> str:
    if table["net_change"].isna().all():
        return ""
    best = table.loc[table["net_change"].idxmax()]
    if best["net_change"] <= 0:
        return "No other size on this grid beats the present capacities."
    capital = " after capital" if table["capital"].any() else ", before any capital cost"
    sentence = (
        f"The best on this grid is mining at {text.tonnes(best['mining_capacity'])} and {plant} at "
        f"{text.tonnes(best['plant_capacity'])} a period: {text.signed(best['net_change'], text.money)}{capital}."
    )
    if best["within_gap"]:
        sentence += " That is within the proved gap, so it may be noise."
    return sentence
