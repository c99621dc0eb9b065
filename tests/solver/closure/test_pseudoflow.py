import itertools

import numpy as np
import pytest

from orecast.model.precedence import Precedence
from orecast.solver.closure.pseudoflow import ClosureSolver, NestedClosures, best_pit
from tests import mines
from tests.reference import Model


def random_graph(random, blocks, density):
    return Precedence.from_arcs(blocks, *np.nonzero(np.triu(random.random((blocks, blocks)) < density, 1)))


def is_closed(graph, chosen):
    return (chosen[:, graph.tails()] <= chosen[:, graph.needs]).all() and (chosen[:-1] <= chosen[1:]).all()


@pytest.mark.parametrize("seed", range(30))
def test_equals_brute_force_from_cold_and_warm_starts(seed):
    random = np.random.default_rng(seed)
    layers, blocks = [(1, 11), (2, 6), (3, 4)][seed % 3]
    graph = random_graph(random, blocks, random.uniform(0.1, 0.5))
    every = np.array(list(itertools.product([False, True], repeat=layers * blocks))).reshape(-1, layers, blocks)
    closed = np.array([chosen for chosen in every if is_closed(graph, chosen)])
    solver = ClosureSolver(graph, layers)
    for turn in range(12):
        weight = random.integers(-3, 4, (layers, blocks)) * 1.0 if turn % 2 else random.normal(size=(layers, blocks))
        found = solver.solve(weight)
        assert is_closed(graph, found.chosen)
        assert weight[found.chosen].sum() == pytest.approx((closed * weight).sum(axis=(1, 2)).max())
        assert found.value == pytest.approx(weight[found.chosen].sum())


@pytest.mark.parametrize("seed", range(4))
def test_equals_the_linear_program_on_a_pit(seed):
    problem = mines.problem(mines.study({"mining.cost": 5.0}), mines.deposit(seed, (12, 10, 6)))
    model = Model()
    for block, value in enumerate(problem.best_value):
        model.variable(block, value)
    for block, needed in zip(problem.precedence.tails().tolist(), problem.precedence.needs.tolist(), strict=True):
        model.at_most([(block, 1), (needed, -1)], 0)
    pit = best_pit(problem.precedence, problem.best_value)
    assert 0 < pit.sum() < problem.blocks
    assert problem.best_value[pit].sum() == pytest.approx(model.best(relaxed=True))


def test_a_forbidden_block_costs_no_precision():
    graph = Precedence.from_arcs(4, np.array([0, 2]), np.array([1, 3]))
    assert best_pit(graph, np.array([5.0, -5e19, 1.000001, -1.0])).tolist() == [False, False, True, True]


def test_can_be_stopped():
    assert (
        ClosureSolver(random_graph(np.random.default_rng(0), 5, 0.3)).solve(np.ones((1, 5)), stop=lambda: True) is None
    )


@pytest.mark.parametrize("seed", range(5))
def test_layer_by_layer_gives_the_value_of_all_layers_together(seed):
    graph, random = mines.problem(mines.study(), mines.deposit(seed, (7, 6, 4))).precedence, np.random.default_rng(seed)
    nested, free = NestedClosures(graph, 5), np.ones(graph.blocks, np.bool_)
    for noise in (0.0, 0.3, 3.0, 0.3):
        weight = (
            random.normal(size=graph.blocks)
            + np.linspace(-0.5, 0.5, 5)[:, None]
            + noise * random.normal(size=(5, graph.blocks))
        )
        found = nested.solve(weight, free, lambda: False)
        assert [found.value, weight[found.chosen].sum()] == pytest.approx(
            [ClosureSolver(graph, 5).solve(weight).value] * 2
        )
        assert (found.chosen[:-1] <= found.chosen[1:]).all() and (
            found.chosen[:, graph.tails()] <= found.chosen[:, graph.needs]
        ).all()
