"""One unit for every length of the holes, and one for each element."""

import numpy as np
import pandas as pd

from orecast import text
from orecast.arrays import Flags
from orecast.inputs.read_options import METRES, option
from orecast.inputs.table import CONVERTED, MASS_FRACTION
from orecast.reading.holes.tables import DEPTHS, GRADE, POSITION, Part
from orecast.reading.quantities.grade_units import FAR_ABOVE, grade_unit, slip_note, slips

FEWEST_COMPARED = 20  # values, among which one can be said to stand out


def in_one_length_unit(parts: list[Part], given: str | None, notes: list[str]) -> tuple[list[Part], str | None]:
    """The parts with every length in the unit of the coordinates, and that unit if anything states it."""
    of_plan = next((part.length_units["x"] for part in parts if "x" in part.length_units), None)
    stated = [unit for part in parts for unit in part.length_units.values()]
    unit = given or of_plan or next(iter(stated), None)
    if unit is None:
        return parts, None
    if not (given or of_plan) and "ft" in stated:
        notes.append(
            f"Some lengths are in ft, but x and y have no unit, and were taken as {unit}. To change that, give "
            f"{option('length_unit')}."
        )
    # The user's word overrules a unit in the name of x, and so wherever else that unit is named.
    scales = {name: 1.0 if name == of_plan else METRES[name] / METRES[unit] for name in METRES}
    if all(scales[name] == 1 for name in stated):
        return parts, unit

    def depth_unit(part: Part) -> str | None:
        return next((part.length_units[role] for role in DEPTHS if role in part.length_units.keys() & part.rows), None)

    bottoms = [_bottoms(part) * scales[name] for part in parts if (name := depth_unit(part))]
    converted = []
    for part in parts:
        of_depths = depth_unit(part) or _fitting_unit(part, bottoms, scales) or unit
        units = dict.fromkeys(DEPTHS, of_depths) | part.length_units
        changed = [role for role in (*POSITION, *DEPTHS) if role in part.rows and scales[units.get(role, unit)] != 1]
        if changed:
            notes.append(f"In the {part.kind}, {text.listed(changed)} went from {units[changed[0]]} to {unit}.")
        rows = part.rows.assign(**{role: part.rows[role] * scales[units[role]] for role in changed})
        converted.append(part._replace(rows=rows))
    return converted, unit


def _bottoms(part: Part) -> pd.Series:
    """By hole, the greatest depth that the part gives."""
    depths = [role for role in DEPTHS if role in part.rows]
    if not depths:
        return pd.Series(dtype=np.float64)
    deepest = part.rows.groupby("hole")[depths].max().max(axis=1)
    return deepest[deepest > 0]


def _fitting_unit(part: Part, bottoms: list[pd.Series], scales: dict[str, float]) -> str | None:
    """For depths with no unit, the one in which the holes are as long as the other tables say."""
    if not bottoms:
        return None
    ratios = (pd.concat(bottoms).groupby(level=0).max() / _bottoms(part)).dropna()
    if ratios.empty:
        return None
    return min(scales, key=lambda name: abs(np.log(ratios.median() / scales[name])))


def in_one_grade_unit(parts: list[Part]) -> tuple[list[Part], dict[str, str | None]]:
    """The parts with each element in the first unit that is stated for it, and those units."""
    units: dict[str, str | None] = {}
    converted = []
    for part in parts:
        rows = part.rows.copy()
        for element, unit in part.grade_units.items():
            first = units[element] = units.get(element) or unit
            if unit and first:
                rows[GRADE + element] *= MASS_FRACTION[unit] / MASS_FRACTION[first]
        converted.append(part._replace(rows=rows))
    return converted, units


def settle_grade(samples: pd.DataFrame, element: str, stated: str | None, confirmed: bool, notes: list[str]) -> str:
    """Blank an element's slips and convert it from ppb, in place. Return its unit."""

    def where(rows: Flags) -> str:
        return text.listed(samples["where"][rows].tolist(), 3)

    grade = samples[GRADE + element].to_numpy(np.float64, copy=True)
    if (slipped := slips(element, grade, stated)).any():
        notes.append(slip_note(element, grade, slipped, where))
        grade[slipped] = np.nan
    unit = grade_unit(element, grade, stated, False, notes, where=where, confirmed=confirmed)
    rising = np.sort(grade[grade > 0])
    if len(rising) >= FEWEST_COMPARED and rising[-1] > FAR_ABOVE * rising[-2]:
        notes.append(
            f"{element} is {rising[-1]:g} in {where(grade == rising[-1])}, but at most {rising[-2]:g} everywhere else. "
            "It was used as it stands, so correct it if it is a slip."
        )
    if unit in CONVERTED:
        notes.append(f"{element} is in {unit} in the holes, and was converted to {CONVERTED[unit]}.")
        grade *= MASS_FRACTION[unit] / MASS_FRACTION[CONVERTED[unit]]
    samples[GRADE + element] = grade
    return CONVERTED.get(unit, unit)
