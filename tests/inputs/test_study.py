import re

import pytest

from orecast import InputError, change_study, load_study
from orecast.inputs.study_file import parse_setting, to_toml
from orecast.model.economics import Economics
from tests import mines


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"plants.mill.capacty": 1}, "plants.mill has no key 'capacty'. Did you mean 'capacity'"),
        ({"minning.cost": 1}, "The study has no key 'minning'. Did you mean 'mining'"),
        ({"mining.capacity": -5}, "mining.capacity must be at least 0, but it is -5"),
        ({"mining.capacity": [1, -5, 1]}, r"mining.capacity \(value 2\) must be at least 0"),
        ({"mining.capacity": [1, 2]}, "lists 2 values in mining.capacity, but schedule.periods is 3"),
        ({"mining.capacity": "10 Mt"}, "must be a number, without quotes or units"),
        ({"mining.cost": float("nan")}, "mining.cost must be"),
        ({"mining.cost": True}, "mining.cost must be a number"),
        ({"mining.cost": None}, "mining.cost is missing"),
        ({"mining.cost.rock": 1}, "mining.cost is a value, not a table"),
        ({"schedule.discount_rate": 10}, r"For 10%, write 0\.1"),
        ({"plants.mill.recovery.cu": 88}, r"plants.mill.recovery.cu is a fraction.*0\.88"),
        ({"schedule.periods": 2.5}, "must be a whole number"),
        ({"schedule.scenarios": 9}, "schedule.scenarios is 9, but the deposit has only 3"),
        ({"metals.cu.per": "pound"}, "metals.cu.per must be 't', 'kg'"),
        ({"plants.mill.recovery.au": 0.5}, r"no price for 'au'.*\[metals.au\]"),
        ({"metals.au": {"price": 1, "per": "oz"}}, "element 'au', but the deposit 'small' has no such grade"),
        ({"deposit.units.as": "%", "plants.mill.grades.as.max": 1}, "more than the whole rock"),
        ({"plants.mill.grades.cu": {"min": 2, "max": 1}}, "min .2. above its max"),
        ({"plants.waste.cost": 1}, "cannot have a plant named 'waste'"),
        ({"plants.mill": None}, "at least one plant"),
        ({"deposit.file": "a.csv"}, "exactly one of 'file'"),
        ({"stockpile.rehandling_cost": 1}, 'stockpiles need schedule.routing = "planned"'),
    ],
)
def test_a_bad_study_names_the_key_and_the_remedy(changes, message):
    with pytest.raises(InputError, match=message):
        Economics(mines.study(changes), mines.deposit())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_round_trip_through_a_file(tmp_path, encoding):
    study = mines.study(mines.VARIANTS["stockpile, max_open"])
    (tmp_path / "a.toml").write_text(to_toml(study), encoding=encoding)
    assert load_study(tmp_path / "a.toml") == study


def test_the_deposit_file_is_relative_to_the_study(tmp_path):
    assert load_study(mines.write(tmp_path, mines.study(), mines.deposit())).deposit.file == str(
        tmp_path / "blocks.csv"
    )


def test_broken_toml_names_the_line(tmp_path):
    (tmp_path / "a.toml").write_text("[slopes]\nangle = \n")
    with pytest.raises(InputError, match=r"a\.toml is not valid TOML.*line 2"):
        load_study(tmp_path / "a.toml")


def test_elements_match_in_any_case():
    assert change_study(mines.study(), {"metals.CU.price": 3}).metals["cu"].price == 3


def test_settings():
    given = ["a.b=1e6", "a = [1, 2]", "a=planned", "a=none", "a=10_000"]
    assert [parse_setting(setting)[1] for setting in given] == [1e6, [1, 2], "planned", None, 10_000]
    with pytest.raises(InputError, match="KEY=VALUE"):
        parse_setting("capacity")


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        (r'file = "C:\Users\a.csv"', "with / or in single quotes"),
        (r"file = C:\mine\a.csv", "Text goes in quotes"),
        ("per = ‘lb’", "curly quotes"),
        ("capacity = 1 200 000", "write 1 200 000 as 1_200_000"),
        ("capacity = 1.200.000", "as 1_200_000"),
        ("cost = 2,5", "write 2,5 as 2.5"),
        ("discount_rate = 8%", "write 8% as 0.08"),
        ("discount_rate = .08", "starts with a digit"),
        ("capacity = 10 Mt", "no unit or currency"),
        ("cost = $2", "no unit or currency"),
        ("z_down = True", "lower case"),
        ("routing = planned", 'write routing = "planned"'),
    ],
)
def test_a_typing_habit_gets_its_own_hint(tmp_path, line, hint):
    (tmp_path / "study.toml").write_text(f"[deposit]\r\n{line}\r\n[slopes]\r\n", encoding="utf-8")
    with pytest.raises(InputError, match=re.escape(hint)):
        load_study(tmp_path / "study.toml")
