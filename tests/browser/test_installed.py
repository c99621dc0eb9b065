"""Orecast installed outside the checkout. Its dependencies are borrowed from the test environment."""

import json
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

from orecast.store.workspace import Workspace
from tests import mines
from tests.browser.conftest import solved
from tests.conftest import ROOT
from tests.server import serving


def run(*arguments, **options):
    return subprocess.run(list(map(str, arguments)), check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    run(sys.executable, "-m", "venv", "--without-pip", folder)
    packages = Path(run(folder / "bin/python", "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip())
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return folder


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_solve_and_app(source, environment, tmp_path, visit, home):
    requirement = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
        (requirement,) = tmp_path.glob("*.whl")
        tops = {name.split("/")[0].split("-")[0] for name in zipfile.ZipFile(requirement).namelist()}
        assert tops == {"orecast"}
    python, orecast = environment / "bin/python", environment / "bin/orecast"
    run(
        python,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--force-reinstall",
        requirement,
        cwd=tmp_path,
    )
    package = Path(run(python, "-c", "import orecast; print(orecast.__file__)", cwd=tmp_path)).parent
    assert package.is_relative_to(environment)
    for kernel in (ROOT / "engine/orecast").rglob("*.nbc"):  # so that they need not be compiled again
        copy = package / kernel.relative_to(ROOT / "engine/orecast")
        copy.parent.mkdir(exist_ok=True)
        shutil.copy(kernel, copy)

    run(orecast, "solve", mines.write(tmp_path, mines.study(), mines.deposit()), "--out", "out", cwd=tmp_path)
    assert json.loads((tmp_path / "out/summary.json").read_text())["objective"] > 0
    Workspace(home).add_deposit(mines.deposit(), mines.study())
    with serving(home, program=[orecast]) as address:
        solved(visit(f"{address}/?deposit={'demo-copper' if source == 'wheel' else 'small'}"))
