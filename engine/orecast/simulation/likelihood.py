"""Refine a fitted variogram by maximum likelihood.

A measured variogram is biased where samples cluster in high grades, and says little about the shortest
distances, which set a block's uncertainty. The likelihood judges a model by how well it predicts each sample
from its neighbours (Vecchia, 1988), and has neither fault.
"""

from dataclasses import replace

import numpy as np
from scipy import optimize, spatial

from orecast.arrays import Floats
from orecast.inputs.simulation_options import SimulationOptions
from orecast.simulation.fields import Path, krige
from orecast.simulation.variogram import Variogram
from orecast.tick import Tick

MOST_SAMPLES, NEIGHBOURS, TRIALS = 2000, 20, 150
LEEWAY = np.log(2.5)  # of a range, so that the model stays near what was measured


def most_likely(
    starts: list[Variogram], xyz: Floats, scores: Floats, options: SimulationOptions, tick: Tick
) -> Variogram:
    """Over the samples that have most of the (samples, elements) scores."""
    columns = np.isfinite(scores).sum(axis=0) >= 0.9 * np.isfinite(scores).sum(axis=0).max()
    chosen = np.random.default_rng(0).permutation(np.flatnonzero(np.isfinite(scores[:, columns]).all(axis=1)))[
        :MOST_SAMPLES
    ]
    xyz, scores = xyz[chosen] - xyz.mean(axis=0), scores[chosen][:, columns]
    apart = spatial.distance.squareform(spatial.distance.pdist(starts[0].in_ranges(xyz)))
    apart[np.triu_indices(len(xyz))] = np.inf
    earlier = np.ascontiguousarray(np.argsort(apart, axis=1)[:, :NEIGHBOURS])
    path = Path(np.zeros(earlier.shape, np.int32), np.zeros(earlier.shape, np.float32), np.empty(len(xyz)))

    def model(x: Floats, start: Variogram) -> Variogram:
        ranges = np.multiply(start.ranges, np.exp(x[1:4])).tolist()
        return replace(start, nugget=float(x[0]), ranges=ranges, azimuth=start.azimuth + 45 * float(x[4])).with_options(
            options
        )

    def surprise(x: Floats, start: Variogram) -> float:
        tick("Fitting the variogram", 0.9)
        variogram = model(x, start)
        krige(
            variogram.in_ranges(xyz),
            0,
            len(xyz),
            0,
            earlier,
            earlier.shape[1],
            variogram.table(),
            variogram.nugget,
            path,
        )
        miss = (scores - np.einsum("ij,ijk->ik", path.weight, scores[path.neighbour])) / path.spread[:, None]
        return float(np.square(miss).mean(axis=1).sum() / 2 + np.log(path.spread).sum() + 0.1 * x[1:] @ x[1:])

    bounds, fits = [(0.01, 0.9), *[(-LEEWAY, LEEWAY)] * 3, (-1, 1)], []
    for start in starts:
        first = np.array([np.clip(start.nugget, 0.05, 0.8), 0, 0, 0, 0])
        simplex = first + np.vstack([np.zeros(5), np.diag([0.08, 0.3, 0.3, 0.3, 0.3])])
        settings = {"maxfev": TRIALS, "initial_simplex": simplex, "xatol": 0.01, "fatol": 0.02}
        found = optimize.minimize(surprise, first, (start,), "Nelder-Mead", bounds=bounds, options=settings)
        fits.append((found.fun, model(found.x, start)))
    best = min(fits, key=lambda entry: entry[0])[1]
    if best.ranges[1] > best.ranges[0] and (options.ranges, options.azimuth, options.dip) == (None,) * 3:
        best = replace(best, ranges=[best.ranges[1], best.ranges[0], best.ranges[2]], azimuth=best.azimuth + 90)
    azimuth = round(best.azimuth) % (360 if options.dip else 180)
    return Variogram(
        best.model, round(best.nugget, 2), [float(f"{r:.3g}") for r in best.ranges], float(azimuth)
    ).with_options(options)
