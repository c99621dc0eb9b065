"""Value against risk, and against the number of scenarios."""

from typing import Any

import numpy as np
import pandas as pd

from orecast import text
from orecast.arrays import Floats
from orecast.batch.running import Answer
from orecast.charts import style
from orecast.charts.style import Chart, Unit
from orecast.outcome.outcome import Outcome
from orecast.outcome.risk import VALUES, Risk, cost_of_halving, dominated, exposure, unseen_by


def _solved(answers: list[Answer]) -> dict[int, Outcome]:
    return {
        index: answer.result.outcome for index, answer in enumerate(answers) if answer.result and answer.result.outcome
    }


def _risk_unit(risk: Risk, values: Floats) -> Unit:
    return Unit.tonnes(values) if risk.in_tonnes else Unit.plain("%")


def halving_sentence(answers: list[Answer], value: str, risk: Risk, held_out: bool) -> str:
    outcomes = [outcome for index, outcome in _solved(answers).items() if not answers[index].case.averaged]
    if not outcomes:
        return ""
    among = (outcomes[0].held_out if held_out else None) or outcomes[0].in_sample
    y, x = (np.array([measure(outcome, among) for outcome in outcomes]) for measure in (VALUES[value], risk.of))
    noun = risk.title.format(exposure(outcomes[0])[0]).lower().removeprefix("expected ")
    return cost_of_halving(y, x, noun)


def frontier_chart(answers: list[Answer], value: str, risk: Risk, held_out: bool) -> Chart:
    """Each point's `customdata` is its index in `answers`. The first is the study's own penalty."""
    solved = _solved(answers)
    index, some = np.array(list(solved)), next(iter(solved.values()))
    among = (some.held_out if held_out else None) or some.in_sample
    y, x = (np.array([measure(outcome, among) for outcome in solved.values()]) for measure in (VALUES[value], risk.of))
    averaged = np.array([answers[i].case.averaged for i in index])
    beaten = np.zeros(len(index), np.bool_)
    beaten[~averaged] = dominated(y[~averaged], x[~averaged])
    across, up, title = _risk_unit(risk, x), Unit.money(y), risk.title.format(exposure(some)[0])
    labels = [answers[i].case.label for i in index]
    gaps = [result.gap if (result := answers[i].result) else None for i in index]

    # A plan that is beaten on both counts may lie far out, and must not squeeze the choices into a corner.
    framed = ~beaten & ~averaged | ~dominated(y, x) | (index == 0)
    spots = np.column_stack([x / (np.ptp(x[framed]) or 1), y / (np.ptp(y[framed]) or 1)])
    # A label would cover that of an earlier point.
    crowded = [(np.abs(spots[:i] - spots[i]) < (0.06, 0.04)).all(axis=1)[~beaten[:i]].any() for i in range(len(index))]

    def points(name: str, chosen: Any, mode: str, **marker: Any) -> dict[str, Any]:
        order = np.flatnonzero(chosen)[np.argsort(x[chosen])]
        return {
            "type": "scatter",
            "name": name,
            "mode": mode,
            "x": (x[order] / across.divisor).tolist(),
            "y": (y[order] / up.divisor).tolist(),
            "customdata": index[order].tolist(),
            "text": ["" if crowded[i] else style.label(labels[i].split(" ", 1)[-1]) for i in order],
            "hovertext": [style.label(f"{labels[i]}; proved gap {text.gap(gaps[i])}") for i in order],
            "textposition": "bottom right",  # the frontier rises to the right, so its line is never there
            "marker": {"size": 13} | marker,
            "line": {"color": style.VALUE, "width": 1.5},
            "hovertemplate": (
                f"%{{hovertext}}<br>{value}: {up.hover}<br>{title}: {across.hover.replace('{y', '{x')}<extra></extra>"
            ),
        }

    traces = [
        points("Frontier", ~beaten & ~averaged, "lines+markers+text", color=style.VALUE),
        points("Beaten on both", beaten, "markers", color=style.faded(style.VALUE, 0.28)),
        points("Average grades", averaged, "markers", color=style.LIMIT, symbol="diamond", size=15),
        points(
            "Your penalty", index == 0, "markers", color=style.PICKED, symbol="circle-open", size=22, line={"width": 2}
        ),
    ]
    axes = (
        {"title": f"{title} ({across.label})", "range": style.span(x[framed] / across.divisor, 0.05, 0.15)},
        {"title": f"{value} ({up.label})", "range": style.span(y[framed] / up.divisor, 0.1, 0.1)},
    )
    return Chart(
        f"Value against risk, {'optimised' if among == some.in_sample else 'held-out'} scenarios",
        style.figure([trace for trace in traces if trace["x"]], *axes, height=430, showlegend=True),
        lambda: pd.DataFrame({"case": labels, value: y, title: x, "dominated": beaten, "gap": gaps}),
    )


def scenario_charts(answers: list[Answer], value: str, risk: Risk) -> list[Chart]:
    """In sample, and on the scenarios that even the largest case holds out."""
    outcomes = list(_solved(answers).values())
    largest = max(answer.case.changes["schedule.scenarios"] for answer in answers)
    unseen, counts = (
        slice(largest, (unseen_by(*outcomes) or slice(0)).stop),
        [outcome.optimised for outcome in outcomes],
    )

    def chart(title: str, measure: Any, unit_of: Any, colour: str) -> Chart:
        inside = np.array([measure(outcome, outcome.in_sample) for outcome in outcomes])
        outside = np.array([measure(outcome, unseen) for outcome in outcomes])
        unit = unit_of(np.append(inside, outside))
        shown = {
            "x": counts,
            "mode": "lines+markers",
            "hovertemplate": f"Optimised on %{{x}}: {unit.hover}<extra></extra>",
        }
        traces = [
            style.line("On its own scenarios", inside, unit, colour) | shown,
            style.line(f"On the last {unseen.stop - unseen.start}, held out", outside, unit, style.HELD_OUT, dash="dot")
            | shown,
        ]
        x = {"title": "Scenarios optimised on", "type": "log", "tickvals": counts}
        return Chart(
            title,
            style.figure(traces, x, {"title": f"{title} ({unit.label})"}),
            lambda: pd.DataFrame({"scenarios": counts, "in_sample": inside, "held_out": outside}),
        )

    return [
        chart(value, VALUES[value], Unit.money, style.VALUE),
        chart(
            risk.title.format(exposure(outcomes[0])[0]), risk.of, lambda values: _risk_unit(risk, values), style.RISK
        ),
    ]
