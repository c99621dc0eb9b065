"""`orecast simulate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from orecast.cli.reading_flags import numbers, pairs, with_reading_flags
from orecast.cli.saving import save_beside
from orecast.cli.terminal import Report, print_table, progress_bar, warn
from orecast.errors import InputError
from orecast.files import check_folder

if TYPE_CHECKING:
    from orecast.simulation.scenario_deposit import Made


def _flag(metavar: str, help: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


@with_reading_flags
def simulate(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE]...", help="The block model. Without one, a grid is made around the holes."),
    ] = None,
    *,
    out: Annotated[Path, _flag("FILE.csv", "The new block model.")],
    holes: Annotated[
        list[Path] | None,
        _flag("FILE...", "Collars, surveys and assays, or composites. Without them, a stress test is made."),
    ] = None,
    element: Annotated[list[str] | None, _flag("NAME", "An element to simulate. It may be repeated.")] = None,
    scenarios: Annotated[int, typer.Option(metavar="N", help="How many to make.")] = 20,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same scenarios.")] = 0,
    hole_column: Annotated[
        list[str] | None, _flag("ROLE=COLUMN", "hole, x, y, z, from, to, at, azimuth, dip or end.")
    ] = None,
    composite: Annotated[float | None, _flag("LENGTH", "Of a composite; by default a block's height.")] = None,
    unsampled: Annotated[str | None, _flag("RULE", "An unsampled interval is zero, or skip it.")] = None,
    dip_sign: Annotated[
        str | None, _flag("RULE", "Of the holes' dips: negative-down, positive-down or all-down.")
    ] = None,
    cell: Annotated[float | None, _flag("LENGTH", "Of a declustering cell; by default the hole spacing.")] = None,
    model: Annotated[str | None, _flag("NAME", "The variogram's shape: spherical or exponential.")] = None,
    nugget: Annotated[float | None, _flag("SHARE", "Its nugget, of a sill of 1.")] = None,
    ranges: Annotated[
        str | None, _flag("A,B,C", "Its ranges in the coordinates' unit: along the azimuth, across, and vertical.")
    ] = None,
    azimuth: Annotated[float | None, _flag("DEGREES", "Of its first range, clockwise from north.")] = None,
    dip: Annotated[float | None, _flag("DEGREES", "Of its second range, down to the right of the azimuth.")] = None,
    error: Annotated[float | None, _flag("PERCENT", "A stress test's standard deviation; by default 20.")] = None,
    error_from: Annotated[str | None, _flag("SOURCE", "What sizes it: percent, class or variance.")] = None,
    class_errors: Annotated[str | None, _flag("A,B,C", "Percent for measured, indicated and inferred.")] = None,
    reading: dict[str, Any],
) -> None:
    """Make grade scenarios: a conditional simulation from drill holes, or a stress test of one estimate."""
    given = {
        **{
            "elements": element and [name for names in element for name in names.split(",")],
            "scenarios": scenarios,
            "seed": seed,
        },
        **{
            "hole_columns": hole_column and pairs(hole_column),
            "composite": composite,
            "unsampled": unsampled,
            "dip_sign": dip_sign,
            "cell": cell,
        },
        **{"model": model, "nugget": nugget, "ranges": ranges and numbers(ranges), "azimuth": azimuth, "dip": dip},
        **{"error": error, "error_from": error_from, "class_errors": class_errors and numbers(class_errors)},
    }
    if out.suffix.lower() != ".csv" or out.resolve() in [path.resolve() for path in (*(files or ()), *(holes or ()))]:
        raise InputError("--out must name a .csv file that is none of the inputs, such as scenarios.csv.")
    check_folder(out.parent)
    with progress_bar() as report:
        from orecast.reading.report import deposit_facts
        from orecast.sharing.report import checks_html

        made = _make(
            files or [], holes or [], reading, {key: value for key, value in given.items() if value is not None}, report
        )
        report("Writing", 0.95)
        written = made.files(out) | {f"{out.stem}-checks.html": checks_html(made)}
        save_beside(out, written)
        made.remove_old_findings(out)
    print_table(deposit_facts(made.deposit))
    warn([*made.deposit.source.caveats(), *made.deposit.warnings])
    print(f"Written to {out}, with {', '.join(list(written)[1:])} beside it")


def _make(files: list[Path], holes: list[Path], flags: dict[str, Any], given: dict[str, Any], report: Report) -> "Made":
    from orecast.inputs.read_options import ReadOptions
    from orecast.inputs.simulation_options import SimulationOptions
    from orecast.inputs.study_file import validated
    from orecast.reading.columns.roles import Sought
    from orecast.reading.holes import is_hole_table, read_holes
    from orecast.reading.reader import read
    from orecast.simulation import conditional, stress

    def between(low: float, high: float) -> Report:
        return lambda description, done: report(description, low + (high - low) * done)

    reading, options = validated(ReadOptions, flags, "deposit"), validated(SimulationOptions, given)
    # `--holes A B C` leaves B and C among the arguments, so each file is known by its columns.
    holes = holes + [path for path in files if is_hole_table(path, reading, options)]
    blocks, model = [path for path in files if path not in holes], None
    if blocks:
        model = read(blocks, reading, tick=between(0, 0.1), sought=Sought(options.elements or (), not holes)).deposit()
    if holes:
        if stress_keys := [key for key in ("error", "error_from", "class_errors") if key in given]:
            raise InputError(
                f"--{stress_keys[0].replace('_', '-')} is for a stress test, and the holes give the uncertainty here. "
                "Leave it out."
            )
        data = conditional.prepare(
            read_holes(holes, reading, options, between(0.1, 0.1)), model, reading, options, between(0.1, 0.25)
        )
        return conditional.simulate(data, options, between(0.25, 0.95))
    if model is None:
        raise InputError("There is nothing to simulate from. Name a block model, or --holes, or both.")
    return stress.stress_test(model, options, between(0.1, 0.95))
