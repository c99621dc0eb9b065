"""From a file on disk to its lines of text: archives, encodings and workbooks."""

import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from orecast.errors import InputError
from orecast.files import reading
from orecast.inputs.read_options import ReadOptions, option
from orecast.reading import limits
from orecast.tick import Tick

CHUNK, TEXT_CHUNK = 1 << 22, 1 << 20
MOST_EXPANSION = 500  # beyond 100 MB, a block model does not pack this well
OMF1_MARK = b"\x84\x83\x82\x81"
OMF2_INDEX = "index.json.gz"
_DXF_START = re.compile(rb"AutoCAD Binary DXF|(\s*999\r?\n[^\n]*\n)*\s*0\s+SECTION\s")
_ESRI_START = re.compile(rb"\s*n(cols|rows)[ \t]+\d+\s+(n(cols|rows)|[xy]ll|cellsize)", re.IGNORECASE)
_SIDECARS = (".prj", ".xml", ".tfw")  # which come with a surface, and say nothing of its heights
_SPLIT = "Export fewer columns, or a smaller part of the model."


def kind_of(path: Path) -> str:
    """`gzip`, `zip`, `workbook`, `parquet`, `omf`, `dxf`, `esri` or `text`, by content."""
    with reading(path), path.open("rb") as file:
        start = file.read(4096)
    limits.check(path.stat().st_size, limits.MOST_BYTES, f"The size of {path.name} in bytes", _SPLIT)
    if start.startswith(b"PK"):
        try:
            with zipfile.ZipFile(path) as archive:
                members = set(archive.namelist())
        except zipfile.BadZipFile:
            raise InputError(f"{path.name} is damaged or cut short. Save or fetch it again.") from None
        if OMF2_INDEX in members or (path.suffix.lower() == ".omf" and "project.json" in members):
            return "omf"
        return "workbook" if {"xl/workbook.xml", "content.xml"} & members else "zip"
    marks = {b"\x1f\x8b": "gzip", b"PAR1": "parquet", b"\xd0\xcf\x11\xe0": "workbook", OMF1_MARK: "omf"}
    for mark, kind in marks.items():
        if start.startswith(mark):
            return kind
    if re.match(rb"AC10\d\d\0", start):
        raise InputError(f"{path.name} is a DWG drawing, which is not read. Save it as DXF.")
    letters = start.replace(b"\0", b"").lstrip(codecs.BOM_UTF8 + codecs.BOM_UTF16)
    if _DXF_START.match(letters):
        return "dxf"
    return "esri" if _ESRI_START.match(letters) else "text"


def only_file(path: Path, scratch: Path, tick: Tick) -> Path:
    """A surface or a drawing, which may be packed."""
    files = unpacked(path, scratch, tick)
    files = [file for file in files if file.suffix.lower() not in _SIDECARS] or files
    if len(files) > 1:
        raise InputError(f"{path.name} holds {len(files)} files, where one belongs. Unpack it, and give that one.")
    return files[0]


def unpacked(path: Path, scratch: Path, tick: Tick) -> list[Path]:
    """The file, or the files that it packs."""
    kind = kind_of(path)
    if kind not in ("gzip", "zip"):
        return [path]
    room = min(limits.MOST_BYTES, max(10**8, MOST_EXPANSION * path.stat().st_size))
    what, files, written = f"The unpacked size of {path.name} in bytes", [], 0

    def extract(source: io.BufferedIOBase, name: str) -> None:
        nonlocal written
        files.append(scratch / str(len(list(scratch.iterdir()))) / name)
        files[-1].parent.mkdir()
        with source, files[-1].open("wb") as target:
            while chunk := source.read(CHUNK):
                written += target.write(chunk)
                limits.check(written, room, f"{what}, so far,", _SPLIT)
                tick(f"Unpacking {path.name}", 0.0)

    try:
        if kind == "gzip":
            with gzip.open(path) as packed:
                extract(packed, path.stem)
        else:
            with zipfile.ZipFile(path) as archive:
                members = [m for m in archive.infolist() if not m.is_dir() and _holds_data(Path(m.filename))]
                limits.check(sum(member.file_size for member in members), room, what, _SPLIT)
                limits.check(len(members), limits.MOST_SCENARIOS, f"The number of files in {path.name}", _SPLIT)
                for member in members:
                    extract(archive.open(member), Path(member.filename).name)  # type: ignore[arg-type]
    except (EOFError, gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, lzma.LZMAError, RuntimeError) as error:
        raise InputError(f"Cannot unpack {path.name}: {error}. It may be cut short or locked; pack it again.") from None
    if not files:
        raise InputError(f"{path.name} holds no block model. Pack the model itself.")
    return files


def _holds_data(member: Path) -> bool:
    hidden = member.name.lower().startswith((".", "readme", "licen")) or "__MACOSX" in member.parts
    return not hidden and member.suffix.lower() not in (".pdf", ".md", ".prec", ".png", ".docx", ".toml")


def text_lines(path: Path, options: ReadOptions, notes: list[str], tick: Tick) -> Iterator[str]:
    encoding, size = options.encoding or _encoding(path, notes), max(path.stat().st_size, 1)
    try:
        with path.open("rb") as raw, io.TextIOWrapper(raw, encoding) as file:
            while chunk := file.read(TEXT_CHUNK):
                chunk += "" if chunk.endswith("\n") else file.readline(limits.MOST_LINE_LENGTH)
                lines = chunk.removesuffix("\n").split("\n")
                if "\0" in chunk or max(map(len, lines)) >= limits.MOST_LINE_LENGTH:
                    raise InputError(f"{path.name} is not a table of text. Export it as CSV, xlsx or Parquet.")
                tick(f"Reading {path.name}", 0.4 * raw.tell() / size)
                if "\x1a" in chunk or "\ufeff" in chunk:
                    lines = [line.rstrip("\x1a").lstrip("\ufeff") for line in lines]
                yield from lines
    except (UnicodeError, LookupError):
        raise InputError(
            f"{path.name} cannot be read as {encoding}. Give its {option('encoding', 'cp1250')}."
        ) from None


def _encoding(path: Path, notes: list[str]) -> str:
    with path.open("rb") as file:
        start = file.read(4096)
        if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            return "utf-32"
        if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return "utf-16"
        if start.count(0) > len(start) / 4:
            return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
        file.seek(0)
        try:
            for _ in codecs.iterdecode(iter(lambda: file.read(CHUNK), b""), "utf-8"):
                pass
        except UnicodeDecodeError:
            notes.append(
                f"{path.name} is not UTF-8, and was read as Western European. If names look wrong, give its "
                f"{option('encoding')}."
            )
            file.seek(0)
            undefined = any(set(chunk) & set(b"\x81\x8d\x8f\x90\x9d") for chunk in iter(lambda: file.read(CHUNK), b""))
            return "latin-1" if undefined else "cp1252"
    return "utf-8-sig"
