"""`orecast solve`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from orecast import text
from orecast.cli.saving import save
from orecast.cli.terminal import cancel_on_interrupt, print_table, progress_bar, warn
from orecast.errors import InputError, OrecastError
from orecast.files import check_folder
from orecast.inputs.demo_studies import locate

if TYPE_CHECKING:
    from orecast.inputs.study import Study
    from orecast.outcome.result import Result

Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write to.")]
Method = Annotated[str, typer.Option(metavar="NAME", help="The default, or one of docs/published-methods.md.")]
TimeLimit = Annotated[float | None, typer.Option(metavar="S", help="Keep improving for up to this many seconds.")]
Gap = Annotated[float | None, typer.Option(metavar="G", help="Stop at this proved gap; 0.01 is 1%.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The seed of the random search.")]
Effort = Annotated[float, typer.Option(metavar="E", help="Scales the work that is done without a time limit.")]
Threads = Annotated[
    int | None, typer.Option(metavar="N", help="By default 2; or with a time limit, one for each core, up to 8.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a study key, such as plants.mill.capacity=12e6."),
]


def solve(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="INPUT", help="A study (.toml), a demo such as demo-copper, or a MineLib .upit, .cpit or .pcpsp."
        ),
    ],
    out: Out,
    method: Method = "default",
    time_limit: TimeLimit = None,
    gap: Gap = None,
    seed: Seed = 0,
    effort: Effort = 1.0,
    tighten: Annotated[bool, typer.Option(help="Allow a bound below the linear relaxation's optimum.")] = True,
    settings: Settings = None,
    start: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="First solve with this change, and start from that plan."),
    ] = None,
    threads: Threads = None,
) -> None:
    """Schedule a mine. Ctrl-C stops early and writes the best schedule so far."""
    source = locate(source)
    is_study = source.suffix.lower() == ".toml"
    if (settings or start) and not is_study:
        raise InputError(f"--set and --start change a study, and {source.name} is not one. Leave them out.")
    check_folder(out)
    with progress_bar() as report, cancel_on_interrupt() as cancel:
        from orecast import api
        from orecast.inputs.settings import parse_settings, plain_setting
        from orecast.inputs.study_file import change_study, load_study

        study = load_study(source, parse_settings(settings)) if is_study else None
        run = partial(
            api.solve,
            method=method,
            time_limit=time_limit,
            gap=gap,
            seed=seed,
            effort=effort,
            tighten=tighten,
            progress=lambda now: report(now.description, now.done),
            cancel=cancel,
            threads=threads,
        )
        first = run(change_study(study, parse_settings(start))) if study and start else None
        result = run(study or source, start=first)
    if start:
        result = replace(result, start_settings=[plain_setting(setting) for setting in start])
    _keep(result, out)


def _keep(result: "Result", out: Path) -> None:
    """Write the files, and store the run. Neither one's failure prevents the other."""
    from orecast.store.workspace import Workspace

    done, failures = [], []
    try:
        save(result.write, out)
        done.append(f"Written to {out}")
    except OrecastError as error:
        failures.append(str(error))
    try:
        if result.study is not None and result.study.deposit.name is not None:
            done.append(f"Stored as run {Workspace().add_run(result, saved=True)}")
    except OrecastError as error:
        failures.append(f"The run was not stored in the workspace. {error}")
    _print_result(result)
    for line in done:
        print(line)
    if failures:
        raise OrecastError("\n".join(failures))


def warn_if_renamed(study: "Study", name: str) -> None:
    """A pin outranks the name beside it, which the user may have changed on purpose."""
    if study.deposit.name not in (None, name):
        warn(
            [
                f"The study names the deposit '{study.deposit.name}', but '{name}' has the blocks that "
                "deposit.content_hash pins, and was used. To go by the name, remove that key."
            ]
        )


def _print_result(result: "Result") -> None:
    from orecast.outcome.comparison import shape_sentence
    from orecast.outcome.effort import effort_sentence
    from orecast.outcome.figures import held_out_sentence, sentence

    if result.study is not None and result.source is not None:
        warn_if_renamed(result.study, result.source.name)
    warn(result.warnings)
    if result.outcome is not None:
        print(*filter(None, (sentence(result.outcome), held_out_sentence(result.outcome))), sep="\n")
    if result.scatter is not None and len(result.schedule):
        print(result.scatter.sentence())
    if shape := shape_sentence(result):
        print(shape)
    print_table(
        {
            "Objective": f"{result.objective:,.0f}",
            "Bound": "none" if result.bound is None else f"{result.bound:,.0f}",
            "Proved gap": text.gap(result.gap),
            "Status": f"{result.status.replace('_', ' ')}, after {result.seconds:.1f} s",
        }
    )
    if outlook := effort_sentence(result):
        print(outlook)
