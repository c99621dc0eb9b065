"""A schedule's objective and feasibility in a `Problem`, whichever method made it."""

from dataclasses import dataclass

import numpy as np

from orecast import text
from orecast.arrays import Floats, Ints
from orecast.model.adaptive.plant_choice import follow_rule, life_with_stock
from orecast.model.precedence import Precedence
from orecast.model.problem import Problem, Stockpiles
from orecast.model.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Score:
    value: float
    penalty: float
    excess: Floats  # (rows,) load less limit
    broken: Ints  # the hard rows that are exceeded, worst first
    life: int  # periods

    @property
    def objective(self) -> float:
        return self.value - self.penalty


def score(problem: Problem, schedule: Schedule) -> Score:
    """Value and side rows. It also takes the fractional solutions of the relaxation."""
    excess = problem.total_loads(schedule) - problem.limit
    soft = ~problem.hard
    broken = np.flatnonzero(problem.hard & (excess > problem.tolerance))
    value, life = _value_and_life(problem, schedule)
    return Score(
        value=value - float(problem.fixed_costs[life]),
        life=life,
        penalty=float((problem.penalty[soft] * np.maximum(excess[soft], 0)).sum()),
        excess=excess,
        broken=broken[np.argsort(-excess[broken] / problem.typical_use[broken], kind="stable")],
    )


def _value_and_life(problem: Problem, schedule: Schedule) -> tuple[float, int]:
    """The value is before any fixed cost."""
    if problem.choice is None:
        return float(problem.values(schedule).sum()), schedule.life
    mining = problem.discount[schedule.period] * problem.mining_value[schedule.block] * schedule.fraction
    earned = follow_rule(problem.choice, schedule).earned.mean(axis=1)
    life = life_with_stock(schedule, problem.discount * (earned - problem.fixed_cost))
    return float(mining.sum() + problem.discount[:life] @ earned[:life]), life


def obeys_rules(problem: Problem, schedule: Schedule) -> bool:
    """Whether blocks are mined whole or by increments, in an allowed order and by allowed routes; side rows apart."""
    if problem.forbidden is not None and problem.forbidden[schedule.block].any():
        return False
    if not np.isfinite(problem.feed_value[schedule.block, schedule.destination]).all():
        return False
    if problem.phasing is not None:
        at_once = (schedule.process_period == schedule.period).all()
        return bool(
            at_once and problem.phasing.allows(schedule, problem.periods) and obeys_slopes(problem.precedence, schedule)
        )
    period = schedule.to_plan(problem.blocks, problem.periods).period
    share = np.bincount(schedule.block, schedule.fraction, problem.blocks)[schedule.block]
    return bool(
        np.allclose(share, 1, rtol=0, atol=1e-9)
        and (problem.splits or (schedule.fraction == 1).all())
        and (period[schedule.block] == schedule.period).all()
        and obeys_slopes(problem.precedence, schedule)
        and not broken_stockpile_rules(problem.stockpiles, schedule)
    )


def keeps_shape(problem: Problem, schedule: Schedule) -> bool:
    return problem.shape is None or not problem.shape.breaches(schedule)


def obeys_slopes(precedence: Precedence, schedule: Schedule) -> bool:
    """Whether no block is begun before all that it needs are finished."""
    never = np.iinfo(np.int16).max
    begun, finished = np.full(precedence.blocks, never, np.int16), np.zeros(precedence.blocks, np.int16)
    np.minimum.at(begun, schedule.block, schedule.period.astype(np.int16))
    np.maximum.at(finished, schedule.block, schedule.period.astype(np.int16))
    finished[np.bincount(schedule.block, schedule.fraction, precedence.blocks) < 1 - 1e-6] = never
    return bool((finished[precedence.needs] <= np.repeat(begun, np.diff(precedence.start))).all())


def broken_stockpile_rules(rules: Stockpiles, schedule: Schedule) -> list[str]:
    """The keys of the stockpile table that the schedule breaks."""
    periods = np.arange(rules.opens.shape[1])
    opened = np.tile(periods, (len(rules.opens), 1))
    np.minimum.at(opened, (schedule.destination, schedule.process_period), schedule.period)
    open_at_end = (opened[..., None] <= periods) & (periods < periods[:, None])
    broken = {
        "max_periods": (opened < rules.opens).any() or (schedule.process_period < schedule.period).any(),
        "max_open": rules.max_open is not None and open_at_end.sum(axis=(0, 1)).max() > rules.max_open,
        "max_total": rules.max_total is not None and (opened < periods).sum() > rules.max_total,
    }
    return [key for key, is_broken in broken.items() if is_broken]


def describe_breaches(problem: Problem, result: Score) -> str:
    """Which hard limits are missed, when, and by how much."""
    worst: dict[tuple[str, int | None], str] = {}
    for row in result.broken.tolist():
        resource, period = problem.describe(row)
        excess = result.excess[row]
        amount = text.tonnes(excess) if resource.unit == "t" else f"{excess:,.6g} {resource.unit}".strip()
        when = "" if period is None else f" in period {period + problem.first_period}"
        where = "" if resource.scenario is None else f" (scenario {resource.scenario + 1})"
        verb = "is missed" if resource.is_minimum else "is exceeded"
        worst.setdefault((resource.name, period), f"{resource.name} {verb} by {amount}{when}{where}")
    return text.listed(list(worst.values()), most=3)
