"""Say at once if Orecast cannot be installed with this Python, before pip spends minutes finding that out.

`make` runs this before it builds a venv. It must also run on the old Pythons that it refuses.
"""

import platform
import sys

OLDEST = (3, 11)
NEWEST = (3, 14)  # the last for which the pinned gstools-cython has a wheel


def refusal() -> str:
    """Why not, and what to do; or nothing."""
    if platform.system() == "Darwin" and platform.machine() == "x86_64":
        return (
            "Orecast cannot be installed with an Intel build of Python on macOS: llvmlite has no wheel for it. "
            "On Apple silicon, use an arm64 Python: make PYTHON=/path/to/python3. On an Intel Mac, use the Dockerfile."
        )
    needs = "Orecast needs Python {}.{} to {}.{}, and this is {}.{}".format(*OLDEST, *NEWEST, *sys.version_info[:2])
    remedy = "Name another: make PYTHON=python{}.{}".format(*NEWEST)
    if sys.version_info[:2] < OLDEST:
        return f"{needs}. {remedy}"
    if sys.version_info[:2] > NEWEST:
        return f"{needs}, for which gstools-cython has no wheel. {remedy}"
    return ""


if __name__ == "__main__":
    sys.exit(refusal() or 0)
