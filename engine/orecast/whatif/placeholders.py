"""Round guesses, which stand in a study until they are replaced or confirmed."""

from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

import numpy as np

from orecast.inputs.study import Study
from orecast.inputs.study_file import change_study, flatten, tables_of

FLEET_CAPITAL, PLANT_CAPITAL = 3.0, 35.0  # $ for each tonne a period
FINANCE = {"build_periods": 2, "tax_rate": 0.3}
VOLATILITY, REVERSION = 0.2, 0.15
SOLD = "metals"  # as a placeholder's key, it stands for the choice of the elements that are sold
# These say how to model a mine, or repeat another key. Any other number that Orecast writes is a guess at the mine.
_NOT_GUESSES = (
    *("deposit.*", "slopes.benches", "schedule.scenarios", "mineable.narrow_share"),
    *("phases.*", "market.*", "*.capital.at", "*.capital.exponent"),
)


def _values(study: Study) -> dict[str, Any]:
    return {SOLD: list(study.metals)} | flatten(tables_of(study))


def guesses_in(study: Study) -> dict[str, Any]:
    """The placeholders of a study that Orecast made up whole."""
    return {key: value for key, value in _values(study).items() if key == SOLD or _is_a_guess(key, value)}


def _is_a_guess(key: str, value: Any) -> bool:
    is_number = type(value) in (int, float) and value != 0
    return is_number and not any(fnmatchcase(key, pattern) for pattern in _NOT_GUESSES)


@dataclass(frozen=True)
class Draft:
    """A study that is being edited. A placeholder counts only while its key still has the value that was guessed."""

    study: Study
    guesses: dict[str, Any]  # by dotted key

    @cached_property
    def placeholders(self) -> dict[str, Any]:
        values = _values(self.study) if self.guesses else {}
        return {key: guess for key, guess in self.guesses.items() if values.get(key) == guess}

    def guessing(self, study: Study) -> "Draft":
        """With another study, in which every number that is new is a guess."""
        before = _values(self.study)
        new = {key: value for key, value in guesses_in(study).items() if key != SOLD and before.get(key) != value}
        return Draft(study, self.guesses | new)

    def restating(self, study: Study, key: str) -> "Draft":
        """With a study that has the number at `key` in another form. It is a guess if it was one."""
        if key not in self.placeholders:
            return Draft(study, self.guesses)
        new = {own: value for own, value in guesses_in(study).items() if f"{own}.".startswith(f"{key}.")}
        return Draft(study, self.guesses | new)

    def confirming(self, key: str) -> "Draft":
        return Draft(self.study, {own: guess for own, guess in self.guesses.items() if own != key})


def with_finance(study: Study, wanted: bool) -> Study:
    """Capital that the study has already is kept. Without `[finance]`, none is counted, so it goes too."""
    changes: dict[str, Any] = {} if wanted and study.finance else {"finance": FINANCE if wanted else None}
    for key, owner in study.built.items():
        rate = FLEET_CAPITAL if owner is study.mining else PLANT_CAPITAL
        if not wanted:
            changes[f"{key}.capital"] = None
        elif owner.capital is None and (size := float(np.max(owner.capacity or 0))):
            changes[f"{key}.capital"] = {"cost": float(f"{rate * size:.2g}"), "at": size}
    return change_study(study, changes)


def with_market(study: Study, wanted: bool) -> Study:
    changes: dict[str, Any] = {"market": {} if wanted else None}
    for element, metal in study.metals.items():
        if not wanted:
            changes |= {f"metals.{element}.{key}": None for key in ("deck", "volatility", "reversion")}
        elif metal.volatility is None:
            changes |= {f"metals.{element}.volatility": VOLATILITY, f"metals.{element}.reversion": REVERSION}
    return change_study(study, changes)
