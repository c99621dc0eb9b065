"""The study that the dashboard starts from: a saved one, a demo's, an imported one, or one made from the deposit."""

import functools
from typing import Any, NamedTuple

import numpy as np

from orecast.errors import InputError
from orecast.inputs.demo_studies import demo_paths, demo_title
from orecast.inputs.deposit import Deposit
from orecast.inputs.study import ADAPTIVE, TONNES_PER, Study
from orecast.inputs.study_file import change_study, load_study, study_from
from orecast.inputs.table import MASS_FRACTION
from orecast.model.build import allowed_blocks, build_problem
from orecast.model.economics import Economics
from orecast.model.pit import MINING_MARGIN, PLANT_MARGIN, pit_tonnes
from orecast.solver.precision import ultimate_pit
from orecast.store import studies
from orecast.store.deposit_rows import Vintage
from orecast.store.study_rows import FIRST, FIRST_NAME, SavedStudy, Studies
from orecast.store.workspace import Workspace
from orecast.whatif.changes import usual_shape
from orecast.whatif.placeholders import guesses_in

MOST_SCENARIOS = 20
SOME_ORE = 0.02  # of the tonnes
TODAY = Vintage()

# Round placeholders for a first look, not forecasts: (price, per).
_PRICES = {
    **{"cu": (4.0, "lb"), "au": (2000.0, "oz"), "ag": (25.0, "oz"), "zn": (1.2, "lb"), "pb": (0.9, "lb")},
    **{"ni": (8.0, "lb"), "mo": (18.0, "lb"), "co": (15.0, "lb"), "sn": (12.0, "lb"), "fe": (100.0, "t")},
    **{"pt": (1000.0, "oz"), "pd": (1000.0, "oz")},
}
MINING_COST, PLANT_COST, REHANDLING_COST, RECOVERY = 2.5, 12.0, 1.0, 0.88


class Demo(NamedTuple):
    title: str
    study: Study


@functools.cache
def demos() -> dict[str, Demo]:
    """By file name, the default first."""
    return {name: Demo(demo_title(name), load_study(path)) for name, path in demo_paths().items()}


class Start(NamedTuple):
    """A deposit, and the study that edits are made to."""

    saved: SavedStudy
    deposit: Deposit

    @property
    def study(self) -> Study:
        return self.saved.study


def deposit_of(workspace: Workspace, name: str) -> Deposit:
    """A demo may be a study of another demo's blocks."""
    return workspace.deposit(demos()[name].study.deposit.name or name) if name in demos() else workspace.deposit(name)


def starting_point(workspace: Workspace, name: str, version: str = FIRST, kept: Studies | None = None) -> Start:
    """For a demo, or for a deposit in the workspace. `version` is an id among the studies that are `kept` for it."""
    demo, deposit = demos().get(name), deposit_of(workspace, name)
    for saved in (kept or studies.of(workspace, name)).versions:
        if saved.id == version:
            return Start(saved, deposit)
    if version != FIRST:
        raise InputError("This deposit has no such study. It may have been deleted.")
    if study := (demo.study if demo else workspace.stored_study(name)):
        return Start(SavedStudy(FIRST, FIRST_NAME, study, {}), deposit)
    study = default_study(deposit, workspace.vintage(name))
    return Start(SavedStudy(FIRST, FIRST_NAME, study, guesses_in(study)), deposit)


def unit_of(deposit: Deposit, element: str) -> str:
    """The deposit's own, or else a guess."""
    return deposit.units.get(element) or ("%" if deposit.grades[element].max() <= 100 else "ppm")


def usual_metal(deposit: Deposit, element: str) -> dict[str, Any]:
    """A placeholder for its table. With no price to go by, the cut-off is put at the mean grade."""
    if element in _PRICES and element in deposit.units:
        return dict(zip(("price", "per"), _PRICES[element], strict=True))
    content = deposit.grades[element].mean() * MASS_FRACTION[unit_of(deposit, element)] * RECOVERY / TONNES_PER["kg"]
    return {"price": _rounded(PLANT_COST / content) if content else 1.0, "per": "kg"}


def _likely_sold(deposit: Deposit, vintage: Vintage) -> list[str]:
    """Beside a metal that pays by itself, iron is the sulphide or the oxide that holds it, and no product."""
    priced = [element for element in deposit.grades if element in _PRICES and element in deposit.units]
    others = [element for element in priced if element != "fe"]
    if vintage.has_named_studies and others and others != priced:
        value = np.zeros(deposit.blocks)
        for element in others:
            price, per = _PRICES[element]
            content = deposit.grades[element].mean(axis=1) * MASS_FRACTION[deposit.units[element]]
            value += content * RECOVERY * price / TONNES_PER[per]
        with_iron = deposit.tonnes * (deposit.grades["fe"].mean(axis=1) > 0)
        if with_iron[value > PLANT_COST].sum() > SOME_ORE * with_iron.sum():
            return others
    return priced or [next(iter(deposit.units or deposit.grades))]


def default_study(deposit: Deposit, vintage: Vintage = TODAY) -> Study:
    """Placeholder economics, a life by Taylor's rule, and capacities to match. An adaptive one is also mineable."""
    sold, routing = _likely_sold(deposit, vintage), vintage.first_routing
    tables: dict[str, Any] = {
        "deposit": {"name": deposit.name, "units": {element: unit_of(deposit, element) for element in sold}},
        "slopes": {"angle": 45},
        "schedule": {"periods": 1, "discount_rate": 0.1, "scenarios": min(deposit.scenarios, MOST_SCENARIOS)},
        "mining": {"cost": MINING_COST},
        "metals": {element: usual_metal(deposit, element) for element in sold},
        "plants": {"mill": {"cost": PLANT_COST, "recovery": dict.fromkeys(sold, RECOVERY)}},
    }
    study = study_from(tables)
    rock, ore = ultimate_tonnes(study, deposit)
    if not ore.sum():
        rock, ore = float(deposit.tonnes.sum()), deposit.tonnes.sum(keepdims=True) / 2
    periods = int(np.clip(round(0.2 * ore.sum() ** 0.25), 3, 15))
    changes: dict[str, Any] = {"schedule.periods": periods}
    if routing == ADAPTIVE:
        changes |= {"schedule.routing": routing, "stockpile": {"rehandling_cost": REHANDLING_COST}}
        changes["mining.width"], changes["mineable.max_benches"] = usual_shape(deposit)
    else:  # a penalty above the margin on ore keeps a surplus from paying for itself
        changes["plants.mill.surplus_penalty"] = _rounded(Economics(study, deposit).ore_margin() or PLANT_COST)
    return change_study(study, changes | _capacities(study, rock, ore, periods))


def matched_capacities(study: Study, deposit: Deposit) -> dict[str, float]:
    """Changes that size the fleet and the plants to finish the ultimate pit within the study's periods."""
    return _capacities(study, *ultimate_tonnes(study, deposit), study.schedule.periods)


def ultimate_tonnes(study: Study, deposit: Deposit) -> tuple[float, np.ndarray]:
    """The ultimate pit's rock, and its expected ore for each plant."""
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
