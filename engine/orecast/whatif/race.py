"""Several methods on one study, one after another, so that each has the machine to itself."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from orecast import api
from orecast.errors import InputError, NoScheduleError
from orecast.outcome.result import Result
from orecast.solver.search import Progress
from orecast.store.workspace import Workspace
from orecast.whatif.jobs import Job
from orecast.whatif.request import Request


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
        options = {"method": method, "time_limit": seconds, "seed": request.options.seed}
        try:
            result = api.solve(request.study, deposit=request.deposit, progress=report, cancel=job.cancel, **options)  # type: ignore[arg-type]
        except (InputError, NoScheduleError) as error:
            found.refusals.append(str(error))
        else:
            found.results.append(replace(result, run=workspace.add_run(result, saved=False, name=method)))
    return found
