"""Whatever a study or a setting holds, the outcome is a result or an OrecastError."""

import random
from collections import Counter
from contextlib import contextmanager

import pytest

import orecast
from orecast import InputError, OrecastError, change_study, load_study
from orecast.inputs.settings import parse_setting, parse_varied, shell_word
from orecast.inputs.study_file import flatten, parse_toml, study_from, tables_of, to_toml
from orecast.model.economics import Economics
from orecast.whatif.changes import from_settings
from tests import mines
from tests.conftest import FUZZ_ROUNDS

pytestmark = pytest.mark.slow

DEEP = {
    "lists": "[" * 3000 + "]" * 3000,
    "tables": "{a=" * 3000 + "1" + "}" * 3000,
    "dotted": "{" + "a." * 3000 + "a=1}",
    "lists that the parser takes": "[" * 300 + "]" * 300,
}
NUMBERS = ["0", "1", "2", "3", "7", "0.5", "0.999999", "1e-9", "1e-300", "5e-324", "89.999", "90", "200", "1e9", "1e15"]
NUMBERS += ["4294967296", "9223372036854775807", "-0.0", "-0.999999"]
VALUES = [
    *NUMBERS,
    *("-1", "1e308", "1e999", "nan", "-inf", "9" * 30, "9" * 5000, "0x" + "f" * 5000, "true", "none", "1979-05-27"),
    *('""', '"planned"', '"\\u0000"', '"a\\nb"', '"\\ud800"', "\ud800", f'"{"a" * 5000}"', "07:32:00", "'{ge}'"),
    *("[]", "[[]]", "[1, 2, 3]", "[1, 'a']", "[[0, 45], [360, 45]]", "[[1]]", "['a', 1]", "{}", "{a = 1}", "[{}]"),
    *DEEP.values(),
]
MARKS = [*"[]{}=.,\"'#\n\\ -\0é", "\ufeff", '"""', "[[", "plants.", "escaped:", "\\U00110000", "\\ud800"]
STUDIES = [
    *(mines.study(changes) for changes in mines.VARIANTS.values()),
    mines.study({"phases": {"count": 2, "shells": 4, "max_benches": 2, "min_lead": 0, "max_lead": 2}}),
    mines.study({"phases": {"pits": [1, 3], "shells": 3, "max_increase": 0.1, "max_decrease": 0.5}}),
    mines.study({"slopes.azimuths": [[0, 40], [180, 50]], "mining.width": 20, "mining.depth_cost": 0.01}),
]
FILE_STUDY = mines.study({"deposit": {"file": ["a.csv"], "topography": "b.csv", "content_hash": "0" * 16}})
KEYS = sorted({key for study in [*STUDIES, FILE_STUDY] for key in flatten(tables_of(study))})


def garbled(written, generator):
    at = generator.randrange(len(written) + 1)
    return written[:at] + generator.choice(["", *MARKS]) + written[at + generator.randrange(4) :]


def mutated(content, generator):
    lines = content.splitlines()
    for _ in range(generator.randint(1, 3)):
        at, kind = generator.randrange(len(lines)), generator.randrange(6)
        if kind == 0:
            del lines[at]
        elif kind == 1:
            lines.insert(at, generator.choice(lines))
        elif kind == 2:
            lines[at] = garbled(lines[at], generator)
        elif " = " in lines[at]:
            lines[at] = f"{lines[at].partition(' = ')[0]} = {generator.choice(VALUES)}"
    return "\n".join(lines)


@contextmanager
def tallied(tally, case):
    try:
        yield
    except OrecastError as error:
        assert str(error)
        tally["refused"] += 1
    except Exception as error:
        error.add_note(f"The input was {case!a:.2000}")
        raise
    else:
        tally["taken"] += 1


def use(study, deposit):
    assert study_from(parse_toml(to_toml(study), "The study")) == study
    Economics(study, deposit)


def test_mutated_files(tmp_path):
    generator, tally, deposit, path = random.Random(1), Counter(), mines.deposit(), tmp_path / "study.toml"
    for _ in range(1000 * FUZZ_ROUNDS):
        content = mutated(to_toml(generator.choice([*STUDIES, *[FILE_STUDY] * 5])), generator)
        encoded = content.encode(generator.choice(["utf-8", "utf-8", "utf-16", "cp1252"]), errors="replace")
        path.write_bytes(encoded[: generator.choice([None] * 9 + [generator.randrange(len(encoded))])])
        with tallied(tally, content):
            use(load_study(path), deposit)
    assert min(tally["taken"], tally["refused"]) > 100


def test_mutated_settings(tmp_path):
    generator, tally, deposit = random.Random(2), Counter(), mines.deposit()
    (path := tmp_path / "study.toml").write_text(to_toml(FILE_STUDY))
    for _ in range(1000 * FUZZ_ROUNDS):
        parts, study = generator.choice(KEYS).split("."), generator.choice(STUDIES)
        key = ".".join([*parts, "a"][: generator.choice([1, 2, len(parts), len(parts), len(parts) + 1])])
        value = generator.choice(VALUES)
        setting = generator.choice([f"{key}={value}", garbled(f"{key}={value}", generator)])
        with tallied(tally, setting):
            use(change_study(study, dict([parse_setting(setting)])), deposit)
        with tallied(tally, setting):
            load_study(path, dict([parse_setting(setting)]))
        with tallied(tally, setting):
            use(from_settings(study, {garbled(key, generator): value}), deposit)
        with tallied(tally, setting):
            parse_varied([setting])
            shell_word(setting)
    assert min(tally["taken"], tally["refused"]) > 100


def test_extreme_numbers_are_solved_or_refused(tmp_path):
    generator, tally, deposit = random.Random(3), Counter(), mines.deposit(cells=(3, 2, 2))
    for _ in range(150 * FUZZ_ROUNDS):
        study = generator.choice(STUDIES)
        numeric = [key for key, value in flatten(tables_of(study)).items() if isinstance(value, int | float)]
        settings = [f"{key}={generator.choice(NUMBERS)}" for key in generator.sample(numeric, 2)]
        with tallied(tally, (settings, STUDIES.index(study))):
            study = change_study(study, dict(map(parse_setting, settings)))
            orecast.solve(study, deposit=deposit, effort=0.02).write(tmp_path / "run")
    assert min(tally["taken"], tally["refused"]) > 20


@pytest.mark.parametrize("value", DEEP.values(), ids=DEEP)
def test_deep_values(value, command, tmp_path):
    path = mines.write(tmp_path, mines.study(), mines.deposit())
    setting = f"mining.cost={value}"
    for arguments in (["solve", "--set", setting], ["solve", "--start", setting], ["sweep", "--vary", setting]):
        status, _, error = command(*arguments, path, "--out", tmp_path / "run")
        assert status == 2 and "nested over 32 levels" in error
    with pytest.raises(InputError, match="nested over"):
        from_settings(mines.study(), {"mining.cost": value})
    path.write_text(f"a = {value}")
    with pytest.raises(InputError, match=r"study\.toml is nested over"):
        load_study(path)


def test_deep_keys():
    key, endless = "mining" + ".a" * 3000, []
    endless += [endless, endless]
    for content in (f"{key} = 1", f"[{key}]", f"[[{key}]]"):
        with pytest.raises(InputError, match="nested over"):
            parse_toml(content, "The study")
    for changes in ({key: 1}, {"mining.cost": endless}):
        with pytest.raises(InputError, match="nested over"):
            change_study(mines.study(), changes)


@pytest.mark.parametrize("name", ["a\0.toml", "\ud800.toml", "a" * 5000, "loop.toml", ".", ""], ids=range(6))
def test_impossible_paths(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "loop.toml").symlink_to("loop.toml")
    with pytest.raises(InputError):
        load_study(name)
    with pytest.raises(InputError):
        orecast.solve(load_study(mines.write(tmp_path, mines.study(), mines.deposit()), {"deposit.file": name or "?"}))
