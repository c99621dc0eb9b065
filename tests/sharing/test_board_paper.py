"""The report and the workbook of a plan with capital, tax and prices."""

import io
import json
import shutil
import subprocess
from dataclasses import replace

import openpyxl
import pytest

import orecast
from orecast.batch.mine_designs import OWN
from orecast.outcome.value.context import Context, Standing, Swing
from orecast.outcome.value.worth import worth_of
from orecast.sharing import bundle, exports
from orecast.sharing.report import report_html
from tests import mines
from tests.conftest import FULL

STUDY = mines.study(mines.FINANCE | mines.MARKET | {"schedule.period_name": "year", "finance.capital": 250_000})


@pytest.fixture(scope="module")
def result():
    return orecast.solve(STUDY, deposit=mines.deposit(4, (7, 5, 4)), effort=0.05, gap=0.2)


def test_a_stored_run_keeps_its_baseline_frontier_and_tornado_for_its_report(result, workspace, command, tmp_path):
    cheaper = orecast.rescore(result, orecast.change_study(STUDY, {"finance.capital": 0}))
    context = Context(
        baseline=Standing.of(cheaper),
        changes=["Other capital $250 k"],
        designs=[Standing.of(result.outcome, OWN), Standing.of(cheaper, "<b>70% size")],
        tornado=[Swing(input="Capital", side="+10%", change=-9e3, within_gap=False)],
    )
    workspace.add_deposit(result.deposit)
    run = workspace.add_run(replace(result, context=context), saved=True)
    assert bundle.read_bundle(bundle.pack(workspace, [run]))[0].result.context == context
    assert command("report", run, "--out", tmp_path / "report.html")[0] == 0
    first_page, rest = (
        (tmp_path / "report.html").read_text(encoding="utf-8").split("<body>")[-1].split("<h2 class=page>")
    )
    for words in ("Chance of a loss", "What differs: Other capital $250 k", "The pit, year by year", "does not react"):
        assert words in first_page
    for words in ("How large a mine?", "What matters most?", "<h2>Cash flow", "<td>Mill capacity</td><td>12 kt a year"):
        assert words in rest
    assert "<b>70%" not in rest and "How large a mine?" not in report_html(result)


def test_the_picture_is_of_the_plan_and_is_all_that_a_record_has_of_the_blocks(result):
    plan, cell = result.picture.plan, result.deposit.cell[result.schedule.block]
    for (i, j, _), period in zip(cell - cell.min(axis=0), result.schedule.period, strict=True):
        assert 1 <= plan[j][i] <= period + 1
    assert set(json.loads(json.dumps(result.record()))["picture"]) == {"plan", "section", "cell_size"}


@pytest.mark.slow
def test_libreoffice_recalculates_the_cash_flow_to_our_figures(result, tmp_path):
    if shutil.which("soffice") is None:
        message = "this needs LibreOffice: install it"
        pytest.fail(message) if FULL else pytest.skip(message)
    timings = [("end", 2), ("middle", 0), ("start", 0)]
    studies = [orecast.change_study(STUDY, {"schedule.timing": t, "finance.build_periods": b}) for t, b in timings]
    for number, study in enumerate(studies):
        written = exports.workbook(replace(result, study=study, outcome=orecast.rescore(result, study)), "")
        book = openpyxl.load_workbook(io.BytesIO(written))  # which drops the stored values
        book["Cash flow"]["B2"], book["Cash flow"]["B6"] = 0.4, 3  # so that the formulas must be live
        book.save(tmp_path / f"{number}.xlsx")
    convert = ["soffice", f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--headless", "--convert-to"]
    subprocess.run(
        [*convert, "xlsx", "--outdir", tmp_path / "out", *tmp_path.glob("*.xlsx")], check=True, capture_output=True
    )
    for number, study in enumerate(studies):
        typed = orecast.change_study(study, {"finance.tax_rate": 0.4, "finance.depreciation_periods": 3})
        sheet = openpyxl.load_workbook(tmp_path / f"out/{number}.xlsx", data_only=True)["Cash flow"]
        ours = worth_of(orecast.rescore(result, typed))
        assert (sheet["B8"].value, sheet["B9"].value) == pytest.approx((ours.spread.mean_npv, ours.irr), rel=1e-6)
