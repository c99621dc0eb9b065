"""Gaussian fields by sequential simulation, with one path and one set of kriging weights for all scenarios.

The nugget is taken as noise on the samples. What is simulated is the rest, which is all that a block keeps.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from orecast.arrays import Floats, Ints, hot_kernel, kernel
from orecast.simulation.variogram import FARTHEST, TABLE, Variogram
from orecast.tick import Tick

NEAR_SAMPLES, NEAR_NODES = 16, 16
BATCH = 20_000
JITTER = 1e-4  # keeps the kriging of two samples at one spot solvable


class Path(NamedTuple):
    """A node is a weighted sum of samples and of earlier nodes, plus noise. Samples are numbered first."""

    neighbour: Ints  # (nodes, NEAR_SAMPLES + NEAR_NODES)
    weight: Floats
    spread: Floats  # (nodes,)


def kriging_path(samples: Floats, nodes: Floats, variogram: Variogram, tick: Tick) -> Path:
    """For nodes in the order given, which should be random."""
    points = variogram.in_ranges(np.vstack([samples, nodes]) - nodes.mean(axis=0))
    table, known, width = variogram.table(), len(samples), NEAR_SAMPLES + NEAR_NODES
    path = Path(
        np.zeros((len(nodes), width), np.int32), np.zeros((len(nodes), width), np.float32), np.empty(len(nodes))
    )
    sample_tree = KDTree(points[:known]) if known else None

    def solve(tree: KDTree, first: int, last: int) -> None:
        here = points[known + first : known + last]
        near = np.empty((len(here), 0), np.int64)
        if sample_tree is not None:
            near = sample_tree.query(here, [*range(1, min(NEAR_SAMPLES, known) + 1)])[1]
        candidates = tree.query(here, [*range(1, min(3 * NEAR_NODES // 2, tree.n) + 1)])[1]
        krige(
            points,
            known,
            known,
            first,
            np.hstack([near, candidates + known]),
            near.shape[1] + NEAR_NODES,
            table,
            variogram.nugget,
            path,
        )

    start = 0
    with ThreadPoolExecutor(2) as pool:
        while start < len(nodes):
            # Each stage is searched with the nodes before it, so most of a node's nearest come before it.
            end = min(max(start * 3 // 2, NEAR_NODES), len(nodes))
            tree = KDTree(points[known : known + end], balanced_tree=False)
            for pair in range(start, end, 2 * BATCH):
                tick("Kriging", pair / len(nodes))
                firsts = range(pair, min(pair + 2 * BATCH, end), BATCH)
                for task in [pool.submit(solve, tree, first, min(first + BATCH, end)) for first in firsts]:
                    task.result()
            start = end
    return path


@hot_kernel
def _covariance(points: Floats, a: int, b: int, table: Floats) -> float:
    squared = (
        (points[a, 0] - points[b, 0]) ** 2 + (points[a, 1] - points[b, 1]) ** 2 + (points[a, 2] - points[b, 2]) ** 2
    )
    place = min(np.sqrt(squared) * ((TABLE - 1) / FARTHEST), TABLE - 1.001)
    below = int(place)
    return table[below] + (place - below) * (table[below + 1] - table[below])


@kernel
def krige(
    points: Floats,
    known: int,
    noisy: int,
    first: int,
    candidates: Ints,
    most: int,
    table: Floats,
    nugget: float,
    path: Path,
) -> None:
    """Simple kriging by Cholesky's method. The node itself is the last row, whose diagonal is then its spread.

    The first `known` points are not nodes, and the first `noisy` have a nugget.
    """
    lower, used, weight = np.empty((most + 1, most + 1)), np.empty(most + 1, np.int64), np.empty(most)
    for row in range(len(candidates)):
        node, count = first + row, 0
        for candidate in candidates[row]:
            if candidate < known + node and count < most:
                used[count] = candidate
                count += 1
        used[count] = known + node
        for i in range(count + 1):
            for j in range(i + 1):
                total = _covariance(points, used[i], used[j], table)
                for k in range(j):
                    total -= lower[i, k] * lower[j, k]
                if j < i:
                    lower[i, j] = total / lower[j, j]
                else:
                    lower[i, i] = np.sqrt(max(total, 0.0) + JITTER + (nugget if used[i] < noisy else 0.0))
        for i in range(count - 1, -1, -1):
            total = lower[count, i]
            for k in range(i + 1, count):
                total -= lower[k, i] * weight[k]
            weight[i] = total / lower[i, i]
            path.neighbour[node, i], path.weight[node, i] = used[i], weight[i]
        path.spread[node] = lower[count, count]


@kernel
def walk(path: Path, samples: Floats, noise: Floats) -> Floats:
    """One field, from the samples' scores and a standard normal number for each node."""
    field = np.zeros(len(samples) + len(noise))
    field[: len(samples)] = samples
    for node in range(len(noise)):
        total = path.spread[node] * noise[node]
        for index in range(path.weight.shape[1]):
            total += path.weight[node, index] * field[np.uint32(path.neighbour[node, index])]
        field[len(samples) + node] = total
    return field[len(samples) :]


def noises(seed: int, scenario: int, correlation: Floats, nodes: int) -> Floats:
    """(elements, nodes). Each scenario has its own stream, so that asking for more keeps the first ones."""
    mix = np.linalg.cholesky(correlation * (1 - 1e-9) + 1e-9 * np.eye(len(correlation)))
    return mix @ np.random.default_rng([seed, 1, scenario]).standard_normal((len(correlation), nodes))


def visiting_order(seed: int, nodes: int) -> Ints:
    return np.random.default_rng([seed, 0]).permutation(nodes)
