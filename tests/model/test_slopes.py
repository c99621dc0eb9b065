from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csgraph

from orecast import InputError
from orecast.model.slopes import cones, slope_precedence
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
    graph = slope_precedence(deposit.cell, size, [angle], benches)
    ours = reachable(deposit.blocks, zip(graph.tails(), graph.needs, strict=True))
    assert (ours == reachable(deposit.blocks, cone_pairs(deposit, angle, benches))).all()


def test_the_cone_reaches_through_air_but_only_as_far_as_its_benches():
    cell = np.array([[0, 0, 0], [2, 0, 2]])
    assert slope_precedence(cell, (10, 10, 10), [45], 2).needs.tolist() == [1]
    assert slope_precedence(cell, (10, 10, 10), [45], 1).needs.tolist() == []


def test_cubes_at_45_degrees_need_17_arcs():
    cell = np.argwhere(np.ones((17, 17, 9)))
    graph = slope_precedence(cell, (10, 10, 10), [45], 8)
    assert np.diff(graph.start)[(cell == (8, 8, 0)).all(axis=1)] == 17


def test_an_angle_in_radians_is_questioned():
    with pytest.raises(InputError, match="degrees"):
        cones((10, 10, 10), [0.78], 8, np.array([200, 200, 30]))


def needed_from(deposit, slopes, base):
    graph = mines.problem(mines.study({"slopes": slopes}), deposit).precedence
    block = int((deposit.cell == base).all(axis=1).argmax())
    return {
        tuple(cell) for cell in (deposit.cell[graph.needs[graph.start[block] : graph.start[block + 1]]] - base).tolist()
    }


def test_azimuths_are_from_true_north():
    deposit = mines.deposit(0, (7, 7, 2), air=0)
    flat_to_the_east = {"azimuths": [[0, 60], [80, 60], [90, 25], [100, 60]]}
    assert needed_from(deposit, flat_to_the_east, (3, 3, 0)) == {(0, 0, 1), (1, 0, 1), (2, 0, 1)}
    assert needed_from(replace(deposit, rotation=90), flat_to_the_east, (3, 3, 0)) == {(0, 0, 1), (0, 1, 1), (0, 2, 1)}


@pytest.mark.parametrize("seed", range(3))
def test_each_block_has_the_cone_of_its_own_zone(seed):
    deposit = mines.deposit(seed, (7, 6, 5), air=0.2)
    zone = np.random.default_rng(seed).integers(2, size=deposit.blocks)
    deposit = replace(deposit, zone=zone, zone_names=("fresh", "oxide"))
    graph = mines.problem(mines.study({"slopes.angle": 55, "slopes.zones.Oxide.angle": 33}), deposit).precedence
    pairs = [
        pair for code, angle in enumerate((55, 33)) for pair in cone_pairs(deposit, angle, 8) if zone[pair[0]] == code
    ]
    assert (
        reachable(deposit.blocks, zip(graph.tails(), graph.needs, strict=True)) == reachable(deposit.blocks, pairs)
    ).all()
    with pytest.raises(InputError, match="Did you mean 'oxide'"):
        mines.problem(mines.study({"slopes.zones.oxyde.angle": 33}), deposit)


def test_mining_costs_more_with_depth():
    deposit = mines.deposit(air=0)
    per_tonne = -mines.problem(mines.study({"mining.depth_cost": 0.05}), deposit).mining_value / deposit.tonnes
    assert per_tonne == pytest.approx(np.array([3.0, 2.5, 2.0])[deposit.cell[:, 2]])
