import re

from playwright.sync_api import expect

from orecast.store.workspace import Workspace
from tests import mines
from tests.browser.conftest import assert_shown, current, settled, solved


def test_the_frontier_fills_in_and_a_click_opens_that_plan(site, visit):
    page = visit(f"{site}/risk?deposit=small", charts=True)
    expect(page.get_by_text("planning for uncertainty changes NPV")).to_contain_text("confidence interval")
    assert_shown(page.locator(".legendtext", has_text="Average grades"))
    page.locator(".scatterlayer .trace").filter(has=page.locator(".point")).nth(-2).locator(".point").click(force=True)
    assert_shown(page.get_by_text("This plan was made on average grades"))


def test_a_design_is_opened_named_and_shared_with_its_baseline(site, site_home, visit):
    study = mines.study(mines.FINANCE | mines.MARKET | {"mining.capacity": 90_000, "plants.mill.capacity": 40_000})
    Workspace(site_home).add_deposit(mines.deposit(1, (9, 8, 4), name="project"), study)
    page = solved(visit(f"{site}/?deposit=project", charts=True))
    page.get_by_role("link", name="Risk vs NPV").click()
    assert_shown(page.get_by_text(re.compile("best on average.*safest")))
    beaten = settled(page).locator(".scatterlayer .trace").nth(1)
    beaten.locator(".point").last.click(force=True)
    assert_shown(page.get_by_text("Changed from the baseline"))

    settled(page).get_by_role("button", name="Share").click()
    name = page.get_by_role("dialog").get_by_role("textbox", name="Name")
    expect(name).to_have_value(re.compile("^(Periods|Mining capacity|Pit planned)"))
    name.fill("For the board")
    name.press("Enter")
    link = page.get_by_role("dialog").locator("code").inner_text()
    assert_shown(page.get_by_role("dialog").get_by_text("Renamed"))
    shared = visit(link)
    expect(shared.locator("h1")).to_have_text("For the board")
    expect(shared.get_by_text("Against the baseline")).to_contain_text("What differs")


def test_the_pit_is_drawn_with_a_way_to_play_its_cutbacks(site, visit):
    page = solved(visit(f"{site}/pit?deposit=small", charts=True))
    expect(page.locator(".gl-container canvas").first).to_be_attached()
    assert_shown(page.get_by_text("Separate working areas in a period"))
    assert_shown(page.locator(".updatemenu-button", has_text="Play"))
    expect(page.locator(".slider-label")).to_have_text(["1", "2", "3", "4", "All"])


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
