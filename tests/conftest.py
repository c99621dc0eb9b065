import gc
import os
import sys
from pathlib import Path

import pytest

from orecast import cli
from orecast.store.workspace import Workspace

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
FULL = bool(os.environ.get("ORECAST_FULL_TESTS"))
FUZZ_ROUNDS = int(os.environ.get("ORECAST_FUZZ_ROUNDS", 1))

needs_shared = pytest.mark.skipif(
    not (SHARED / "tools/check.py").exists(), reason="the reference material is not beside the project"
)


def pytest_configure():
    gc.set_threshold(*cli.GC_THRESHOLDS)


def pytest_collection_modifyitems(config, items):
    """The browser's tests and the slow ones run in CI, or when they are asked for by path or by marker."""
    for item in items:
        if item.path.parent.name == "browser":
            item.add_marker("slow")
    items.sort(key=lambda item: item.path.name != "test_reference_material.py")  # or one worker ends with it, alone
    if not (FULL or config.option.markexpr or config.args_source == pytest.Config.ArgsSource.ARGS):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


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
