"""Mean NPV against its downside, for mines of several sizes."""

from typing import Any

import numpy as np
import pandas as pd

from orecast import text
from orecast.batch.mine_designs import DOWNSIDES, OWN, efficient
from orecast.charts import style
from orecast.charts.style import Chart, Unit
from orecast.outcome.value.context import Standing


def designs_chart(designs: dict[int, Standing], measure: str) -> Chart:
    """Each point's `customdata` is its key in `designs`. Safer is always to the right."""
    downside = DOWNSIDES[measure]
    best = efficient(list(designs.values()), downside)
    mean, low = (np.array([of(design) for design in designs.values()]) for of in (lambda d: d.mean_npv, downside.of))
    up, across = Unit.money(mean), Unit.money(low) if downside.is_money else Unit(0.01, "%", "")

    def points(name: str, chosen: list[Standing], mode: str, **marker: Any) -> dict[str, Any]:
        return {
            "type": "scatter",
            "name": name,
            "mode": mode,
            "x": [downside.of(design) / across.divisor for design in chosen],
            "y": [design.mean_npv / up.divisor for design in chosen],
            "customdata": [next(key for key, other in designs.items() if other is design) for design in chosen],
            "text": [style.label(design.name.replace(" of the price", "")) for design in chosen],
            "textposition": "top right",  # the frontier falls to the right, so its line is never there
            "cliponaxis": False,
            "hovertext": [
                style.label(
                    f"{design.name}: NPV {text.money(design.mean_npv)}; {measure.lower()} {downside.written(design)}; "
                    f"capital {text.money(design.capital)}; life {design.life}"
                )
                for design in chosen
            ],
            "hovertemplate": "%{hovertext}<extra></extra>",
            "marker": {"size": 13} | marker,
            "line": {"color": style.VALUE, "width": 1.5},
        }

    beaten = [design for design in designs.values() if design not in best]
    own = [design for design in designs.values() if design.name == OWN]
    traces = [
        points("Frontier", best, "lines+markers+text", color=style.VALUE),
        points("Beaten on both", beaten, "markers", color=style.faded(style.VALUE, 0.28)),
        points(OWN, own, "markers", color=style.PICKED, symbol="circle-open", size=22, line={"width": 2}),
    ]
    x_range = style.span(low / across.divisor, *((0.05, 0.25) if downside.is_money else (0.25, 0.05)))
    axes = (
        {"title": f"{measure} ({across.label})", "range": x_range if downside.is_money else x_range and x_range[::-1]},
        {"title": f"Mean NPV ({up.label})", "range": style.span(mean / up.divisor, 0.08, 0.14)},
    )
    return Chart(
        "Mine designs: value against safety",
        style.figure([trace for trace in traces if trace["x"]], *axes, height=400, showlegend=True),
        lambda: pd.DataFrame([design.model_dump(exclude={"cumulative_npv"}) for design in designs.values()]),
    )
