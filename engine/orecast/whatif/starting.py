"""The study that the dashboard starts from: a demo's, an imported one, or one made from the deposit."""

import functools
from typing import Any, NamedTuple

import numpy as np

from orecast.inputs.demo_studies import demo_paths, demo_title
from orecast.inputs.deposit import Deposit
from orecast.inputs.study import ADAPTIVE, TONNES_PER, Study
from orecast.inputs.study_file import change_study, load_study, study_from
from orecast.inputs.table import MASS_FRACTION
from orecast.model.build import allowed_blocks, build_problem
from orecast.model.economics import Economics
from orecast.model.pit import MINING_MARGIN, PLANT_MARGIN, pit_tonnes
from orecast.solver.precision import ultimate_pit
from orecast.store.workspace import Workspace
from orecast.whatif.changes import usual_shape

MOST_SCENARIOS = 20

# Round placeholders for a first look, not forecasts: (price, per).
_PRICES = {
    **{"cu": (4.0, "lb"), "au": (2000.0, "oz"), "ag": (25.0, "oz"), "zn": (1.2, "lb"), "pb": (0.9, "lb")},
    **{"ni": (8.0, "lb"), "mo": (18.0, "lb"), "co": (15.0, "lb"), "sn": (12.0, "lb"), "fe": (100.0, "t")},
    **{"pt": (1000.0, "oz"), "pd": (1000.0, "oz")},
}
_MINING_COST, _PLANT_COST, _REHANDLING_COST, _RECOVERY = 2.5, 12.0, 1.0, 0.88


class Demo(NamedTuple):
    title: str
    study: Study


@functools.cache
def demos() -> dict[str, Demo]:
    """By file name, the default first."""
    return {name: Demo(demo_title(name), load_study(path)) for name, path in demo_paths().items()}


class Start(NamedTuple):
    study: Study
    deposit: Deposit
    assumed: bool  # the prices and costs are placeholders


def starting_point(workspace: Workspace, name: str) -> Start:
    """For a demo, or for a deposit in the workspace."""
    if name in demos():
        study = demos()[name].study
        return Start(study, workspace.deposit(study.deposit.name or name), False)
    deposit, stored = workspace.deposit(name), workspace.stored_study(name)
    return Start(stored or default_study(deposit, workspace.first_routing(name)), deposit, stored is None)


def default_study(deposit: Deposit, routing: str = ADAPTIVE) -> Study:
    """Placeholder economics, a life by Taylor's rule, and capacities to match. An adaptive one is also mineable."""
    known = {e: _PRICES[e] for e in deposit.grades if e in _PRICES and e in deposit.units}
    units = dict(deposit.units)
    if not known:
        element = next(iter(units or deposit.grades))
        units.setdefault(element, "%" if deposit.grades[element].max() <= 100 else "ppm")
        # With no price to go by, put the cut-off at the mean grade.
        content = deposit.grades[element].mean() * MASS_FRACTION[units[element]] * _RECOVERY / TONNES_PER["kg"]
        known = {element: (_rounded(_PLANT_COST / content) if content else 1.0, "kg")}
    tables: dict[str, Any] = {
        "deposit": {"name": deposit.name, "units": {element: units[element] for element in known}},
        "slopes": {"angle": 45},
        "schedule": {"periods": 1, "discount_rate": 0.1, "scenarios": min(deposit.scenarios, MOST_SCENARIOS)},
        "mining": {"cost": _MINING_COST},
        "metals": {element: {"price": price, "per": per} for element, (price, per) in known.items()},
        "plants": {"mill": {"cost": _PLANT_COST, "recovery": dict.fromkeys(known, _RECOVERY)}},
    }
    study = study_from(tables)
    rock, ore = _pit_tonnes(study, deposit)
    if not ore.sum():
        rock, ore = float(deposit.tonnes.sum()), deposit.tonnes.sum(keepdims=True) / 2
    periods = int(np.clip(round(0.2 * ore.sum() ** 0.25), 3, 15))
    changes: dict[str, Any] = {"schedule.periods": periods}
    if routing == ADAPTIVE:
        changes |= {"schedule.routing": routing, "stockpile": {"rehandling_cost": _REHANDLING_COST}}
        changes["mining.width"], changes["mineable.max_benches"] = usual_shape(deposit)
    else:  # a penalty above the margin on ore keeps a surplus from paying for itself
        changes["plants.mill.surplus_penalty"] = _rounded(Economics(study, deposit).ore_margin() or _PLANT_COST)
    return change_study(study, changes | _capacities(study, rock, ore, periods))


def matched_capacities(study: Study, deposit: Deposit) -> dict[str, float]:
    """Changes that size the fleet and the plants to finish the ultimate pit within the study's periods."""
    return _capacities(study, *_pit_tonnes(study, deposit), study.schedule.periods)


def _pit_tonnes(study: Study, deposit: Deposit) -> tuple[float, np.ndarray]:
    economics = Economics(study, deposit)
    problem = build_problem(economics)
    return pit_tonnes(economics, ultimate_pit(problem, allowed_blocks(economics))[0])


def _capacities(study: Study, rock: float, ore: np.ndarray, periods: int) -> dict[str, float]:
    rates = {f"plants.{name}.capacity": PLANT_MARGIN * tonnes for name, tonnes in zip(study.plants, ore, strict=True)}
    return {
        key: _rounded(total / periods)
        for key, total in ({"mining.capacity": MINING_MARGIN * rock} | rates).items()
        if total
    }


def _rounded(number: float) -> float:
    return float(f"{number:.3g}")
