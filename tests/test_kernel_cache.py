"""The cache of compiled kernels, on a throw-away package that each run imports in a new process."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import orecast

pytestmark = pytest.mark.slow

FILES = {
    "__init__.py": "",
    "shapes.py": """
from typing import NamedTuple
import numpy as np

STEP = 1
OFFSET = 10
WEIGHTS = np.array([1, 2])
UNUSED = 5

class Built(NamedTuple):
    left: int
    right: int

class Given(NamedTuple):
    first: int
    second: int
""",
    "inner.py": """
from orecast.arrays import hot_kernel
from toy.shapes import STEP

@hot_kernel
def stepped(x):
    return x + STEP

@hot_kernel
def doubled(x):
    return 2 * x

def plain():
    return "plain"
""",
    "outer.py": """
from orecast.arrays import kernel
from toy import inner, shapes
from toy.inner import stepped
from toy.shapes import WEIGHTS, Built

@kernel
def by_constant(x):
    return stepped(x)

@kernel
def by_callee(x):
    return inner.doubled(x)

@kernel
def by_attribute(x):
    return x + shapes.OFFSET

@kernel
def by_array(x):
    return x * WEIGHTS[1]

@kernel
def by_built(x):
    return Built(x, 0).left

@kernel
def by_given(nested):
    return nested[0].first
""",
}
RUN = """
import json
from toy import outer, shapes
{after_import}
kernels = {{name: kernel for name, kernel in vars(outer).items() if name.startswith("by_")}}
values = {{name: kernel((shapes.Given(3, 4), 0) if name == "by_given" else 3) for name, kernel in kernels.items()}}
print(json.dumps([values, [name for name, kernel in kernels.items() if kernel.stats.cache_misses]]))
"""
VALUES = {"by_constant": 4, "by_callee": 6, "by_attribute": 13, "by_array": 6, "by_built": 3, "by_given": 3}
ALL = list(VALUES)
CANNOT_SAVE = "cannot save its compiled code"


def python(script, folder, **variables):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    path = os.pathsep.join([str(folder), str(Path(orecast.__file__).parents[1])])
    environment = inherited | {"PYTHONPATH": path, "PYTHONDONTWRITEBYTECODE": "1"} | variables
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, cwd=folder)
    assert done.returncode == 0, done.stderr
    return done


def run(package, after_import="", **variables):
    """Each kernel's value, the kernels that had to be compiled, and the messages."""
    done = python(RUN.format(after_import=after_import), package.parent, **variables)
    return *json.loads(done.stdout), done.stderr


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    package = tmp_path_factory.mktemp("kernels") / "toy"
    package.mkdir()
    for name, source in FILES.items():
        (package / name).write_text(source)
    assert run(package) == (VALUES, ALL, "")
    return package


@pytest.fixture
def package(compiled, tmp_path):
    return shutil.copytree(compiled, tmp_path / "toy")


def test_a_change_in_another_file_reaches_every_kernel_that_it_bears_on(package):
    files = sorted(package.glob("__pycache__/*"))
    edit(package / "shapes.py", "STEP = 1", "STEP = 2")
    edit(package / "inner.py", "2 * x", "3 * x")
    edit(package / "shapes.py", "OFFSET = 10", "OFFSET = 20")
    edit(package / "shapes.py", "[1, 2]", "[1, 7]")
    edit(package / "shapes.py", "left: int\n    right: int", "right: int\n    left: int")
    edit(package / "shapes.py", "first: int\n    second: int", "second: int\n    first: int")
    changed = {"by_constant": 5, "by_callee": 9, "by_attribute": 23, "by_array": 21, "by_built": 0, "by_given": 4}
    assert run(package) == (changed, ALL, "")
    assert sorted(package.glob("__pycache__/*")) == files


def test_other_edits_cost_no_compile(package):
    edit(package / "shapes.py", "UNUSED = 5", "UNUSED = 6")
    edit(package / "inner.py", '"plain"', '"changed"')
    edit(package / "outer.py", "@kernel", "# A comment.\n@kernel")
    edit(package / "shapes.py", "STEP = 1", "STEP = 2")
    assert run(package) == (VALUES | {"by_constant": 5}, ["by_constant"], "")


def test_kernels_survive_the_move_of_what_they_use(package):
    (package / "shapes.py").rename(package / "moved.py")
    for name in ("inner.py", "outer.py"):
        edit(package / name, "from toy.shapes", "from toy.moved")
    edit(package / "outer.py", "inner, shapes", "inner, moved as shapes")
    script = RUN.format(after_import="").replace("outer, shapes", "outer, moved as shapes")
    assert json.loads(python(script, package.parent).stdout)[0] == VALUES


def test_damaged_files_are_replaced(package):
    def flipped(content):
        middle = len(content) // 2
        return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]

    files = [next(package.glob(f"__pycache__/outer.{name}-*.nbc")) for name in ALL]
    another = files[-1].read_bytes()
    damages = [flipped, lambda old: old[:-100], lambda old: b"", lambda old: bytes(len(old)), lambda old: another]
    for file, damage in zip(files, damages, strict=False):
        file.write_bytes(damage(file.read_bytes()))
    assert run(package) == (VALUES, ALL[: len(damages)], "")
    assert run(package) == (VALUES, [], "")


def block_the_cache(package):
    """A file in a folder's place stops even an administrator, whom permissions would not."""
    shutil.rmtree(package / "__pycache__")
    (package / "__pycache__").touch()
    return str(package / "__pycache__" / "home")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not take the user's cache folder from HOME")
def test_kernels_run_where_no_folder_can_be_written(package):
    home = block_the_cache(package)
    values, _, messages = run(package, HOME=home, XDG_CACHE_HOME=home, NUMBA_CACHE_DIR=home)
    assert values == VALUES
    assert messages.count(CANNOT_SAVE) == 1


def test_a_read_only_install_uses_another_folder(package, tmp_path):
    block_the_cache(package)
    assert run(package, NUMBA_CACHE_DIR=str(tmp_path / "cache")) == (VALUES, ALL, "")
    assert run(package, NUMBA_CACHE_DIR=str(tmp_path / "cache")) == (VALUES, [], "")


def test_kernels_run_when_their_folder_becomes_unwritable(package):
    block = """
import pathlib, shutil
folders = {kernel.stats.cache_path for name, kernel in vars(outer).items() if name.startswith("by_")}
for folder in folders:
    shutil.rmtree(folder)
    pathlib.Path(folder).touch()
"""
    values, compiled, messages = run(package, after_import=block)
    assert (values, compiled) == (VALUES, ALL)
    assert messages.count(CANNOT_SAVE) == 1


def test_a_full_disk_leaves_nothing_stale_or_half_written(package):
    pytest.importorskip("resource")
    files = sorted(package.glob("__pycache__/*"))
    edit(package / "shapes.py", "STEP = 1", "STEP = 2")
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
    values, _, messages = run(package, after_import=full)
    assert values == VALUES | {"by_constant": 5}
    assert messages.count(CANNOT_SAVE) == 1
    assert sorted(package.glob("__pycache__/*")) == files
    assert run(package) == (values, ["by_constant"], "")


def test_the_engines_kernels_have_the_same_fingerprints_in_every_process(tmp_path):
    """One that differed would be compiled at every start. This compiles nothing."""
    script = """
import importlib, pathlib
import orecast
from numba.core.dispatcher import Dispatcher
from orecast.kernel_fingerprint import fingerprint

root = pathlib.Path(orecast.__file__).parent
for path in sorted(root.rglob("*.py")):
    if "kernel\\ndef " in path.read_text(encoding="utf-8"):
        module = importlib.import_module(".".join(path.relative_to(root.parent).with_suffix("").parts))
        for name, value in vars(module).items():
            if isinstance(value, Dispatcher):
                print(name, fingerprint(value).hex())
"""
    first, second = (python(script, tmp_path, PYTHONHASHSEED=seed).stdout.splitlines() for seed in "12")
    assert first == second
    assert any(line.startswith("krige ") for line in first)
