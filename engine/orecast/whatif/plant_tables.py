"""A study's plants, grade windows and stockpile rules as flat tables, and back."""

from typing import Any

import pandas as pd

from orecast.errors import InputError, suggest
from orecast.inputs.study import ADAPTIVE, PILE_RULES, GradeWindow, Stockpile, Study
from orecast.inputs.study_file import change_study
from orecast.whatif.changes import control_value, rescaled

_PLANT_KEYS = ("cost", "revenue", "capacity", "surplus_penalty", "min_feed", "shortfall_penalty")


def _table(rows: list[list[Any]], names: list[str], numbers: list[str]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=names + numbers).astype(
        dict.fromkeys(names, "str") | dict.fromkeys(numbers, float)
    )


def plants(study: Study) -> pd.DataFrame:
    keys = [*_PLANT_KEYS, *(f"recovery.{element}" for element in study.metals)]
    return _table(
        [[name, *(control_value(study, f"plants.{name}.{key}") for key in keys)] for name in study.plants],
        ["plant"],
        keys,
    )


def windows(study: Study) -> pd.DataFrame:
    rows = [
        [name, element, *dict(window).values()]
        for name, plant in study.plants.items()
        for element, window in plant.grades.items()
    ]
    return _table(rows, ["plant", "element"], list(GradeWindow.model_fields))


def stockpile(study: Study, routing: str = "planned") -> pd.DataFrame:
    """With the keys that `routing` can keep."""
    keys = ["rehandling_cost", "capacity"] if routing == ADAPTIVE else ["rehandling_cost", *PILE_RULES]
    return _table([[getattr(study.stockpile or Stockpile(), key) for key in keys]], [], keys)


def _filled(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows without their empty cells. Whole numbers become integers, which any key takes."""
    rows = [{key: value for key, value in row.items() if not pd.isna(value)} for row in table.to_dict("records")]
    return [
        {key: int(v) if isinstance(v, float) and v.is_integer() else v for key, v in row.items()} for row in rows if row
    ]


def _beyond_the_table(study: Study, name: str) -> dict[str, Any]:
    """What no cell can show. A value that differs by block has an empty cell, and stays unless that is filled."""
    plant = study.plants[name].model_dump(exclude_none=True) if name in study.plants else {"recovery": {}}
    kept = {key: plant[key] for key in ("cost", "accepts", "capital") if isinstance(plant.get(key), dict)}
    return kept | {"recovery": {e: share for e, share in plant["recovery"].items() if isinstance(share, dict)}}


def edited(
    study: Study, routing: str, plants: pd.DataFrame, windows: pd.DataFrame, rules: pd.DataFrame | None
) -> Study:
    tables: dict[str, dict[str, Any]] = {}
    rows = _filled(plants)
    names = [row.get("plant", "").strip() for row in rows]
    for place, row in enumerate(rows):
        name = old_name = row.pop("plant", "").strip()
        if name not in study.plants and place < len(study.plants) and list(study.plants)[place] not in names:
            old_name = list(study.plants)[place]  # it was renamed, and keeps what no cell shows
        if name in tables:
            raise InputError(f"Two plants are named '{name}'. Rename one.")
        recovery = {key.removeprefix("recovery."): row.pop(key) for key in list(row) if key.startswith("recovery.")}
        row = {key: rescaled(study, f"plants.{old_name}.{key}", value) for key, value in row.items()}
        kept = _beyond_the_table(study, old_name)
        tables[name] = kept | row | {"recovery": kept["recovery"] | recovery, "grades": {}}
    for row in _filled(windows):
        name, element = row.pop("plant", "").strip(), row.pop("element", "")
        if name not in tables:
            raise InputError(f"A grade window is for '{name}', which is not a plant. {suggest(name, tables)}")
        if element in tables[name]["grades"]:
            raise InputError(f"'{name}' has two windows for {element}. Remove one.")
        tables[name]["grades"][element] = row
    piles = None if rules is None else next(iter(_filled(rules)), {})
    return change_study(study, {"plants": tables, "schedule.routing": routing, "stockpile": piles})
