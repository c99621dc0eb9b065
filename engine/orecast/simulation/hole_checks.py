"""Collars and depths that cannot be right. They are dealt with first, since one of them would stretch the grid."""

from dataclasses import replace

import numpy as np
import pandas as pd

from orecast.arrays import Flags, Floats
from orecast.inputs.deposit import Deposit
from orecast.reading.holes import GRADE, Holes
from orecast.simulation.findings import Finding, note, with_detail

STRAY_FACTOR = 10  # times as far from the middle of the drilling as every nearer point
MOST_STRAYS = 0.25  # of the points: more are a second deposit
# In metres, the least that is far: in plan; in height; and in height for a warning, as a hill can be that high.
FAR_IN_PLAN, FAR_IN_HEIGHT, ODD_IN_HEIGHT = 500.0, 1000.0, 100.0
END_SLACK = 0.01  # of a hole's length, which is often rounded
LONG_INTERVAL, VERY_LONG_INTERVAL = 5, 50  # times the median assayed interval


def checked(holes: Holes, model: Deposit | None, findings: list[Finding]) -> Holes:
    """The holes without stray positions, and with slips of depth cut back."""
    tables = dict(holes.tables)
    metres = holes.metres or 1.0
    if "composites" in tables:
        tables["composites"] = _without_strays(tables["composites"], "Samples", model, metres, findings)
        return replace(holes, tables=tables)
    collars = _without_strays(tables["collars"], "Collars", model, metres, findings)
    lost = set(tables["collars"]["hole"]) - set(collars["hole"])
    tables = {kind: table[~table["hole"].isin(lost)] for kind, table in tables.items()}
    tables["collars"] = collars
    tables["assays"] = _within_their_holes(tables["assays"], collars, findings)
    return replace(holes, tables=tables)


def _beyond_a_gap(points: Floats, least: float) -> Flags:
    """The few points that lie many times further from the middle than all the others."""
    known = ~np.isnan(points).any(axis=1)
    if known.sum() < 3:
        return np.zeros(len(points), np.bool_)
    distance = np.linalg.norm(points - np.median(points[known], axis=0), axis=1)
    rising = np.sort(distance[known])
    for first in range(len(rising) - max(1, int(MOST_STRAYS * len(rising))), len(rising)):
        if rising[first] > max(STRAY_FACTOR * rising[first - 1], least):
            return np.asarray(distance >= rising[first])
    return np.zeros(len(points), np.bool_)


def _unsurveyed(plan: Floats, least: float) -> Flags:
    """The points at 0, 0, however many, unless the drilling is near enough for that to be a real place."""
    zero = np.asarray((plan == 0).all(axis=1))
    rest = plan[~zero & ~np.isnan(plan).any(axis=1)]
    if len(rest) < 2 or np.linalg.norm(rest, axis=1).min() < max(STRAY_FACTOR * np.ptp(rest, axis=0).max(), least):
        return np.zeros(len(plan), np.bool_)
    return zero


def _without_strays(
    table: pd.DataFrame, noun: str, model: Deposit | None, metres: float, findings: list[Finding]
) -> pd.DataFrame:
    plan = table[["x", "y"]].to_numpy(np.float64)
    far = _unsurveyed(plan, FAR_IN_PLAN / metres)
    far |= _beyond_a_gap(np.where(far[:, None], np.nan, plan), FAR_IN_PLAN / metres)
    if model is not None:  # over the model, a lone hole is no slip
        far &= ((plan < model.xyz[:, :2].min(axis=0)) | (plan > model.xyz[:, :2].max(axis=0))).any(axis=1)
    place = "at {x:.10g}, {y:.10g}"
    note(findings, f"{noun} far from the rest", "left out", with_detail(table[far], place), "Check their coordinates.")
    table = table[~far]
    if "z" not in table:
        return table
    heights, place = table[["z"]].to_numpy(np.float64), "at a height of {z:.10g}"
    far = _beyond_a_gap(heights, FAR_IN_HEIGHT / metres)
    odd = _beyond_a_gap(heights, ODD_IN_HEIGHT / metres) & ~far
    note(findings, f"{noun} far above or below the rest", "left out", with_detail(table[far], place))
    note(findings, f"{noun} well above or below the rest", "used as they stand", with_detail(table[odd], place))
    return table[~far]


def _within_their_holes(assays: pd.DataFrame, collars: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame:
    """One long interval past a hole's end is a slip. Ordinary ones suggest that the hole was deepened."""
    ends = collars.reindex(columns=["hole", "end"]).groupby("hole")["end"].max()
    end = assays["hole"].map(ends[ends > 0]).astype(np.float64)
    length = assays["to"] - assays["from"]
    assayed = assays.filter(like=GRADE).notna().any(axis=1)
    usual = length[assayed & (length > 0)].median()
    past = assays["to"] > end * (1 + END_SLACK)
    slipped = past & (assays["from"] < end) & (assays["to"] - end > LONG_INTERVAL * usual)

    fault, detail = "Intervals past the end of their hole", "which runs to {to:g} where the collar says {end:g}"
    rows = assays.assign(end=end)
    note(findings, fault, "cut short", with_detail(rows[slipped], detail))
    remedy = "Check the depths, and that the tables have one unit of length."
    note(findings, fault, "used as they stand", with_detail(rows[past & ~slipped], detail), remedy)
    long = with_detail(rows[assayed & end.isna() & (length > VERY_LONG_INTERVAL * usual)], "from {from:g} to {to:g}")
    note(findings, "Assayed intervals far longer than the rest", "used as they stand", long)

    following = assays.sort_values("from", kind="stable").groupby("hole")["from"].shift(-1).reindex(assays.index)
    limit = np.fmin(end, following.where(following > assays["from"]))
    return assays.assign(to=assays["to"].mask(slipped, limit))
