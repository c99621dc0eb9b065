"""Changes to a study that are more than one new value: what is sold, the plants, and values by rock type."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from orecast.errors import InputError
from orecast.inputs.by_block import ByBlock, folded, numbers_in
from orecast.inputs.deposit import Deposit
from orecast.inputs.study import TONNES_PER, Study
from orecast.inputs.study_file import change_study, study_from, tables_of
from orecast.inputs.toml_text import parse_toml
from orecast.whatif.placeholders import SOLD, Draft
from orecast.whatif.starting import PLANT_COST, RECOVERY, unit_of, usual_metal

MOST_KINDS = 30  # a column with more categories than this holds no rock types


class Kinds(NamedTuple):
    names: list[str]
    has_blanks: bool


_kinds: WeakKeyDictionary[Deposit, dict[str, Kinds]] = WeakKeyDictionary()


def kinds_in(deposit: Deposit) -> dict[str, Kinds]:
    """By column, for those that divide the blocks into a few kinds, by name or by a whole code."""
    if deposit in _kinds:
        return _kinds[deposit]
    found = {}
    for name, column in deposit.columns.items():
        if column.categories is not None:
            names = list(column.categories)
        else:
            levels = np.unique(column.values[column.known])
            names = [] if (levels % 1).any() else [folded(level) for level in levels[: MOST_KINDS + 1].tolist()]
        if 1 < len(names) <= MOST_KINDS:
            found[name] = Kinds(list({folded(own): own for own in names}.values()), not column.known.all())
    if not deposit.columns and 1 < len(deposit.zone_names) <= MOST_KINDS:
        found["zone"] = Kinds(list(deposit.zone_names), False)
    _kinds[deposit] = found
    return found


def with_sold(draft: Draft, elements: Sequence[str], deposit: Deposit) -> Draft:
    """One that is new gets placeholders for its price and its recoveries."""
    tables = tables_of(draft.study)
    new = [element for element in elements if element not in tables["metals"]]
    tables["metals"] = {element: tables["metals"].get(element) or usual_metal(deposit, element) for element in elements}
    for element in new:
        tables["deposit"]["units"].setdefault(element, unit_of(deposit, element))
    for plant in tables["plants"].values():
        kept = {element: share for element, share in plant["recovery"].items() if element in elements}
        plant["recovery"] = kept | dict.fromkeys(new, RECOVERY)
    return draft.guessing(study_from(tables)).confirming(SOLD)


def with_units(study: Study, units: dict[str, str]) -> Study:
    """Of these elements' grades. The others keep theirs."""
    return change_study(study, {"deposit.units": study.deposit.units | units})


def sold_by(draft: Draft, element: str, per: str) -> Draft:
    """The prices are converted, so that the metal is worth what it was."""
    tables = tables_of(draft.study)
    metal = tables["metals"][element]
    factor = TONNES_PER[per] / TONNES_PER[metal["per"]]
    for key in metal.keys() & {"price", "selling_cost", "deck"}:
        metal[key] = np.vectorize(lambda amount: float(f"{amount * factor:.6g}"))(metal[key]).tolist()
    metal["per"] = per
    return draft.restating(study_from(tables), f"metals.{element}.price")


def with_another_plant(draft: Draft) -> Draft:
    """It starts as a placeholder with the last one's capacity."""
    study = draft.study
    name = next(name for n in range(2, len(study.plants) + 3) if (name := f"plant {n}") not in study.plants)
    last = list(study.plants.values())[-1]
    plant = {"cost": PLANT_COST, "recovery": dict.fromkeys(study.metals, RECOVERY)}
    plant |= last.model_dump(include={"capacity", "surplus_penalty"}, exclude_none=True)
    return draft.guessing(change_study(study, {f"plants.{name}": plant}))


def with_plant_renamed(draft: Draft, name: str, new_name: str) -> Draft:
    tables = tables_of(draft.study)
    if new_name != name and new_name in tables["plants"]:
        raise InputError(f"There is already a plant named '{new_name}'. Choose another name.")
    tables["plants"] = {new_name if own == name else own: plant for own, plant in tables["plants"].items()}
    old, new = f"plants.{name}.", f"plants.{new_name}."
    guesses = {new + key[len(old) :] if key.startswith(old) else key: value for key, value in draft.guesses.items()}
    return Draft(study_from(tables), guesses)


def with_window(study: Study, plant: str, element: str, part: str, value: float | None) -> Study:
    """A window goes with the last of its two edges."""
    tables = tables_of(study)
    windows = tables["plants"][plant]["grades"]
    window = {key: own for key, own in (windows.get(element, {}) | {part: value}).items() if own is not None}
    windows[element] = window
    if value is None and not window.keys() & {"min", "max"}:
        del windows[element]
    return study_from(tables)


def block_value(study: Study, key: str) -> float | ByBlock:
    """Of a cost or a recovery."""
    if key == "mining.cost":
        return study.mining.cost
    _, name, part = key.split(".", 2)
    plant = study.plants[name]
    return plant.cost if part == "cost" else plant.recovery.get(part.removeprefix("recovery."), 0.0)


def differing_by(draft: Draft, key: str, column: str | None, deposit: Deposit) -> Draft:
    """Every kind of rock in the column starts with the same number. With no column, there is one for all."""
    old = block_value(draft.study, key)
    number = old if not isinstance(old, ByBlock) else _typical(old, key)
    value: Any = number
    if column is not None:
        kinds = kinds_in(deposit)[column]
        value = {"by": column, "values": dict.fromkeys(kinds.names, number)}
        if kinds.has_blanks:
            value["default"] = number
    study = change_study(draft.study, {key: value})
    return draft.guessing(study) if isinstance(old, ByBlock) else draft.restating(study, key)


def _typical(value: ByBlock, key: str) -> float:
    """A stand-in for a table, a curve or a column."""
    numbers = list(numbers_in(value))
    if not numbers:
        return RECOVERY if ".recovery." in key else PLANT_COST
    mean = float(np.mean(numbers)) * (1.0 if value.scale is None else value.scale)
    return float(f"{min(mean, 1.0) if '.recovery.' in key else mean:.3g}")


def with_defaults(draft: Draft) -> Draft:
    """For a model that has gained blocks, which no table or column knows."""
    lacking = {key: value for key, value in draft.study.block_values().items() if value.default is None}
    changes = {
        key: value.model_dump(exclude_none=True) | {"default": _typical(value.model_copy(update={"scale": None}), key)}
        for key, value in lacking.items()
    }
    return draft.guessing(change_study(draft.study, changes))


def listed_as(value: ByBlock, kind: str) -> str | None:
    """The table's own spelling of a kind of rock."""
    return next((name for name in value.values or () if folded(name) == folded(kind)), None)


def with_kind(study: Study, key: str, kind: str | None, number: float) -> Study:
    """A new number for one kind of rock; or, for None, for all that are not listed."""
    value = block_value(study, key)
    assert isinstance(value, ByBlock)
    table = value.model_dump(exclude_none=True)
    if kind is None:
        table["default"] = number
    else:
        table["values"][listed_as(value, kind) or kind] = number
    return change_study(study, {key: table})


def parse_amounts(written: str, scale: float = 1.0) -> float | list[float] | None:
    """Nothing, one number, or several. A comma with no space after it could be part of a number, so it is refused."""
    try:
        numbers = [float(f"{float(word) * scale:.12g}") for word in re.split(r"[;,]?\s+|;", written.strip()) if word]
    except ValueError:
        raise InputError(
            f"'{written}' is not a number, or numbers with spaces between. Write 1500.5, with no commas or units."
        ) from None
    return numbers if len(numbers) > 1 else next(iter(numbers), None)


def written_amounts(value: float | list[float] | None, scale: float = 1.0) -> str:
    return "" if value is None else " ".join(f"{amount / scale:.12g}" for amount in np.ravel(value))


def with_bearings(study: Study, written: str) -> Study:
    """From pairs such as `0: 45, 180: 38`. With none, the flattest angle holds all round."""
    try:
        pairs = [[float(part) for part in pair.split(":")] for pair in re.split("[,;]", written) if pair.strip()]
    except ValueError:
        raise InputError("Write each bearing with its angle, such as 0: 45, 180: 38.") from None
    angle = study.slopes.angle or min(own for _, own in study.slopes.azimuths or ())
    return change_study(study, {"slopes.azimuths": pairs or None, "slopes.angle": angle})


def with_zone_angle(study: Study, zone: str, angle: float | None) -> Study:
    tables = tables_of(study)
    zones = {name: wall for name, wall in tables["slopes"].pop("zones", {}).items() if name != zone}
    if angle is not None:
        zones[zone] = {"angle": angle}
    if zones:
        tables["slopes"]["zones"] = zones
    return study_from(tables)


def from_toml(written: str, name: str, like: Study) -> Study:
    """A study that may have been written for any file, on the deposit that is open. It keeps only its units."""
    tables = parse_toml(written, name)
    source = tables.get("deposit")
    units = source.get("units", {}) if isinstance(source, dict) else {}
    return study_from(tables | {"deposit": {"name": like.deposit.name, "units": units}})
