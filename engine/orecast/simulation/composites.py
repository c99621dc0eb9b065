"""From drill-hole tables to samples of one length, each at a point in space."""

import numpy as np
import pandas as pd

from orecast.arrays import Floats
from orecast.errors import InputError
from orecast.inputs.simulation_options import DipSign
from orecast.reading import limits
from orecast.reading.holes import GRADE, Holes
from orecast.simulation.findings import Finding, complete, note
from orecast.simulation.surveys import VERTICAL, desurvey, stations_by_hole

SLACK = 1e-6  # an overlap or a gap below this length is rounding error
MOST_COMPOSITES = 2_000_000
ASSAYED = "assay of "  # before an element's name: its mean over just the length that was assayed


def composites(
    holes: Holes, length: float, unsampled_is_zero: bool, findings: list[Finding], dip_sign: DipSign | None = None
) -> pd.DataFrame:
    """`hole`, `where`, `x`, `y`, `z`, and each element's GRADE and ASSAYED. Samples in plan have no `z`."""
    elements, tables = list(holes.units), holes.tables
    if "composites" in tables:
        return _ready(tables["composites"], elements, findings)

    nameless = tables["collars"]["hole"] == ""
    note(findings, "Collars with no hole name", "left out", tables["collars"][nameless])
    collars = complete(tables["collars"][~nameless], ["x", "y", "z"], "Collars with no position", findings)
    collars = collars.drop_duplicates(["hole", "x", "y", "z"])
    for _, twin in collars[collars["hole"].duplicated()].head(1).iterrows():
        raise InputError(
            f"The hole {twin['hole']} has a second collar, somewhere else, at {twin['where']}. Remove one."
        )
    assays = _placed(tables["assays"], collars, findings)
    sampled = _sampled(assays, elements, unsampled_is_zero, findings)
    note(findings, "Holes with no assays", "left out", collars[~collars["hole"].isin(assays["hole"])])
    collars = collars.merge(assays.groupby("hole")["to"].max().rename("bottom"), on="hole")
    remedy = "Check the depths, or make them longer."
    limits.check(collars["bottom"].sum() / length, MOST_COMPOSITES, "The number of composites", remedy)
    stations = stations_by_hole(tables, collars, dip_sign, findings)

    parts = []
    for collar in collars.itertuples():
        edges = np.minimum(np.arange(0, collar.bottom + length, length), collar.bottom)
        least = min(length, collar.bottom) / 2 - SLACK
        depth = (edges[:-1] + edges[1:]) / 2
        xyz = np.array([collar.x, collar.y, collar.z]) + desurvey(stations.get(collar.hole, VERTICAL), depth)
        columns = dict(zip("xyz", xyz.T, strict=True))
        for element in elements:
            metal, known = _totals(sampled[element].get(collar.hole, np.empty((0, 3))), edges)
            counted = np.diff(edges) if unsampled_is_zero else known
            columns[GRADE + element] = metal / np.where(counted >= least, counted, np.nan)
            columns[ASSAYED + element] = metal / np.where(known >= least, known, np.nan)
        part = pd.DataFrame(columns | {"hole": collar.hole, "where": collar.where})
        parts.append(part.dropna(subset=[GRADE + element for element in elements], how="all"))
    if not sum(map(len, parts)):
        raise InputError(
            "No assay could be placed. Check that the collars and the assays name their holes alike, and the "
            "composite length."
        )
    return pd.concat(parts, ignore_index=True)


def _ready(samples: pd.DataFrame, elements: list[str], findings: list[Finding]) -> pd.DataFrame:
    grades = [GRADE + element for element in elements]
    samples = samples.assign(hole=samples.get("hole", ""))
    samples = complete(samples, [axis for axis in "xyz" if axis in samples], "Samples with no position", findings)
    note(findings, "Samples with no grade", "left out", samples[samples[grades].isna().all(axis=1)])
    samples = samples.dropna(subset=grades, how="all")
    for element in elements:
        note(findings, f"Samples with no {element}", "not used for it", samples[samples[GRADE + element].isna()])
    return samples.assign(**{ASSAYED + element: samples[GRADE + element] for element in elements})


def _placed(assays: pd.DataFrame, collars: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame:
    """The intervals that can be placed, in order down each hole."""
    has_collar = assays["hole"].isin(collars["hole"])
    sound = (assays["to"] > assays["from"]) & (assays["from"] >= 0)
    note(findings, "Holes with no collar", "left out", assays[~has_collar].drop_duplicates("hole"))
    note(findings, "Intervals that do not run down the hole", "left out", assays[has_collar & ~sound])
    return assays[has_collar & sound].sort_values(["hole", "from"], kind="stable")


def _reached(assays: pd.DataFrame, ends: pd.Series) -> pd.Series:
    """For each interval, the deepest of the `ends` above it in its hole."""
    return ends.groupby(assays["hole"]).cummax().groupby(assays["hole"]).shift(fill_value=0.0)


def _sampled(
    assays: pd.DataFrame, elements: list[str], zero: bool, findings: list[Finding]
) -> dict[str, dict[str, Floats]]:
    """By element and hole, (intervals, 3) from, to and grade, without overlaps. No element bears on another."""
    sampled, unsampled = {}, {}
    overlapping = pd.Series(False, assays.index)
    below_a_gap = assays["from"] > _reached(assays, assays["to"]) + SLACK
    for element in elements:
        known = assays[GRADE + element].notna()
        assayed_to = assays["to"].where(known, 0.0)
        reached = _reached(assays, assayed_to)
        overlapping |= known & (assays["from"] < reached - SLACK)
        rows = assays.assign(**{"from": np.maximum(assays["from"], reached)})[known & (assays["to"] > reached)]
        by_hole = rows.groupby("hole")[["from", "to", GRADE + element]]
        sampled[element] = {hole: intervals.to_numpy(np.float64) for hole, intervals in by_hole}
        # A blank is no gap where another row has the assay, as when each element has its own table.
        covered = np.maximum(reached, assayed_to.groupby([assays["hole"], assays["from"]]).transform("max"))
        unsampled[element] = below_a_gap | (~known & (assays["to"] > covered + SLACK))
    note(findings, "Overlapping intervals", "where the upper one counts", assays[overlapping])
    treatment = "taken as barren" if zero else "left out"
    if all(rows.equals(unsampled[elements[0]]) for rows in unsampled.values()):
        note(findings, "Unsampled intervals, in or just above these rows", treatment, assays[unsampled[elements[0]]])
    else:
        for element, rows in unsampled.items():
            note(findings, f"Unsampled intervals of {element}, in or just above these rows", treatment, assays[rows])
    return sampled


def _totals(intervals: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """Between each pair of edges: grade times length, and the length that was assayed."""
    depths = np.append(0, intervals[:, :2].ravel())
    lengths = intervals[:, 1] - intervals[:, 0]

    def between_edges(amounts: Floats) -> Floats:
        running = np.append(0, amounts.cumsum())
        return np.maximum(np.diff(np.interp(edges, depths, np.repeat(running, 2)[:-1])), 0)

    return between_edges(lengths * intervals[:, 2]), between_edges(lengths)
