"""Several methods on one study, one after another, so that each has the machine to itself."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from orecast import api
from orecast.batch.pausing import Checkpoint
from orecast.errors import Cancelled, InputError, NoScheduleError
from orecast.outcome.result import Result
from orecast.solver.search import Progress
from orecast.store.workspace import Workspace
from orecast.whatif.jobs import Job
from orecast.whatif.request import Request

# A method's clock runs on through a pause, so one that loses more than this share of its time starts again.
MOST_LOST = 0.05
RESTARTS = 3  # on a busy server, a race must still end


class Race(NamedTuple):
    results: list[Result]
    refusals: list[str]


def race(request: Request, methods: Sequence[str], seconds: float, workspace: Workspace, job: Job) -> Race:
    found = Race([], [])
    for index, method in enumerate(methods):

        def report(now: Progress, method: str = method, before: int = index) -> None:
            job.report(f"{method}. {now.description}", (before + now.done) / len(methods))

        if job.cancel.is_set():
            break
        try:
            for restarts_left in reversed(range(RESTARTS + 1)):
                result = _attempt(request, method, seconds, job, report, last=not restarts_left)
                if result is not None:
                    found.results.append(workspace.keep(result, method))
                    found.refusals.extend(warning for warning in result.warnings if warning == _unfair(method))
                    break
        except (InputError, NoScheduleError, Cancelled) as error:
            found.refusals.append(str(error))
    return found


def _attempt(
    request: Request, method: str, seconds: float, job: Job, report: Callable[[Progress], None], last: bool
) -> Result | None:
    """None if pauses took too much of the method's time, and it may start again."""
    job.give_way()
    run_before, paused_before = job.seconds_run, job.seconds_paused

    def disturbed() -> bool:
        return job.seconds_paused - paused_before > MOST_LOST * seconds

    def starts_again() -> bool:
        return disturbed() and not last and not job.cancel.is_set()

    def check() -> bool:
        job.give_way()
        return job.cancel.is_set() or starts_again()

    try:
        result = api.solve(
            request.study,
            deposit=request.deposit,
            method=method,
            time_limit=seconds,
            seed=request.options.seed,
            progress=report,
            cancel=Checkpoint(check),
        )
    except (NoScheduleError, Cancelled):
        if not starts_again():
            raise
    else:
        if not disturbed():
            return result
        if not starts_again():
            return replace(result, warnings=[*result.warnings, _unfair(method)])
    job.seconds += job.seconds_run - run_before  # the lost attempt is not charged to the race
    return None


def _unfair(method: str) -> str:
    return f"{method} lost some of its time to other work on this server. For a fair comparison, run it again."
