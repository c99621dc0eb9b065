"""Variograms of normal scores: measured and modelled by GSTools, with a sill of 1."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from orecast.arrays import Floats, Ints
from orecast.inputs.simulation_options import SimulationOptions

DIRECTIONS = {
    "North": (0.0, 1.0, 0.0),
    "North-east": (0.5**0.5, 0.5**0.5, 0.0),
    "East": (1.0, 0.0, 0.0),
    "South-east": (0.5**0.5, -(0.5**0.5), 0.0),
    "Vertical": (0.0, 0.0, 1.0),
}
LAGS, FINER, MOST_SAMPLES, FEWEST_PAIRS = 12, 3, 4000, 15
FARTHEST, TABLE = 4.0, 4096  # ranges, and steps
SHAPES = ("spherical", "exponential")


@dataclass(frozen=True)
class Variogram:
    model: str
    nugget: float
    ranges: list[float]  # along the azimuth, across it, and through the plane of those two
    azimuth: float  # degrees clockwise from north
    dip: float = 0.0  # of that plane, down to the right of the azimuth

    @cached_property
    def _library(self) -> Any:
        import gstools  # it is slow to import

        # An exponential model reaches 95% of its sill at three length scales, which is the range that people quote.
        shape, rescale = (gstools.Spherical, 1.0) if self.model == "spherical" else (gstools.Exponential, 3.0)
        return shape(dim=3, len_scale=self.ranges[0], rescale=rescale)

    @cached_property
    def _to_isotropic(self) -> Floats:
        """The matrix to coordinates in which every direction has the first range.

        GSTools turns each of its angles about a fixed axis, so given together they would tilt about the east. Here the
        azimuth is first brought onto that axis.
        """
        from gstools.tools import matrix_derotate, matrix_isometrize

        onto_east = matrix_derotate(3, np.radians([90 - self.azimuth, 0, 0]))
        ratios = np.divide(self.ranges[1:], self.ranges[0])
        return matrix_isometrize(3, np.radians([0, 0, self.dip]), ratios) @ onto_east

    def in_ranges(self, xyz: Floats) -> Floats:
        """Coordinates in which the range is 1 in every direction."""
        return np.ascontiguousarray(np.dot(self._to_isotropic, xyz.T).T / self.ranges[0])

    def table(self) -> Floats:
        """The covariance of the part that is not nugget, at even steps out to FARTHEST."""
        return (1 - self.nugget) * self._library.correlation(np.linspace(0, FARTHEST * self.ranges[0], TABLE))

    def at(self, offsets: Floats) -> Floats:
        distance = np.linalg.norm(np.dot(self._to_isotropic, offsets.T), axis=0)
        return 1 - (1 - self.nugget) * self._library.correlation(distance)

    def in_frame(self, z_down: bool) -> "Variogram":
        """For use on a deposit's own coordinates. Where z is a depth, they are a mirror image of the ground."""
        return replace(self, dip=-self.dip) if z_down else self

    def with_options(self, options: SimulationOptions) -> "Variogram":
        return replace(self, **options.model_dump(include=set(asdict(self)), exclude_none=True))


class Measured(NamedTuple):
    direction: Ints  # into DIRECTIONS
    lag: Floats
    gamma: Floats
    pairs: Ints

    def with_pairs(self, fewest: int) -> "Measured":
        return Measured._make(column[self.pairs >= fewest] for column in self)

    @property
    def offsets(self) -> Floats:
        return self.lag[:, None] * np.array(list(DIRECTIONS.values()))[self.direction]


def measure(xyz: Floats, scores: Floats, spacing: float, height: float) -> Measured:
    """Of (samples, elements) scores, pooled, out to six hole spacings and a third of the depth."""
    import gstools

    chosen = np.random.default_rng(0).permutation(len(xyz))[:MOST_SAMPLES]
    vectors, extent, parts = np.array(list(DIRECTIONS.values())), np.ptp(xyz, axis=0), []
    across = min(6 * spacing, np.hypot(*extent[:2]) / 2) / LAGS
    down = height * max(round(extent[2] / 3 / LAGS / height), 1)
    for which, step, band in ((np.arange(4), across, max(across / 4, height)), (np.array([4]), down, None)):
        if step and (band or extent[2]):
            edges = step * (np.arange(LAGS * FINER + 1) / FINER + (0.01 if band else 0.5))
            # The horizontal bands are wide in plan and thin in height, as benches are.
            stretch = (1, 1, 3 * step / band if band else 1)
            lag, gamma, pairs = gstools.vario_estimate(
                (xyz[chosen] * stretch).T,
                scores[chosen].T,
                edges,
                direction=vectors[which],
                bandwidth=3 * step if band else None,
                return_counts=True,
            )
            # Finer classes, put together, give each lag the mean distance of its pairs.
            pairs = pairs.reshape(-1, FINER)
            share = pairs / np.maximum(pairs.sum(axis=1, keepdims=True), 1)
            means = ((share * values.reshape(-1, FINER)).sum(axis=1) for values in (np.tile(lag, len(which)), gamma))
            parts.append([np.repeat(which, LAGS), *means, pairs.sum(axis=1)])
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)] or [np.empty(0, np.int64)] * 4
    return Measured(*columns).with_pairs(FEWEST_PAIRS)


def fit(measured: Measured, options: SimulationOptions, spacing: float) -> list[Variogram]:
    """The candidates of each shape, weighted to short lags with many pairs. What the options state is held fixed."""
    vertical = measured.direction == len(DIRECTIONS) - 1
    longest = [float(measured.lag[part].max(initial=0)) or spacing for part in (~vertical, ~vertical, vertical)]
    weight = np.sqrt(
        np.minimum(measured.pairs, 500) / (measured.lag / np.where(vertical, longest[2], longest[0]) + 0.1) ** 2
    )

    def model(shape: str, x: Floats) -> Variogram:
        return Variogram(shape, float(x[0]), (np.exp(x[1:4]) * longest).tolist(), float(x[4]) * 90).with_options(
            options
        )

    def misfit(x: Floats, shape: str) -> Floats:
        # A slight pull toward equal ranges settles those that the data say nothing about.
        return np.append(
            weight * (model(shape, x).at(measured.offsets) - measured.gamma), 0.5 * (x[1:4] - x[1:4].mean())
        )

    bounds = ([0, -4, -4, -4, -np.inf], [0.9, 1.5, 1.5, 1.5, np.inf])

    def fitted(shape: str, quarter_turns: float) -> Any:
        start = [0.2, -0.5, -0.9, -0.7, quarter_turns]
        return optimize.least_squares(misfit, start, bounds=bounds, args=(shape,), xtol=1e-3, ftol=1e-4)

    def candidates(shape: str) -> list[Variogram]:
        best = min((fitted(shape, turns) for turns in (0.0, 0.5)), key=lambda found: found.cost).x
        if not options.dip or options.azimuth is not None:
            return [model(shape, best)]
        # Level and vertical lags cannot show to which of four sides the plane dips. The likelihood can.
        strikes = [model(shape, best), model(shape, fitted(shape, best[4] + 1).x)]
        return [replace(strike, azimuth=strike.azimuth + turn) for strike in strikes for turn in (0, 180)]

    return [variogram for shape in ([options.model] if options.model else SHAPES) for variogram in candidates(shape)]
