"""The synthetic deposits of the bundled demos. Their studies are in `data/`.

Each has hills, barren overburden, a grade trend that is known, and scenario errors that grow with
depth, as they do where drilling thins out. A change here needs a new demo name: stored runs and
links refer to these blocks.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from orecast.arrays import Flags, Floats
from orecast.inputs.deposit import Deposit

ORIGIN = (10_000.0, 20_000.0, 600.0)  # metres, on a local mine grid


class _Ground(NamedTuple):
    """Arrays over the cells of a grid; lengths are in metres, and x and y are from its middle."""

    size: tuple[float, float, float]
    random: np.random.Generator
    x: Floats
    y: Floats
    depth: Floats  # below the surface

    @classmethod
    def of(cls, cells: tuple[int, int, int], size: tuple[float, float, float], relief: float, seed: int) -> "_Ground":
        random = np.random.default_rng(seed)
        x, y, z = ((index + 0.5 - n / 2) * side for index, n, side in zip(np.indices(cells), cells, size, strict=True))
        hills = gaussian_filter(random.standard_normal(cells[:2]), cells[0] / 7) + 0.03 * x[..., 0] / x.max()
        surface = z.max() + size[2] / 2 - relief * (hills.max() - hills) / np.ptp(hills)
        return cls(size, random, x, y, surface[..., None] - z)

    @property
    def rock(self) -> Flags:
        return self.depth > 0

    def noise(self, reach: float) -> Floats:
        """Standard normal values that are alike within about `reach`."""
        sigma = [reach / 2 / side for side in self.size]
        smooth = gaussian_filter(self.random.standard_normal(self.depth.shape), sigma, mode="wrap")
        return smooth / smooth.std()

    def error(self, spread: Floats | float) -> Floats:
        """A factor with a mean of 1: part broad, part from block to block."""
        return np.exp(spread * (0.65 * self.noise(110) + 0.76 * self.noise(35)) - spread**2 / 2)

    def deposit(self, name: str, density: Floats, grades: dict[str, list[Floats]], units: dict[str, str]) -> Deposit:
        cell = np.argwhere(self.rock).astype(np.int32)
        return Deposit(
            name=name,
            xyz=ORIGIN + (cell + 0.5) * self.size,
            cell=cell,
            block_size=self.size,
            tonnes=np.round(density[self.rock] * np.prod(self.size)),
            grades={e: np.column_stack([g[self.rock] for g in fields]).round(4) for e, fields in grades.items()},
            units=units,
            synthetic=True,
        )


def _copper() -> Deposit:
    """A porphyry with a lean core, under gravel and a leached cap."""
    g = _Ground.of((46, 44, 24), (25.0, 25.0, 15.0), relief=60, seed=11)
    radius = np.hypot((g.x + 30 - 0.25 * g.depth) / 1.15, g.y)
    shell = np.exp(-(((radius - 70) / 128) ** 2)) * np.exp(-(((g.depth - 130) / 135) ** 2))
    cover = 26 + 7 * g.noise(200)
    trend = (0.02 + 0.92 * shell) * np.exp(0.25 * g.noise(70)) * np.where(g.depth < cover, 0.03, 1)
    scenarios = [trend * g.error(0.16 + 0.0016 * np.maximum(g.depth, 0)) for _ in range(50)]
    return g.deposit("demo-copper", np.where(g.depth < cover, 2.1, 2.65), {"cu": scenarios}, {"cu": "%"})


def _gold() -> Deposit:
    """Two dipping lodes under weathered cover."""
    g = _Ground.of((66, 72, 33), (15.0, 15.0, 10.0), relief=45, seed=12)
    lodes = sum(
        grade * np.exp(-(((g.x - offset - 0.55 * g.depth) / width) ** 2) - ((g.y - north) / length) ** 2)
        for grade, offset, width, north, length in ((2.1, -135, 64, 20, 260), (1.4, 35, 42, -60, 180))
    )
    cover = 22 + 6 * g.noise(150)
    trend = (
        (0.03 + lodes * np.exp(-((g.depth / 300) ** 2)))
        * np.exp(0.3 * g.noise(45))
        * np.where(g.depth < cover, 0.04, 1)
    )
    scenarios = [trend * g.error(0.25 + 0.0019 * np.maximum(g.depth, 0)) for _ in range(30)]
    return g.deposit("demo-gold", np.where(g.depth < cover, 2.0, 2.7), {"au": scenarios}, {"au": "g/t"})


def _iron() -> Deposit:
    """A folded bed of haematite under shale. Silica rises as iron falls; phosphorus goes its own way."""
    g = _Ground.of((40, 30, 11), (25.0, 25.0, 8.0), relief=20, seed=13)
    middle = 38 + 9 * np.cos(g.x / 150)
    bed = np.exp(-(((g.depth - middle) / 27) ** 8) - (g.x / 400) ** 6 - (g.y / 280) ** 6)
    quality, phosphorus = 1.7 * g.noise(160), 0.18 * g.noise(200)
    grades: dict[str, list[Floats]] = {"fe": [], "sio2": [], "p": []}
    for _ in range(20):
        spread = 0.6 + 0.012 * np.maximum(g.depth, 0)
        iron = np.minimum(35 + 28.5 * bed + quality + spread * g.noise(90), 67.5)
        grades["fe"].append(iron)
        grades["sio2"].append(0.68 * (68 - iron) * g.error(0.1))
        grades["p"].append(0.07 * np.exp(phosphorus) * g.error(0.12))
    return g.deposit("demo-iron", 2.4 + 0.8 * bed, grades, dict.fromkeys(grades, "%"))


DEMOS: dict[str, Callable[[], Deposit]] = {"demo-copper": _copper, "demo-gold": _gold, "demo-iron": _iron}
