"""Conditional simulation from drill holes: first the data and their variogram, then the scenarios."""

import itertools
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from orecast import text
from orecast.arrays import Flags, Floats
from orecast.errors import InputError
from orecast.inputs.deposit import CONDITIONAL, Deposit
from orecast.inputs.read_options import ReadOptions, option
from orecast.inputs.simulation_options import SimulationOptions
from orecast.reading.geometry.frame import frame_of
from orecast.reading.geometry.grid import turned
from orecast.reading.holes import GRADE, Holes
from orecast.simulation import fields
from orecast.simulation.composites import ASSAYED, composites
from orecast.simulation.findings import Finding, note
from orecast.simulation.ground import grid_around, usual_block_size
from orecast.simulation.hole_checks import checked
from orecast.simulation.likelihood import most_likely
from orecast.simulation.scenario_deposit import (
    A_GRID,
    CHECKED,
    CHECKED_NODES,
    Histogram,
    Made,
    check_room,
    new_deposit,
    simulated_variogram,
)
from orecast.simulation.scores import Transform, decluster, grade_correlation, normal_scores, spacing
from orecast.simulation.variogram import Measured, Variogram, fit, measure
from orecast.tick import Tick

FEWEST_SAMPLES = 20
TREND = 2.0  # sills
REACH = 2  # hole spacings
MOST_NODES, MOST_POINTS = 1_000_000, 4  # in all, and along each side of a block


@dataclass(frozen=True, eq=False)
class Prepared:
    holes: Holes
    model: Deposit
    options: SimulationOptions  # with the composite length and the cell that were used
    xyz: Floats
    flat: bool  # the samples have no heights, and stand for every bench
    grades: Floats  # (samples, elements), with NaN where there is none
    weight: Floats  # the same shape
    scores: Floats
    transforms: list[Transform]
    measured: Measured
    variogram: Variogram
    findings: list[Finding]
    notes: list[str]
    correlation: Floats  # (elements, elements), of what was assayed


def prepare(
    holes: Holes, model: Deposit | None, reading: ReadOptions, options: SimulationOptions, tick: Tick
) -> Prepared:
    """Desurvey, composite, decluster, transform, and fit a variogram. Without a model, make a grid."""
    tick("Compositing", 0.1)
    notes, findings, zero = list(holes.notes), list[Finding](), options.unsampled == "zero"
    holes = checked(holes, model, findings)
    size = reading.block_size if model is None else np.abs(frame_of(model).grid.step).tolist()
    if size is None:
        rough = _extent_of(holes)
        size = usual_block_size(rough, spacing(rough))
    length = options.composite or size[2]
    samples = composites(holes, length, zero, findings, options.dip_sign)
    flat = "z" not in samples
    if flat:
        samples["z"] = size[2] / 2 if model is None else model.xyz[0, 2]
    if model is None:
        if holes.metres is None:
            notes.append(
                f"The holes' lengths were taken as metres. If they are feet, give {option('length_unit', 'ft')}."
            )
        collars = holes.tables["collars"][["x", "y", "z"]].dropna().to_numpy() if "collars" in holes.tables else None
        model = grid_around(_points(samples, 0.0), collars, size, holes.metres or 1.0, reading, notes)
    else:
        samples = _near_the_model(samples, model, findings)

    tick("Declustering", 0.3)
    xyz, grades = _points(samples, 0.0), samples[[GRADE + element for element in holes.units]].to_numpy()
    apart = spacing(xyz)
    cell, (weight, scores), transforms = options.cell or float(f"{apart:.3g}"), np.full((2, *grades.shape), np.nan), []
    for index, element in enumerate(holes.units):
        known = ~np.isnan(grades[:, index])
        if known.sum() < FEWEST_SAMPLES or not np.ptp(grades[known, index]):
            raise InputError(
                f"There are {known.sum()} composites of {element} at the model, and a simulation needs at least "
                f"{FEWEST_SAMPLES} that are not all equal. Use shorter composites, or make a stress test of an "
                "estimate."
            )
        weight[known, index] = decluster(xyz[known], np.array([cell, cell, 2 * length]))
        scores[known, index], transform = normal_scores(xyz[known], grades[known, index], weight[known, index])
        transforms.append(transform)
    tick("Measuring the variogram", 0.5)
    measured = measure(xyz, scores, apart, length)
    if len(measured.lag) < 5 and not options.ranges:
        raise InputError("There are too few pairs of samples to fit a variogram. Give its --ranges and --nugget.")
    if (measured.gamma[measured.pairs > 100] > TREND).any():
        notes.append(
            "The measured variogram rises far above its sill, so the grades have a trend. The scenarios follow it "
            "near the holes, but not away from them. If the deposit has distinct domains, simulate each on its own."
        )
    tick("Fitting the variogram", 0.9)
    upright = xyz * (1, 1, -1) if model.z_down and options.dip else xyz
    variogram = most_likely(fit(measured, options, apart), upright, scores, options, tick)
    used = options.model_copy(update={"composite": length, "cell": cell})
    return Prepared(
        holes,
        model,
        used,
        xyz,
        flat,
        grades,
        weight,
        scores,
        transforms,
        measured,
        variogram,
        findings,
        notes,
        grade_correlation(samples[[ASSAYED + element for element in holes.units]].to_numpy()),
    )


def _extent_of(holes: Holes) -> Floats:
    """Points that span the drilling: the samples, or the collars and as far below them as the holes are long."""
    if "composites" in holes.tables:
        return _points(holes.tables["composites"].dropna(subset=["x", "y"]).fillna(0), 0.0)
    collars = _points(holes.tables["collars"].dropna(subset=["x", "y", "z"]), 0.0)
    return np.vstack([collars, collars - (0, 0, np.nan_to_num(holes.tables["assays"]["to"].max()))])


def _points(samples: pd.DataFrame, level: float) -> Floats:
    if not len(samples):
        raise InputError("No sample has both a position and a grade. Check the drill holes' columns.")
    return samples.assign(z=samples.get("z", level))[["x", "y", "z"]].to_numpy(np.float64)


def _near_the_model(samples: pd.DataFrame, model: Deposit, findings: list[Finding]) -> pd.DataFrame:
    """Samples a few blocks outside still inform its edge. Those further off would bias its histogram."""
    cells = frame_of(model).grid.position(_points(samples, 0.0))
    distance = KDTree(model.cell, balanced_tree=False).query(cells, p=np.inf)[0]
    if not (distance <= 0.501).any():
        extents = [
            text.listed([f"{a:,.0f} to {b:,.0f}" for a, b in zip(p.min(axis=0), p.max(axis=0), strict=True)])
            for p in (_points(samples, 0.0), model.xyz)
        ]
        raise InputError(
            f"Every hole misses the model. In x, y and z the samples span {extents[0]}, and the blocks {extents[1]}. "
            "Give both in the same coordinates."
        )
    named = samples["hole"].where(samples["hole"] != "", samples["where"])
    missed = ~named.isin(named[distance <= 0.501])
    note(
        findings,
        "Holes that miss the model",
        "used only within three blocks of it",
        samples[missed & ~named.duplicated()],
    )
    return samples[distance <= 3.5]


def _nodes(model: Deposit, blocks: np.ndarray, flat: bool) -> Floats:
    """(blocks, points, 3), evenly spread in each block."""
    step = frame_of(model).grid.step
    across = int(np.clip((MOST_NODES / len(blocks)) ** (1 / (2 if flat else 3)), 1, MOST_POINTS))
    counts = (across, across, 1 if flat else across)
    inside = np.array(list(itertools.product(*((np.arange(n) + 0.5) / n - 0.5 for n in counts)))) * step
    return model.xyz[blocks, None] + turned(inside, -model.rotation)


def _within_reach(data: Prepared, centres: Floats, variogram: Variogram) -> Flags:
    """Further out, a simulation would scatter ore of average grade through rock that nobody has drilled."""
    sides = turned(np.diag(frame_of(data.model).grid.step), -data.model.rotation)
    near = np.ones(len(centres), np.bool_)
    furthest = REACH * spacing(data.xyz)
    for scaled in (variogram.in_ranges, lambda xyz: xyz / furthest):
        reach = 1 + np.linalg.norm(scaled(sides)) / 2
        near &= KDTree(scaled(data.xyz)).query(scaled(centres), distance_upper_bound=reach)[0] <= reach
    return near


def simulate(data: Prepared, options: SimulationOptions, tick: Tick) -> Made:
    """`options` give the scenarios and the seed, and may override the fitted variogram."""
    model, elements, variogram = data.model, list(data.holes.units), data.variogram.with_options(options)
    check_room(model, len(elements), options.scenarios)
    centres = np.column_stack([model.xyz[:, :2], np.full(model.blocks, data.xyz[0, 2])]) if data.flat else model.xyz
    framed = variogram.in_frame(model.z_down)
    blocks = np.flatnonzero(_within_reach(data, centres, framed))
    notes = [*data.notes, *map(str, data.findings)]
    if len(blocks) < model.blocks:
        notes.append(
            f"{text.count(model.blocks - len(blocks), 'block')} lie further from every sample than the variogram's "
            f"range, or than {REACH} hole spacings. "
            "Nothing is known of them, so they were left barren."
        )
    columns, place = (blocks, np.arange(len(blocks)))
    if data.flat:
        _, first, place = np.unique(model.cell[blocks, :2], axis=0, return_index=True, return_inverse=True)
        columns = blocks[first]
    nodes = _nodes(model, columns, data.flat)
    order = fields.visiting_order(options.seed, nodes.size // 3)
    owner, nodes = order // nodes.shape[1], nodes.reshape(-1, 3)[order]
    if data.flat:
        nodes[:, 2] = data.xyz[0, 2]

    mix, random = data.correlation, np.random.default_rng(options.seed)
    grades = {element: np.zeros((model.blocks, options.scenarios)) for element in elements}
    histograms, first_fields, path, pattern = {}, [], None, None
    for index, element in enumerate(elements):

        def step(description: str, done: float, before: int = index) -> None:
            tick(description, (before + 0.6 * done) / len(elements))

        known, transform = ~np.isnan(data.scores[:, index]), data.transforms[index]
        if path is None or pattern != known.tobytes():
            path, pattern = fields.kriging_path(data.xyz[known], nodes, framed, step), known.tobytes()
        to_grade, points = transform.averaged(variogram.nugget), []
        for scenario in range(options.scenarios):
            step(f"Simulating {element}: scenario {scenario + 1}", 1 + scenario / options.scenarios / 1.5)
            field = fields.walk(
                path, data.scores[known, index], fields.noises(options.seed, scenario, mix, len(nodes))[index]
            )
            grades[element][blocks, scenario] = (
                np.bincount(owner, to_grade.back(field)) / (len(nodes) / len(columns))
            )[place]
            points.append(
                field[:CHECKED_NODES] + random.normal(0, np.sqrt(variogram.nugget), len(field[:CHECKED_NODES]))
            )
            if scenario < CHECKED:
                first_fields.append(field.astype(np.float32))
        histograms[element] = Histogram(
            data.grades[known, index], data.weight[known, index], transform.back(np.concatenate(points))
        )

    record = {
        "kind": CONDITIONAL,
        "model": model.name if model.grades else A_GRID,
        "holes": data.holes.files,
        "elements": elements,
        "seed": options.seed,
        "samples": len(data.xyz),
        **data.options.model_dump(include={"composite", "unsampled", "cell"}),
        "variogram": asdict(variogram),
        "points_in_a_block": len(nodes) // len(columns),
        "correlation": mix.round(3).tolist(),
    }
    if data.options.dip_sign is not None:
        record["dip_sign"] = data.options.dip_sign
    deposit = new_deposit(model, grades, data.holes.units, record, notes)
    simulated = simulated_variogram(nodes, np.column_stack(first_fields), data.measured, variogram.nugget)
    return Made(deposit, elements, variogram, data.measured, simulated, histograms, data.findings)
