"""`orecast sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from orecast import text
from orecast.cli.saving import save
from orecast.cli.solving import Effort, Gap, Method, Out, Seed, Settings, Threads, TimeLimit, warn_if_renamed
from orecast.cli.terminal import cancel_on_interrupt, print_table, progress_bar, warn
from orecast.errors import Cancelled
from orecast.files import all_or_none, check_folder


def sweep(
    source: Annotated[Path, typer.Argument(metavar="STUDY", help="The study to vary, or a demo's name.")],
    vary: Annotated[
        list[str], typer.Option(metavar="KEY=V1,V2,...", help="A key and its values. Several make a grid.")
    ],
    out: Out,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", envvar="ORECAST_CLUSTER", help="A Dask scheduler.")
    ] = None,
    method: Method = "default",
    time_limit: TimeLimit = None,
    gap: Gap = None,
    seed: Seed = 0,
    effort: Effort = 1.0,
    settings: Settings = None,
    threads: Threads = None,
) -> None:
    """Solve a study for each of several values. Run it again to resume."""
    check_folder(out)
    with progress_bar() as report, cancel_on_interrupt() as cancel:
        from orecast.api import load_deposit
        from orecast.batch.designs import grid
        from orecast.batch.finished_cases import FolderShelf
        from orecast.batch.running import Batch
        from orecast.batch.sweep_files import write_sweep
        from orecast.inputs.settings import parse_settings, parse_varied
        from orecast.inputs.study_file import load_study
        from orecast.solver.methods import method_name
        from orecast.solver.search import Options

        def tick(description: str, done: float) -> None:
            report(description, done)
            if cancel.is_set():
                raise Cancelled("The sweep was stopped. Its finished cases are kept: run the same command to resume.")

        options = Options(method_name(method), time_limit, gap, seed, effort, threads=threads)
        cases = grid(parse_varied(vary))
        study = load_study(source, parse_settings(settings))
        deposit = load_deposit(study)
        warn_if_renamed(study, deposit.name)
        answers = Batch(study, deposit, options, cases).run(FolderShelf(out / "finished"), cluster, tick)
    errors = [error for _, _, error in answers if error]
    if len(errors) == len(answers):
        raise errors[0]

    def write(folder: Path) -> None:
        with all_or_none(folder) as draft:
            write_sweep(draft, answers)

    save(write, out)
    warn(f"{case.label} failed. {error}" for case, _, error in answers if error)
    print_table(
        {case.label: f"{r.objective:,.0f}, proved gap {text.gap(r.gap)}" if r else "failed" for case, r, _ in answers}
    )
    print(f"Written to {out / 'sweep.csv'}")
