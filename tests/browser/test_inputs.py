"""No edit is lost, whatever the page is doing when it is made."""

import json
import re
from random import Random
from urllib.parse import parse_qsl, urlsplit

import pytest
from playwright.sync_api import expect

import orecast
from orecast.store.workspace import Workspace
from tests import mines
from tests.batch.test_batch import STUDY
from tests.browser.conftest import PATIENCE, assert_shown, current, settled, solved
from tests.server import serving

SLIDERS = {"Cu price": ("metals.cu.price", 1), "Mill capacity": ("plants.mill.capacity", 1e3)}
NUMBERS = {"Width": "mining.width", "Sinking limit": "mineable.max_benches"}
WIDE = orecast.change_study(
    STUDY, {"mineable": {"narrow_share": 1.0, "max_benches": 5}, "mining.width": 10.0}
)  # it has boxes to type in


def settings(address):
    """The inputs as the server has them, less those that the deposit starts with."""
    written = parse_qsl(urlsplit(address).query)
    return {key: json.loads(value) for key, value in written if key not in ("deposit", "study")}


def wait_for_settings(page, wanted):
    for _ in range(PATIENCE // 50):
        if settings(page.url) == wanted:
            return
        page.wait_for_timeout(50)
    assert settings(page.url) == wanted


@pytest.fixture(scope="module")
def what_if(site, site_home):
    Workspace(site_home).add_deposit(mines.deposit(3, (7, 6, 4), scenarios=6, name="edited"), WIDE)
    return f"{site}/?deposit=edited"


def click(page, element):
    """As a hand does, which does not wait for the page to stand still."""
    element.evaluate("element => element.scrollIntoView({block: 'nearest'})")
    box = element.bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def drag(page, label, share):
    track = page.get_by_role("group", name=label)
    slider = track.get_by_role("slider")
    box, thumb = track.bounding_box(), slider.locator("../..").bounding_box()
    middle = thumb["y"] + thumb["height"] / 2
    page.mouse.move(thumb["x"] + thumb["width"] / 2, middle)
    page.mouse.down()
    page.mouse.move(box["x"] + share * box["width"], middle, steps=2)
    page.mouse.up()
    return float(slider.input_value())


def type_number(page, label, value):
    box = page.get_by_role("spinbutton", name=label)
    box.fill(str(value))
    box.press("Enter")


def choose(page, label, option):
    click(page, page.get_by_role("combobox", name=label))
    page.get_by_role("option", name=option).click()
    expect(page.get_by_role("listbox")).to_have_count(0)


def test_no_edit_is_lost_during_a_solve_or_after_it(what_if, visit):
    page = visit(what_if)
    page.set_viewport_size({"width": 800, "height": 3000})  # the whole sidebar, since scrolling closes an open list
    # Widgets load one kind at a time, and each moves what is below it.
    for role, name in (("combobox", "Deposit"), ("slider", "Periods"), ("button", "Reset inputs")):
        assert_shown(page.get_by_role(role, name=name, exact=role == "combobox"))
    solved(page).get_by_text("Solver", exact=True).click()
    assert_shown(page.get_by_role("spinbutton", name="Seed"))
    boxes = [current(page).get_by_role("slider", name=label) for label in SLIDERS]
    boxes += [current(page).get_by_role("spinbutton", name=label) for label in NUMBERS]
    starts = [box.input_value() for box in boxes]
    random, wanted = Random(0), {}

    def edit(kind, turn):
        if kind in SLIDERS:
            key, scale = SLIDERS[kind]
            wanted[key] = round(scale * drag(page, kind, random.uniform(0.6, 0.9)), 6)
        elif kind in NUMBERS:
            wanted[NUMBERS[kind]] = round(0.61 + turn / 100, 2) if kind == "Width" else 5 + turn
            type_number(page, kind, wanted[NUMBERS[kind]])
        elif kind == "Effort":
            effort = "Standard" if "effort" not in wanted else "Quick"
            if wanted.pop("effort", None) is None:
                wanted["effort"] = 1.0
            choose(page, kind, effort)
        else:
            click(page, page.get_by_role("button", name="Reset inputs"))
            for key in wanted.keys() - {"effort"}:  # which is no input of the study
                del wanted[key]

    turn = 0  # five rounds of five edits and a reset
    for pace in ("after", "during", "at once", "after", "during"):
        for kind in random.sample([*SLIDERS, *NUMBERS, "Effort"], 5):
            turn += 1
            edit(kind, turn)
            if pace != "at once":
                wait_for_settings(page, wanted)
        wait_for_settings(page, wanted)
        if pace == "after":
            assert_shown(page.get_by_text("Changed from the baseline"))
        edit("Reset inputs", turn)
        expect(page.get_by_text("Optimised in")).to_contain_text(re.compile("the baseline's|is the baseline"))
        for box, start in zip(boxes, starts, strict=True):
            expect(box).to_have_value(start)
        assert settings(settled(page).url) == wanted


def test_no_edit_is_lost_on_the_study_page_while_its_pit_is_found(what_if, visit):
    page = visit(what_if.replace("/?", "/study?"))
    page.set_viewport_size({"width": 1366, "height": 3400})
    assert_shown(page.get_by_text("Strip ratio"))
    settled(page)
    keys = {"Mining cost": "mining.cost", "Cu selling cost": "metals.cu.selling_cost", "Mill cost": "plants.mill.cost"}
    for turn in range(3):
        wanted = {key: round(0.61 + turn / 10 + place / 100, 2) for place, key in enumerate(keys.values())}
        for label, key in keys.items():
            type_number(page, label, wanted[key])
        wanted["schedule.timing"] = ("start", "middle")[turn % 2]
        choose(page, "Cash timing", wanted["schedule.timing"])
        wait_for_settings(page, wanted)
    click(page, page.get_by_role("button", name="Reset inputs"))
    wait_for_settings(page, {})
    expect(current(page).get_by_role("spinbutton", name="Mining cost")).to_have_value(f"{WIDE.mining.cost:g}")


def test_pickers_keep_their_choice_when_others_add_runs_and_deposits(browser, visit, home):
    workspace, deposit = Workspace(home), mines.deposit(name="first")
    workspace.add_deposit(deposit)
    workspace.add_deposit(mines.deposit(1, name="second"))
    result = orecast.solve(mines.study(), deposit=deposit, effort=0.1, gap=0.1)

    def add_run(name):
        return workspace.add_run(result, saved=False, name=name, request=name)

    runs = {name: add_run(name) for name in ("Alpha", "Beta", "Gamma")}
    with serving(home) as address:
        page = visit(f"{address}/runs")
        assert_shown(page.get_by_text(f"Run {runs['Gamma']}"))
        add_run("Delta")
        choose(page, "Run (3 found)", "Alpha")
        assert_shown(page.get_by_role("combobox", name="Run (4 found)"))
        assert_shown(page.get_by_text(f"Run {runs['Alpha']}"))
        workspace.describe_run(add_run("Epsilon"), "Epsilon", "The first saved run")
        page.get_by_role("button", name="Delete").click()
        expect(page.get_by_role("dialog")).to_contain_text("Alpha")

        page = visit(f"{address}/compare?deposit=first")
        chosen = current(page).get_by_test_id("stMultiSelect").filter(has_text="Epsilon")
        assert_shown(page.get_by_test_id("stTable").first)
        workspace.describe_run(runs["Gamma"], "Renamed", "")
        add_run("Zeta")
        page.get_by_role("button", name="Share").click()
        assert_shown(page.get_by_role("dialog"))
        expect(chosen).to_contain_text("Delta")
        expect(chosen).not_to_contain_text("Zeta")

        page = visit(f"{address}/deposits")
        assert_shown(page.get_by_text("Bench", exact=True))
        workspace.add_deposit(mines.deposit(2, name="third"))
        page.get_by_role("button", name="Delete").click()
        expect(page.get_by_role("dialog")).to_contain_text("second")
