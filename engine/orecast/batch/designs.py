"""The cases behind each question of the Risk vs NPV page, and behind a sweep."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from orecast import text
from orecast.batch.cases import Case
from orecast.errors import InputError
from orecast.inputs.deposit import Deposit
from orecast.inputs.study import ADAPTIVE, Study
from orecast.inputs.study_file import flatten, tables_of, to_phases
from orecast.model.economics import Economics

MOST_CASES = 2_000
# From the study's own penalty down, then up, so that each case is near the one before.
PENALTY_FACTORS = (1, 0.75, 0.5, 0.35, 0.2, 0, 2, 4, 10)
# Under adaptive routing, as shares of the margin on ore. Below 0.05 hardly any surplus goes, and by 0.8 nearly all has.
MARGIN_SHARES = (0, 0.07, 0.1, 0.14, 0.19, 0.25, 0.33, 0.45, 0.8)
SCENARIO_COUNTS = (1, 2, 3, 5, 10, 15, 20, 30, 50, 75, 100, 150, 200)
CAPACITY_FACTORS = (0.8, 0.9, 1.0, 1.1, 1.2)
_AVERAGED = Case("Planned on average grades", {}, averaged=True)


def grid(values: Mapping[str, Sequence[Any]]) -> list[Case]:
    """Every combination; the last key changes fastest."""
    combinations = list(itertools.islice(itertools.product(*values.values()), MOST_CASES + 1))
    if len(combinations) > MOST_CASES:
        raise InputError(f"This makes over {MOST_CASES:,} cases. Vary fewer values.")
    changes = [dict(zip(values, combination, strict=True)) for combination in combinations]
    return [
        Case(", ".join(f"{key} = {text.setting(value)}" for key, value in change.items()), change) for change in changes
    ]


def scaled(study: Study, keys: Sequence[str], factor: float) -> dict[str, Any]:
    def times(value: Any, most: float) -> Any:
        return (
            [times(v, most) for v in value] if isinstance(value, list) else min(float(f"{value * factor:.12g}"), most)
        )

    values, changes = _with_scales(study), {}
    for key in keys if factor != 1 else ():
        is_share = (".recovery." in key and not key.endswith(".scale")) or key.endswith(("_rate", ".dilution"))
        changes[key] = times(values[key], 1.0 if is_share else 1e15)
    return changes


def _with_scales(study: Study) -> dict[str, Any]:
    """The study by dotted key. A value that differs by block is varied by its scale, which is 1 unless it is given."""
    return {f"{key}.scale": 1.0 for key in study.block_values()} | flatten(tables_of(study))


def risk_is_grade(study: Study) -> bool:
    return study.schedule.routing == "planned" and any(plant.grades for plant in study.plants.values())


def frontier(study: Study, deposit: Deposit | None = None) -> list[Case]:
    """The risk penalties scaled together, and last the plan on average grades. Adaptive routing needs the deposit."""
    if study.schedule.routing == ADAPTIVE and deposit is not None:
        return [*_cash_against_surplus(Economics(study, deposit)), _AVERAGED]
    ending = ".penalty" if risk_is_grade(study) else ".surplus_penalty"
    penalties = {key: value for key, value in flatten(tables_of(study)).items() if key.endswith(ending) and value}
    if not penalties:
        what = "grade window" if risk_is_grade(study) else "plant capacity"
        raise InputError(f"A frontier varies a penalty, and no {what} has one above 0. Give one on the What-if page.")
    levels = set(penalties.values())

    def label(factor: float) -> str:
        single = len(levels) == 1 and not risk_is_grade(study)
        return f"Penalty ${max(levels) * factor:,.4g}/t" if single else f"Penalties × {factor:g}"

    cases = [Case(label(factor), scaled(study, list(penalties), factor)) for factor in PENALTY_FACTORS]
    return [*cases, _AVERAGED]


def _cash_against_surplus(economics: Economics) -> list[Case]:
    """Penalties in proportion to the margin on ore, which is about what it can cost to avoid a tonne of surplus."""
    limited = [name for name, plant in economics.study.plants.items() if plant.capacity is not None]
    if not limited:
        raise InputError(
            "A frontier trades cash against surplus, and no plant has a capacity. Give one on the What-if page."
        )
    margin = economics.ore_margin() or 1.0
    penalties = [float(f"{share * margin:.2g}") for share in MARGIN_SHARES]
    return [
        Case(f"Penalty ${penalty:,.4g}/t", {f"plants.{name}.surplus_penalty": penalty for name in limited})
        for penalty in penalties
    ]


def scenario_counts(deposit: Deposit) -> list[Case]:
    """Up to two thirds of the scenarios, so that the rest can test every case."""
    if deposit.scenarios < 4:
        raise InputError(f"This needs at least 4 scenarios, and the deposit has {deposit.scenarios}.")
    counts = [count for count in SCENARIO_COUNTS if count <= deposit.scenarios * 2 / 3]
    return [Case(text.count(count, "scenario"), {"schedule.scenarios": count}) for count in counts]


def tornado_inputs(study: Study) -> dict[str, list[str]]:
    """The keys behind each input, by its title."""
    inputs = {
        f"{text.symbol(element)} price": [f"metals.{element}.price", f"metals.{element}.deck"]
        for element in study.metals
    }
    inputs |= {"Mining cost": ["mining.cost", "mining.depth_cost"], "Mining capacity": ["mining.capacity"]}
    for name, plant in study.plants.items():
        inputs |= {f"{name} {key}": [f"plants.{name}.{key}"] for key in ("cost", "revenue", "capacity")}
        inputs[f"{name} recovery"] = [f"plants.{name}.recovery.{element}" for element in plant.recovery]
    inputs |= {"Fixed cost": ["schedule.fixed_cost"], "Dilution": ["mining.dilution"]}
    if study.finance is not None:
        inputs["Capital"] = ["finance.capital", *(f"{key}.capital.cost" for key in study.built)]
        inputs["Tax rate"] = ["finance.tax_rate"]
    inputs["Discount rate"] = ["schedule.discount_rate"]
    values, scales = _with_scales(study), {key: f"{key}.scale" for key in study.block_values()}
    return {
        title[0].upper() + title[1:]: used
        for title, keys in inputs.items()
        if (used := [scales.get(key, key) for key in keys if values.get(scales.get(key, key))])
    }


def tornado(study: Study, swing: float) -> list[Case]:
    """The study itself, then each input lowered and raised."""
    cases = [Case("As it is", {})]
    for title, keys in tornado_inputs(study).items():
        cases += [Case(f"{title} {sign * swing:+.0%}", scaled(study, keys, 1 + sign * swing)) for sign in (-1, 1)]
    return cases


def capacity_grid(study: Study, plant: str) -> list[Case]:
    """Row by row of mining capacity."""
    if study.mining.capacity is None or study.plants[plant].capacity is None:
        raise InputError(
            f"This grid needs both mining.capacity and plants.{plant}.capacity. Give them on the What-if page."
        )
    return [
        Case(
            f"Mining capacity {mining - 1:+.0%}, {plant} capacity {feed - 1:+.0%}",
            scaled(study, ["mining.capacity"], mining) | scaled(study, [f"plants.{plant}.capacity"], feed),
        )
        for mining, feed in itertools.product(CAPACITY_FACTORS, repeat=2)
    ]


def phase_modes(study: Study) -> list[Case]:
    """The two modes of Goycoolea et al., on the study's phases."""
    table = {key: value for key, value in tables_of(study)["phases"].items() if not key.endswith("crease")}
    modes = {"NPV": "npv", "Balanced": "balanced"}
    return [Case(label, to_phases(study, table | {"mode": mode})) for label, mode in modes.items()]
