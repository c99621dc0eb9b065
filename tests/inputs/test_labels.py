import typing

import pytest

from orecast import change_study
from orecast.inputs.by_block import ByBlock
from orecast.inputs.study import Study
from orecast.inputs.table import Table
from orecast.inputs.words.labels import label_of, stated, without_keys
from orecast.whatif.changes import describe, move_control
from orecast.whatif.placeholders import Draft, with_finance, with_market
from orecast.whatif.study_edits import with_plant_renamed
from tests import mines

NAMED = {"metals": "cu", "plants": "mill", "zones": "oxide", "grades": "as", "recovery": "cu"}
STUDY = mines.study({"schedule.period_name": "year"})


def tables_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, Table):
        return [] if annotation is ByBlock else [annotation]
    return [table for argument in typing.get_args(annotation) for table in tables_in(argument)]


def every_key(table, prefix=""):
    for name, field in table.model_fields.items():
        key, inner = prefix + name + (f".{NAMED[name]}" if name in NAMED else ""), tables_in(field.annotation)
        if name != "deposit":
            yield from every_key(inner[0], f"{key}.") if inner else [key]


def test_every_key_has_a_label_of_its_own():
    titles = {key: label_of(key, STUDY).title for key in every_key(Study)}
    assert len(titles) > 70 and len(set(titles.values())) == len(titles)
    assert not [title for title in titles.values() if "." in title or "_" in title]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"plants.mill.capacity": 11_300_000}, "Mill capacity 11.3 Mt a year"),
        ({"metals.cu.price": 4.1, "schedule.discount_rate": 0.085}, "Discount rate 8.5% and Cu price $4.10/lb"),
        ({"schedule.fixed_cost": 15e6}, "Fixed cost $15 M a year"),
        ({"schedule.periods": 7}, "Years 7"),
        ({"mining.capacity": None}, "Mining capacity removed"),
        ({"mining.forbid": {"area": ["river", "town"]}}, "Forbidden ground area: river, town"),
        (
            {"mining.cost": {"by": "rock", "values": {"oxide": 0.9}, "default": {"column": "haul"}}},
            "Mining cost by rock (oxide $0.90/t), otherwise from the column haul",
        ),
    ],
)
def test_a_change_is_described_in_words(changes, words):
    assert describe(STUDY, change_study(STUDY, changes)) == words


def test_a_value_that_differs_by_block_is_one_assumption():
    assert {key for key in stated(mines.study(mines.REAL)) if key.startswith("mining.cost")} == {"mining.cost"}


def test_keys_in_a_message_become_labels():
    message = "plants.mill.capacity is broken in period 2; so is mining.width."
    assert without_keys(message, STUDY) == "“Mill capacity” is broken in period 2; so is “Width”."


def test_a_price_takes_its_deck_with_it_and_new_periods_continue_it():
    study = move_control(mines.study({"metals.cu.deck": [2, 3, 4]}), "metals.cu.price", 3.0)
    assert move_control(study, "schedule.periods", 4).metals["cu"].deck == [3, 4.5, 6, 6]


@pytest.mark.parametrize("switch", [with_finance, with_market])
def test_a_switch_that_is_turned_on_and_off_leaves_the_study_as_it_was(switch):
    assert switch(STUDY, True) != STUDY == switch(switch(STUDY, True), False)


def test_a_renamed_plant_keeps_its_capital():
    study = mines.study(mines.FINANCE)
    renamed = with_plant_renamed(Draft(study, {}), "mill", "concentrator").study
    assert renamed.plants["concentrator"] == study.plants["mill"]
