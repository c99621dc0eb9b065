"""How mineable a schedule's shape is."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from orecast import text
from orecast.model.economics import Economics
from orecast.model.mineable.width import Room
from orecast.model.schedule import Schedule


class Scatter(NamedTuple):
    """By period."""

    rock: list[float]
    working_areas: list[int]
    narrow_tonnes: list[float]  # in areas narrower than the mining width
    benches_sunk: list[float]  # the most that the ground drops at any one spot

    def summary(self) -> dict[str, float]:
        return {
            "mean_working_areas": sum(self.working_areas) / max(int(np.count_nonzero(self.rock)), 1),
            "narrow_tonnes": sum(self.narrow_tonnes),
            "narrow_share": sum(self.narrow_tonnes) / (sum(self.rock) or 1),
            "most_benches_sunk": max(self.benches_sunk),
        }

    def sentence(self) -> str:
        areas, narrow, share, benches = self.summary().values()
        return (
            f"Separate working areas in a period: {areas:.1f} on average. In areas narrower than the mining width: "
            f"{text.tonnes(narrow)}, or {text.percent(share, 1)} of the rock. "
            f"Benches sunk in a period: up to {benches:.3g}."
        )

    def table(self) -> pd.DataFrame:
        return pd.DataFrame({"period": np.arange(1, len(self.rock) + 1)} | self._asdict())


def scatter_of(economics: Economics, schedule: Schedule) -> Scatter:
    deposit, periods = economics.deposit, economics.periods
    found = Scatter([0.0] * periods, [0] * periods, [0.0] * periods, [0.0] * periods)
    if not len(schedule):
        return found
    room = Room.of(deposit, schedule.block, economics.study.mining.width)
    tonnes, (i, j, _) = deposit.tonnes[schedule.block] * schedule.fraction, deposit.cell[schedule.block].T
    column = i.astype(np.int64) * (j.max() + 1) + j
    for period in np.unique(schedule.period).tolist():
        now = schedule.period == period
        found.rock[period] = float(tonnes[now].sum())
        found.working_areas[period] = room.pieces(now)
        found.narrow_tonnes[period] = float(tonnes[room.narrow(now)].sum())
        found.benches_sunk[period] = round(float(np.bincount(column[now], schedule.fraction[now]).max()), 6)
    return found
