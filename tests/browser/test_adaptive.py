import re

from playwright.sync_api import expect

from orecast.store.workspace import Workspace
from tests import mines
from tests.browser.conftest import figure, solved


def test_a_new_import_plans_for_the_cash_and_prices_its_surplus(site, site_home, visit):
    Workspace(site_home).add_deposit(mines.deposit(0, (12, 12, 6), scenarios=6, name="cash"))
    page = solved(visit(f"{site}/?deposit=cash"))
    expect(figure(page, "Expected NPV")).to_be_visible()
    expect(page.get_by_text("Capped NPV")).to_have_count(0)
    for title in ("Cut-off grade", "Where the surplus goes", "Feed of mill", "Stock at each"):
        expect(page.get_by_text(title).first).to_be_visible()

    page.get_by_role("slider", name="Mill surplus penalty").press("PageUp")
    expect(page.get_by_text("Changed from the baseline: plants.mill.surplus_penalty")).to_be_visible()
    solved(page).get_by_role("link", name="Risk vs NPV").click()
    expect(page.get_by_text(re.compile("Halving the surplus costs"))).to_be_visible()
