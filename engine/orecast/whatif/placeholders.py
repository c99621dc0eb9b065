"""Round guesses for capital, tax and price risk, for a study that has none yet."""

from typing import Any

import numpy as np

from orecast.inputs.study import Study
from orecast.inputs.study_file import change_study

FLEET_CAPITAL, PLANT_CAPITAL = 3.0, 35.0  # $ for each tonne a period
FINANCE = {"build_periods": 2, "tax_rate": 0.3}
VOLATILITY, REVERSION = 0.2, 0.15


def with_finance(study: Study, wanted: bool) -> Study:
    """Capital that the study has already is kept. Without `[finance]`, none is counted, so it goes too."""
    changes: dict[str, Any] = {} if wanted and study.finance else {"finance": FINANCE if wanted else None}
    for key, owner in study.built.items():
        rate = FLEET_CAPITAL if owner is study.mining else PLANT_CAPITAL
        if not wanted:
            changes[f"{key}.capital"] = None
        elif owner.capital is None and (size := float(np.max(owner.capacity or 0))):
            changes[f"{key}.capital"] = {"cost": float(f"{rate * size:.2g}"), "at": size}
    return change_study(study, changes)


def with_market(study: Study, wanted: bool) -> Study:
    changes: dict[str, Any] = {"market": {} if wanted else None}
    for element, metal in study.metals.items():
        if not wanted:
            changes |= {f"metals.{element}.{key}": None for key in ("deck", "volatility", "reversion")}
        elif metal.volatility is None:
            changes |= {f"metals.{element}.volatility": VOLATILITY, f"metals.{element}.reversion": REVERSION}
    return change_study(study, changes)
