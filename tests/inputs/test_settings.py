import random
import re
import shlex
from urllib.parse import parse_qsl, urlencode

import pytest

from orecast import InputError, change_study
from orecast.inputs.settings import parse_setting, parse_settings, parse_varied, plain_setting, shell_word
from orecast.whatif.changes import from_settings, to_settings
from tests import mines

NAMES = [
    *("a=b", "=", "a=1", "a=none", "a={}#", "a=1#", "x = y=z", "CIL, line 2", "#1", "--mill", " padded "),
    *('the "big" one', '"quoted"', "Bob's", "'", "$HOME", "%PATH%", "!a!", "`a`", "a&b|c^<d>", "a\\", "\\u0041"),
    *("[a]", "Mühle", "“選鉱”", "🪨", "metals", "escaped:"),
]
PLANT = {"cost": 3.0, "recovery": {"cu": 0.5}, "capacity": 9_000}


def random_names(count):
    generator = random.Random(0)
    pieces = [*"=\"'#,-\\$%{}[] a1é", "none", "{}"]
    names = ("".join(generator.choices(pieces, k=generator.randint(1, 6))) for _ in range(count))
    return [name for name in names if name.strip()]


def through_any_shell(word):
    """The argument, provided that the word has nothing that sh, cmd or PowerShell would act on."""
    assert re.fullmatch(r"""[A-Za-z][\w.=+-]*|"([^"$%!`\\“”„&|<>^]|\\[uU])*\"""", word), word
    (argument,) = shlex.split(word)
    assert argument == word.strip('"')
    return argument


@pytest.mark.parametrize("name", NAMES)
def test_any_plant_can_be_set_and_varied(name):
    study = mines.study({f"plants.{name}": PLANT})
    typed = [f"plants.{name}.capacity=[1, 2, 3]", f"plants.{name}.recovery.cu = 0.25", f"plants.{name}.grades={{}}"]
    changed = change_study(study, parse_settings(typed))
    assert list(changed.plants) == ["mill", name]
    assert changed.plants[name].capacity == [1, 2, 3] and changed.plants[name].recovery == {"cu": 0.25}
    assert parse_varied([f"plants.{name}.cost=1,2.5"]) == {f"plants.{name}.cost": [1, 2.5]}


def test_any_change_survives_a_link_and_a_printed_command():
    for name in NAMES + random_names(150):
        plain, added = mines.study(), mines.study({f"plants.{name}": PLANT})
        edits = {f"plants.{name}.capacity": [1, 2, 3], f"plants.{name}.recovery.cu": None, "phases.column": name}
        edited = change_study(added, edits | {"schedule.routing": "planned"})
        for old, new in ((plain, added), (added, plain), (added, edited), (edited, added)):
            settings = to_settings(old, new)
            assert from_settings(old, dict(parse_qsl(urlencode(settings)))) == new, name
            arguments = [through_any_shell(shell_word(f"{key}={value}")) for key, value in settings.items()]
            assert change_study(old, parse_settings(arguments)) == new, name
            # A run of that command can be downloaded in its turn.
            assert [through_any_shell(shell_word(plain_setting(argument))) for argument in arguments] == arguments


@pytest.mark.parametrize("name", ["1.5", "a=b", "fresh rock", "au.ppm=2"])
def test_zones_and_elements_may_have_signs_and_full_stops(name):
    plain = mines.study()
    named = mines.study(
        {
            "slopes.zones": {"1": {"angle": 50}, name: {"angle": 30}},
            "metals": {"cu": {"price": 2, "per": "lb"}, name: {"price": 1, "per": "g"}},
            "plants.mill.recovery": {name: 0.5},
            "plants.mill.grades": {name: {"max": 4}},
        }
    )
    for old, new in ((plain, named), (named, plain)):
        typed = [f"{key}={value}" for key, value in to_settings(old, new).items()]
        assert change_study(old, parse_settings(typed)) == new


@pytest.mark.parametrize("quote", ["'", '"'])
def test_a_name_may_be_quoted_as_in_the_file(quote):
    study = change_study(mines.study({"plants.a=b": PLANT}), parse_settings([f"plants.{quote}a=b{quote}.cost=7"]))
    assert list(study.plants) == ["mill", "a=b"] and study.plants["a=b"].cost == 7


@pytest.mark.parametrize(
    ("setting", "parsed"),
    [
        ("deposit.name=a=b", ("deposit.name", "a=b")),
        (r"deposit.file=C:\u2024\a=1.csv", ("deposit.file", r"C:\u2024\a=1.csv")),
        ("plants.leach={cost=1.5, recovery={cu=0.5}}", ("plants.leach", {"cost": 1.5, "recovery": {"cu": 0.5}})),
        ("plants.a=b={cost=1.5}", ("plants.a=b", {"cost": 1.5})),
        ("plants.a=b=none", ("plants.a=b", None)),
        ("deposit.units.cu=%", ("deposit.units.cu", "%")),
        ("deposit.grades.cu=CU=1", ("deposit.grades.cu", "CU=1")),
    ],
)
def test_a_value_may_have_signs_of_its_own(setting, parsed):
    assert parse_setting(setting) == parsed


def test_usual_settings_are_printed_plainly():
    words = map(shell_word, ["mining.cost=2.5", 'schedule.routing="planned"', "mining.capacity=[1,2]"])
    assert list(words) == ["mining.cost=2.5", "schedule.routing=planned", '"mining.capacity=[1,2]"']


@pytest.mark.parametrize("typed", [" mining.cost = 2 ", "mining.cost =2", "plants.leach = none"])
def test_a_setting_that_was_recorded_with_spaces_keeps_its_meaning(typed):
    assert parse_setting(through_any_shell(shell_word(typed))) == parse_setting(typed)


def test_varied_values():
    varied = parse_varied(["a=[1,2],[3,4]", "b=end, none", "plants.x={cost=1},{cost=2}"])
    assert varied == {"a": [[1, 2], [3, 4]], "b": ["end", None], "plants.x": [{"cost": 1}, {"cost": 2}]}
    for bad, message in ((["a"], "no values"), (["a= "], "no values"), (["a=1", "a=2"], "twice")):
        with pytest.raises(InputError, match=message):
            parse_varied(bad)
