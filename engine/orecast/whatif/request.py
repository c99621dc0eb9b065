"""A what-if: served from the workspace if it was solved before, else solved and stored."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property

from orecast import api
from orecast.errors import WorkspaceError
from orecast.inputs.deposit import Deposit
from orecast.inputs.study import Study
from orecast.outcome.result import Result
from orecast.solver.search import Options, Status
from orecast.store.run_rows import request_key
from orecast.store.workspace import Workspace
from orecast.whatif.jobs import Job

EFFORTS = {"Quick": 0.2, "Standard": 1.0, "Thorough": 5.0}


@dataclass(frozen=True)
class Request:
    study: Study
    deposit: Deposit
    options: Options

    @cached_property
    def key(self) -> str:
        return request_key(self.study, self.deposit, self.options)

    def answer(self, workspace: Workspace, job: Job, start: Result | None = None, name: str = "") -> Result:
        if run := workspace.find_run(self.key):
            return workspace.run(run)
        # Only a quick solve leans on the last one. The others can then be reproduced exactly.
        if start and (
            self.options.effort >= 1 or not start.deposit or start.deposit.content_hash != self.deposit.content_hash
        ):
            start = None
        result = api.solve(
            self.study,
            deposit=self.deposit,
            start=start,
            progress=lambda now: job.report(now.description, now.done),
            cancel=job.cancel,
            **asdict(self.options),
        )
        if result.status is not Status.CANCELLED:
            try:
                return replace(result, run=workspace.add_run(result, saved=False, name=name))
            except WorkspaceError as error:
                return replace(result, warnings=[*result.warnings, str(error)])
        return result
