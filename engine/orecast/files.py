"""Opening users' files, and finding the files that ship with Orecast."""

import codecs
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from orecast.errors import InputError


def app_root() -> Path:
    """The folder with `app.py` and `data/`: inside the package when installed, else the checkout."""
    package = Path(__file__).resolve().parent
    return package / "_root" if (package / "_root").is_dir() else package.parent.parent


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn a failure to read `path` into a plain message."""
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the path.") from None
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror or error}. Check the path and its permissions."
        ) from None


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write at `path` into a plain message."""
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write to {path}: {error.strerror or error}. Choose another place.") from None


def read_text(path: Path) -> str:
    """A text file's content, as Windows editors save it too."""
    with reading(path):
        content = path.read_bytes()
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def write_files(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Write them all aside first, so that a failure leaves the folder's files as they were."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=folder) as scratch:
            for name, content in files.items():
                Path(scratch, name).write_bytes(content.encode() if isinstance(content, str) else content)
            for name in files:
                Path(scratch, name).replace(folder / name)


def check_folder(folder: Path) -> None:
    """Fail now, and create nothing, if `folder` could not be written to after a long solve."""
    with (
        writing(folder),
        TemporaryDirectory(dir=next(path for path in (folder, *folder.absolute().parents) if path.exists())),
    ):
        pass
