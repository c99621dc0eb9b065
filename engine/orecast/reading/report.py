"""A deposit's totals in words, to reconcile with the software that it came from."""

from typing import Any

from orecast import text
from orecast.inputs.block_column import BlockColumn
from orecast.inputs.deposit import Deposit
from orecast.inputs.study_file import flatten


def deposit_facts(deposit: Deposit) -> dict[str, str]:
    low, high = deposit.xyz.min(axis=0), deposit.xyz.max(axis=0)
    facts = {
        "Blocks": f"{deposit.blocks:,}",
        "Block size": " × ".join(f"{side:g}" for side in deposit.block_size) + " m",
        "Tonnes": f"{deposit.tonnes.sum():,.0f}",
        "Scenarios": str(deposit.scenarios),
    }
    facts |= {
        f"Mean {element}": f"{mean:.5g} {deposit.units.get(element, '')}"
        for element, mean in deposit.mean_grades().items()
    }
    facts["Grid"] = " × ".join(map(str, deposit.cell.max(axis=0) + 1)) + " cells"
    if deposit.rotation:
        facts["Grid"] += f", turned {deposit.rotation:g}°"
    facts |= {f"Centres in {axis}": f"{a:,.10g} to {b:,.10g}" for axis, a, b in zip("xyz", low, high, strict=True)}
    if deposit.made:
        facts["Made as"] = "; ".join(
            f"{key.replace('_', ' ')} {text.setting(value)}" for key, value in flatten(deposit.made).items()
        ).removeprefix("kind ")
    if deposit.zone_names:
        facts["Zones"] = text.listed(deposit.zone_names, 8)
    if deposit.columns:
        facts["Kept by name"] = ", ".join(_described(name, column) for name, column in deposit.columns.items())
    return facts


def _described(name: str, column: BlockColumn) -> str:
    if column.categories is None:
        return name
    return f"{name} ({text.listed(column.categories, 4)})"


def reading_facts(draft: Deposit, summary: dict[str, Any]) -> dict[str, str]:
    facts = {"Rows read": f"{summary['rows']:,}"} | deposit_facts(draft)
    facts |= {
        label: "not known"
        for label, key in (("Tonnes", "tonnes"), ("Block size", "block_size"))
        if summary[key] is None
    }
    if summary["tonnes"] is not None and abs(summary["source_mass"] - summary["tonnes"]) > 0.5:
        facts["Tonnes"] += f" (the file's own total is {summary['source_mass']:,.0f})"
    used = [f"{role} = {name}" for role, name in summary["columns"].items()]
    for element, names in summary["grade_columns"].items():
        used.append(f"{element} = {names[0]} … {names[-1]}" if len(names) > 1 else f"{element} = {names[0]}")
    return facts | {"Columns": ", ".join(used), "Not used": ", ".join(summary["unused_columns"]) or "none"}
