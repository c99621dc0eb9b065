"""Reading and writing users' files, and finding the files that ship with Orecast."""

import codecs
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from orecast import text
from orecast.errors import InputError


def app_root() -> Path:
    """The folder with `app.py` and `data/`: inside the package when installed, else the checkout."""
    package = Path(__file__).resolve().parent
    return package / "_root" if (package / "_root").is_dir() else package.parent.parent


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn a failure to read `path` into a plain message."""
    _check_name(path)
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
    _check_name(path)
    try:
        yield
    except PermissionError as error:
        raise InputError(
            f"Cannot write to {path}: {error.strerror or error}. "
            "Close it if it is open in another program, such as Excel, or choose another place."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot write to {path}: {error.strerror or error}. Choose another place.") from None


def _check_name(path: Path) -> None:
    """Python refuses these names itself, and not with an OSError."""
    try:
        usable = b"\0" not in os.fsencode(path)
    except UnicodeEncodeError:
        usable = False
    if not usable:
        raise InputError(f"{str(path)!a} has a character that no file's name can have. Correct the path.")


def read_text(path: Path) -> str:
    """A text file's content, as Windows editors save it too."""
    with reading(path):
        return decoded(path.read_bytes())


def decoded(content: bytes) -> str:
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def write_files(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Write them all, or leave the folder's files as they were."""
    with all_or_none(folder) as draft:
        for name, content in files.items():
            with writing(folder / name):
                # A path within the text may hold bytes that are not UTF-8.
                encoded = content.encode(errors="backslashreplace") if isinstance(content, str) else content
                (draft / name).write_bytes(encoded)


@contextmanager
def all_or_none(folder: Path) -> Iterator[Path]:
    """An empty folder to write in. At the end its files take their places in `folder`: all of them, or none."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        draft = _scratch_in(folder)
    try:
        yield draft
        _move_in(draft, folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _move_in(draft: Path, folder: Path) -> None:
    """Windows refuses to replace a file that is open, and may do so after others were replaced. Those are put back."""
    with writing(folder):
        names = sorted(path.relative_to(draft) for path in draft.rglob("*") if path.is_file())
        new_folders = {parent for name in names for parent in name.parents if not (folder / parent).exists()}
        old = _scratch_in(folder)
    moved: list[Path] = []
    try:
        for name in names:
            with writing(folder / name):
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                # Nothing can fail after the last, so it needs no way back.
                if name != names[-1] and (folder / name).exists():
                    (old / name).parent.mkdir(parents=True, exist_ok=True)
                    shutil.copy2(folder / name, old / name)
                (draft / name).replace(folder / name)
            moved.append(name)
    except BaseException:
        _put_back(moved, old, folder)  # if this raises, `old` stays
        for name in sorted(new_folders, reverse=True):
            with suppress(OSError):
                (folder / name).rmdir()
        shutil.rmtree(old, ignore_errors=True)
        raise
    shutil.rmtree(old, ignore_errors=True)


def _put_back(names: list[Path], old: Path, folder: Path) -> None:
    stuck = []
    for name in names:
        try:
            if (old / name).exists():
                (old / name).replace(folder / name)
            else:
                (folder / name).unlink()
        except OSError:
            stuck.append(name)
    if stuck:
        raise InputError(
            f"Writing to {folder} failed part of the way, and {text.listed(stuck)} could not be put back, so it holds "
            f"both old and new files. The old files that were replaced are in {old}."
        )


def check_folder(folder: Path) -> None:
    """Fail now, and create nothing, if `folder` could not be written to after a long solve."""
    with writing(folder):
        nearest = next((path for path in (folder, *folder.absolute().parents) if path.exists()), folder)
        _scratch_in(nearest).rmdir()


def _scratch_in(folder: Path) -> Path:
    """A new folder with the usual permissions.

    Not one of tempfile's: on Windows, files that are moved out of those stay private to their owner
    (from Python 3.12.4), and a folder that cannot be written to is tried again for hours (3.11).
    """
    scratch = folder / f".orecast-{secrets.token_hex(4)}"
    scratch.mkdir()
    return scratch
