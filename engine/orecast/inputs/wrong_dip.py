"""Recognise stored scenarios whose variogram was tilted about the wrong axis.

The first release turned the dip about the east axis and not about the azimuth, and took z to grow upward even where it
is a depth. Its records lack the key DIP_AXIS, which every later record with a dip has.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from orecast.arrays import Floats

DIP_AXIS = "dip_about"
WRONG_DIP = (
    "Wrong dip: an earlier Orecast made these scenarios with their variogram tilted the wrong way, so their grades "
    "do not run in the direction that was asked for. Make the scenarios again."
)


def has_wrong_dip(made: Mapping[str, Any], z_down: bool) -> bool:
    """Whether the ranges that were simulated differ from those in the record, in any direction."""
    if DIP_AXIS in made:
        return False
    try:
        variogram = made["variogram"]
        azimuth, dip = float(variogram["azimuth"]), float(variogram["dip"])
        ranges = np.array(variogram["ranges"], np.float64).reshape(3)
    except (KeyError, TypeError, ValueError, OverflowError):  # not simulated, or a record that someone has edited
        return False
    if not dip or not np.isfinite([azimuth, dip, *ranges]).all() or ranges.min() <= 0:
        return False

    strike = _turn(90 - azimuth, 0, 1)
    asked = strike @ _turn(-dip if z_down else dip, 1, 2)
    simulated = _turn(dip, 1, 2) @ strike
    # Each row is a simulated axis, as long as its range. Measured in the ranges asked for, they should be orthonormal.
    axes = (simulated * ranges).T @ asked / ranges
    return not np.allclose(axes @ axes.T, np.eye(3), rtol=0, atol=1e-6)


def _turn(degrees: float, start: int, toward: int) -> Floats:
    """The rotation that takes one axis toward another."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    matrix = np.eye(3)
    matrix[np.ix_([start, toward], [start, toward])] = [[cos, -sin], [sin, cos]]
    return matrix
