import re

from playwright.sync_api import expect

from orecast.store.workspace import Workspace
from tests import mines
from tests.browser.conftest import assert_shown, figure, settled, solved


def test_a_new_import_plans_for_the_cash_and_prices_its_surplus(site, site_home, visit):
    Workspace(site_home).add_deposit(mines.deposit(0, (12, 12, 6), scenarios=6, name="cash"))
    page = solved(visit(f"{site}/?deposit=cash"))
    page.set_viewport_size({"width": 1366, "height": 1500})  # the whole sidebar, since scrolling closes an open list
    assert_shown(figure(page, "Expected NPV"))
    expect(page.get_by_text("Capped NPV")).to_have_count(0)
    for title in ("Cut-off grade", "Where the surplus goes", "Feed of mill", "Stock at each"):
        assert_shown(page.get_by_text(title).first)

    assert_shown(page.get_by_text("The mineable shape costs"))
    settled(page).get_by_role("combobox", name="Shape").click()
    page.get_by_role("option", name="Free").click()
    assert_shown(page.get_by_text("cannot be mined as drawn"))

    page.get_by_role("slider", name="Mill surplus penalty").press("PageUp")
    expect(page.get_by_text("Changed from the baseline")).to_contain_text("plants.mill.surplus_penalty")
    solved(page).get_by_role("link", name="Risk vs NPV").click()
    assert_shown(page.get_by_text(re.compile("Halving the surplus costs")))


def test_costs_by_rock_type_are_scaled_by_a_slider_and_what_is_mined_is_listed(site, site_home, visit):
    study = mines.study(mines.REAL_VARIANTS["real, adaptive, stock"])
    Workspace(site_home).add_deposit(mines.described(0, (7, 5, 4), name="real"), study)
    page = solved(visit(f"{site}/?deposit=real"))
    page.get_by_text("More", exact=True).click()
    page.get_by_role("slider", name="Mining cost").press("PageUp")
    assert_shown(page.get_by_text("Changed from the baseline: mining.cost.scale"))
    expect(page.get_by_test_id("stMetricDelta").first).to_contain_text(re.compile("[-−]"))

    solved(page).get_by_text("What is mined").click()
    with page.expect_download() as download:
        page.locator(".st-key-download-mined button").first.click()
    assert "Rock,Oxide,fed to leach,total" in download.value.path().read_text()
