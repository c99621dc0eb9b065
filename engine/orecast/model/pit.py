"""What a pit holds."""

import numpy as np

from orecast.arrays import Flags, Floats
from orecast.model.economics import Economics

# The margins of Lamghari et al. (2014) over an even rate of mining and of milling.
MINING_MARGIN, PLANT_MARGIN = 1.20, 1.05


def pit_tonnes(economics: Economics, pit: Flags) -> tuple[float, Floats]:
    """Its rock, and the expected ore for each plant if each block goes where its margin is best."""
    blocks = np.flatnonzero(pit)
    tonnes, margins = economics.feed_tonnes(blocks), economics.margins(blocks, economics.optimised)
    goes_to = economics.cutoff_plant(margins.mean(axis=2, keepdims=True) if economics.planned else margins)
    ore = [(tonnes * (goes_to == plant).mean(axis=1)).sum() for plant in range(len(margins))]
    return float(economics.deposit.tonnes[blocks].sum()), np.array(ore)
