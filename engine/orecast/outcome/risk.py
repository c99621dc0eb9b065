"""Measures of value and of risk over a set of scenarios, and comparisons of two plans on the same ones."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from orecast import text
from orecast.arrays import Flags, Floats
from orecast.outcome.outcome import Outcome
from orecast.outcome.value.worth import flow_of, scenario_flow, worst_tail

UNCAPPED = "NPV if all surplus were treated"
VALUES: dict[str, Callable[[Outcome, slice], float]] = {
    "NPV": lambda outcome, among: float(scenario_flow(outcome).npv[among].mean()),
    "P10 of NPV": lambda outcome, among: float(np.percentile(scenario_flow(outcome).npv[among], 10)),
    UNCAPPED: lambda outcome, among: float(flow_of(outcome, outcome.cash).npv[among].mean()),
}


def exposure(outcome: Outcome) -> tuple[str, Floats]:
    """What is at risk, and its tonnes in each scenario: missed grades where tonnes are certain, else surplus."""
    if outcome.planned and outcome.windows:
        return "off-grade feed", outcome.off_grade.sum(axis=0)
    return "surplus", outcome.surplus.sum(axis=(0, 1))


class Risk(NamedTuple):
    title: str  # with {} for what is at risk
    measure: Callable[[Floats], float]
    in_tonnes: bool = True

    def of(self, outcome: Outcome, among: slice) -> float:
        return self.measure(exposure(outcome)[1][among])


RISKS = {
    "Expected": Risk("Expected {}", lambda tonnes: float(tonnes.mean())),
    "Chance": Risk("Chance of {}", lambda tonnes: 100 * float((tonnes > 0).mean()), in_tonnes=False),
    "Mean of the worst 10%": Risk("Mean {} in the worst 10%", worst_tail),
}


def dominated(value: Floats, risk: Floats) -> Flags:
    """Whether another point has no less value and no more risk, and is better in one."""
    no_worse = (value >= value[:, None]) & (risk <= risk[:, None])
    return np.asarray((no_worse & ((value > value[:, None]) | (risk < risk[:, None]))).any(axis=1))


class Paired(NamedTuple):
    """The first of two plans less the second, scenario by scenario."""

    mean: float
    margin: float | None  # half the 95% confidence interval; None with one scenario
    wins: int
    scenarios: int

    @classmethod
    def of(cls, first: Floats, second: Floats) -> "Paired":
        difference, count = first - second, len(first)
        margin = (
            float(special.stdtrit(count - 1, 0.975) * difference.std(ddof=1) / math.sqrt(count)) if count > 1 else None
        )
        return cls(float(difference.mean()), margin, int((difference > 1e-9 * np.abs(first)).sum()), count)

    def written(self, show: Callable[[float], str]) -> str:
        if self.margin is None:
            return text.signed(self.mean, show)
        ends = (text.signed(self.mean + side * self.margin, show) for side in (-1, 1))
        return f"{text.signed(self.mean, show)} (95% confidence interval {' to '.join(ends)})"


def unseen_by(*outcomes: Outcome) -> slice | None:
    """The scenarios that all these plans held out."""
    first, last = max(outcome.optimised for outcome in outcomes), min(outcome.scenarios for outcome in outcomes)
    return slice(first, last) if first < last else None


def cost_of_halving(value: Floats, risk: Floats, noun: str) -> str:
    """From the points of a frontier: what is given up to have half the risk of the most valuable one."""
    best = ~dominated(value, risk)
    value, risk = value[best][np.argsort(risk[best])], np.sort(risk[best])
    if not risk[-1]:
        return f"The most valuable plan has no {noun}."
    if risk[0] > risk[-1] / 2:
        cut, cost = text.percent(1 - risk[0] / risk[-1]), text.money(value[-1] - value[0])
        return f"No plan here halves the {noun}." + (f" Cutting it by {cut} costs {cost}." if len(risk) > 1 else "")
    return f"Halving the {noun} costs {text.money(value[-1] - float(np.interp(risk[-1] / 2, risk, value)))}."


def worth_of_uncertainty(planned: Outcome, averaged: Outcome) -> str:
    """The plan made on the scenarios against the plan made on their average."""
    unseen = unseen_by(planned, averaged)
    among = unseen or planned.in_sample
    value = Paired.of(scenario_flow(planned).npv[among], scenario_flow(averaged).npv[among])
    noun, tonnes = exposure(planned)
    risk = Paired.of(tonnes[among], exposure(averaged)[1][among])
    where = text.count(value.scenarios, "held-out scenario" if unseen else "optimised scenario")
    words = (
        f"Against the plan made on average grades, planning for uncertainty changes NPV by "
        f"{value.written(text.money)} and {noun} by {risk.written(text.tonnes)}. It has the higher value in "
        f"{value.wins} of the {where}."
    )
    if value.margin is None or abs(value.mean) <= value.margin:
        words += " These scenarios cannot tell the difference in value from zero."
    if unseen is None:
        words += " No scenario is held out, so this flatters it."
    return words
