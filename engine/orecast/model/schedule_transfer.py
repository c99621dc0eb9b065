"""A schedule that was made for one study, in the terms of another."""

from dataclasses import replace

import numpy as np

from orecast import text
from orecast.errors import InputError
from orecast.inputs.study import ADAPTIVE, CUTOFF, WASTE, Study
from orecast.model.schedule import Schedule


def carry(schedule: Schedule, made_for: Study, study: Study) -> Schedule:
    """What was to be fed after the new last period is left out: unmined, or dumped if already mined."""
    periods, names = study.schedule.periods, made_for.destinations
    rows = schedule.rows(schedule.period < periods)
    if study.schedule.routing == ADAPTIVE or (
        made_for.schedule.routing == ADAPTIVE and study.schedule.routing == CUTOFF
    ):
        return replace(
            rows, destination=np.zeros_like(rows.destination), process_period=rows.period
        )  # only periods count
    if made_for.schedule.routing == ADAPTIVE and len(rows):
        raise InputError(
            "The schedule leaves the destinations to the plants, and this study fixes them. Solve it afresh."
        )
    if gone := [names[d] for d in np.unique(rows.destination) if names[d] not in study.destinations]:
        raise InputError(f"The schedule sends blocks to {text.listed(gone)}, which this study lacks. Solve it afresh.")
    number = np.array([study.destinations.index(name) if name in study.destinations else 0 for name in names])
    late = rows.process_period >= periods
    destination = np.where(late, study.destinations.index(WASTE) if late.any() else 0, number[rows.destination])
    return replace(rows, destination=destination, process_period=np.where(late, rows.period, rows.process_period))
