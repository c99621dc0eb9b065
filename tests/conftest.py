import os
import sys
from pathlib import Path

import pytest

from orecast import cli
from orecast.store.workspace import Workspace

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
FULL = bool(os.environ.get("ORECAST_FULL_TESTS"))

needs_shared = pytest.mark.skipif(
    not (SHARED / "tools/check.py").exists(), reason="the reference material is not beside the project"
)


def untidy(name):
    """The path of one of the small untidy files, whichever folder it is in."""
    (path,) = (ROOT / "tests/untidy").glob(f"*/{name}")
    return path


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("ORECAST_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture
def workspace():
    return Workspace()


@pytest.fixture
def command(monkeypatch, capsys):
    """Run `orecast ...` in this process: (exit status, standard output, standard error)."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["orecast", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            cli.main()
        return (ending.value.code or 0, *capsys.readouterr())

    return run
