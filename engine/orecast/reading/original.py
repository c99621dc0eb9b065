"""A block model's own files, kept from its import: a plan goes back into their rows, and they can be read again."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pyarrow

from orecast.arrays import Flags, Ints
from orecast.files import reading, writing
from orecast.inputs.read_options import ReadOptions
from orecast.inputs.study_file import validated

NO_BLOCK = -1
CODEC = "zstd"  # it packs about as fast as a disk reads
MODEL, TOPOGRAPHY, POLYGONS = "model", "topography", "polygons:"  # the last is followed by its column's name


class RowCells(NamedTuple):
    """The cell of each row of a file, as one number. Cutting and filling change the blocks, and not their cells."""

    number: Ints  # (rows,) or NO_BLOCK
    shape: tuple[int, ...]

    @classmethod
    def of(cls, cell: Ints, placed: Flags, rock: Flags) -> "RowCells":
        """A row of air beside rock has no part in that block. Alone in its cell, it may yet be filled with waste."""
        shape = tuple((cell[placed].max(axis=0) + 1).tolist())
        number = np.full(len(cell), NO_BLOCK, np.int32)
        number[placed] = np.ravel_multi_index(tuple(cell[placed].T), shape)
        air = np.flatnonzero(placed & ~rock)
        if len(air):
            number[air[np.isin(number[air], number[rock])]] = NO_BLOCK
        return cls(number, shape)

    def blocks(self, cell: Ints) -> Ints:
        """For each row, its place among the blocks with these cells, or NO_BLOCK."""
        return places_among(cell, self.shape, self.number)


def places_among(cell: Ints, shape: tuple[int, ...], number: Ints) -> Ints:
    """For each `number` of a cell in a box of this shape, its place in the (blocks, 3) `cell`, or NO_BLOCK."""
    inside = np.flatnonzero(((cell >= 0) & (cell < shape)).all(axis=1))
    if not len(inside):
        return np.full(len(number), NO_BLOCK, np.int32)
    numbers = np.ravel_multi_index(tuple(cell[inside].T), shape)
    order = np.argsort(numbers)
    nearest = order[np.minimum(np.searchsorted(numbers, number, sorter=order), len(order) - 1)]
    return np.where(numbers[nearest] == number, inside[nearest], NO_BLOCK).astype(np.int32)


class PackedFile(NamedTuple):
    role: str
    name: str
    content: bytes

    @classmethod
    def of(cls, role: str, path: Path) -> "PackedFile":
        packed = pyarrow.BufferOutputStream()
        with reading(path), path.open("rb") as file, pyarrow.CompressedOutputStream(packed, CODEC) as packer:
            shutil.copyfileobj(file, packer)
        return cls(role, path.name, packed.getvalue().to_pybytes())

    def write(self, folder: Path) -> Path:
        path = folder / Path(self.name).name
        with writing(path):
            folder.mkdir()
            with pyarrow.input_stream(pyarrow.py_buffer(self.content), CODEC) as packed, path.open("wb") as file:
                shutil.copyfileobj(packed, file)
        return path


@dataclass(frozen=True, eq=False)
class Original:
    files: list[PackedFile]
    options: dict[str, Any]  # how they were read, without the options that name a file
    row_blocks: Ints  # (rows of the first file,) each one's block, or NO_BLOCK
    gives_the_deposit: bool = True  # else it only has its blocks, as the model that scenarios were made from has

    @classmethod
    def of(cls, paths: Sequence[Path], options: ReadOptions, row_blocks: Ints) -> "Original":
        files = [PackedFile.of(MODEL, path) for path in paths]
        if options.topography:
            files.append(PackedFile.of(TOPOGRAPHY, Path(options.topography)))
        files += [PackedFile.of(POLYGONS + name, Path(path)) for name, path in (options.polygons or {}).items()]
        return cls(files, options.model_dump(exclude_none=True, exclude={"topography", "polygons"}), row_blocks)

    @contextmanager
    def on_disk(self) -> Iterator[tuple[list[Path], ReadOptions]]:
        """The model's files and their options, as the reader takes them."""
        with TemporaryDirectory(prefix="orecast-") as folder:
            paths, options = [], dict(self.options)
            for number, file in enumerate(self.files):
                path = file.write(Path(folder, str(number)))
                if file.role == MODEL:
                    paths.append(path)
                elif file.role == TOPOGRAPHY:
                    options["topography"] = str(path)
                else:
                    options.setdefault("polygons", {})[file.role.removeprefix(POLYGONS)] = str(path)
            yield paths, validated(ReadOptions, options, "deposit")
