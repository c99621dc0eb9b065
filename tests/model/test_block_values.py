"""Values and selections that differ by block."""

import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import orecast
from orecast.batch import designs
from orecast.design.pushbacks import pushbacks
from orecast.design.shells import nested_pits, pit_by_pit
from orecast.inputs.block_column import BlockColumn
from orecast.model.economics import ALL, Economics
from orecast.outcome.blocks import pit_probability
from orecast.outcome.mined import mined_table
from orecast.sharing import exports
from orecast.sharing.report import report_html
from orecast.whatif import changes
from tests import mines
from tests.conftest import ROOT
from tests.reference import Model, cone_pairs, feed_of, is_forbidden, margin_of, mining_cost_of

DEPOSIT, STUDY = mines.described(1, (6, 4, 4)), mines.study(mines.REAL)


def with_column(values):
    column = BlockColumn(np.resize(np.array(values, float), DEPOSIT.blocks))
    return replace(DEPOSIT, columns={**DEPOSIT.columns, "Extra": column})


def solved(study, deposit=DEPOSIT):
    return orecast.solve(study, deposit=deposit, effort=0.05, gap=0.05)


@pytest.mark.parametrize("routing", ["cutoff", "planned", "adaptive"])
def test_the_example_in_the_manual(tmp_path, routing):
    example = (ROOT / "docs/study.md").read_text(encoding="utf-8").split("### An example, worked by hand")[1]
    for kind, name in (("csv", "two-blocks.csv"), ("toml", "study.toml")):
        (tmp_path / name).write_text(re.search(rf"```{kind}\n(.*?)```", example, re.DOTALL)[1])
    study = orecast.load_study(tmp_path / "study.toml", {"schedule.routing": routing})
    whole, part = orecast.solve(study), orecast.solve(orecast.change_study(study, {"mining.forbid.rock": ["fresh"]}))
    assert whole.outcome.cash[:, 0] == pytest.approx([9_544, 40_048, 0]) and whole.outcome.life == 2
    assert whole.outcome.metal[0, :, 0] == pytest.approx([880 * 0.005 * 0.6, 880 * 0.01 * 0.85, 0])
    assert [f"{result.objective:,.2f}" for result in (whole, part)] == re.findall(r"\*\*\$(.*?)\*\*", example)
    assert whole.status == part.status == "optimal"


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("mining.cost", {"column": "haull"}, "lacks. Did you mean 'haul'"),
        ("mining.cost", {"by": "rok", "values": {"oxide": 1}}, "Did you mean 'rock'"),
        ("mining.cost", {"by": "rock", "values": {"oxid": 1}, "default": 2}, "'oxid'.*Did you mean 'oxide'"),
        ("mining.cost", {"by": "rock", "values": {"oxide": 1, "fresh": 2}}, "no value for 'transition'.*'default'"),
        ("mining.cost", {"by": "rock", "values": {"oxide": 1, "OXIDE": 2}}, "one category twice"),
        ("mining.cost", {"by": "cu", "points": [[0, 1], [1, 2]]}, "before the grade is known"),
        ("mining.cost", {"column": "rock"}, "holds categories"),
        ("mining.cost", {"column": "cu"}, "is a grade"),
        ("mining.cost", {"column": "haul", "by": "rock"}, "mining.cost must be a number, {"),
        ("mining.cost", {"colum": "haul"}, "Did you mean 'column'"),
        ("mining.cost", "haul * 2", "mining.cost must be a number"),
        ("mining.cost", {"by": "rock", "values": {"oxide": -1}}, r"mining.cost.values.oxide must be at least 0"),
        ("mining.forbid", {"area": ["rivr"]}, "Did you mean 'river'"),
        ("mining.forbid", {"area": "river"}, "needs a list"),
        ("mining.dilution", 5, "For 5%, write 0.05"),
        ("mining.ore_loss", 1, "must be below 1"),
        ("metals.cu.payable", 96.5, "write 0.965"),
        ("plants.mill.accepts", {"clas": ["measured"]}, "plants.mill.accepts.*Did you mean 'class'"),
        ("plants.mill.recovery.cu", {"by": "cu", "points": [[1, 0.9], [0.1, 0.7]]}, "0.1 comes after 1. List them"),
        ("plants.mill.recovery.cu", {"by": "cu", "points": [[1, 0.9], [1, 0.7]]}, "out of order"),
        ("plants.mill.recovery.cu", {"by": "cu", "points": [[1, 0.9, 2]]}, r"\[cu, value\] pairs"),
        ("plants.mill.recovery.cu", {"by": "cu", "points": [[1, 90]]}, "For 90%, write 0.9"),
        ("plants.mill.recovery.cu.values.fresh", 88, "For 88%, write 0.88"),
        ("plants.mill.recovery.cu", {"column": "extra"}, "reaches 91.*in percent.*scale = 0.01"),
        ("plants.mill.recovery.cu", {"column": "extra", "scale": 0.9}, "in percent"),
    ],
)
def test_a_fault_is_named_with_its_remedy(key, value, message):
    with pytest.raises(orecast.InputError, match=message):
        Economics(orecast.change_study(STUDY, {key: value}), with_column([80, 91]))


def test_columns_with_gaps_codes_and_percentages():
    def cost(value, values):
        economics = Economics(mines.study({"mining.cost": value}), with_column(values))
        return (economics.mining_cost(ALL) / DEPOSIT.tonnes)[: len(values)]

    assert cost({"column": "EXTRA", "default": 7}, [1, np.nan]) == pytest.approx([1, 7])
    assert cost({"by": "extra", "values": {"1": 4, "20": 5}, "default": 6}, [20, 1, 3]) == pytest.approx([5, 4, 6])
    assert cost({"by": "extra", "points": [[0, 1], [10, 3]], "scale": 2}, [-5, 5, 50]) == pytest.approx([2, 4, 6])
    for values, message in (([1, np.nan], "nothing in the column"), ([1, -9.5], "goes down to -9.5")):
        with pytest.raises(orecast.InputError, match=message):
            cost({"column": "extra"}, values)
    for scale, shares in ((0.01, [0.8, 0.91]), (0.012, [0.96, 1])):
        study = mines.study({"plants.mill.recovery.cu": {"column": "extra", "scale": scale}})
        assert Economics(study, with_column([80, 91])).recovery("mill", "cu", ALL, 1)[:2, 0] == pytest.approx(shares)


def test_a_category_that_the_deposit_lacks_is_a_warning():
    result = solved(orecast.change_study(STUDY, {"mining.forbid.AREA": ["River", "cemetery"]}))
    assert any("'cemetery', which no block has" in warning for warning in result.warnings)
    assert result.objective == solved(STUDY).objective


@pytest.mark.parametrize("routing", ["cutoff", "planned"])
def test_pits_and_phases_use_the_same_economics(routing):
    study = orecast.change_study(STUDY, {"schedule.routing": routing, "phases.count": 2})
    model, blocks = Model(), range(DEPOSIT.blocks)
    for b in blocks:
        margins = np.array([[margin_of(study, DEPOSIT, b, name, s) for s in range(3)] for name in study.plants])
        best = max(margins.mean(axis=1).max(), 0) if routing == "planned" else np.maximum(margins.max(axis=0), 0).mean()
        gain = feed_of(study, DEPOSIT)[b] * best - mining_cost_of(study, DEPOSIT, b)
        model.variable(b, gain, upper=0 if is_forbidden(study, DEPOSIT, b) else 1)
    for b, a in cone_pairs(DEPOSIT, 45, 8):
        model.at_most([(b, 1), (a, -1)], 0)
    economics = Economics(study, DEPOSIT)
    assert sum(model.gain[b] for b in nested_pits(economics).blocks) == pytest.approx(model.best())
    assert not pushbacks(economics).phase[economics.forbidden].any()
    assert not pit_probability(economics, lambda *_: None)[economics.forbidden].any()
    free = Economics(orecast.change_study(study, {"schedule.fixed_cost": None}), DEPOSIT)
    assert (pit_by_pit(economics).best[-1] < pit_by_pit(free).best[-1] - 25_000).all()


def test_re_scoring_flags_ground_and_feed_that_are_now_ruled_out():
    study = orecast.change_study(STUDY, {"schedule.routing": "planned"})
    stricter = orecast.change_study(study, {"mining.forbid.rock": ["oxide"], "plants.mill.accepts.rock": ["oxide"]})
    outcome = orecast.rescore(solved(study), stricter)
    assert [breach.split()[0] for breach in outcome.breaches] == ["mining.forbid", "plants.mill.accepts"]
    assert not outcome.feed[0].any() and np.abs(outcome.npv).max() < 1e7


def test_sensitivities_scale_a_value_that_differs_by_block():
    cases = {case.label: orecast.change_study(STUDY, case.changes) for case in designs.tornado(STUDY, 0.2)}
    base, dearer, better = (
        Economics(cases[name], DEPOSIT) for name in ("As it is", "Mining cost +20%", "Mill recovery +20%")
    )
    assert dearer.mining_cost(ALL) == pytest.approx(1.2 * base.mining_cost(ALL))
    assert better.recovery("mill", "cu", ALL, 3) == pytest.approx(
        np.minimum(1.2 * base.recovery("mill", "cu", ALL, 3), 1)
    )
    assert cases["Fixed cost -20%"].schedule.fixed_cost == 24_000


@pytest.mark.parametrize(
    "change",
    [
        {"mining.cost.scale": 1.1, "plants.mill.recovery.cu.scale": 0.9},
        {"mining.cost": 2.0, "plants.leach.cost": {"by": "a.b", "values": {"c. d": 1.0}}},
        {"plants.mill.recovery.cu.values.FRESH.points": [[0.0, 0.5]], "plants.mill.accepts": None},
        {"mining.forbid": {"x.y": ["1.5", 2]}, "plants.mill.cost": {"column": "haul"}},
    ],
)
def test_a_link_carries_any_change(change):
    study = orecast.change_study(STUDY, change)
    for base, other in ((STUDY, study), (study, STUDY), (mines.study(), study)):
        assert changes.from_settings(base, changes.to_settings(base, other)) == other


@pytest.mark.parametrize("variant", ["real, cutoff", "real, planned, stock", "real, adaptive, stock"])
def test_what_is_mined_adds_up_and_agrees_with_the_blocks(variant):
    result = solved(mines.study(mines.REAL_VARIANTS[variant]))
    outcome, rows = result.outcome, result.schedule
    table = mined_table(outcome).set_index(["column", "category", "stream", "period"]).sort_index()
    for column in ("all", "Rock", "Class", "Area"):
        totals = table.loc[column].xs("total", level="period").groupby("stream")["tonnes"].sum()
        assert totals["mined"] == pytest.approx(outcome.rock.sum())
        assert totals["fed to mill"] == pytest.approx(outcome.feed[0].sum(axis=0).mean())
    assert not {("Rock", "Oxide", "fed to mill"), ("Area", "river", "mined")} & {key[:3] for key in table.index}

    oxide = rows.block[(rows.period == 0) & (DEPOSIT.columns["Rock"].series() == "Oxide").to_numpy()[rows.block]]
    metal, found = DEPOSIT.tonnes[oxide] @ DEPOSIT.grades["cu"][oxide], table.loc["Rock", "Oxide", "mined", "1"]
    assert found["cu grade (%)"] == pytest.approx(metal.mean() / DEPOSIT.tonnes[oxide].sum())
    assert found["cu grade (%) P90"] == pytest.approx(np.percentile(metal, 90) / DEPOSIT.tonnes[oxide].sum())
    assert found["cu contained (lb) P10"] == pytest.approx(np.percentile(metal, 10) / 100 * 2204.62262)

    sheet = pd.read_excel(io.BytesIO(exports.workbook(result, "")), "What is mined", engine="calamine")
    assert len(sheet) == len(table) and "<td>Transition</td>" in report_html(result)
