"""A sweep's settings, and its output."""

from pathlib import Path
from typing import Any

import pandas as pd

from orecast.batch.running import Answer
from orecast.errors import InputError
from orecast.files import write_files
from orecast.inputs.study_file import parse_setting
from orecast.outcome.result import within_gap
from orecast.outcome.sheets import to_csv


def parse_vary(settings: list[str]) -> dict[str, list[Any]]:
    """From `KEY=V1,V2,...`, where a value may be a list in brackets."""
    varied = {}
    for setting in settings:
        key, _, written = setting.partition("=")
        if not written.strip():
            raise InputError(f"'{setting}' gives no values. Write KEY=V1,V2, such as plants.mill.capacity=9e6,12e6.")
        key, values = parse_setting(f"{key}=[{written}]")
        if key in varied:
            raise InputError(f"{key} is varied twice. List all its values in one --vary.")
        varied[key] = (
            values if isinstance(values, list) else [parse_setting(f"{key}={v}")[1] for v in written.split(",")]
        )
    return varied


def write_sweep(folder: Path, answers: list[Answer]) -> pd.DataFrame:
    """sweep.csv, and a folder of `solve`'s files for each case that has a result."""
    rows, previous = [], None
    for number, (case, result, error) in enumerate(answers, 1):
        row = {key: str(value) if isinstance(value, list | dict) else value for key, value in case.changes.items()}
        if result is not None:
            summary, name = result.summary(), f"case-{number:03}"
            result.write(folder / name)
            held_out, warnings = summary.pop("held_out") or {}, " ".join(summary.pop("warnings"))
            row |= summary | {f"held_out.{key}": value for key, value in held_out.items()}
            row |= {
                "within_gap_of_previous": previous and within_gap(result, previous),
                "folder": name,
                "warnings": warnings,
            }
        rows.append(row | {"error": ""} if error is None else row | {"status": "failed", "error": str(error)})
        previous = result
    table = pd.DataFrame(rows)
    write_files(folder, {"sweep.csv": to_csv(table)})
    return table
