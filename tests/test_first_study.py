"""docs/first-study.md, run as it is written."""

import json
import re
import shlex
import shutil

import pytest

from tests.conftest import ROOT

pytestmark = pytest.mark.slow

PAGE = (ROOT / "docs/first-study.md").read_text(encoding="utf-8")
COMMANDS = [shlex.split(line)[1:] for line in re.findall(r"^orecast .*$", PAGE.replace("\\\n", " "), re.MULTILINE)]


def test_its_commands_lead_from_a_csv_to_a_report(command, tmp_path, monkeypatch, workspace):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    started, outputs = [], []
    monkeypatch.setattr("streamlit.web.cli.main", lambda arguments, **_: started.append(arguments))
    monkeypatch.setattr("orecast.cli.dashboard._stop_address_lookups", lambda: None)
    for arguments in COMMANDS:
        status, output, error = command(*arguments)
        assert status == 0, error
        outputs.append(output)
    assert [arguments[0] for arguments in COMMANDS] == ["inspect", "new", "solve", "solve", "report", "import", "app"]

    # The figures that the page quotes.
    for label in ("Blocks", "Tonnes", "Scenarios"):
        (quoted,) = re.findall(rf"^{label} +(\S+)", PAGE, re.MULTILINE)
        assert re.search(rf"{label}\W+{re.escape(quoted)}", outputs[0])
    first, bigger = (json.loads((tmp_path / f"work/{run}/summary.json").read_text()) for run in ("first", "bigger"))
    quoted = [float(millions.replace(",", "")) for millions in re.findall(r"about \$([\d,]+) M", PAGE)]
    assert quoted == pytest.approx([first["expected_npv"] / 1e6, bigger["expected_npv"] / 1e6], rel=0.01)
    assert first["objective"] < bigger["objective"] < first["bound"]

    assert "<html" in (tmp_path / "work/first.html").read_text(encoding="utf-8")
    assert workspace.stored_study("Example").schedule.routing == "adaptive" and len(started) == 1


def test_every_link_and_picture_in_the_manual_exists():
    def anchors(path):
        headings = re.findall(r"^#+ (.*)$", path.read_text(encoding="utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / file if file else page
            assert target.exists() and (not anchor or anchor in anchors(target)), f"{page.name}: {file}#{anchor}"
