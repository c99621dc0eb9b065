import re

import pytest
from playwright.sync_api import expect

from orecast.store.workspace import Workspace
from tests.batch.test_batch import DEPOSIT, STUDY
from tests.browser.conftest import solved


@pytest.fixture(scope="module", autouse=True)
def small_mine(site, site_home):
    Workspace(site_home).add_deposit(DEPOSIT, STUDY)


def test_the_frontier_fills_in_and_a_click_opens_that_plan(site, visit):
    page = visit(f"{site}/risk?deposit=small")
    expect(page.get_by_text("planning for uncertainty changes capped NPV")).to_contain_text("confidence interval")
    expect(page.locator(".legendtext", has_text="Average grades")).to_be_visible()
    page.locator(".scatterlayer .trace").filter(has=page.locator(".point")).nth(-2).locator(".point").click(force=True)
    expect(page.get_by_text("This plan was made on average grades")).to_be_visible()


def test_scenarios_sensitivities_and_capacities(site, visit):
    page = visit(f"{site}/risk?deposit=small")
    page.get_by_role("tab", name="Enough scenarios?").click()
    expect(page.locator(".legendtext", has_text="held out")).to_have_count(2)
    page.get_by_role("tab", name="Sensitivities").click()
    expect(page.get_by_text("All 15 cases are done")).to_be_visible()
    expect(page.locator(".ytick", has_text="Cu price")).to_be_visible()
    page.get_by_role("tab", name="Bigger mill?").click()
    expect(page.get_by_text("before any capital cost")).to_be_visible()
    page.get_by_role("spinbutton", name="Plant capital").fill("1000")
    page.keyboard.press("Enter")
    expect(page.get_by_text("mill at 72.0 kt")).to_be_visible()


def test_compare_starts_with_the_baseline_and_the_last_what_if(site, visit):
    page = solved(visit(f"{site}/?deposit=small"))
    page.get_by_role("slider", name="Cu price").press("PageUp")
    expect(page.get_by_text("Changed from the baseline")).to_be_visible()
    page.get_by_role("link", name="Compare").click()
    expect(page.get_by_text("B beats A in 4 of 4 scenarios")).to_be_visible()
    expect(page.get_by_test_id("stTable").first).to_contain_text("metals.cu.price")
    expect(page.locator(".js-plotly-plot")).to_have_count(6)


def test_the_pit_in_every_colouring(site, visit):
    page = solved(visit(f"{site}/pit?deposit=small"))
    expect(page.locator(".gl-container canvas").first).to_be_attached()
    expect(page.get_by_text("Separate working areas in a period")).to_be_visible()
    titles = {
        "Destination": "Destination",
        "Cu grade": "Mean Cu",
        "Ore probability": "Ore prob",
        "Chance of": "In the ultimate pit",
    }
    for option, title in titles.items():
        page.get_by_role("combobox", name="Colour by").click()
        page.get_by_role("option", name=option).click()
        expect(page.locator(".cbtitle", has_text=title)).to_have_count(3)
    page.get_by_role("slider", name="End of period").press("ArrowLeft")
    expect(page.get_by_text("The pit at the end of period 3")).to_be_visible()


def test_phases_are_picked_on_the_graph_scheduled_and_opened(site, visit):
    page = visit(f"{site}/phases?deposit=small&mining.width=10")
    expect(page.get_by_text("Balanced plan. NPV less penalties")).to_contain_text("mineable shape costs at most")
    expect(page.get_by_text("All 2 cases are done")).to_be_visible()
    page.locator(".barlayer .trace").first.locator(".point").nth(20).click(force=True)
    expect(page.get_by_test_id("stMultiSelect")).to_contain_text("21")
    expect(page.get_by_text("From the first to the last")).to_contain_text(re.compile(r"hold [\d.]+ kt and [\d.]+ kt"))
    expect(page.get_by_text("All 2 cases are done")).to_be_visible()
    page.get_by_role("button", name="Open Balanced in What-if").click()
    expect(page.get_by_text("Mined by bench and phase")).to_be_visible()
    expect(page).to_have_url(re.compile("phases.mode=.*balanced"))


def test_methods_are_compared_by_value_against_time(site, visit):
    page = visit(f"{site}/compare?deposit=small")
    page.get_by_text("Compare methods on the What-if inputs").click()
    page.get_by_role("spinbutton", name="Seconds for each").fill("1")
    page.get_by_role("spinbutton", name="Seconds for each").press("Enter")
    page.get_by_role("button", name="Run them").click()
    expect(page.get_by_text("Value against time", exact=True)).to_be_visible()
    expect(page.locator(".legendtext", has_text="gh-vnd")).to_be_visible()
