"""What each pushback holds."""

import numpy as np
import pandas as pd

from orecast.arrays import Ints
from orecast.design.shells import by_scenario, grouped
from orecast.model.economics import Economics


def pushback_table(economics: Economics, phase: Ints) -> pd.DataFrame:
    """Means over the scenarios optimised on. Ore is what has a margin at some plant, as it would be fed."""
    blocks, count = np.flatnonzero(phase), int(phase.max())
    each = by_scenario(economics, blocks)
    ore, total = each.tonnes[..., 1:].sum(axis=2), grouped(each, phase[blocks] - 1, count).tonnes.mean(axis=1)
    rock, fed = total[:, 0], total[:, 1:].sum(axis=1)
    some = np.where(fed > 0, fed, np.nan)
    table = {"Phase": np.arange(1, count + 1), "Rock (Mt)": rock / 1e6, "Ore (Mt)": fed / 1e6}
    for element in economics.study.elements:
        content = (ore * economics.grade(element, blocks, economics.optimised)).mean(axis=1)
        title = f"{element.capitalize()} grade ({economics.units.get(element, 'as given')})"
        table[title] = np.bincount(phase[blocks] - 1, content, count) / some
    return pd.DataFrame(table | {"Strip ratio": np.maximum(rock - fed, 0) / some})
