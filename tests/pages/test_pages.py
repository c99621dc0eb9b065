import pytest

from orecast.store import links
from tests import mines
from tests.batch.test_batch import DEPOSIT, STUDY

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def small_mine(workspace):
    workspace.add_deposit(DEPOSIT, STUDY)


def test_a_new_import_is_mineable_plans_for_the_cash_and_prices_its_surplus(workspace, visit):
    workspace.add_deposit(mines.deposit(0, (12, 12, 6), scenarios=6, name="cash"))
    page = visit("what_if", deposit="cash")
    assert "NPV is before capital and tax" in page.text and "The mineable shape costs" in page.text
    assert "Cut-off grade at mill" in page.hold("detail:grade", True).text
    assert "Where the surplus goes" in page.hold("detail:surplus", True).text
    assert "Stock at each" in page.hold("detail:feed", True).text
    assert "cannot be mined as drawn" in page.enter("selectbox", "Shape", "free").text
    assert "Mill surplus penalty $3.00/t" in page.enter("slider", "Mill surplus penalty", 3.0).text
    assert "Halving the surplus costs" in page.go("risk").text


def test_the_phases_page_and_the_sidebar_agree_under_every_shape(visit):
    page = visit("phases", deposit="small")
    for shape in ("mineable", "npv", "balanced"):
        assert "Balanced plan. NPV less penalties" in page.enter("selectbox", "Shape", shape).text


def test_costs_by_rock_type_are_scaled_together_and_what_is_mined_is_listed(workspace, visit):
    study = mines.study(mines.REAL_VARIANTS["real, adaptive, stock"] | {"schedule.fixed_cost": None})
    workspace.add_deposit(mines.described(0, (9, 7, 4), name="real"), study)
    page = visit("what_if", deposit="real").go("study")
    (scale,) = (box for box in page.app.number_input if "mining.cost.scale" in box.key)
    scale.set_value(120.0)
    page.run().go("what_if")
    assert "Changed from the baseline: Mining cost 120% of the study's" in page.text
    assert page.control("metric", "NPV").delta.startswith("-")
    table = page.hold("mined", True).enter("selectbox", "Divide by", "Rock").app.dataframe[0].value
    assert ["Oxide", "fed to leach", "total"] in table.iloc[:, :3].to_numpy().tolist()


def test_capital_and_price_risk_are_switched_on_in_the_study(visit):
    page = visit("study", deposit="small").enter("toggle", "Capital and tax", True)
    assert "tax at 40%" in page.enter("number_input", "Tax rate", 40.0).go("what_if").text
    assert page.control("metric", "IRR")
    page.go("study").enter("toggle", "Price risk", True).go("what_if")
    assert "500 price paths" in page.text and "Prices cause" in page.text


def test_scenarios_sensitivities_and_capacities(visit):
    page = visit("what_if", deposit="small")
    page.app.switch_page("pages/risk.py")
    assert sum("held out" in chart for chart in page.hold("question:Surplus", "Enough scenarios?").charts) == 2
    page.hold("question:Surplus", "Sensitivities")
    assert "All 15 cases are done" in page.text and "Cu price" in page.charts[0]
    page.hold("question:Surplus", "Bigger mill?")
    assert "before any capital cost" in page.text and "breaks even" in page.text


def test_compare_starts_with_the_baseline_and_the_last_what_if(workspace, visit):
    page = visit("what_if", deposit="small").enter("slider", "Cu price", 2.4).go("compare")
    assert "B beats A in 4 of 4 scenarios" in page.text and "NPV of B less A" in page.text
    assert "Cu price" in page.text and "$2.40/lb" in page.text and len(page.charts) == 6
    shared = visit("what_if", share=links.share(workspace, "comparison", [run.id for run in workspace.runs()]))
    assert "Cumulative NPV: mean" in shared.text and "change period" not in shared.text


@pytest.mark.parametrize(
    ("changes", "words"), [({}, "planning for uncertainty changes"), (mines.FINANCE, "the safest")]
)
def test_a_shared_frontier_says_the_same(changes, words, workspace, visit):
    workspace.add_deposit(mines.deposit(1, (9, 8, 4), name="shared"), mines.study(changes))
    page = visit("risk", deposit="shared")
    (said,) = (line for line in page.text.splitlines() if words in line)
    page.control("button", "Share").click().run()
    assert said in visit("what_if", share=links.links(workspace)[0].token).text


def test_the_pit_in_every_colouring(visit):
    page = visit("pit", deposit="small")
    titles = {"Destination": "Destination", "Cu grade": "Mean Cu", "Ore probability": "Ore prob"}
    for option, title in (titles | {"Chance of lying in the ultimate pit": "In the ultimate pit"}).items():
        assert sum(title in chart for chart in page.enter("selectbox", "Colour by", option).charts) == 3
    assert "The pit at the end of period 3" in page.enter("slider", "End of period", 3).text


def test_methods_are_compared_by_value_against_time(visit):
    page = visit("compare", deposit="small").enter("number_input", "Seconds for each", 1)
    page.control("button", "Run them").click()
    assert "Value against time" in page.run().text and "gh-vnd" in page.charts[0]
