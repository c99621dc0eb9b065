"""`orecast report`, `orecast bundle` and `orecast unbundle`."""

from pathlib import Path
from typing import Annotated

import typer

from orecast import text
from orecast.cli.saving import save_beside
from orecast.files import reading

Run = Annotated[str, typer.Argument(metavar="RUN", help="A stored run's id, or a folder that solve wrote.")]
OutFile = Annotated[Path, typer.Option("--out", metavar="FILE", help="The file to write.")]


def report(run: Run, out: OutFile) -> None:
    """Write a run as one HTML file; or, to a .xlsx file, its tables."""
    from orecast.sharing.exports import workbook
    from orecast.sharing.report import report_html
    from orecast.sharing.run_folder import figures_in
    from orecast.store.workspace import Workspace

    name = note = ""
    if Path(run).is_dir():
        result = figures_in(Path(run))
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
