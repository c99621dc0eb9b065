import numpy as np
import pytest
from scipy.sparse import csgraph

from orecast import InputError
from orecast.model.slopes import cone, slope_precedence
from tests import mines
from tests.reference import cone_pairs


def reachable(blocks, pairs):
    matrix = np.zeros((blocks, blocks))
    for block, needed in pairs:
        matrix[block, needed] = 1
    return np.isfinite(csgraph.shortest_path(matrix))


@pytest.mark.parametrize("seed", range(12))
def test_implies_exactly_what_the_full_cone_does(seed):
    random = np.random.default_rng(seed)
    size = tuple(random.choice([5.0, 10.0, 15.0], 3))
    angle, benches = float(random.choice([25, 38, 45, 60, 90])), int(random.integers(1, 6))
    deposit = mines.deposit(seed, (7, 6, 6), air=[0, 0.3, 0.7][seed % 3], size=size)
    graph = slope_precedence(deposit.cell, size, angle, benches)
    ours = reachable(deposit.blocks, zip(graph.tails(), graph.needs, strict=True))
    assert (ours == reachable(deposit.blocks, cone_pairs(deposit, angle, benches))).all()


def test_the_cone_reaches_through_air_but_only_as_far_as_its_benches():
    cell = np.array([[0, 0, 0], [2, 0, 2]])
    assert slope_precedence(cell, (10, 10, 10), 45, 2).needs.tolist() == [1]
    assert slope_precedence(cell, (10, 10, 10), 45, 1).needs.tolist() == []


def test_cubes_at_45_degrees_need_17_arcs():
    cell = np.argwhere(np.ones((17, 17, 9)))
    graph = slope_precedence(cell, (10, 10, 10), 45, 8)
    assert np.diff(graph.start)[(cell == (8, 8, 0)).all(axis=1)] == 17


def test_an_angle_in_radians_is_questioned():
    with pytest.raises(InputError, match="degrees"):
        cone((10, 10, 10), 0.78, 8, np.array([200, 200, 30]))
