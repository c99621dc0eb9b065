"""A what-if: served from the workspace if it was solved before, else solved and stored.

A quick solve starts from the plan of the study that was opened, and never from whichever plan
came last. So its result depends on its inputs alone, and a link or a command can reproduce it.
"""

import threading
from dataclasses import asdict, dataclass, replace
from functools import cached_property

from orecast import api
from orecast.errors import NoScheduleError
from orecast.inputs.deposit import Deposit
from orecast.inputs.study import Study
from orecast.inputs.study_file import change_study, tables_of
from orecast.outcome.result import Result
from orecast.solver.search import Options, Status
from orecast.store.run_rows import request_key
from orecast.store.workspace import Workspace
from orecast.whatif.changes import describe, from_settings, to_settings
from orecast.whatif.jobs import Job

EFFORTS = {"Quick": 0.2, "Standard": 1.0, "Thorough": 5.0}
STARTS_KEPT = 4

_starts: dict[str, Result] = {}  # with the prices and the fractional schedule, which the workspace does not keep
_lock = threading.Lock()


@dataclass(frozen=True)
class Request:
    study: Study
    deposit: Deposit
    options: Options

    @cached_property
    def key(self) -> str:
        return request_key(self.study, self.deposit, self.options)

    def answer(self, workspace: Workspace, job: Job, starting_study: Study, name: str | None = None) -> Result:
        if run := workspace.find_run(self.key):
            return workspace.run(run)
        back = to_settings(self.study, _in_the_shape_of(self.study, starting_study))
        if not back:
            result = self._starting_plan(job)
        elif self.options.effort < 1 and (start := self._start(back, job)):
            result = replace(self._solve(job, start), start_settings=[f"{key}={value}" for key, value in back.items()])
        else:
            result = self._solve(job)
        if result.status is Status.CANCELLED:
            return result
        return workspace.keep(result, name or describe(starting_study, self.study))

    def _start(self, settings: dict[str, str], job: Job) -> Result | None:
        try:
            return replace(self, study=from_settings(self.study, settings))._starting_plan(job)
        except NoScheduleError:
            return None

    def _starting_plan(self, job: Job) -> Result:
        result = _starts.get(self.key) or self._solve(job)
        if result.status is not Status.CANCELLED:
            with _lock:
                _starts[self.key] = result
                for old in list(_starts)[:-STARTS_KEPT]:
                    del _starts[old]
        return replace(result, study=self.study, deposit=self.deposit, source=self.deposit.source)

    def _solve(self, job: Job, start: Result | None = None) -> Result:
        return api.solve(
            self.study,
            deposit=self.deposit,
            start=start,
            progress=lambda now: job.report(now.description, now.done),
            cancel=job.cancel,
            **asdict(self.options),
        )


def _in_the_shape_of(study: Study, starting_study: Study) -> Study:
    """A mineable shape takes long to form, so a quick solve begins from a plan that has it already."""
    if study.mineable is None:
        return starting_study
    shape = {"phases": None, "mineable": tables_of(study)["mineable"], "mining.width": study.mining.width}
    return change_study(starting_study, shape)
