"""`orecast prepare`."""

import math

from orecast.cli.terminal import progress_bar


def prepare() -> None:
    """Compile the solver and plan the default demo, so that the dashboard's first visitor need not wait for either."""
    with progress_bar() as report:
        report("Loading Orecast", 0.0)
        from orecast.solver.search import DEFAULT_METHOD, Options
        from orecast.solver.warm_up import warm_up
        from orecast.store.workspace import Workspace
        from orecast.whatif.jobs import Job
        from orecast.whatif.request import EFFORTS, Request
        from orecast.whatif.starting import demos, starting_point

        report("Compiling the solver, once", 0.05)
        warm_up(DEFAULT_METHOD)
        report("Compiling the plants' choice of ore", 0.35)
        warm_up(DEFAULT_METHOD, adaptive=True)
        report("Compiling mineable shapes", 0.6)
        warm_up(DEFAULT_METHOD, mineable=True)
        report("Planning the demo", 0.9)
        workspace = Workspace()
        start = starting_point(workspace, next(iter(demos())))
        request = Request(start.study, start.deposit, Options(effort=EFFORTS["Quick"]))
        request.answer(workspace, Job(request.key, watchers={"prepare": math.inf}), start.study)
    print("Orecast is ready.")
