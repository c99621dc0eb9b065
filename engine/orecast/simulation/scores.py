"""Declustering, and the transform between grades and normal scores."""

from typing import NamedTuple

import numpy as np
from scipy import spatial, special, stats

from orecast.arrays import Floats

OFFSETS = 12  # of the declustering cells
LEVELS = np.linspace(-6, 6, 601)  # of a normal score


def spacing(xyz: Floats) -> float:
    """The distance between holes in the thinly drilled parts: that of a square pattern which leaves gaps as wide."""
    plan = np.unique(xyz[:, :2], axis=0)
    plan -= plan.mean(axis=0)
    probes = np.random.default_rng(0).uniform(plan.min(axis=0), plan.max(axis=0), (4000, 2))
    try:
        probes = probes[spatial.Delaunay(plan[:: len(plan) // 5000 + 1]).find_simplex(probes) >= 0]
    except spatial.QhullError:  # one hole, or one line of them
        probes = probes[:0]
    # Four fifths of a square pattern lie within half its spacing of a hole.
    usual = 2 * float(np.quantile(spatial.KDTree(plan).query(probes)[0], 0.8)) if len(probes) else 0.0
    return usual or float(np.ptp(xyz, axis=0).max()) / 10 or 1.0


def decluster(xyz: Floats, cell: Floats) -> Floats:
    """Weights that add up to 1 and give each occupied cell the same share, averaged over shifts of the cells."""
    weight = np.zeros(len(xyz))
    for shift in np.random.default_rng(0).random((OFFSETS, 3)):
        _, which, count = np.unique(np.floor(xyz / cell + shift), axis=0, return_inverse=True, return_counts=True)
        weight += 1 / count[which] / len(count)
    return weight / OFFSETS


class Transform(NamedTuple):
    """Rising scores, and the grade of each."""

    scores: Floats
    grades: Floats

    def back(self, scores: Floats) -> Floats:
        """No grade lies beyond those that were sampled."""
        return np.interp(scores, self.scores, self.grades)

    def averaged(self, noise: float) -> "Transform":
        """From a score without its nugget to the mean grade over that nugget, whose variance is `noise`."""
        spread = np.sqrt(noise) * special.ndtri((np.arange(2000) + 0.5) / 2000)
        return Transform(LEVELS, self.back(LEVELS[:, None] + spread).mean(axis=1))


def normal_scores(xyz: Floats, grades: Floats, weight: Floats) -> tuple[Floats, Transform]:
    """Equal grades, such as zeros, are ranked by the grades around them, so that they add no false nugget."""
    tree = spatial.KDTree(xyz)
    around = [grades[tree.query(xyz, [*range(1, min(count, len(xyz)) + 1)])[1]].mean(axis=1) for count in (200, 12)]
    order = np.lexsort((np.random.default_rng(0).random(len(grades)), *around, grades))
    share, scores = weight[order] / weight.sum(), np.empty(len(grades))
    scores[order] = special.ndtri(share.cumsum() - share / 2)
    return scores, Transform(scores[order], grades[order])


def correlation(scores: Floats) -> Floats:
    """Of (samples, elements) scores, over the samples that have them all; none if too few do."""
    whole = scores[~np.isnan(scores).any(axis=1)]
    if len(whole) < 10 or scores.shape[1] == 1 or not whole.std(axis=0).all():
        return np.eye(scores.shape[1])
    return np.asarray(np.corrcoef(whole.T))


def grade_correlation(grades: Floats) -> Floats:
    """Of the normal scores of (samples, elements) grades, where all are known and the rock is not barren of all.

    Zeros that elements share only mark where nobody assayed, and would make any two of them look alike.
    """
    graded = grades[~np.isnan(grades).any(axis=1) & grades.any(axis=1)]
    return correlation(special.ndtri(stats.rankdata(graded, axis=0) / (len(graded) + 1)))
