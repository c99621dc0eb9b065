"""The studies that ship with Orecast, by name."""

import difflib
from os import PathLike
from pathlib import Path

from orecast.errors import InputError
from orecast.files import app_root, read_text, reading

DEFAULT_DEMO = "demo-project"
FIRST_DEFAULT_DEMO = "demo-copper"  # what an address with inputs and no deposit has always meant
LIKENESS = 0.65  # "coper" comes near enough to "copper" to be offered; "mine" and "iron" do not


def demo_paths() -> dict[str, Path]:
    """By name, the default first."""
    paths = {path.stem: path for path in (app_root() / "data").glob("*.toml")}
    return {name: paths[name] for name in sorted(paths, key=lambda name: (name != DEFAULT_DEMO, name))}


def demo_title(name: str) -> str:
    """A demo's first line is its title."""
    return read_text(demo_paths()[name]).splitlines()[0].lstrip("# ")


def locate(source: str | PathLike[str]) -> Path:
    """The path that was given, or the study of the demo that it names. A file of that name comes first."""
    path, demos = Path(source), demo_paths()
    with reading(path):
        is_file, exists = path.is_file(), path.exists()
    if str(path) in demos and not is_file:
        return demos[str(path)]
    if exists:
        return path
    if str(path) == path.stem:
        raise InputError(f"There is no file or demo named '{path}'. {_offer(path.stem, list(demos))}")
    if path.stem in demos:
        raise InputError(f"There is no file {path}. For the demo, give its name alone: {path.stem}.")
    return path


def _offer(word: str, demos: list[str]) -> str:
    # The prefix that they all share would make any two names look alike.
    by_ending = {name.removeprefix("demo-"): name for name in demos}
    ending = word.lower().removeprefix("demo").lstrip("-_ ")
    close = difflib.get_close_matches(ending, by_ending, n=1, cutoff=LIKENESS)
    if close:
        return f"Did you mean '{by_ending[close[0]]}'?"
    return f"Check the path, or choose a demo: {', '.join(demos)}."
