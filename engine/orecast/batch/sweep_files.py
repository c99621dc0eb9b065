"""A sweep's settings, and its output."""

from pathlib import Path

import pandas as pd

from orecast.batch.running import Answer
from orecast.files import write_files
from orecast.inputs.study_file import flatten
from orecast.outcome.result import within_gap
from orecast.spreadsheets import to_csv


def write_sweep(folder: Path, answers: list[Answer]) -> pd.DataFrame:
    """sweep.csv, and a folder of `solve`'s files for each case that has a result."""
    rows, previous = [], None
    for number, (case, result, error) in enumerate(answers, 1):
        row = {key: str(value) if isinstance(value, list | dict) else value for key, value in case.changes.items()}
        if result is not None:
            summary, name = result.summary(), f"case-{number:03}"
            result.write(folder / name)
            held_out, warnings = summary.pop("held_out") or {}, " ".join(summary.pop("warnings"))
            added = flatten({key: summary.pop(key) for key in list(summary)[list(summary).index("version") + 1 :]})
            row |= summary | {f"held_out.{key}": value for key, value in held_out.items()}
            row |= {
                "within_gap_of_previous": previous and within_gap(result, previous),
                "folder": name,
                "warnings": warnings,
                "error": "",
            } | added
        rows.append(row if error is None else row | {"status": "failed", "error": str(error)})
        previous = result
    table = pd.DataFrame(rows)
    write_files(folder, {"sweep.csv": to_csv(table)})
    return table
