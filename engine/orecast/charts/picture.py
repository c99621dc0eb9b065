"""A run's coarse picture of its pit, from above and in section."""

import numpy as np
import pandas as pd

from orecast.charts import style
from orecast.charts.deposit import in_order
from orecast.charts.style import Chart
from orecast.outcome.picture import Picture


def pit_picture(picture: Picture, life: int) -> Chart:
    (dx, dy, dz), traces = picture.cell_size, []
    for rows, step, axis in ((picture.plan, dy, ""), (picture.section, dz, "2")):
        periods = np.where(np.array(rows) > 0, np.array(rows) - 1.0, np.nan)
        place = {"x0": dx / 2, "dx": dx, "y0": step / 2, "dy": step, "xaxis": f"x{axis}", "yaxis": f"y{axis}"}
        traces.append({"type": "heatmap", "z": periods, "coloraxis": "coloraxis", "hoverinfo": "skip"} | place)
    bare = {"showgrid": False, "zeroline": False, "constrain": "domain"}
    second = {
        "xaxis2": bare | {"domain": [0.52, 1], "anchor": "y2", "title": {"text": "In section (m)"}, "automargin": True},
        "yaxis2": bare | {"anchor": "x2", "scaleanchor": "x2"},
    }
    figure = style.figure(
        traces,
        bare | {"title": "From above (m)", "domain": [0, 0.44]},
        bare | {"title": "", "scaleanchor": "x"},
        height=260,
        coloraxis=in_order("Period mined", np.zeros(1), max(life, 1)).style(),
        **second,
    )
    return Chart("The pit, period by period", figure, lambda: pd.DataFrame(picture.plan))
