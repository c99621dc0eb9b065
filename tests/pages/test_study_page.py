import pytest

import orecast
from orecast.inputs.read_options import ReadOptions
from orecast.inputs.study_file import to_toml
from orecast.reading.reader import read
from orecast.sharing.report import report_html
from orecast.store import links, studies
from tests import mines
from tests.reading.test_doubts import IN_FEET, PLAIN

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def deposits(workspace):
    workspace.add_deposit(mines.deposit(1, (7, 6, 3)), mines.study())
    workspace.add_deposit(mines.described(0, (7, 6, 3), name="new"))


def state(page):
    return page.app.session_state["what_if"]


def address(page):
    return {key: value if isinstance(value, str) else value[0] for key, value in page.app.query_params.items()}


def price(page):
    return state(page).study.metals["cu"].price


def is_unsaved(page):
    return "Unsaved edits" in page.text


def test_unsaved_edits_wait_through_other_deposits_and_studies_and_a_save_outlasts_the_session(visit):
    page = visit("study", deposit="small").enter("number_input", "Cu price", 3.0)
    assert is_unsaved(page) and not is_unsaved(page.enter("selectbox", "Deposit", "new"))
    assert price(page.enter("selectbox", "Deposit", "small")) == 3.0 and is_unsaved(page)
    assert price(visit("study", deposit="small")) == 2.0
    assert not is_unsaved(page.press("Save")) and "'Base case', which this deposit opens with" in page.text
    saved = state(page).start.saved.id
    assert price(page.enter("number_input", "Cu price", 4.0).enter("selectbox", "Study", "first")) == 2.0
    assert "Base case (unsaved edits)" in page.control("selectbox", "Study").options
    assert price(page.enter("selectbox", "Study", saved)) == 4.0 and price(page.press("Reset inputs")) == 3.0
    assert price(visit("study", deposit="small")) == 3.0


def test_addresses_keep_their_meaning_whatever_is_saved_later(workspace, visit):
    page, meant = visit("study", deposit="small"), []
    for step in (3.0, "Save", 4.0, "Save", 5.0, "Save"):
        meant.append((address(page), state(page).study))
        page = page.press(step) if step == "Save" else page.enter("number_input", "Cu price", step)
    meant.append(({"deposit": "small", "mining.cost": "1"}, mines.study({"mining.cost": 1.0})))
    demo = orecast.load_study("demo-iron")
    studies.save(workspace, "demo-iron", "Mine", orecast.change_study(demo, {"mining.cost": 9}), {})
    for parameters, study in [*meant, ({"deposit": "demo-iron"}, demo)]:
        assert state(visit("study", **parameters)).study == study
    assert "(an earlier version)" in str(visit("study", **meant[2][0]).control("selectbox", "Study").options)


def test_each_placeholder_has_its_own_mark_and_follows_the_plan_until_it_is_confirmed(workspace, visit):
    def marks():
        return {button.key.removeprefix("confirm:") for button in page.app.button if "Placeholder" in button.label}

    page = visit("study", deposit="new").enter("selectbox", "Mill recovery of Cu differs", "Rock").press("Add a plant")
    page.enter("toggle", "Capital and tax", True).enter("toggle", "Price risk", True).enter(
        "number_input", "Oxide", 50.0
    )
    assert marks() == set(state(page).draft.placeholders) > {"metals", "finance.tax_rate", "plants.plant 2.cost"}
    page.press("Reset inputs")
    for key in marks() - {"mining.cost", "metals.cu.price"}:
        page.app.button(key=f"confirm:{key}").click()
    assert "2 values below" in page.run().press("Save").text
    page = visit("what_if", deposit="new")
    assert "rest on placeholders: Mining cost and Cu price." in page.text
    assert ["Cu price" in own.label for own in page.app.slider if "placeholder" in own.label] == [True]
    (link,) = page.press("Share") and links.links(workspace)
    words = "nobody has confirmed: Mining cost and Cu price."
    assert words in visit("what_if", share=link.token).text and words in report_html(workspace.run(link.runs[0]))


def test_a_real_study_is_shown_whole_and_changed_only_where_it_is_edited(visit):
    real = mines.study(mines.REAL_VARIANTS["real, planned, stock"] | mines.FINANCE | {"deposit.name": "new"})
    page = visit("study", deposit="new").enter("text_area", "The whole study", to_toml(real))
    assert state(page).study == real and "Cu at leach, Oxide" in page.text and "Edit it in the TOML" in page.text
    page.enter("text_input", "Mining capacity", "30 20 10 5").enter("text_input", "Mill highest As grade", "230")
    page.enter("text_input", "Most piles open", "2").enter("multiselect", "Forbidden ground", [])
    changes = {"mining.capacity": [3e4, 2e4, 1e4, 5e3], "plants.mill.grades.as.max": 230, "stockpile.max_open": 2}
    assert state(page).study == orecast.change_study(real, changes | {"mining.forbid": None})
    page.control("text_input", "Mining capacity").set_value("30 20").run()
    assert "lists 2 values" in page.text and state(page).study.mining.capacity == changes["mining.capacity"]


def test_a_value_beyond_a_slider_is_typed_and_a_pin_outlasts_the_session(workspace, visit):
    page = visit("what_if", deposit="small")
    assert page.control("slider", "Cu price").max < 4
    page.enter("toggle", "Type the values", True).enter("number_input", "Cu price", 25.0)
    assert page.enter("toggle", "Type the values", False).control("slider", "Cu price").value == 25
    page.press("Pin as baseline")
    assert [run.name for run in workspace.runs() if run.saved] == ["Cu price $25.00/lb"]
    assert "Changed from the baseline: Cu price $2.00/lb" in visit("what_if", deposit="small").text


def test_a_doubt_is_on_what_if_and_on_links_until_one_click_fixes_or_dismisses_it(workspace, visit, tmp_path):
    IN_FEET.assign(DENSITY=0.0769).to_csv(tmp_path / "feet.csv", index=False)
    reading = read(tmp_path / "feet.csv", ReadOptions(), keep=True)
    workspace.add_deposit(reading.deposit(), mines.study(), original=reading.original)
    page = visit("what_if", deposit="feet").press("Share")
    token = links.links(workspace)[0].token
    shared = visit("what_if", share=token)
    assert page.text.count("density is no rock's") == shared.text.count("density is no rock's") == 1
    assert [button.proto.label for button in shared.app.get("download_button") if button.proto.label != "CSV"] == [
        "Report",
        "Tables",
    ]
    page.enter("slider", "Cu price", 3.0).press("Read it as feet and short tons")
    assert state(page).name == "feet (corrected)" and "no rock's" not in page.text and price(page) == 3.0
    assert state(page).start.deposit.block_size == pytest.approx([12.192] * 3)
    assert "no rock's" not in page.enter("selectbox", "Deposit", "feet").press("Dismiss").text
    assert "no rock's" not in visit("what_if", share=token).text


def test_a_study_is_taken_from_a_file_and_a_bad_one_changes_nothing(visit):
    page, dearer = visit("study", deposit="small"), mines.study({"metals.cu.price": 3.5})
    page.enter("file_uploader", "Take a study", ("mine.toml", to_toml(dearer).encode("utf-16"), "text/plain"))
    assert price(page) == 3.5 and is_unsaved(page)
    page.control("file_uploader", "Take a study").set_value(("bad.toml", b"[metals", "text/plain")).run()
    assert "bad.toml" in page.text and price(page) == 3.5


def test_a_deposit_without_its_file_asks_for_it_and_takes_only_the_right_one(workspace, visit, tmp_path):
    def offered():
        return [button.proto.label.replace("\\", "") for button in page.app.get("download_button")]

    PLAIN.to_csv(tmp_path / "old.csv", index=False)
    workspace.add_deposit(read(tmp_path / "old.csv", ReadOptions()).deposit(), mines.study())
    page = visit("what_if", deposit="old")
    assert "Blocks (CSV)" in offered() and "does not have this deposit's own file" in page.text

    other = [("old.csv", PLAIN.assign(CU_PCT=1.0).to_csv(index=False).encode(), "text/csv")]
    page.control("file_uploader", "The file that").set_value(other).run()
    page.app.session_state["job:attach"].finished.wait(60)
    assert page.app.run().error and not workspace.has_original("old")
    page.enter("file_uploader", "The file that", [("renamed.csv", (tmp_path / "old.csv").read_bytes(), "text/csv")])
    assert workspace.has_original("old") and "Your rows (CSV)" in offered()


def test_making_scenarios_starts_from_the_open_deposit_and_questions_one_that_has_some(workspace, visit):
    page = visit("study", deposit="small").enter("number_input", "Cu price", 3.0).go("deposits")
    page.enter("radio", "Start from", "One estimate")
    assert page.control("selectbox", "Estimate").value == "small" and "has 3 scenarios already" in page.text
    assert "Make scenarios" not in [button.label for button in page.app.button]
    page.enter("checkbox", "Make new scenarios all the same", True).press("Make scenarios").press("Save and plan")
    assert (state(page).name, price(page), state(page).unsaved) == ("small stress test", 3.0, True)
