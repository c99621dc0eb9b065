"""A damaged MineLib file gives a result or a plain message, and never a traceback."""

import re
import warnings

import numpy as np
import pytest

import orecast
from orecast.model.minelib import read_minelib
from tests.model import test_minelib, test_pcpsp

pytestmark = pytest.mark.slow

WORDS = (
    *("", "0", "1", "-1", "2.5", "7", "1e3", "1e-320", "1e17", "-1e15", "-1e19", "1e300", "-1e308", "1e999", "nan"),
    *("inf", "99999999999", "9" * 30, "9" * 5000, "²", "٣", "0x1", "1_0", "L", "G", "I", "EOF", "NBLOCKS", ":", "\0"),
)


def mutated(content, random):
    lines = content.splitlines()
    for _ in range(random.integers(1, 3)):
        at, kind = random.integers(len(lines)), random.integers(8)
        if kind == 0:
            del lines[at]
        elif kind == 1:
            lines.insert(random.integers(len(lines)), lines[at])
        else:
            at = at if kind > 3 else random.integers(min(8, len(lines)))  # the heading counts for most
            words = re.split(r"(?<=[ :])", lines[at])
            words[random.integers(len(words)) if kind % 2 else -1] = f"{WORDS[random.integers(len(WORDS))]} "
            lines[at] = "".join(words)
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("kind", ["upit", "cpit", "pcpsp"])
def test_seeded_mutations(tmp_path, kind):
    if kind == "pcpsp":
        path = test_pcpsp.instance(tmp_path, 0)[0]
    elif kind == "cpit":
        path = test_minelib.instance(tmp_path)
    else:
        path = test_minelib.instance(tmp_path, "NBLOCKS: 3\nOBJECTIVE_FUNCTION:\n0 -4\n1 2\n2 3\n", suffix=".upit")
    sound = {file: file.read_text() for file in (path, path.with_suffix(".prec"))}
    random, solved, refused = np.random.default_rng(0), 0, 0
    for turn in range(400):
        victim = path if turn % 4 else path.with_suffix(".prec")
        victim.write_text(mutated(sound[victim], random), encoding="utf-8")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", RuntimeWarning)  # an overflow would end in a false figure
                read_minelib(path)
                if solved < 20:
                    result = orecast.solve(path, effort=0.01)
                    assert np.isfinite(result.objective) and result.objective <= result.bound < np.inf
                    solved += 1
        except orecast.OrecastError:
            refused += 1
        victim.write_text(sound[victim])
    assert solved >= 10 and refused >= 100
