"""The demos by name, and `orecast new`."""

import json

import pytest

import orecast
from orecast.api import load_deposit, read_source
from orecast.inputs.demo_studies import demo_paths
from orecast.inputs.study_file import parse_toml, study_from
from orecast.inputs.words.commented_study import commented
from orecast.whatif.placeholders import guesses_in
from tests import mines

DEMOS = ["demo-project", "demo-copper", "demo-copper-leach", "demo-gold", "demo-iron"]


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", DEMOS)
def test_each_demo_is_known_by_name(name, command, tmp_path):
    (tmp_path / name).mkdir()  # as an earlier --out leaves it
    study = orecast.load_study(demo_paths()[name])
    assert orecast.load_study(name) == read_source(name)[0] == study
    assert name in command("new")[1]
    assert command("new", name)[0] == 0 and orecast.load_study("study.toml") == study
    settings = [line for line in (tmp_path / "study.toml").read_text().splitlines() if " = " in line]
    assert all("# " in line and "PLACEHOLDER" not in line for line in settings)


def test_a_demo_is_solved_and_swept_by_name(command, tmp_path):
    quick = ["--set", "schedule.scenarios=1", "--set", "schedule.periods=2", "--effort", 0.05, "--gap", 0.5]
    status, out, _ = command("solve", "demo-iron", "--out", "run", *quick)
    assert status == 0 and "Stored as run" in out
    assert json.loads((tmp_path / "run/summary.json").read_text())["objective"] > 0
    assert command("sweep", "demo-iron", "--vary", "mining.cost=2", "--out", "sweep", *quick)[0] == 0


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        ("demo-coper", "Did you mean 'demo-copper'"),
        ("Demo_Gold", "Did you mean 'demo-gold'"),
        ("iron", "Did you mean 'demo-iron'"),
        ("demo-zinc", "choose a demo: demo-project, demo-copper, demo-copper-leach"),
        ("data/demo-gold.toml", "its name alone: demo-gold"),
    ],
)
def test_a_misspelt_demo_gets_a_suggestion(command, given, advice):
    for arguments in (["solve", "--out", "run"], ["sweep", "--out", "run", "--vary", "a=1"], ["new"]):
        status, _, error = command(*arguments, given)
        assert status == 2 and advice in error
    with pytest.raises(orecast.InputError, match=advice):
        orecast.solve(given)


@pytest.mark.parametrize("element", ["CU", "ZZ"], ids=["with a usual price", "without"])
def test_a_new_study_of_a_block_model_solves(command, tmp_path, element):
    deposit = mines.deposit(cells=(8, 8, 4))
    table = mines.table(deposit).rename(columns=lambda name: name.replace("CU", element))
    table.drop(columns="TONNES").rename(columns={"X": "A"}).to_csv("north pit.csv", index=False)
    new = ["new", "north pit.csv", "--out", "studies/a.toml", "--column", "x=A"]
    status, _, error = command(*new)
    assert status == 2 and "--density" in error and not (tmp_path / "studies").exists()

    status, _, error = command(*new, "--density", 2.5)
    content = (tmp_path / "studies/a.toml").read_text(encoding="utf-8")
    assert status == 0 and "PLACEHOLDER" in error and 'file = "../north pit.csv"' in content
    marked = {line.split()[0] for line in content.splitlines() if "# PLACEHOLDER" in line}
    assert {"angle", "periods", "discount_rate", "cost", "capacity", "price", "recovery", "rehandling_cost"} <= marked
    assert not marked & {"file", "density", "units"}
    result = orecast.solve("studies/a.toml", effort=0.1)
    assert result.objective > 0 and result.deposit.tonnes.sum() == pytest.approx(2500 * deposit.blocks)


def test_a_new_study_of_several_files(command):
    for seed in (0, 1):
        mines.table(mines.deposit(seed, scenarios=1, air=0)).assign(TONNES=2500).to_csv(f"{seed}.csv", index=False)
    assert command("new", "0.csv", "1.csv")[0] == 0
    assert load_deposit(orecast.load_study("study.toml")).scenarios == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["demo-gold"], "exists already"),
        (["demo-gold", "--out", "a.csv"], ".toml file"),
        (["demo-gold", "--out", "a.toml", "--density", 2], "no files or reading options"),
        (["study.toml", "--out", "a.toml"], "a study already"),
        (["gone.csv", "--out", "a.toml"], "There is no file"),
    ],
)
def test_new_refuses_and_writes_nothing(command, tmp_path, arguments, message):
    (tmp_path / "study.toml").write_text("mine")
    status, _, error = command("new", *arguments)
    assert status == 2 and message in error
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("changes", mines.VARIANTS.values(), ids=mines.VARIANTS)
def test_comments_never_change_a_study(changes):
    study = mines.study(changes | {'plants.a="b" #': {"cost": 12_345.0}, "slopes.zones.1.5.azimuths": [[0, 40]]})
    assert study_from(parse_toml(commented(study, ["a\n[b]\x00"], guesses_in(study)), "The study")) == study
