import re

from playwright.sync_api import expect

from tests.browser.conftest import assert_shown, current, solved


def test_the_frontier_fills_in_and_a_click_opens_that_plan(site, visit):
    page = visit(f"{site}/risk?deposit=small", charts=True)
    expect(page.get_by_text("planning for uncertainty changes capped NPV")).to_contain_text("confidence interval")
    assert_shown(page.locator(".legendtext", has_text="Average grades"))
    page.locator(".scatterlayer .trace").filter(has=page.locator(".point")).nth(-2).locator(".point").click(force=True)
    assert_shown(page.get_by_text("This plan was made on average grades"))


def test_scenarios_sensitivities_and_capacities(site, visit):
    page = visit(f"{site}/risk?deposit=small", charts=True)
    page.get_by_role("tab", name="Enough scenarios?").click()
    expect(page.locator(".legendtext", has_text="held out")).to_have_count(2)
    page.get_by_role("tab", name="Sensitivities").click()
    assert_shown(page.get_by_text("All 15 cases are done"))
    assert_shown(page.locator(".ytick", has_text="Cu price"))
    page.get_by_role("tab", name="Bigger mill?").click()
    assert_shown(page.get_by_text("before any capital cost"))
    page.get_by_role("spinbutton", name="Plant capital").fill("1000")
    page.keyboard.press("Enter")
    assert_shown(page.get_by_text("mill at 72.0 kt"))


def test_compare_starts_with_the_baseline_and_the_last_what_if(site, visit):
    page = solved(visit(f"{site}/?deposit=small", charts=True))
    page.get_by_role("slider", name="Cu price").press("PageUp")
    assert_shown(page.get_by_text("Changed from the baseline"))
    page.get_by_role("link", name="Compare").click()
    assert_shown(page.get_by_text("B beats A in 4 of 4 scenarios"))
    expect(page.get_by_test_id("stTable").first).to_contain_text("metals.cu.price")
    expect(page.locator(".js-plotly-plot")).to_have_count(6)


def test_the_pit_in_every_colouring(site, visit):
    page = solved(visit(f"{site}/pit?deposit=small", charts=True))
    expect(page.locator(".gl-container canvas").first).to_be_attached()
    assert_shown(page.get_by_text("Separate working areas in a period"))
    assert_shown(page.locator(".updatemenu-button", has_text="Play"))
    expect(page.locator(".slider-label")).to_have_text(["1", "2", "3", "4", "All"])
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
    assert_shown(page.get_by_text("The pit at the end of period 3"))


def test_phases_are_picked_on_the_graph_scheduled_and_opened(site, visit):
    page = visit(f"{site}/phases?deposit=small&mining.width=10", charts=True)
    expect(page.get_by_text("Balanced plan. NPV less penalties")).to_contain_text("mineable shape costs at most")
    assert_shown(page.get_by_text("All 2 cases are done"))
    page.locator(".barlayer .trace").first.locator(".point").nth(20).click(force=True)
    expect(current(page).get_by_test_id("stMultiSelect")).to_contain_text("21")
    expect(current(page).get_by_test_id("stDataFrame").first.locator("tbody tr")).to_have_count(2)  # the pushbacks
    assert_shown(page.get_by_text("All 2 cases are done"))
    page.get_by_role("button", name="Open Balanced in What-if").click()
    assert_shown(page.get_by_text("Mined by bench and phase"))
    expect(page).to_have_url(re.compile("phases.mode=.*balanced"))


def test_methods_are_compared_by_value_against_time(site, visit):
    page = visit(f"{site}/compare?deposit=small", charts=True)
    page.get_by_text("Compare methods on the What-if inputs").click()
    page.get_by_role("spinbutton", name="Seconds for each").fill("1")
    page.get_by_role("spinbutton", name="Seconds for each").press("Enter")
    page.get_by_role("button", name="Run them").click()
    assert_shown(page.get_by_text("Value against time", exact=True))
    assert_shown(page.locator(".legendtext", has_text="gh-vnd"))
