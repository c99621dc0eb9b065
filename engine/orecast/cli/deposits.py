"""`orecast inspect` and `orecast import`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from orecast.cli.reading_flags import with_reading_flags
from orecast.cli.terminal import Report, print_table, progress_bar, warn

if TYPE_CHECKING:
    from orecast.reading.reader import Reading

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="The block model, or a file for each scenario.")]


def _read(
    files: list[Path], options: dict[str, Any], name: str | None, report: Report, keep: bool = False
) -> "Reading":
    from orecast.inputs.read_options import ReadOptions
    from orecast.inputs.study_file import validated
    from orecast.reading.reader import read

    return read(files, validated(ReadOptions, options, "deposit"), name, report, keep=keep)


def _print(reading: "Reading") -> None:
    from orecast.reading.report import reading_facts

    summary = reading.summary()
    print_table(reading_facts(reading.draft, summary))
    warn(summary["warnings"])


@with_reading_flags
def inspect(
    files: Files,
    *,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    reading: dict[str, Any],
) -> None:
    """Show how a block model is read, and store nothing."""
    with progress_bar(quiet=as_json) as report:
        found = _read(files, reading, None, report)
    if as_json:
        print(json.dumps(found.summary(), indent=2))
    else:
        _print(found)


@with_reading_flags
def import_deposit(
    files: Files,
    *,
    name: Annotated[str, typer.Option(help="What to call it in the workspace.")],
    study: Annotated[Path | None, typer.Option(metavar="FILE", help="A study for the dashboard to start from.")] = None,
    reading: dict[str, Any],
) -> None:
    """Store a block model in the workspace."""
    from orecast.inputs.study_file import load_study
    from orecast.model.economics import Economics
    from orecast.store.workspace import Workspace

    start = None if study is None else load_study(study)
    with progress_bar() as report:
        options = ({} if start is None else start.reading()) | reading
        found = _read(files, options, name, lambda description, done: report(description, 0.6 * done), keep=True)
        deposit = found.deposit()
        if start is not None:
            Economics(start, deposit)
        Workspace().add_deposit(
            deposit, start, lambda description, done: report(description, 0.6 + 0.4 * done), found.original
        )
    _print(found)
    print(f"Imported as '{name}'.")
