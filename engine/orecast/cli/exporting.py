"""`orecast export`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from orecast.cli.reading_flags import with_reading_flags
from orecast.cli.saving import save_beside
from orecast.cli.sharing import Run
from orecast.cli.terminal import Report, progress_bar, warn
from orecast.errors import InputError
from orecast.files import check_folder

if TYPE_CHECKING:
    from orecast.inputs.deposit import Deposit
    from orecast.reading.own_rows import OwnRows


@with_reading_flags
def export(
    run: Run,
    *,
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="A .csv, .parquet, .dxf or .omf file.")],
    source: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="The block model, if the workspace lacks it or it has moved."),
    ] = None,
    blocks: Annotated[
        bool, typer.Option("--blocks", help="A row for each block as it was scheduled, and not your own rows.")
    ] = False,
    reading: dict[str, Any],
) -> None:
    """Write a plan for other software: your own rows with their periods, the pit's surfaces, or both as OMF."""
    suffix, files = out.suffix.lower(), source or []
    if reading and not files:
        raise InputError("Reading options say how to read a file that --source names. Give one, or leave them out.")
    check_folder(out.parent)
    with progress_bar() as report:
        from orecast.sharing.run_folder import model_files, run_in
        from orecast.sharing.take_home.formats import ROW_FORMATS, check_suffix, exported
        from orecast.store.workspace import Workspace

        def first_half(description: str, done: float) -> None:
            report(description, done / 2)

        check_suffix(suffix)
        if Path(run).is_dir():
            result, rows = run_in(Path(run), files, first_half)
        else:
            result, rows = Workspace().run(run), None
        assert result.deposit is not None and result.study is not None
        _check_not_an_input(out, [*files, *model_files(result.study.deposit), Path(run, "schedule.csv")])
        if blocks or suffix not in ROW_FORMATS:
            rows = None
        elif rows is None:
            rows = _rows_of(result.deposit, files, reading, first_half)
        content = exported(result, suffix, rows, lambda description, done: report(description, 0.5 + done / 2))
    save_beside(out, {out.name: content})
    warn(result.deposit.source.caveats())
    print(f"Written to {out}")


def _check_not_an_input(out: Path, inputs: list[Path]) -> None:
    if os.path.realpath(out) in map(os.path.realpath, inputs):
        raise InputError(f"{out} is what the export is made from, and was left as it is. Name another file with --out.")


def _rows_of(deposit: "Deposit", files: list[Path], flags: dict[str, Any], report: Report) -> "OwnRows | None":
    from orecast.inputs.read_options import ReadOptions
    from orecast.inputs.study_file import validated
    from orecast.reading.own_rows import matched, own_rows
    from orecast.sharing.take_home.formats import came_from_a_file
    from orecast.store.workspace import Workspace

    if files:
        return matched(files, validated(ReadOptions, flags, "deposit"), deposit, report)[0]
    original = Workspace().original(deposit.name)
    if original is None and came_from_a_file(deposit):
        raise InputError(
            f"The workspace does not have the file that '{deposit.name}' was imported from. Name it with --source "
            "FILE, with any reading options that it needed. Or give --blocks, for a row for each scheduled block."
        )
    return None if original is None else own_rows(original, report)
