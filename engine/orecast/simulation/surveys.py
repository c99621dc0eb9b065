"""Which way each hole points, and where that takes it."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from orecast.arrays import Floats
from orecast.errors import InputError
from orecast.inputs.simulation_options import DipSign
from orecast.simulation.findings import Finding, complete, note

STATION = ["at", "azimuth", "dip"]
VERTICAL = np.array([[0.0, 0.0, 90.0]])
DIP_ROUNDING = 0.01  # degrees
SHALLOW = 20.0  # degrees: holes from the surface are steeper, and none bends from this far down to this far up
SAME_SITE = 3.0  # in the unit of length: the collars of a fan are this close
NEIGHBOURS = 8  # collars, which stand for the ground around a hole


def stations_by_hole(
    tables: dict[str, pd.DataFrame], collars: pd.DataFrame, sign: DipSign | None, findings: list[Finding]
) -> dict[str, Floats]:
    """(stations, 3) depth, azimuth and dip below the horizontal. The collars have the `bottom` of each hole."""
    given = [tables[kind] for kind in ("surveys", "directions") if kind in tables]
    stations = pd.concat(given, ignore_index=True) if given else pd.DataFrame(columns=["hole", "where", *STATION])
    stations = stations.astype(dict.fromkeys(STATION, np.float64))
    for _, station in stations[stations["dip"].abs() > 90 + DIP_ROUNDING].head(1).iterrows():
        raise InputError(f"{station['where']}: a dip of {station['dip']:g}° is not between -90° and 90°. Correct it.")
    stations["dip"] = stations["dip"].clip(-90, 90)
    needs_no_azimuth = (stations["dip"].abs() == 90) & stations["azimuth"].isna()
    stations["azimuth"] = stations["azimuth"].mask(needs_no_azimuth, 0.0)
    stations = complete(stations, STATION, "Surveys with a missing value", findings)
    note(findings, "Holes with no survey", "taken as vertical", collars[~collars["hole"].isin(stations["hole"])])
    stations = stations[stations["hole"].isin(collars["hole"])].drop_duplicates(["hole", "at"])
    if stations.empty:
        return {}
    stations = stations.assign(dip=_dips_downward(stations, collars, sign, findings))
    return {hole: rows[STATION].to_numpy(np.float64) for hole, rows in stations.sort_values("at").groupby("hole")}


def _dips_downward(
    stations: pd.DataFrame, collars: pd.DataFrame, sign: DipSign | None, findings: list[Finding]
) -> pd.Series:
    """Unless the user says otherwise, most holes point down, and so do those that would rise into the air."""
    dip, hole = stations["dip"], stations["hole"]
    if sign == "all-down":
        return dip.abs()
    usual = dip.groupby(hole).median()
    if sign == "negative-down" or (sign is None and (usual < 0).sum() > (usual > 0).sum()):
        dip, usual = -dip, -usual
    if sign is None:
        doubles_back = (dip < -SHALLOW) & (dip.groupby(hole).transform("max") > SHALLOW)
        wrong = doubles_back | ((dip < 0) & hole.isin(_in_the_air(usual, collars)))
        note(
            findings,
            f"Holes that point up by the sign of their dip ({hole[wrong].nunique():,} of {len(usual):,})",
            "turned downward",
            stations[wrong].drop_duplicates("hole"),
            "If they do point up, give --dip-sign negative-down or positive-down.",
        )
        dip = dip.mask(wrong, -dip)
    rising = dip.groupby(hole).transform("median") < 0
    note(
        findings,
        f"Holes that point up ({hole[rising].nunique():,} of {len(usual):,})",
        "used as they stand",
        stations[rising].drop_duplicates("hole"),
        "If they point down, give --dip-sign all-down.",
    )
    level = usual.abs() < SHALLOW
    if level.mean() > 0.5:
        rows = stations[hole.map(level)].drop_duplicates("hole")
        remedy = "A dip is measured in degrees from the horizontal, so a vertical hole has 90."
        note(findings, "Holes that are nearly level, as most are", "used as they stand", rows, remedy)
    return dip


def _in_the_air(dip: pd.Series, collars: pd.DataFrame) -> list[str]:
    """The rising holes that would end above the collars around them, unless the drilling looks to be underground."""
    collars = collars[collars["hole"].isin(dip.index)]
    dips = collars["hole"].map(dip).to_numpy(np.float64)
    xyz, up = collars[["x", "y", "z"]].to_numpy(np.float64), dips < 0
    if not up.any() or up.all():
        return []
    in_a_fan = KDTree(xyz[~up]).query(xyz[up])[0] < SAME_SITE
    if in_a_fan.any() or (dips[up] > -SHALLOW).any():
        return []
    around = KDTree(xyz[:, :2]).query(xyz[up, :2], min(NEIGHBOURS, len(xyz)))[1]
    top = xyz[up, 2] - collars["bottom"].to_numpy()[up] * np.sin(np.radians(dips[up]))
    return list(collars["hole"][up][top > xyz[around, 2].max(axis=1)])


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
