"""Cumulative NPV."""

from orecast.charts import style
from orecast.charts.style import Chart, Unit
from orecast.outcome.outcome import Outcome


def cumulative_npv(outcome: Outcome, baseline: Outcome | None = None, picked: int | None = None) -> Chart:
    npv, periods = outcome.cumulative_npv, outcome.periods
    unit = Unit.money(npv)
    traces = style.fan(npv, outcome.optimised, unit, style.VALUE, picked)
    capped = (outcome.discount[:, None] * outcome.capped_cash).cumsum(axis=0)
    if outcome.surplus.any() and not outcome.adaptive:
        traces.append(
            style.line("Mean, capped", style.mean(capped[:, outcome.in_sample]), unit, style.RISK, 1.5, "dash")
        )
    if baseline is not None and baseline is not outcome:
        traces.append(
            style.line(
                "Baseline", style.mean(baseline.cumulative_npv[:, baseline.in_sample]), unit, style.LIMIT, dash="dot"
            )
        )
        periods = max(periods, baseline.periods)
    return Chart(
        "NPV earned by the end of each period",
        style.by_period(traces, periods, "Cumulative NPV", unit, height=380),
        lambda: style.scenario_table("cumulative_npv", npv, outcome.optimised).assign(
            cumulative_capped_npv=capped.ravel()
        ),
    )
