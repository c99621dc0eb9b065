"""Faults in the drill holes, each with its rows and what was done about them."""

from typing import NamedTuple

import pandas as pd

from orecast import text


class Finding(NamedTuple):
    """Rows that share a fault. `rows` has `hole` and `where`."""

    fault: str
    treatment: str
    rows: pd.DataFrame
    remedy: str = ""

    def __str__(self) -> str:
        places = [
            f"{hole} ({where})" if hole else where
            for hole, where in zip(self.rows["hole"], self.rows["where"], strict=True)
        ]
        return f"{self.fault}, {self.treatment}: {text.listed(places, 3)}. {self.remedy}".strip()


def note(findings: list[Finding], fault: str, treatment: str, rows: pd.DataFrame, remedy: str = "") -> None:
    if len(rows):
        findings.append(Finding(fault, treatment, rows.reindex(columns=["hole", "where"], fill_value=""), remedy))


def complete(table: pd.DataFrame, columns: list[str], fault: str, findings: list[Finding]) -> pd.DataFrame:
    """The rows that have a value in each of the columns."""
    note(findings, fault, "left out", table[table[columns].isna().any(axis=1)])
    return table.dropna(subset=columns)


def with_detail(rows: pd.DataFrame, detail: str) -> pd.DataFrame:
    """The rows, with `detail` after each one's line. It is a format string over their columns."""
    return rows.assign(where=[f"{row['where']}, {detail.format(**row)}" for row in rows.to_dict("records")])
