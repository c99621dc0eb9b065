"""From drill-hole tables to samples of one length, each at a point in space."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from orecast import text
from orecast.arrays import Floats
from orecast.errors import InputError
from orecast.reading import limits
from orecast.reading.holes import GRADE, Holes

SLACK = 1e-6  # an overlap or a gap below this length is rounding error
MOST_COMPOSITES = 2_000_000


class Finding(NamedTuple):
    """Rows that share a fault. `rows` has `hole` and `where`."""

    fault: str
    treatment: str
    rows: pd.DataFrame

    def __str__(self) -> str:
        places = [
            f"{hole} ({where})" if hole else where
            for hole, where in zip(self.rows["hole"], self.rows["where"], strict=True)
        ]
        return f"{self.fault}, {self.treatment}: {text.listed(places, 3)}."


def note(findings: list[Finding], fault: str, treatment: str, rows: pd.DataFrame) -> None:
    if len(rows):
        findings.append(Finding(fault, treatment, rows[["hole", "where"]]))


def composites(holes: Holes, length: float, unsampled_is_zero: bool, findings: list[Finding]) -> pd.DataFrame:
    """`hole`, `where`, `x`, `y`, `z` and the grades. Samples in plan have no `z`."""
    grades, tables = [GRADE + element for element in holes.units], holes.tables
    if "composites" in tables:
        samples = tables["composites"].assign(hole=tables["composites"].get("hole", ""))
        samples = _complete(samples, [axis for axis in "xyz" if axis in samples], "Samples with no position", findings)
        note(findings, "Samples with no grade", "left out", samples[samples[grades].isna().all(axis=1)])
        return samples.dropna(subset=grades, how="all")

    collars = _complete(tables["collars"], ["x", "y", "z"], "Collars with no position", findings).drop_duplicates(
        ["hole", "x", "y", "z"]
    )
    for _, twin in collars[collars["hole"].duplicated()].head(1).iterrows():
        raise InputError(
            f"The hole {twin['hole']} has a second collar, somewhere else, at {twin['where']}. Remove one."
        )
    assays = _intervals(tables["assays"], collars, grades, unsampled_is_zero, findings)
    note(findings, "Holes with no assays", "left out", collars[~collars["hole"].isin(assays["hole"])])
    collars = collars[collars["hole"].isin(assays["hole"])]
    limits.check(
        assays.groupby("hole")["to"].max().sum() / length,
        MOST_COMPOSITES,
        "The number of composites",
        "Check the depths, or make them longer.",
    )
    surveys, parts = _surveys(tables.get("surveys"), collars, findings), []
    by_hole = dict(list(assays.groupby("hole")))
    for collar in collars.itertuples():
        depth, values = _averaged(by_hole[collar.hole], grades, length, unsampled_is_zero)
        xyz = np.array([collar.x, collar.y, collar.z]) + desurvey(
            surveys.get(collar.hole, np.array([[0.0, 0, 90]])), depth
        )
        parts.append(
            pd.DataFrame(np.hstack([xyz, values]), columns=[*"xyz", *grades]).assign(
                hole=collar.hole, where=collar.where
            )
        )
    if not sum(map(len, parts)):
        raise InputError(
            "No assay could be placed. Check that the collars and the assays name their holes alike, and the "
            "composite length."
        )
    return pd.concat(parts, ignore_index=True)


def _complete(table: pd.DataFrame, columns: list[str], fault: str, findings: list[Finding]) -> pd.DataFrame:
    note(findings, fault, "left out", table[table[columns].isna().any(axis=1)])
    return table.dropna(subset=columns)


def _intervals(
    assays: pd.DataFrame, collars: pd.DataFrame, grades: list[str], zero: bool, findings: list[Finding]
) -> pd.DataFrame:
    """In order down each hole, without overlaps."""
    placed, sound = assays["hole"].isin(collars["hole"]), (assays["to"] > assays["from"]) & (assays["from"] >= 0)
    note(findings, "Holes with no collar", "left out", assays[~placed].drop_duplicates("hole"))
    note(findings, "Intervals that do not run down the hole", "left out", assays[placed & ~sound])
    # An assayed interval comes first, so that a blank one never hides it.
    blank = assays[grades].isna().all(axis=1)
    sampled = assays[placed & sound & ~blank].sort_values(["hole", "from"], kind="stable")
    reached = sampled.groupby("hole")["to"].cummax().groupby(sampled["hole"]).shift(fill_value=0.0)
    note(findings, "Overlapping intervals", "where the upper one counts", sampled[sampled["from"] < reached - SLACK])
    sampled = sampled.assign(**{"from": np.maximum(sampled["from"], reached)}).query("to > `from`")
    listed = pd.concat([sampled, assays[placed & sound & blank]]).sort_values(["hole", "from"], kind="stable")
    above = listed.groupby("hole")["to"].cummax().groupby(listed["hole"]).shift(fill_value=0.0)
    unsampled = listed[listed[grades].isna().all(axis=1) | (listed["from"] > above + SLACK)]
    note(
        findings,
        "Unsampled intervals, in or just above these rows",
        "taken as barren" if zero else "left out",
        unsampled,
    )
    return listed


def _surveys(surveys: pd.DataFrame | None, collars: pd.DataFrame, findings: list[Finding]) -> dict[str, Floats]:
    """By hole, (stations, 3) depth, azimuth and dip below the horizontal. Most holes are taken to point down."""
    columns = ["at", "azimuth", "dip"]
    known = [] if surveys is None else [_complete(surveys, columns, "Surveys with a missing value", findings)]
    if {"azimuth", "dip"} <= set(collars):
        known.append(collars.assign(at=0.0).dropna(subset=columns))
    stations = pd.concat(known) if known else pd.DataFrame(columns=["hole", "where", *columns])
    for _, station in stations[stations["dip"].abs() > 90].head(1).iterrows():
        raise InputError(f"{station['where']}: a dip of {station['dip']:g}° is not between -90° and 90°. Correct it.")
    note(findings, "Holes with no survey", "taken as vertical", collars[~collars["hole"].isin(stations["hole"])])
    stations = stations.drop_duplicates(["hole", "at"]).sort_values("at")
    stations["dip"] *= -1 if (stations["dip"] < 0).sum() > (stations["dip"] > 0).sum() else 1
    return {hole: rows[columns].to_numpy(np.float64) for hole, rows in stations.groupby("hole")}


def desurvey(stations: Floats, depth: Floats) -> Floats:
    """(depths, 3) east, north and up from the collar, along circular arcs between stations (minimum curvature)."""
    at = np.concatenate(
        [[min(stations[0, 0], 0) - 1], stations[:, 0], [max(stations[-1, 0], depth.max(initial=0)) + 1]]
    )
    azimuth, dip = np.radians(np.pad(stations[:, 1:], ((1, 1), (0, 0)), "edge")).T
    heading = np.column_stack([np.cos(dip) * np.sin(azimuth), np.cos(dip) * np.cos(azimuth), -np.sin(dip)])
    bend = np.arccos((heading[:-1] * heading[1:]).sum(axis=1).clip(-1, 1)).clip(1e-4, np.pi - 1e-3)

    def along(leg: np.ndarray, share: Floats) -> Floats:
        turn = bend[leg]
        first, second = np.cos(turn * (1 - share)) - np.cos(turn), 1 - np.cos(turn * share)
        return (first[:, None] * heading[leg] + second[:, None] * heading[leg + 1]) * (
            np.diff(at)[leg] / turn / np.sin(turn)
        )[:, None]

    starts = np.vstack([np.zeros(3), along(np.arange(len(bend)), np.ones(len(bend))).cumsum(axis=0)])
    wanted = np.append(0, depth)
    leg = np.searchsorted(at, wanted, "right") - 1
    points = starts[leg] + along(leg, (wanted - at[leg]) / np.diff(at)[leg])
    return points[1:] - points[0]


def _averaged(intervals: pd.DataFrame, grades: list[str], length: float, zero: bool) -> tuple[Floats, Floats]:
    """The middle depth and length-weighted grades of each composite of which at least half is known."""
    bottom, sampled = float(intervals["to"].max()), intervals.dropna(subset=grades, how="all")
    edges = np.minimum(np.arange(0, bottom + length, length), bottom)
    ends, values = sampled[["from", "to"]].to_numpy(), sampled[grades].to_numpy()

    def within(per_length: Floats) -> Floats:
        total = np.append(0, (per_length * (ends[:, 1] - ends[:, 0])).cumsum())
        return np.diff(np.interp(edges, np.append(0, ends.ravel()), np.append(0, np.repeat(total, 2)[1:-1])))

    barren = (np.diff(edges) - within(np.ones(len(ends)))) * zero
    known = np.column_stack([within(~np.isnan(column)) + barren for column in values.T])
    metal = np.column_stack([within(np.nan_to_num(column)) for column in values.T])
    mean = np.maximum(metal / np.where(known >= min(length, bottom) / 2 - SLACK, known, np.nan), 0)
    kept = ~np.isnan(mean).all(axis=1)
    return ((edges[:-1] + edges[1:]) / 2)[kept], mean[kept]
