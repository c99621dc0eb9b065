"""`orecast report`, `orecast bundle` and `orecast unbundle`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from orecast import text
from orecast.cli.saving import save_beside
from orecast.errors import InputError
from orecast.files import read_text, reading

OutFile = Annotated[Path, typer.Option("--out", metavar="FILE", help="The file to write.")]


def report(
    run: Annotated[str, typer.Argument(metavar="RUN", help="A stored run's id, or a folder that solve wrote.")],
    out: OutFile,
) -> None:
    """Write a run as one HTML file; or, to a .xlsx file, its tables."""
    from orecast.model.schedule import Schedule
    from orecast.outcome.result import RECORD_FILE, Result
    from orecast.sharing.exports import workbook
    from orecast.sharing.report import report_html
    from orecast.store.workspace import Workspace

    name = note = ""
    if Path(run).is_dir():
        if not Path(run, RECORD_FILE).exists():
            raise InputError(
                f"{run} has no {RECORD_FILE}. Name a folder that solve wrote for a study; MineLib runs have no report."
            )
        try:
            result = Result.from_record(json.loads(read_text(Path(run, RECORD_FILE))), Schedule.empty(), None)
        except (ValueError, KeyError, TypeError, RecursionError):
            raise InputError(f"The {RECORD_FILE} in {run} is damaged. Solve the study again.") from None
    else:
        workspace = Workspace()
        result, entry = workspace.run(run, with_blocks=False), workspace.entry(run)
        name, note = entry.name, entry.note
    content = workbook(result, name) if out.suffix.lower() == ".xlsx" else report_html(result, name, note)
    save_beside(out, {out.name: content})
    print(f"Written to {out}")


def bundle(
    runs: Annotated[list[str], typer.Argument(metavar="RUN...", help="Stored runs' ids.")], out: OutFile
) -> None:
    """Pack runs with their deposits, to move them to another workspace."""
    from orecast.sharing.bundle import pack
    from orecast.store.workspace import Workspace

    save_beside(out, {out.name: pack(Workspace(), runs)})
    print(f"Written to {out}")


def unbundle(file: Annotated[Path, typer.Argument(metavar="FILE", help="A bundle.")]) -> None:
    """Add a bundle's runs and deposits to the workspace."""
    from orecast.sharing.bundle import unpack
    from orecast.store.workspace import Workspace

    with reading(file):
        content = file.read_bytes()
    runs = unpack(Workspace(), content)
    print(f"The workspace now has {text.count(len(runs), 'run')} from it:", *runs, sep="\n")
