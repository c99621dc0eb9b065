"""Datamine's rotated models, whose coordinates are local and whose columns say how they are turned."""

import numpy as np

from orecast.arrays import Floats
from orecast.errors import InputError
from orecast.inputs.read_options import ReadOptions, option
from orecast.reading.files.sheet import Sheet
from orecast.reading.geometry.grid import fit_grid, turned

VERTICAL = 3  # as ROTAXIS counts the axes


def in_world(
    sheet: Sheet, values: dict[str, Floats], spare: dict[int, Floats], options: ReadOptions, notes: list[str]
) -> dict[str, Floats]:
    """The x, y and z in world coordinates if the user asks for the model's own rotation; otherwise nothing.

    Local coordinates are kept by default, because the schedule must go back into the model that they came from.
    """
    facts = {sheet.names[index].strip().lower(): column[0] for index, column in spare.items() if not np.ptp(column)}
    turns = [(facts.get(f"angle{n}", 0.0), facts.get(f"rotaxis{n}", VERTICAL)) for n in (1, 2, 3)]
    if any(angle and axis in (1, 2) for angle, axis in turns):
        raise InputError(
            f"The ANGLE and ROTAXIS columns of {sheet.name} tilt its grid, and Orecast does not read a dipping grid. "
            "Reblock the model to an upright grid, and export it again."
        )
    angle = float(sum(angle for angle, axis in turns if axis == VERTICAL))
    if not angle % 360:
        return {}
    xyz = np.column_stack([values[axis] for axis in "xyz"])
    origin = np.array([facts.get(f"{axis}0", 0.0) for axis in "xyz"])
    if fit_grid(xyz, None).rotation:  # it was exported in world coordinates
        return {}
    if options.rotation is not None and abs((options.rotation - angle + 180) % 360 - 180) < 1e-3:
        for role in ("ijk", "x0", "y0", "z0"):  # they describe the local grid
            values.pop(role, None)
        notes.append(f"The local coordinates of {sheet.name} were turned by {angle:g}° into world coordinates.")
        return dict(zip("xyz", np.round(origin + turned(xyz, -angle), 6).T, strict=True))
    if options.rotation is None:
        notes.append(
            f"ANGLE1 to ANGLE3 say that the model is turned {angle:g}° clockwise from north, but its local coordinates "
            "were kept and the angle is not used. So slope azimuths count from the grid's own y axis, and a topography "
            f"or drill holes must be in local coordinates too. For world coordinates, give "
            f"{option('rotation', f'{angle:g}')}."
        )
    return {}
