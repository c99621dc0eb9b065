"""The TopoSort heuristics and the local search: sections 3.2, 3.3 and 4.2 of Chicoisne et al. (2012)."""

import heapq
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from orecast.arrays import Flags, Floats, Ints, kernel
from orecast.model.capacities import capacities
from orecast.model.precedence import Precedence
from orecast.model.problem import Problem
from orecast.model.schedule import Plan
from orecast.solver.bound.critical_multipliers import critical_multipliers
from orecast.solver.closure.cones import collect_cone, cone_sums
from orecast.solver.published.neighbourhood import replan
from orecast.solver.search import Search

FIRST_SIZE, LARGEST_SIZE = 250, 3250  # d_max
LONGEST_SEARCH = 200.0  # seconds, for one neighbourhood
ROUNDS, NODES = 40, 100  # without a time limit; the first at effort 1


def expected_time(search: Search) -> None:
    """ExTS, and Algorithm 4: once for each resource. What the relaxation never mines is left in the ground."""
    for mined_by in _relaxations(search):
        search.offer(schedule(search.problem, mined_by.sum(axis=0).round(9), mined_by[-1] > 0))


def greedy(search: Search) -> None:
    _by_weight(search, lambda problem: problem.best_value)


def gershon(search: Search) -> None:
    def successors(problem: Problem) -> Floats:
        value = problem.best_value
        return cone_sums(problem.precedence.reversed(), value[:, None], search.stopped)[:, 0] - value

    _by_weight(search, successors)


def _by_weight(search: Search, weight: Callable[[Problem], Floats]) -> None:
    search.offer(schedule(search.problem, weight(search.problem), np.ones(search.problem.blocks, np.bool_)))
    for _ in _relaxations(search):
        pass


def _relaxations(search: Search) -> Iterator[Floats]:
    """Each capacity's own relaxation. Those of hard limits prove a bound."""
    problem, (use, capacity, hard, _) = search.problem, capacities(search.problem)
    if not len(hard):
        yield np.ones((problem.periods, problem.blocks))
    for index in range(len(hard)):
        search.report("Finding the critical multipliers", 0.3 * index / len(hard))
        found = critical_multipliers(
            problem.precedence, problem.best_value, use[:, index], capacity[:, index], problem.discount, search.stopped
        )
        if found is None:
            return
        if hard[index]:
            search.prove(found.bound)
        yield found.mined_by


def schedule(problem: Problem, weight: Floats, wanted: Flags) -> Plan:
    """Algorithm 3."""
    (use, capacity, *_), graph = capacities(problem), problem.precedence
    order = weighted_order(graph, graph.reversed(), weight.astype(np.float64))
    period = _earliest_periods(graph, order[wanted[order]], use, capacity * (1 + 1e-12))
    return Plan(period, np.zeros_like(period), period.copy())


@kernel
def weighted_order(above: Precedence, below: Precedence, weight: Floats) -> Ints:
    """Algorithm 2: of the blocks that need nothing more, the heaviest comes next."""
    waiting, order = above.start[1:] - above.start[:-1], np.empty(len(weight), np.int32)
    ready = [(-weight[block], block) for block in range(len(weight)) if waiting[block] == 0]
    heapq.heapify(ready)
    for place in range(len(weight)):
        _, block = heapq.heappop(ready)
        order[place] = block
        for other in below.needs[below.start[block] : below.start[block + 1]]:
            waiting[other] -= 1
            if waiting[other] == 0:
                heapq.heappush(ready, (-weight[other], np.int64(other)))  # type: ignore[misc]
    return order


@kernel
def _earliest_periods(above: Precedence, order: Ints, use: Floats, room: Floats) -> Ints:
    period = np.full(len(use), len(room), np.int32)
    for block in order:
        first = 0
        for other in above.needs[above.start[block] : above.start[block + 1]]:
            first = max(first, period[other])
        for candidate in range(first, len(room)):
            if (use[block] <= room[candidate]).all():
                period[block] = candidate
                room[candidate] -= use[block]
                break
    return period


def local_search(search: Search) -> None:
    """From ExTS, re-solve one random neighbourhood after another, each until its first improvement."""
    expected_time(search)
    problem, options, size = search.problem, search.options, float(FIRST_SIZE)
    random, above, rounds = (
        np.random.default_rng(options.seed),
        problem.precedence,
        max(round(ROUNDS * options.effort), 1),
    )
    below = above.reversed()
    for turn in itertools.count() if search.timed else range(rounds):
        if search.over() or search.schedule is None:
            break
        search.report("Searching neighbourhoods", 0.3 + 0.7 * turn / rounds)
        plan, before = search.schedule.to_plan(problem.blocks, problem.periods), search.objective
        base = int(random.choice(search.schedule.block if len(search.schedule) else problem.blocks))
        free = neighbourhood(int(random.integers(3)), above, below, plan.period, base, round(size))
        seconds = min(LONGEST_SEARCH, search.seconds_left, (options.time_limit or 0) / 15) if search.timed else np.inf
        nodes = 2**30 if search.timed else NODES
        found = replan(problem, plan, free, stop=search.stopped, seconds=seconds, first_gain=True, mip_max_nodes=nodes)
        search.offer(found.plan)
        if not found.finished:
            size = max(0.7 * size, FIRST_SIZE / 5)
        elif search.objective == before and free.sum() >= round(size):
            size = min(1.2 * size, LARGEST_SIZE)


def neighbourhood(method: int, above: Precedence, below: Precedence, period: Ints, base: int, size: int) -> Flags:
    """The nearest blocks above the base, or below it, or in its own period and the two beside it."""
    inside, graph = np.ones(len(period), np.int8), below if method == 1 else above
    if method == 2:
        tails, heads = np.append(above.tails(), above.needs), np.append(above.needs, above.tails())
        inside, graph = (
            (np.abs(period - period[base]) <= 1).astype(np.int8),
            Precedence.from_arcs(len(period), tails, heads),
        )
    found, free = np.empty(len(period), np.int32), np.zeros(len(period), np.bool_)
    free[found[: min(collect_cone(graph, inside, base, found), size)]] = True
    return free
