"""The `orecast` command. Each command imports the engine only when it runs, so that `--help` is quick."""

import gc
import sys
from typing import Annotated

import typer

from orecast.cli import dashboard, deposits, exporting, preparing, sharing, simulating, solving, starting, sweeping
from orecast.errors import OrecastError
from orecast.version import __version__

# At Python's usual thresholds, a sixth of a short command's time goes to looking for garbage among the imports.
GC_THRESHOLDS = (20_000, 5, 5)

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command("app", context_settings={"allow_extra_args": True, "ignore_unknown_options": True})(dashboard.run)
app.command("prepare")(preparing.prepare)
app.command("new")(starting.new)
app.command("solve")(solving.solve)
app.command("sweep")(sweeping.sweep)
app.command("report")(sharing.report)
app.command("export")(exporting.export)
app.command("bundle")(sharing.bundle)
app.command("unbundle")(sharing.unbundle)
app.command("inspect")(deposits.inspect)
app.command("import")(deposits.import_deposit)
app.command("simulate")(simulating.simulate)


def _show_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def _orecast(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Schedule an open-pit mine under grade uncertainty."""


def main() -> None:
    gc.set_threshold(*GC_THRESHOLDS)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a legacy console cannot show every name
    try:
        app(prog_name="orecast")
    except OrecastError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
    except MemoryError:
        print("Error: this needs more memory than there is. Use fewer blocks, periods or scenarios.", file=sys.stderr)
        sys.exit(2)
