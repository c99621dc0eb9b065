"""Orecast schedules an open-pit mine under grade uncertainty.

    result = orecast.solve("study.toml", time_limit=30)
    print(result.objective, result.gap)

The names in `__all__` are the public API; docs/api.md describes them. They load on first use, so
that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from orecast.version import __version__ as __version__

if TYPE_CHECKING:
    from orecast.api import rescore, solve
    from orecast.errors import InputError, NoScheduleError, OrecastError, WorkspaceError
    from orecast.inputs.deposit import Deposit
    from orecast.inputs.study import Study
    from orecast.inputs.study_file import change_study, load_study
    from orecast.outcome.outcome import Outcome
    from orecast.outcome.result import Result
    from orecast.reading.reader import read_deposit
    from orecast.solver.search import Progress, Status

_MODULES = {
    "api": ("rescore", "solve"),
    "errors": ("InputError", "NoScheduleError", "OrecastError", "WorkspaceError"),
    "inputs.deposit": ("Deposit",),
    "inputs.study": ("Study",),
    "inputs.study_file": ("change_study", "load_study"),
    "outcome.outcome": ("Outcome",),
    "outcome.result": ("Result",),
    "reading.reader": ("read_deposit",),
    "solver.search": ("Progress", "Status"),
}

__all__ = [
    "Deposit",
    "InputError",
    "NoScheduleError",
    "OrecastError",
    "Outcome",
    "Progress",
    "Result",
    "Status",
    "Study",
    "WorkspaceError",
    "change_study",
    "load_study",
    "read_deposit",
    "rescore",
    "solve",
]


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"orecast.{module}"), name)
    raise AttributeError(f"module 'orecast' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
