"""A study's `Problem`, with its phases and volume-flow rows if it has any."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from orecast.arrays import Floats, Ints
from orecast.design.cautious_pit import outside_the_pit
from orecast.design.pushbacks import pushbacks
from orecast.design.shells import by_scenario, depths
from orecast.model.build import build_problem
from orecast.model.economics import ALL, Economics
from orecast.model.mineable.phasing import OUTSIDE, Phasing
from orecast.model.problem import Problem, Resource


def problem_of(economics: Economics, phase: Ints | None = None) -> Problem:
    """`phase` gives each block's phase, where they have been designed already."""
    problem, rules, deposit = build_problem(economics), economics.study.phases, economics.deposit
    if rules is None:
        outside = outside_the_pit(economics)
        return problem if outside is None else replace(problem, forbidden=outside)
    if phase is None:
        phase = pushbacks(economics).phase
    blocks = np.flatnonzero(phase)
    depth, benches = depths(deposit, blocks)
    keys, inside = np.unique((phase[blocks] - 1) * benches + depth, return_inverse=True)
    increment = np.full(deposit.blocks, OUTSIDE)
    increment[blocks] = inside
    flow, names = _flow_rows(economics, float(deposit.tonnes[blocks].sum()) or 1.0)
    phasing = Phasing(
        increment=increment,
        phase=keys // benches,
        depth=keys % benches,
        tonnes=economics.feed_tonnes(ALL),
        flow=flow,
        partial=rules.integrality == "partial",
        max_benches=rules.max_benches,
        min_lead=rules.min_lead or 0,
        max_lead=rules.max_lead,
    )
    return replace(
        problem,
        phasing=phasing,
        splits=True,
        general=sparse.csr_array(_streams(economics, blocks) @ flow.T) if names else None,
        general_names=names,
        limit=np.append(problem.limit, np.zeros(len(names))),
        penalty=np.append(problem.penalty, np.full(len(names), np.inf)),
    )


def _flow_rows(economics: Economics, rock: float) -> tuple[sparse.csr_array, tuple[Resource, ...]]:
    """(1g) to (1j), in shares of the pit's rock."""
    study, periods = economics.study, economics.periods
    assert study.phases is not None
    streams = ["the rock mined", *(f"the feed of {name}" for name in study.plants)]
    now, then = np.eye(periods)[:-1], np.eye(periods)[1:]
    steps: list[Floats] = [np.empty((0, periods))]
    names: list[Resource] = []
    for key, (sign, factor) in study.phases.flow_limits().items():
        steps.append(sign * (then - factor * now))
        names += [Resource(f"{key} on {stream}, into period {t},") for t in range(2, periods + 1) for stream in streams]
    return sparse.csr_array(np.kron(np.vstack(steps), np.eye(len(streams))) / rock), tuple(names)


def _streams(economics: Economics, blocks: Ints) -> sparse.csr_array:
    """(options, periods × streams) tonnes. Under cut-off routing, a plant's is its expected feed."""
    periods, destinations = economics.periods, len(economics.study.destinations)
    if economics.planned:
        tonnes = economics.feed_tonnes(blocks)[:, None, None] * np.eye(destinations)
        tonnes[:, :, 0] = economics.deposit.tonnes[blocks, None]
    else:
        tonnes = by_scenario(economics, blocks).tonnes.mean(axis=1, keepdims=True)
    block, destination, stream = (index[:, None] for index in np.nonzero(tonnes))
    option = (blocks[block] * destinations + destination) * periods + np.arange(periods)
    column = np.arange(periods) * tonnes.shape[2] + stream
    amount = np.repeat(tonnes[block, destination, stream], periods)
    shape = (economics.deposit.blocks * destinations * periods, periods * tonnes.shape[2])
    return sparse.csr_array((amount, (option.ravel(), column.ravel())), shape)
