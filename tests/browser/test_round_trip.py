"""The route of docs/first-study.md. With ORECAST_PICTURES=FOLDER, each step leaves its picture there."""

import os
import re

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from orecast.store.workspace import Workspace
from tests.browser.conftest import assert_shown, current, figure, named, settled, solved
from tests.browser.test_inputs import choose
from tests.conftest import ROOT
from tests.server import serving

MODEL = ROOT / "data/example-blocks.csv"
PICTURES = os.environ.get("ORECAST_PICTURES")
TALL = {"width": 1366, "height": 3400}  # the whole page, since scrolling closes an open list


def picture(page, name, height=768):
    if PICTURES:
        settled(page).mouse.move(0, 0)
        page.wait_for_timeout(2500)  # for the charts
        page.screenshot(path=f"{PICTURES}/{name}.png", clip={"x": 0, "y": 0, "width": 1366, "height": height})


def press(page, name):
    current(settled(page)).get_by_role("button", name=named(name)).locator("visible=true").first.click()


def enter(page, role, label, value, key):
    box = current(settled(page)).get_by_role(role, name=named(label)).first
    box.fill(str(value))
    box.press("Enter")
    expect(page).to_have_url(re.compile(key))


def npv(page):
    return figure(settled(solved(page)), "NPV").inner_text()


def millions(written):
    return float(re.sub(r"[^\d.]", "", written))


def set_the_economics(page):
    assert_shown(page.get_by_text("Which elements are sold?"))
    assert_shown(page.get_by_text("Strip ratio"))
    press(page, "Cu is in %")
    expect(page.get_by_text("nobody has confirmed that")).to_have_count(0)
    enter(page, "spinbutton", "Cu price ($/lb)", 3.5, "price=3.5")
    settled(page)
    choose(page, "Mill recovery of Cu differs", "By Rock")
    expect(page).to_have_url(re.compile("oxide"))
    enter(page, "spinbutton", "oxide (%)", 60, "oxide.{1,12}0.6")
    enter(page, "textbox", "Mill capacity (Mt a period)", 9, "capacity=9000000")
    # (12 + 2.5) $/t, over 60% of 22.05 lb at $3.50
    expect(page.get_by_role("row", name="Cu at mill, oxide")).to_contain_text("0.313 %")
    assert_shown(page.get_by_text("Unsaved edits"))


def test_upload_set_the_economics_make_scenarios_restart_and_take_the_plan_home(browser, visit, home):
    with serving(home) as address:
        page = visit(f"{address}/deposits", charts=bool(PICTURES))
        page.set_viewport_size(TALL)
        page.locator("input[type=file]").first.set_input_files(MODEL)
        assert_shown(page.get_by_text("676,743,750"))
        assert_shown(page.get_by_text("turned 30°").first)
        picture(page, "first-import", 1300)
        press(page, "Save and plan")

        set_the_economics(page)
        picture(page, "first-study", 1300)
        picture(page, "whole-study", TALL["height"])
        press(page, "Save and plan")
        one_estimate = npv(page)
        expect(page.get_by_text("Unsaved edits")).to_have_count(0)
        picture(page, "one-estimate")

        page.get_by_role("link", name="Make scenarios").click()
        page.get_by_text("One estimate", exact=True).click()
        expect(current(page).get_by_role("combobox", name="Estimate")).to_have_value("example-blocks")
        assert_shown(page.get_by_role("spinbutton", name="Range along (m)"))
        press(page, "Make scenarios")
        assert_shown(page.get_by_text("It takes over the studies of"))
        picture(page, "scenarios", 2400)
        press(page, "Save and plan")
        expect(page.locator("h1")).to_have_text("example-blocks stress test")
        assert_shown(page.get_by_text("P10").first)
        before = npv(page)
        expect(current(page).get_by_role("slider", name="Cu price")).to_have_value("3.5")
        picture(page, "first-what-if", 900)

    quoted = re.findall(r"about \$([\d,]+) M", (ROOT / "docs/first-study.md").read_text(encoding="utf-8"))
    assert abs(millions(before) / millions(one_estimate) - 1) < 0.03
    np.testing.assert_allclose([*map(millions, quoted[:2])], [millions(one_estimate), millions(before)], rtol=0.02)

    with serving(home) as address:
        page = visit(f"{address}/study?deposit=example-blocks", charts=bool(PICTURES))
        page.set_viewport_size(TALL)
        expect(current(page).get_by_role("spinbutton", name=named("oxide (%)"))).to_have_value("60")
        settled(page)
        choose(page, "Deposit", "example-blocks stress test")
        expect(page).to_have_url(re.compile("stress"))
        page.get_by_role("link", name="What-if").click()
        assert npv(page) == before
        page.get_by_role("button", name="Download").click()
        picture(page, "first-download", 700)
        files = {}
        for label in ("Your rows (CSV)", "Schedule"):
            with page.expect_download() as download:
                page.get_by_role("button", name=named(label)).click()
            files[label] = download.value.path()

    own, back = (pd.read_csv(path, dtype=str, keep_default_na=False) for path in (MODEL, files["Your rows (CSV)"]))
    pd.testing.assert_frame_equal(back[own.columns], own)
    assert list(back.columns[len(own.columns) :]) == ["period", "phase", "destination", "ore_probability"]

    # Every row has the period of the scheduled block that holds it, and together they weigh what the plan mines.
    rows, schedule = pd.read_csv(files["Your rows (CSV)"]), pd.read_csv(files["Schedule"])
    joined = rows.assign(**cells(rows["X"], rows["Y"], rows["Z"])).merge(
        schedule.assign(**cells(schedule["x"], schedule["y"], schedule["z"])), "left", ["i", "j", "k"]
    )
    np.testing.assert_array_equal(joined["period_x"], joined["period_y"])
    tonnes = (rows["XINC"] * rows["YINC"] * rows["ZINC"] * rows["Density"]).groupby(rows["period"]).sum()
    workspace = Workspace(home)
    (run,) = workspace.runs("example-blocks stress test")
    rock = workspace.run(run.id).outcome.rock
    np.testing.assert_allclose(tonnes, rock[rock > 0])
    assert set(rows["destination"].dropna()) == {"mill", "waste"}


def cells(x, y, z):
    """The example's blocks are 50 m wide, from a corner at 482,000 and 7,314,000, and turned by 30°."""
    along = ((x - 482_000) + 1j * (y - 7_314_000)).to_numpy() * np.exp(1j * np.radians(30)) / 50
    return {"i": np.floor(along.real), "j": np.floor(along.imag), "k": z}
