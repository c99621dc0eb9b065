"""Writing a command's output so that finished work is never lost, even to a file that is open in Excel."""

import itertools
import os
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from orecast.errors import InputError
from orecast.files import write_files


def save(write: Callable[[Path], None], folder: Path, named_after: Path | None = None) -> None:
    """Call `write`, which writes all its files to a folder or none.

    If that fails, they go to a new folder, and the error says where. It is still an error, so that a
    script does not go on to read the old files.
    """
    try:
        write(folder)
    except InputError as error:
        model = Path(os.path.abspath(named_after or folder))  # noqa: PTH100 (resolve would follow links)
        spare = _write_elsewhere(write, model)
        if spare is None:
            raise
        raise InputError(f"{error}\nNothing is lost: the new files were written to {spare} instead.") from None


def save_beside(out: Path, files: Mapping[str, str | bytes]) -> None:
    """For an output that is one file, and any that go with it."""
    if not out.name:
        raise InputError(f"--out must name a file, and {out} is a folder. Add the file's name.")
    save(lambda folder: write_files(folder, files), out.parent, named_after=out.parent / out.stem)


def _write_elsewhere(write: Callable[[Path], None], model: Path) -> Path | None:
    """Beside `model` if that can be done, else within it, else among the system's temporary files."""
    parents = [model.parent, model]
    with suppress(OSError):
        parents.append(Path(tempfile.gettempdir()))
    for parent in parents:
        try:
            spare = _new_folder(parent, model.name or "orecast")
        except OSError:
            continue
        try:
            write(spare)
        except InputError:
            with suppress(OSError):
                spare.rmdir()
        else:
            return spare
    return None


def _new_folder(parent: Path, name: str) -> Path:
    numbered = (parent / f"{name}-{number}" for number in itertools.count(2))
    folder = next(path for path in numbered if not os.path.lexists(path))
    folder.mkdir()
    return folder
