import re

from playwright.sync_api import expect

from orecast.store.workspace import Workspace
from tests import mines
from tests.browser.conftest import assert_shown, figure, settled, solved
from tests.server import serving


def millions(page):
    return float(re.sub(r"[^\d.]", "", figure(page, "NPV").inner_text()))


def test_a_bigger_mill_is_replanned_and_worth_more(site, visit):
    page = solved(visit(f"{site}/?deposit=demo-copper", charts=True))
    assert_shown(page.get_by_text("Synthetic data"))
    expect(page.locator(".js-plotly-plot")).to_have_count(4)
    before = millions(page)

    page.get_by_role("slider", name="Mill capacity").press("PageUp")
    assert_shown(page.get_by_text("Changed from the baseline: Mill capacity"))
    expect(page.get_by_test_id("stMetricDelta").first).to_contain_text("+$")
    assert millions(page) > before
    assert millions(solved(visit(page.url))) == millions(page)

    page.get_by_role("button", name="Reset inputs").click()
    assert_shown(page.get_by_text("This is the baseline"))
    expect(figure(page, "NPV")).to_contain_text(f"{before:,.0f}")


def test_old_figures_are_labelled_while_the_solve_runs_and_it_can_be_stopped(site, visit):
    page = visit(f"{site}/?deposit=small")
    page.set_viewport_size({"width": 1366, "height": 2500})  # the whole sidebar, since scrolling closes an open list
    solved(page).get_by_text("Solver", exact=True).click()
    assert_shown(page.get_by_role("spinbutton", name="Seed"))
    page.get_by_role("combobox", name="Effort").click()
    page.get_by_role("option", name="Thorough").click()
    expect(page).to_have_url(re.compile("effort=5"))
    page.get_by_role("slider", name="Mining capacity").press("Home")
    expect(page.get_by_text("The last schedule is not feasible")).to_contain_text("Mining capacity")
    assert_shown(page.get_by_text("Re-scored"))
    expect(page.get_by_text("Proved within")).to_have_count(0)
    assert_shown(page.get_by_text(re.compile("best .*, proved gap")))
    page.get_by_text("Stop here").click()
    assert_shown(page.get_by_text("Stopped early"))


_HIGHEST_POINT = """paths => paths
    .map(path => path.getPointAtLength(0).matrixTransform(path.getScreenCTM()))
    .map(point => [point.x, point.y])
    .sort((a, b) => a[1] - b[1])[0]"""


def test_a_bad_link_gets_a_plain_message_and_a_marked_scenario_shows_in_charts_that_download(site, visit):
    page = visit(f"{site}/?plants.mill.capacity=-1", charts=True)
    page.set_viewport_size({"width": 1366, "height": 2000})  # down to the picker, since scrolling closes an open list
    expect(solved(page).get_by_test_id("stAlert")).to_contain_text("plants.mill.capacity must be at least 0")
    expect(page.locator(".js-plotly-plot")).to_have_count(4)
    settled(page).get_by_role("combobox", name="Mark a scenario").click()
    page.get_by_role("option", name="3", exact=True).click()
    expect(page.locator(".legendtext", has_text="Scenario 3")).to_have_count(2)
    threads = settled(page).locator(".js-plotly-plot").nth(1).locator(".scatterlayer .trace").first
    page.mouse.click(*threads.locator("path.js-line").evaluate_all(_HIGHEST_POINT), delay=50)
    expect(page.get_by_role("combobox", name="Mark a scenario")).to_have_value(re.compile(r"^[2-5]\d$"))  # held out
    with page.expect_download() as download:
        page.get_by_role("button", name="CSV").nth(1).click()
    lines = download.value.path().read_text().splitlines()
    assert lines[0] == "period,scenario,held_out,ore_t" and len(lines) == 1 + 10 * 50


def test_a_deep_link_as_first_request_shows_an_imported_deposit_by_its_own_name(browser, visit, home):
    name = "$a$ *b* <i>c</i> :red[d]"
    Workspace(home).add_deposit(mines.deposit(0, (10, 10, 5), name=name))
    with serving(home) as address:
        page = solved(visit(f"{address}/what_if?deposit={name}"))
        assert page.locator("h1").inner_text().replace("\u2060", "") == name
        assert_shown(page.get_by_text("rest on placeholders"))
        assert page.title() == "Orecast"


def test_blending_leads_with_grade_and_its_stockpiles_can_be_turned_off(site, visit):
    page = solved(visit(f"{site}/?deposit=demo-copper-leach"))
    assert_shown(page.get_by_text("Cu head grade at mill"))
    settled(page).get_by_text("Feed, stock and strip ratio").click()
    for title in ("Feed of leach", "Stockpiles at each"):
        assert_shown(page.get_by_text(title))
    page.get_by_role("link", name="All the inputs").click()
    assert_shown(page.get_by_text("Strip ratio", exact=True))
    settled(page).get_by_text("Stockpile", exact=True).click()
    assert_shown(page.get_by_text("Unsaved edits"))
    page.get_by_role("link", name="What-if").click()
    assert_shown(page.get_by_text("Changed from the baseline: Stockpile removed"))
    expect(page.get_by_text("Stockpiles at each")).to_have_count(0)


def test_the_first_screen_says_what_it_is_worth_and_how_sure_that_is(site, visit):
    page = solved(visit(site, charts=True))
    expect(page.locator("h1")).to_have_text("Copper project (synthetic demo)")
    expect(page.locator(".js-plotly-plot")).to_have_count(4)
    expect(figure(page, "Mine life")).to_contain_text("years")
    first_screen = [figure(page, label) for label in ("NPV", "IRR", "Payback", "Chance of a loss", "Worst tenth")]
    first_screen += [page.get_by_text("of capital, and tax at 27%"), *page.locator(".js-plotly-plot").all()[:2]]
    first_screen += [page.get_by_role("group", name=name) for name in ("Mill capacity", "surplus penalty", "Scenarios")]
    for element in first_screen:
        expect(element).to_be_in_viewport(ratio=0.99)


def test_with_nothing_uncertain_there_are_no_chances_and_a_way_to_make_scenarios(site, site_home, visit):
    Workspace(site_home).add_deposit(mines.deposit(scenarios=1, name="certain"), mines.study(mines.FINANCE))
    page = solved(visit(f"{site}/?deposit=certain"))
    assert_shown(figure(page, "IRR"))
    assert not page.get_by_text("Chance of a loss").count() and not page.get_by_text("P10").count()
    page.get_by_role("link", name="Risk vs NPV").click()
    assert_shown(page.get_by_role("tabpanel").get_by_text("no chances or frontiers"))
    page.get_by_role("tabpanel").get_by_role("link", name="Make scenarios").click()
    expect(page.get_by_role("tab", name="Make scenarios")).to_have_attribute("aria-selected", "true")
