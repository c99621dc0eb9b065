import pandas as pd
from playwright.sync_api import expect

from tests import mines
from tests.browser.conftest import assert_shown, current, named, settled, solved
from tests.simulation.test_scenarios import write_composites


def test_upload_correct_plan_rename_and_delete(site, visit, tmp_path):
    deposit = mines.deposit(0, (10, 10, 5))
    table = pd.DataFrame(deposit.cell, columns=["IX", "IY", "IZ"]).assign(Densidad=2.5, Cu=deposit.grades["cu"][:, 0])
    table.to_csv(tmp_path / "norte.csv", sep=";", decimal=",", index=False)
    page = visit(f"{site}/deposits")
    page.locator("input[type=file]").first.set_input_files(tmp_path / "norte.csv")
    assert_shown(page.get_by_text("do not show the size of a block"))
    expect(page.get_by_role("button", name="Save and plan")).to_be_disabled()

    page.get_by_role("textbox", name="Block size").fill("10 10 10")
    page.get_by_role("button", name="Read again").click()
    assert_shown(page.get_by_text(f"{2500 * deposit.blocks:,}"))
    assert_shown(page.get_by_text("guessed as %"))
    page.get_by_role("button", name=named("Cu is in %")).click()
    expect(page.get_by_text("guessed as %")).to_have_count(0)
    assert_shown(page.get_by_role("button", name="Count them from the top"))
    press(page, "Save and plan")
    assert_shown(page.get_by_text("Which elements are sold?"))
    expect(page.get_by_text("Check the block model")).to_contain_text(["count upward"])  # and not the unit
    page.get_by_role("link", name="What-if").click()
    expect(solved(page).locator("h1")).to_have_text("norte")

    page.get_by_role("link", name="Deposits").click()
    page.get_by_role("button", name="Rename").click()
    page.get_by_role("textbox", name="New name").fill("sur")
    page.get_by_role("button", name="Rename it").click()
    expect(current(page).get_by_role("combobox", name="Deposit")).to_have_value("sur")
    settled(page).get_by_role("button", name="Delete").click()
    expect(page.get_by_role("dialog")).to_contain_text("with 1 run")
    page.get_by_role("button", name="Delete it").click()
    expect(current(page).get_by_role("combobox", name="Deposit")).not_to_have_value("sur")


def press(page, name):
    """Once the page has run, and the last run's button is gone."""
    expect(settled(page).get_by_role("button", name=name)).to_have_count(1)
    page.get_by_role("button", name=name).click()


def test_scenarios_from_holes_and_a_labelled_stress_test(site, visit, tmp_path):
    write_composites(tmp_path / "holes.csv")
    page = visit(f"{site}/deposits?deposit=demo-iron")
    page.get_by_role("tab", name="Make scenarios").click()
    page.get_by_role("tabpanel", name="Make scenarios").locator("input[type=file]").set_input_files(
        tmp_path / "holes.csv"
    )
    page.get_by_role("textbox", name="Block size").fill("10 10 10")
    page.keyboard.press("Enter")
    assert_shown(page.get_by_text("blocks of 10 × 10 × 10"))
    assert_shown(settled(page).get_by_text("Horizontal variogram"))
    for label, value in (("Nugget", "0.33"), ("Scenarios", "3")):
        page.get_by_role("spinbutton", name=label, exact=True).fill(value)
        page.keyboard.press("Enter")
    press(page, "Make scenarios")
    assert_shown(page.get_by_text("variogram.nugget 0.33"))

    page = visit(f"{site}/deposits?deposit=small&tab=scenarios")
    page.get_by_text("One estimate", exact=True).click()
    page.get_by_text("Make new scenarios all the same").click()
    assert_shown(page.get_by_role("spinbutton", name="Range along"))
    press(page, "Make scenarios")
    assert_shown(page.get_by_text("The errors were assumed").first)
    press(page, "Save and plan")
    assert_shown(page.get_by_text("Optimised in"))
    assert_shown(page.get_by_text("Assumed uncertainty"))
