"""`orecast new`."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from orecast import text
from orecast.cli.reading_flags import with_reading_flags
from orecast.cli.terminal import print_table, progress_bar, warn
from orecast.errors import InputError
from orecast.files import check_folder, writing
from orecast.inputs.demo_studies import demo_paths, demo_title, locate


@with_reading_flags
def new(
    sources: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[DEMO | FILE...]", help="A demo's name; or a block model, or a file for each scenario."
        ),
    ] = None,
    *,
    out: Annotated[Path, typer.Option("--out", metavar="FILE.toml", help="The study to write.")] = Path("study.toml"),
    reading: dict[str, Any],
) -> None:
    """Write a commented study for a demo or a block model. Without either, list the demos."""
    if not sources:
        print("Name a block model, as in 'orecast new blocks.csv', or one of these demos:")
        print_table({name: demo_title(name) for name in demo_paths()})
        return
    if out.suffix.lower() != ".toml":
        raise InputError("--out must name a .toml file, such as study.toml.")
    if os.path.lexists(out):
        raise _exists(out)
    check_folder(out.parent)
    paths = [locate(source) for source in sources]
    if paths[0] in demo_paths().values():
        if reading or len(paths) > 1:
            raise InputError("A demo has its own blocks, so it takes no files or reading options. Leave them out.")
        content = _for_demo(paths[0].stem)
    else:
        content = _for_block_model(paths, reading, out)
    _create(out, content)
    print(f"Written to {out}")
    quoted = f'"{out}"' if " " in str(out) else out
    print(f"Solve it with: orecast solve {quoted} --out run")


def _for_demo(name: str) -> str:
    from orecast.inputs.study_file import load_study
    from orecast.inputs.words.commented_study import commented

    heading = [demo_title(name), "The deposit is synthetic, and the prices and costs are examples: it is no real mine."]
    return commented(load_study(demo_paths()[name]), heading)


def _for_block_model(paths: list[Path], flags: dict[str, Any], out: Path) -> str:
    from orecast.inputs.read_options import ReadOptions
    from orecast.inputs.study_file import change_study, validated
    from orecast.inputs.words.commented_study import PLACEHOLDER, commented
    from orecast.reading.reader import read
    from orecast.whatif.placeholders import guesses_in
    from orecast.whatif.starting import default_study

    if any(path.suffix.lower() == ".toml" for path in paths):
        raise InputError("That is a study already. Copy it, or name a block model or a demo.")
    with progress_bar() as report:
        options = validated(ReadOptions, flags, "deposit")
        deposit = read(paths, options, tick=lambda description, done: report(description, 0.7 * done)).deposit()
        if not deposit.grades:
            raise InputError("The block model has no grades, so nothing can be priced. Name one with --grade.")
        report("Sizing the mine", 0.7)
        study = default_study(deposit)

    files = [_from_study(path, out) for path in paths]
    source = flags | {"file": files if len(files) > 1 else files[0], "units": {**deposit.units, **study.deposit.units}}
    if options.topography is not None:
        source["topography"] = _from_study(Path(options.topography), out)
    if options.polygons:
        source["polygons"] = {name: _from_study(Path(file), out) for name, file in options.polygons.items()}
    notes = [*deposit.source.caveats(), *deposit.warnings]
    notes += [
        f"The unit of '{element}' is not known, and '{unit}' is a guess. Check deposit.units."
        for element, unit in study.deposit.units.items()
        if element not in deposit.units
    ]
    if unsold := [element for element in deposit.grades if element not in study.metals]:
        sold = text.listed(list(study.metals))
        notes.append(
            f"The study sells {sold}, and not {text.listed(unsold)}. To change that, edit its [metals] tables."
        )
    warn([*notes, f"The prices, costs and limits are not your mine's. Replace each value marked {PLACEHOLDER}."])
    heading = [
        f"A first study of {deposit.name}.",
        f"Each value marked {PLACEHOLDER} is a round guess, and no forecast. Replace it before you rely on a result.",
        *notes,
    ]
    return commented(change_study(study, {"deposit": source}), heading, guesses_in(study))


def _from_study(path: Path, study: Path) -> str:
    """A study's paths are relative to it, so that the two can be moved together."""
    try:
        return Path(os.path.relpath(path.resolve(), study.parent.resolve())).as_posix()
    except ValueError:  # they are on different Windows drives
        return path.resolve().as_posix()


def _create(out: Path, content: str) -> None:
    with writing(out):
        out.parent.mkdir(parents=True, exist_ok=True)
        try:
            with out.open("x", encoding="utf-8", errors="backslashreplace") as file:
                file.write(content)
        except FileExistsError:
            raise _exists(out) from None


def _exists(out: Path) -> InputError:
    return InputError(f"{out} exists already, and was left as it is. Name another file with --out, or delete it.")
