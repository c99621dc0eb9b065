"""`make` refuses a Python that lacks a wheel before it builds anything. The Python is a mock that installs nothing."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MOCK = """
import platform, runpy, sys

if sys.argv[1:3] == ["-m", "venv"]:
    sys.exit("asked for a venv")
sys.version_info = {version}
platform.system = lambda: "{system}"
platform.machine = lambda: "{machine}"
runpy.run_path(sys.argv[1], run_name="__main__")
"""

pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")


def messages_of_make(folder, target, version, system, machine):
    for name in ("Makefile", "requirements.txt", "requirements-dev.txt", "pyproject.toml"):
        shutil.copy(ROOT / name, folder)
    shutil.copytree(ROOT / "scripts", folder / "scripts")
    (folder / "mock.py").write_text(MOCK.format(version=(*version, 0), system=system, machine=machine))
    command = ["make", target, f'PYTHON="{sys.executable}" mock.py']
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode != 0
    return done.stderr


@pytest.mark.parametrize(
    ("target", "version", "system", "machine", "reason"),
    [
        ("run", (3, 10), "Linux", "x86_64", "needs Python 3.11 to 3.14, and this is 3.10. Name another"),
        ("run", (3, 15), "Linux", "x86_64", "3.15, for which gstools-cython has no wheel"),
        ("test", (3, 16), "Darwin", "arm64", "make PYTHON=python3.14"),
        ("lint", (3, 12), "Darwin", "x86_64", "llvmlite has no wheel"),
        ("benchmark", (3, 15), "Darwin", "x86_64", "llvmlite has no wheel"),
    ],
)
def test_a_python_without_wheels_is_refused_before_the_venv(tmp_path, target, version, system, machine, reason):
    messages = messages_of_make(tmp_path, target, version, system, machine)
    assert reason in messages
    assert "asked for a venv" not in messages


@pytest.mark.parametrize("version", [(3, 11), (3, 14)])
@pytest.mark.parametrize(("system", "machine"), [("Linux", "x86_64"), ("Linux", "aarch64"), ("Darwin", "arm64")])
def test_a_python_with_wheels_gets_its_venv(tmp_path, version, system, machine):
    assert "asked for a venv" in messages_of_make(tmp_path, "run", version, system, machine)
