"""A problem's *capacities*: the resources of which no block ever gives any back, unlike a grade window."""

from typing import NamedTuple

import numpy as np

from orecast.arrays import Flags, Floats, Ints
from orecast.model.problem import Problem


class Capacities(NamedTuple):
    """A hard limit is one capacity in each scenario. A soft one stands once, as the mean of its scenarios."""

    use: Floats  # (blocks, capacities)
    room: Floats  # (periods, capacities)
    hard: Flags  # (capacities,)
    resources: list[list[int]]  # those that each stands for


def is_capacity(problem: Problem) -> Flags:
    """By resource."""
    drawn, never_negative = np.zeros(len(problem.resources), np.bool_), np.ones(len(problem.resources), np.bool_)
    for span in range(problem.destinations + 1):
        columns, resources = problem.usage.span(span)
        never_negative[resources] &= problem.usage.amount[:, columns].min(axis=0, initial=0) >= 0
        drawn[resources] = True
    return drawn & never_negative


def is_only_pits(problem: Problem) -> bool:
    """Whether a schedule is no more than the pit at the end of each period, and every limit is a capacity."""
    has_more = problem.has_routes or problem.choice is not None or problem.general is not None
    return not has_more and bool(is_capacity(problem).all())


def _always_hard(problem: Problem) -> Flags:
    return np.asarray(problem.by_period(problem.hard).all(axis=0))


def hard_capacities(problem: Problem) -> list[int]:
    """The resources that are hard capacities in every period."""
    return np.flatnonzero(is_capacity(problem) & _always_hard(problem)).tolist()


def least_loads(problem: Problem) -> dict[int, Floats]:
    """For each hard capacity, the least that mining each block draws. A stockpile can put off any feed."""
    hard = hard_capacities(problem)
    routes = [problem.destinations] if problem.stockpiles.allowed else range(problem.destinations)
    least = np.min([problem.block_loads(route)[:, hard] for route in routes], axis=0)
    return dict(zip(hard, least.T, strict=True))


def capacities(problem: Problem, destination: Ints | int = 0) -> Capacities:
    """With each block sent to its `destination`."""
    hard, capacity = _always_hard(problem), is_capacity(problem)
    groups: list[list[int]] = []
    for resources in problem.by_limit().values():
        if not capacity[resources].all():
            continue
        if hard[resources[0]]:
            groups += [[resource] for resource in resources]
        else:
            groups.append(resources)
    mean = np.zeros((len(problem.resources), len(groups)))
    for index, resources in enumerate(groups):
        mean[resources, index] = 1 / len(resources)
    return Capacities(
        use=problem.block_loads(destination) @ mean,
        room=problem.by_period(problem.limit) @ mean,
        hard=hard[[resources[0] for resources in groups]],
        resources=groups,
    )


def hard_room(problem: Problem) -> Floats:
    """(periods, resources): the hard capacities, and inf for every other row."""
    capacity = problem.by_period(problem.hard) & is_capacity(problem)
    return np.where(capacity, problem.by_period(problem.limit + problem.tolerance / 2), np.inf)
