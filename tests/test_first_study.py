"""The commands of docs/first-study.md, run as they are written. tests/browser/test_round_trip.py follows its pages."""

import re
import shlex
import shutil

import pandas as pd
import pytest

from tests.conftest import ROOT

pytestmark = pytest.mark.slow

PAGE = (ROOT / "docs/first-study.md").read_text(encoding="utf-8")
COMMANDS = [shlex.split(line)[1:] for line in re.findall(r"^orecast .*$", PAGE.replace("\\\n", " "), re.MULTILINE)]


def test_its_commands_lead_from_a_csv_to_a_report(command, tmp_path, monkeypatch, workspace):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    for arguments in COMMANDS:
        status, _, error = command(*arguments)
        assert status == 0, error
    assert [arguments[0] for arguments in COMMANDS] == ["inspect", "new", "solve", "report", "export", "import"]
    assert "PLACEHOLDER" in (tmp_path / "work/study.toml").read_text(encoding="utf-8")
    assert "<html" in (tmp_path / "work/first.html").read_text(encoding="utf-8")
    model, plan = (pd.read_csv(tmp_path / name) for name in ("data/example-blocks.csv", "work/plan.csv"))
    assert plan[model.columns].equals(model) and plan["period"].notna().any()
    assert workspace.stored_study("Example").schedule.routing == "adaptive"


def test_every_link_and_picture_in_the_manual_exists():
    def anchors(path):
        headings = re.findall(r"^#+ (.*)$", path.read_text(encoding="utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / file if file else page
            assert target.exists() and (not anchor or anchor in anchors(target)), f"{page.name}: {file}#{anchor}"
