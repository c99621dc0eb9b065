"""One case of a batch, and how it is solved, here or on a worker."""

import threading
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from orecast import api
from orecast.inputs.deposit import Deposit
from orecast.inputs.study import Study
from orecast.inputs.study_file import change_study
from orecast.model.economics import Economics
from orecast.outcome.evaluate import evaluate
from orecast.outcome.result import Result
from orecast.solver.search import Options


@dataclass(frozen=True)
class Case:
    label: str
    changes: dict[str, Any]  # to the batch's study, by dotted key
    averaged: bool = False  # plan on average grades, as conventional tools do


@dataclass(frozen=True)
class Task:
    """A case on its way to a worker. It and its answer travel without the deposit."""

    study: Study
    options: Options
    averaged: bool
    start: Result | None

    def __call__(self, deposit: Deposit, cancel: threading.Event | None = None) -> Result:
        if self.averaged:
            result = plan_on_averages(self.study, deposit, self.options, cancel)
        else:
            start = self.start and replace(self.start, deposit=deposit)
            result = api.solve(self.study, deposit=deposit, start=start, cancel=cancel, **asdict(self.options))
        return replace(result, deposit=None)


def plan_on_averages(study: Study, deposit: Deposit, options: Options, cancel: threading.Event | None) -> Result:
    """The best plan for one estimate, the mean of the optimised scenarios, then scored on every scenario.

    With one estimate a surplus is never a surprise, so plant capacities are hard. Under adaptive routing
    the plan keeps the study's rule, stockpile and penalties, so that only its view of the grades differs.
    It has no bound, and may break a hard limit in some scenario.
    """
    economics = Economics(study, deposit)
    means = {e: np.mean(grade[:, : economics.optimised], axis=1, keepdims=True) for e, grade in deposit.grades.items()}
    changes: dict[str, Any] = {"schedule.scenarios": None}
    if not economics.adaptive:
        changes |= {f"plants.{name}.surplus_penalty": None for name in study.plants}
    plan = api.solve(
        change_study(study, changes), deposit=replace(deposit, grades=means), cancel=cancel, **asdict(options)
    )
    outcome = evaluate(economics, plan.schedule)
    warnings = [
        *deposit.source.caveats(),
        "This plan was made on average grades.",
        *(f"In some scenario, {breach}." for breach in outcome.breaches),
    ]
    return replace(
        plan,
        objective=outcome.objective,
        bound=None,
        block_bound=None,
        free_objective=None,
        study=study,
        source=deposit.source,
        outcome=outcome,
        warnings=warnings,
        history=[],
        memory=None,
    )
