"""The headline NPV: how it builds up, and how widely it may fall."""

import numpy as np
import pandas as pd

from orecast import text
from orecast.arrays import Floats, Ints
from orecast.charts import style
from orecast.charts.style import Chart, Trace, Unit
from orecast.outcome.outcome import Outcome
from orecast.outcome.value.context import Standing
from orecast.outcome.value.worth import Spread, headline_flow, scenario_flow

BINS = 30


def from_period(first: int, traces: list[Trace]) -> list[Trace]:
    """Traces that were drawn from period 1, moved to start earlier."""
    return [trace | {"x": trace["x"] + (first - 1)} for trace in traces]


def cumulative_npv(outcome: Outcome, baseline: Standing | None = None, picked: int | None = None) -> Chart:
    """From the first dollar of capital. Thin lines are the grade scenarios; with a market, the band has prices too."""
    flow, by_scenario = headline_flow(outcome), scenario_flow(outcome).cumulative_npv
    npv, first, last = flow.cumulative_npv, int(flow.period[0]), int(flow.period[-1])
    unit = Unit.money(npv)
    traces = style.fan(by_scenario, outcome.optimised, unit, style.VALUE, picked, cases=npv)
    traces = from_period(first, traces)
    if baseline is not None:
        period, mean = np.array(baseline.cumulative_npv).T
        traces += from_period(int(period[0]), [style.line("Baseline", mean, unit, style.LIMIT, dash="dot")])
        first, last = min(first, int(period[0])), max(last, int(period[-1]))
    after = ", after capital and tax" if outcome.finance else ""
    return Chart(
        f"Cumulative NPV{after}",
        style.by_period(traces, last, "NPV", unit, first=first, height=style.FRONT_HEIGHT),
        lambda: _cumulative_table(outcome, flow.period, npv),
    )


def _cumulative_table(outcome: Outcome, period: Ints, npv: Floats) -> pd.DataFrame:
    if outcome.finance is None and outcome.path_cash is None:
        capped = scenario_flow(outcome).cumulative_npv.ravel()
        table = style.scenario_table("cumulative_npv", outcome.cumulative_npv, outcome.optimised)
        return table.assign(cumulative_capped_npv=capped)
    step, case = np.indices(npv.shape).reshape(2, -1)
    name = "scenario" if outcome.path_cash is None else "path"
    return pd.DataFrame({"period": period[step], name: case + 1, "cumulative_npv": npv.ravel()})


def npv_distribution(outcome: Outcome) -> Chart:
    npv = headline_flow(outcome).npv
    unit, spread = Unit.money(npv), Spread.of(npv)
    # The bins meet at 0, so that each is all loss or all gain.
    width = float(np.ptp(npv)) / min(BINS, max(len(npv) // 3, 2)) or abs(float(npv[0])) / BINS or 1.0
    bins, counts = np.unique(np.floor(npv / width), return_counts=True)
    middle, chance = (bins + 0.5) * width / unit.divisor, 100 * counts / len(npv)
    hover = f"About {unit.hover.replace('{y', '{x')}: %{{y:.1f}}%<extra></extra>"
    traces = [
        {"type": "bar", "name": name, "x": middle[side], "y": chance[side], "marker": {"color": colour}}
        | {"width": 0.92 * width / unit.divisor, "hovertemplate": hover}
        for name, side, colour in (("Loss", bins < 0, style.RISK), ("Gain", bins >= 0, style.VALUE))
        if side.any()
    ]
    marks = {"P10": spread.p10_npv, "Mean": spread.mean_npv, "P90": spread.p90_npv}
    lines = [
        {"type": "line", "x0": value / unit.divisor, "x1": value / unit.divisor, "yref": "paper", "y0": 0, "y1": 1}
        | {"name": f"{name} {style.label(text.money(value))}", "showlegend": True}
        | {"line": {"color": style.LIMIT, "width": 1.5, "dash": "solid" if name == "Mean" else "dash"}}
        for name, value in marks.items()
    ]
    cases = "scenarios" if outcome.path_cash is None else "price paths"
    axes = {"title": f"NPV ({unit.label})"}, {"title": f"Share of the {cases} (%)"}
    return Chart(
        "How the NPV may turn out",
        style.figure([trace | {"showlegend": False} for trace in traces], *axes, shapes=lines, showlegend=True),
        lambda: pd.DataFrame({"case": np.arange(1, len(npv) + 1), "npv": npv}),
    )
