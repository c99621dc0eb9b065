"""Reading uploaded files, which arrive as bytes under names that must not be trusted as paths."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from orecast.files import writing
from orecast.inputs.read_options import ReadOptions
from orecast.inputs.study_file import validated
from orecast.reading.reader import Reading, read
from orecast.reading.unpack import Tick

Upload = tuple[str, bytes]


def read_uploads(files: Sequence[Upload], topography: Upload | None, options: Mapping[str, Any], tick: Tick) -> Reading:
    with TemporaryDirectory(prefix="orecast-") as folder:

        def saved(number: int, upload: Upload) -> Path:
            path = Path(folder, str(number), re.sub(r"[^\w .%()-]", "_", upload[0])[-100:].lstrip(".") or "upload")
            with writing(path):
                path.parent.mkdir()
                path.write_bytes(upload[1])
            return path

        paths = [saved(number, upload) for number, upload in enumerate(files)]
        surface = None if topography is None else str(saved(len(files), topography))
        return read(paths, validated(ReadOptions, {**options, "topography": surface}, "deposit"), tick=tick)
