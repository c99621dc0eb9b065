from dataclasses import replace

import numpy as np
import pytest

import orecast
from orecast.inputs.study_file import to_toml
from orecast.inputs.words.commented_study import PLACEHOLDER, commented
from orecast.model.economics import ALL, Economics
from orecast.outcome.advice import scale_doubts
from orecast.store.deposit_rows import Vintage
from orecast.whatif import study_edits as edits
from orecast.whatif.placeholders import Draft, guesses_in, with_finance
from orecast.whatif.preview import cutoffs, preview
from orecast.whatif.starting import default_study
from tests import mines

DEPOSIT = mines.described(0, (9, 7, 4))
RECOVERY = "plants.mill.recovery.cu"


def guessed():
    return Draft(mines.study(), guesses_in(mines.study()))


def margins(study):
    return Economics(study, DEPOSIT).margins(ALL, DEPOSIT.scenarios)


def test_a_placeholder_ends_when_it_is_replaced_or_confirmed_and_no_other_does():
    draft = guessed()
    every = set(draft.placeholders)
    assert {"metals", "metals.cu.price", "mining.cost", RECOVERY, "slopes.angle"} <= every
    assert every - set(Draft(mines.study({"mining.cost": 3}), draft.guesses).placeholders) == {"mining.cost"}
    assert every - set(draft.confirming(RECOVERY).placeholders) == {RECOVERY}
    own = Draft(mines.study(), {})
    assert "finance.tax_rate" in (added := own.guessing(with_finance(own.study, True)).placeholders)
    assert all(key.startswith("finance.") or ".capital." in key for key in added)


def test_the_toml_marks_just_the_placeholders_and_comes_back_the_same():
    study = mines.study(mines.REAL | mines.FINANCE | mines.MARKET)
    written = commented(study, ["A study"], ["slopes.angle", f"{RECOVERY}.values.transition"])
    assert [line.split()[0] for line in written.splitlines() if PLACEHOLDER in line] == ["angle", "recovery"]
    assert edits.from_toml(written, "it", study) == study


def test_a_study_for_a_file_is_taken_onto_the_open_deposit():
    elsewhere = mines.study({"deposit": {"file": "/no/such.csv", "density": 2.0, "units": {"cu": "%"}}})
    assert edits.from_toml(to_toml(elsewhere), "it", mines.study()) == mines.study()


@pytest.mark.parametrize("key", ["mining.cost", "plants.mill.cost", RECOVERY])
def test_a_value_by_rock_type_starts_the_same_and_each_cell_is_a_placeholder_if_it_was(key):
    split = edits.differing_by(guessed(), key, "Rock", DEPOSIT)
    np.testing.assert_allclose(margins(split.study), margins(mines.study()))
    cells = {f"{key}.values.{rock}" for rock in ("Fresh", "Oxide", "Transition")}
    assert cells <= set(split.placeholders) and key not in split.placeholders
    assert not edits.differing_by(Draft(mines.study(), {}), key, "Rock", DEPOSIT).placeholders
    typed = replace(split, study=edits.with_kind(split.study, key, "oxide", 0.5))
    assert cells - set(typed.placeholders) == {f"{key}.values.Oxide"}
    assert edits.block_value(typed.study, key).values["Oxide"] == 0.5
    assert key in edits.differing_by(typed, key, None, DEPOSIT).placeholders


@pytest.mark.parametrize("per", ["t", "kg", "g", "oz"])
def test_another_unit_of_sale_leaves_the_metal_worth_the_same(per):
    draft = replace(guessed(), study=mines.study({"metals.cu.selling_cost": 0.3, "metals.cu.deck": [2, 3, 4]}))
    changed = edits.sold_by(draft, "cu", per)
    np.testing.assert_allclose(margins(changed.study), margins(draft.study), atol=1e-3)
    assert changed.study.metals["cu"].deck[2] == pytest.approx(2 * changed.study.metals["cu"].price, rel=1e-5)
    assert "metals.cu.price" in changed.placeholders


def test_choosing_what_is_sold_adds_and_removes_prices_and_recoveries():
    both = edits.with_sold(Draft(mines.study(mines.LEACH), {"metals": ["cu"]}), ["cu", "as"], DEPOSIT)
    assert set(both.placeholders) == {"metals.as.price", "plants.mill.recovery.as", "plants.leach.recovery.as"}
    one = edits.with_sold(both, ["as"], DEPOSIT).study
    assert list(one.metals) == list(one.plants["leach"].recovery) == ["as"]


def test_a_renamed_plant_keeps_its_place_its_values_and_its_placeholders():
    two = edits.with_another_plant(guessed())
    renamed = edits.with_plant_renamed(two, "mill", "concentrator")
    assert list(renamed.study.plants) == ["concentrator", "plant 2"]
    assert renamed.study.plants["concentrator"] == two.study.plants["mill"]
    assert {"plants.concentrator.cost", "plants.plant 2.cost"} <= set(renamed.placeholders)
    for name, words in (("plant 2", "already a plant"), ("waste", "cannot have a plant"), ("a.b", "no full stop")):
        with pytest.raises(orecast.InputError, match=words):
            edits.with_plant_renamed(two, "mill", name)


def test_windows_bearings_and_zones_come_and_go():
    study = edits.with_window(edits.with_window(mines.study(), "mill", "as", "max", 200), "mill", "as", "penalty", 1)
    assert study == mines.study({"plants.mill.grades.as": {"max": 200, "penalty": 1}})
    assert edits.with_window(study, "mill", "as", "max", None) == mines.study()
    walls = edits.with_bearings(mines.study(), "0: 45, 180:38.5")
    assert walls.slopes.azimuths == [[0, 45], [180, 38.5]] and edits.with_bearings(walls, " ") == mines.study()
    assert edits.with_zone_angle(edits.with_zone_angle(walls, "a.b", 30), "a.b", None) == walls


@pytest.mark.parametrize(("written", "value"), [("", None), (" 1.5 ", 1500), ("1 2; 3, 4e1", [1e3, 2e3, 3e3, 4e4])])
def test_amounts_are_read_as_typed(written, value):
    assert edits.parse_amounts(written, 1e3) == value == edits.parse_amounts(edits.written_amounts(value, 1e3), 1e3)


@pytest.mark.parametrize("written", ["1,500", "1,5", "10 Mt", "ten"])
def test_an_amount_that_could_be_misread_is_refused(written):
    with pytest.raises(orecast.InputError, match="is not a number"):
        edits.parse_amounts(written)


@pytest.mark.parametrize(("price", "dilution"), [(0.5, 0), (2.0, 0.1), (40.0, 0.3)])
def test_the_cut_offs_are_the_textbook_ones_for_each_rock_that_a_plant_takes(price, dilution):
    shares = {"Oxide": 0.5, "Fresh": 0.9, "Transition": 0.0}
    changes = {"metals.cu.price": price, "mining.dilution": dilution, RECOVERY: {"by": "rock", "values": shares}}
    found = cutoffs(mines.study(changes | mines.LEACH | {"plants.leach.accepts": {"rock": ["oxide"]}}), DEPOSIT)
    at_mill = {cutoff.rock: cutoff for cutoff in found if cutoff.plant == "mill"}
    for rock in ("Oxide", "Fresh"):
        for_each_percent = price / 0.45359237e-3 * shares[rock] / 100
        assert at_mill[rock].marginal == pytest.approx(9 * (1 + dilution) / for_each_percent)
        assert at_mill[rock].break_even == pytest.approx((9 * (1 + dilution) + 2) / for_each_percent)
    assert at_mill["Transition"].marginal == np.inf and len(found) == 4


def test_the_preview_has_the_pit_that_a_solve_with_no_limits_mines():
    study = mines.study(mines.VARIANTS["no limits"] | {"schedule.periods": 1})
    outcome, shown = orecast.solve(study, deposit=DEPOSIT, effort=0.2).outcome, preview(study, DEPOSIT)
    assert (shown.rock, shown.ore) == pytest.approx((outcome.rock.sum(), outcome.ore.mean()))
    assert shown.strip_ratio == pytest.approx(outcome.waste.mean() / outcome.ore.mean())
    assert preview(mines.study({"metals.cu.price": 0.01}), DEPOSIT).strip_ratio is None


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"plants.mill.capacity": 1_370e6}, "plants.mill.capacity comes to 1,370 Mt a year"),
        ({"mining.capacity": 60e6, "schedule.period_name": "month"}, "mining.capacity comes to 720 Mt a year"),
        ({"metals.cu.per": "g"}, "Is this value meant?"),
        ({"plants.mill.capacity": 150e6, "mining.capacity": 500e6}, None),
    ],
)
def test_a_scale_beyond_any_mine_is_questioned(changes, words):
    doubts = scale_doubts(Economics(mines.study(changes), DEPOSIT), 30e9, np.array([20e9]))
    assert not doubts if words is None else words in doubts[0]


def test_a_solve_questions_the_scale_but_not_a_capacity_that_only_means_no_limit():
    study = mines.study({"plants.mill.capacity": 1e15, "mining.capacity": 1e15})
    for factor, asked in ((1, False), (1e5, True)):
        result = orecast.solve(study, deposit=replace(DEPOSIT, tonnes=DEPOSIT.tonnes * factor), effort=0.1)
        assert any("Is this scale meant?" in warning for warning in result.warnings) == asked


@pytest.mark.parametrize(("zinc", "iron", "sold"), [(10, 25, ["zn"]), (2, 45, ["zn"]), (0.01, 58, ["zn", "fe"])])
def test_iron_is_no_product_beside_a_metal_that_pays(zinc, iron, sold):
    shape = DEPOSIT.grades["cu"] / DEPOSIT.grades["cu"].max()
    deposit = replace(DEPOSIT, grades={"zn": zinc * shape, "fe": iron * shape}, units={"zn": "%", "fe": "%"})
    assert list(default_study(deposit).metals) == sold
    assert list(default_study(deposit, Vintage("cutoff", has_named_studies=False)).metals) == ["zn", "fe"]
