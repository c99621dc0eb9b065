"""Solve a list of related cases, so that their differences are signal and not the solver's noise."""

import logging
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from orecast.batch.cases import Case, Task
from orecast.batch.finished_cases import Shelf
from orecast.batch.workers import Workers, workers
from orecast.design.phased import problem_of
from orecast.errors import InputError, OrecastError
from orecast.inputs.deposit import Deposit
from orecast.inputs.study import Study
from orecast.inputs.study_file import change_study
from orecast.model.economics import Economics
from orecast.model.schedule_transfer import carry
from orecast.model.score import keeps_shape, obeys_rules, score
from orecast.outcome.evaluate import evaluate
from orecast.outcome.picture import picture_of
from orecast.outcome.result import Result
from orecast.outcome.scatter import scatter_of
from orecast.solver.search import Options
from orecast.solver.solve import ROUNDING
from orecast.store.run_rows import request_key
from orecast.tick import Tick

IN_BATCH = "-batch"  # a case depends on its neighbours, so it must not answer a plain request
ATTEMPTS = 2  # at a case that fails for a reason other than its inputs
_log = logging.getLogger(__name__)


class Answer(NamedTuple):
    """A case with its result, or its error, or neither while it waits."""

    case: Case
    result: Result | None = None
    error: OrecastError | None = None


class _Lane(NamedTuple):
    """Cases that are solved one after another, each from the last one's result."""

    indices: list[int]
    start: Result | None = None
    attempt: int = 1  # at the first of them


@dataclass(frozen=True)
class Batch:
    """Cases that are next to each other in the list should be alike, since each starts from the last."""

    study: Study
    deposit: Deposit
    options: Options
    cases: Sequence[Case]

    def run(
        self,
        shelf: Shelf,
        cluster: str | None = None,
        tick: Tick = lambda *_: None,
        show: Callable[[list[Answer]], None] = lambda _: None,
        pause: Callable[[], None] = lambda: None,
    ) -> list[Answer]:
        """`show` gets the answers whenever one more is in. Cases on this machine stand still while `pause` waits.

        If `tick` raises, or the cluster is lost, finished cases stay on the shelf.
        """
        answers, studies = [Answer(case) for case in self.cases], {}
        for index, case in enumerate(self.cases):
            tick("Checking the cases", 0.0)
            try:
                studies[index] = self._study_of(case)
                request = self._request(studies[index], case)
                if stored := shelf.get(request.removesuffix(IN_BATCH)) or shelf.get(request):
                    answers[index] = Answer(case, replace(stored, deposit=self.deposit))
            except InputError as error:
                answers[index] = Answer(case, error=error)
        show(list(answers))
        waiting = [index for index in studies if answers[index].result is None]
        if waiting:
            with workers(self.deposit, cluster, pause) as pool:
                self._solve(waiting, studies, answers, shelf, pool, tick, show)
        return share_schedules(answers, tick)

    def _study_of(self, case: Case) -> Study:
        study = change_study(self.study, case.changes)
        if not study.deposit.same_blocks_as(self.study.deposit):
            raise InputError("A batch has one deposit, so its file and reading keys cannot vary. Run a sweep for each.")
        return Economics(study, self.deposit).study

    def _request(self, study: Study, case: Case) -> str:
        return request_key(study, self.deposit, self.options) + ("-averaged" if case.averaged else IN_BATCH)

    def _solve(
        self,
        waiting: list[int],
        studies: dict[int, Study],
        answers: list[Answer],
        shelf: Shelf,
        pool: Workers,
        tick: Tick,
        show: Callable[[list[Answer]], None],
    ) -> None:
        running: dict[Future[Result], _Lane] = {}
        idle = [_Lane(indices.tolist()) for indices in np.array_split(waiting, pool.lanes) if len(indices)]
        while idle or running:
            # Only once every finished case is on the shelf, since this fails if the cluster is lost.
            for lane in idle:
                first = lane.indices[0]
                task = Task(studies[first], self.options, self.cases[first].averaged, lane.start)
                running[pool.submit(task)] = lane
            idle = []
            finished = sum(answer.result is not None or answer.error is not None for answer in answers)
            tick(f"Solving: {finished} of {len(answers)} cases done", 0.95 * finished / len(answers))
            for future in wait(running, 0.1, FIRST_COMPLETED).done:
                indices, start, attempt = running.pop(future)
                index, case = indices[0], self.cases[indices[0]]
                try:
                    result = future.result()
                except OrecastError as error:
                    answers[index] = Answer(case, error=error)
                except Exception as error:
                    if attempt < ATTEMPTS:
                        idle.append(_Lane(indices, start, attempt + 1))
                        continue
                    _log.debug("A case failed", exc_info=True)
                    answers[index] = Answer(
                        case, error=OrecastError(f"The solve failed ({type(error).__name__}). Run it again.")
                    )
                else:
                    start, result = start if case.averaged else result, replace(result, deposit=self.deposit)
                    answers[index] = Answer(case, result)
                    shelf.put(self._request(studies[index], case), case.label, result)
                show(list(answers))
                if indices[1:]:
                    idle.append(_Lane(indices[1:], start))


def share_schedules(answers: list[Answer], tick: Tick) -> list[Answer]:
    """Give each case the best of all the cases' schedules that is feasible for it.

    A case that only loosens another's limits then never shows a lower objective.
    """
    pool = [answer.result for answer in answers if answer.result and not answer.case.averaged]
    shared = []
    for index, answer in enumerate(answers):
        tick("Trying each plan on the other cases", 0.95 + 0.05 * index / len(answers))
        own = answer.result
        shared.append(answer._replace(result=_best_of(own, pool)) if own and not answer.case.averaged else answer)
    return shared


def _with_objective(result: Result, objective: float) -> Result:
    """An optimal schedule's bound can lie a rounding error below it."""
    rounding = result.bound is not None and result.bound < objective <= result.bound + ROUNDING * abs(objective)
    return replace(result, objective=objective, bound=objective if rounding else result.bound)


def _best_of(own: Result, pool: list[Result]) -> Result:
    assert own.study is not None and own.deposit is not None
    economics = Economics(own.study, own.deposit)
    problem, better = problem_of(economics, own.phase), []
    fleet = economics.by_period(own.study.mining.capacity).max()
    # Scored as the others are, so that one schedule has one value to the last digit.
    study, own = own.study, _with_objective(own, score(problem, own.schedule).objective)
    for other in pool:
        if (
            other.outcome is None or other.outcome.rock.max() > (1 + ROUNDING) * fleet
        ):  # a quick test, before a slow one
            continue
        if other is not own and other.study is not None and other.study.destinations == study.destinations:
            schedule = carry(other.schedule, other.study, study)
            scored = score(problem, schedule)
            if scored.objective > own.objective and not len(scored.broken):
                better.append((scored.objective, schedule))
    for objective, schedule in sorted(better, key=lambda entry: -entry[0]):
        if obeys_rules(problem, schedule) and keeps_shape(problem, schedule):
            return replace(
                _with_objective(own, objective),
                schedule=schedule,
                outcome=evaluate(economics, schedule),
                scatter=scatter_of(economics, schedule),
                picture=picture_of(economics.deposit, schedule),
                free_objective=None if own.free_objective is None else max(own.free_objective, objective),
                warm_started=True,
                start_settings=None,
                run=None,
            )
    return own
