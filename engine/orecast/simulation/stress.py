"""A stress test: one estimate times lognormal errors that have a mean of 1 and are alike in nearby blocks."""

from dataclasses import asdict

import numpy as np

from orecast import text
from orecast.arrays import Floats
from orecast.errors import InputError, suggest
from orecast.inputs.deposit import STRESS_TEST, Deposit
from orecast.inputs.simulation_options import SimulationOptions
from orecast.inputs.table import MASS_FRACTION
from orecast.reading.geometry.frame import frame_of
from orecast.simulation import fields
from orecast.simulation.scenario_deposit import CHECKED, Histogram, Made, check_room, new_deposit, simulated_variogram
from orecast.simulation.scores import grade_correlation
from orecast.simulation.variogram import DIRECTIONS, LAGS, Measured, Variogram
from orecast.tick import Tick

USUAL_ERROR, CLASS_ERRORS = 20.0, [10.0, 20.0, 40.0]  # %: round assumptions, not industry standards
LARGEST_ERROR = 2.0
USUAL_RANGE = 8  # blocks


def usual_variogram(model: Deposit) -> Variogram:
    step = np.abs(frame_of(model).grid.step)
    across, down = (float(f"{USUAL_RANGE * side:.3g}") for side in (step[:2].mean(), step[2]))
    return Variogram("spherical", 0.0, [across, across, down], 0.0)


def _errors(model: Deposit, estimate: Floats, options: SimulationOptions) -> tuple[Floats, str]:
    """Each block's standard deviation as a share of its grade, and how that was sized."""
    source = options.error_from or ("class" if options.class_errors else "percent")
    if source == "percent":
        error = USUAL_ERROR if options.error is None else options.error
        return np.full(model.blocks, error / 100), f"{error:g}% of each block's grade"
    if source not in model.attributes:
        raise InputError(
            f"The block model has no {source} column. Read it with --column {source}=NAME, or give one --error in "
            "percent."
        )
    column, values = model.attributes[source]
    if source == "class":
        errors, known = options.class_errors or CLASS_ERRORS, np.isin(values, (1, 2, 3))
        share = np.array(errors)[np.where(known, values, 3).astype(np.int64) - 1] / 100
        sizes = text.listed([f"{error:g}%" for error in errors])
        words = f"{sizes} for the measured, indicated and inferred blocks of '{column}'"
    else:
        known = values >= 0
        share = np.minimum(
            np.sqrt(np.where(known, values, values.max(initial=0))) / np.maximum(estimate, 1e-300), LARGEST_ERROR
        )
        words = f"the root of the variance in '{column}', up to {LARGEST_ERROR:.0%} of the grade"
    if not known.any():
        raise InputError(f"No value in '{column}' is a {source}. Name another column with --column {source}=NAME.")
    if not known.all():
        words += f" ({text.count(int((~known).sum()), 'block')} with none got the largest)"
    return share, words


def stress_test(model: Deposit, options: SimulationOptions, tick: Tick) -> Made:
    elements = options.elements or list(model.grades)
    for element in (element for element in elements if element not in model.grades):
        raise InputError(
            f"The block model has no estimate of '{element}'. {suggest(element, model.grades)} To simulate it, give "
            "--holes."
        )
    if options.error_from == "variance" and len(elements) > 1:
        raise InputError("A variance column is of one element. Name just that one.")
    check_room(model, len(elements), options.scenarios)
    estimates, variogram = (
        np.column_stack([model.grades[e].mean(axis=1) for e in elements]),
        usual_variogram(model).with_options(options),
    )
    share, sized = _errors(model, estimates[:, 0], options)
    order, spread = fields.visiting_order(options.seed, model.blocks), np.sqrt(np.log1p(share**2))
    framed = variogram.in_frame(model.z_down)
    path = fields.kriging_path(np.empty((0, 3)), model.xyz[order], framed, lambda what, done: tick(what, done / 2))
    mix = grade_correlation(estimates)

    grades, checked = {element: np.empty((model.blocks, options.scenarios)) for element in elements}, []
    for scenario in range(options.scenarios):
        tick(f"Simulating: scenario {scenario + 1}", 0.5 + scenario / options.scenarios / 2)
        noises = np.split(fields.noises(options.seed, scenario, mix, 2 * model.blocks), 2, axis=1)
        for element, estimate, smooth, rough in zip(elements, estimates.T, *noises, strict=True):
            field, error = fields.walk(path, np.empty(0), np.ascontiguousarray(smooth)), np.empty(model.blocks)
            error[order] = field + np.sqrt(variogram.nugget) * rough
            whole_rock = 1 / MASS_FRACTION[model.units[element]] if element in model.units else np.inf
            grades[element][:, scenario] = np.minimum(estimate * np.exp(spread * error - spread**2 / 2), whole_rock)
            if scenario < CHECKED:
                checked.append(field.astype(np.float32))

    ranges = " × ".join(f"{reach:g}" for reach in variogram.ranges) + f" {frame_of(model).unit}"
    notes = [f"The errors were assumed to have a standard deviation of {sized}, and a range of {ranges}."]
    notes += [
        f"The old scenarios of {e} were averaged into one estimate." for e in elements if model.grades[e].shape[1] > 1
    ]
    record = {"kind": STRESS_TEST, "model": model.name, "elements": elements, "seed": options.seed, "errors": sized}
    record |= {"variogram": asdict(variogram), "correlation": mix.round(3).tolist()}
    direction, lag = np.divmod(np.arange(len(DIRECTIONS) * LAGS), LAGS)
    reach = np.where(direction < len(DIRECTIONS) - 1, variogram.ranges[0], variogram.ranges[2])
    lags = Measured(direction, (lag + 1) * reach / USUAL_RANGE, 0.0 * lag, lag)
    histograms = {
        e: Histogram(estimates[:, i], np.ones(model.blocks), grades[e][:, :CHECKED].ravel())
        for i, e in enumerate(elements)
    }
    simulated = simulated_variogram(model.xyz[order], np.column_stack(checked), lags, variogram.nugget)
    return Made(new_deposit(model, grades, {}, record, notes), elements, variogram, None, simulated, histograms, [])
