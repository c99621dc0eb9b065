"""A study as TOML that explains its keys, for a user to edit."""

import textwrap
from collections.abc import Collection, Iterator, Sequence
from fnmatch import fnmatchcase
from typing import Any

from orecast.inputs.study import Study
from orecast.inputs.toml_text import inline_toml, toml_key

PLACEHOLDER = "PLACEHOLDER"
WIDTH = 110
COMMENT_COLUMN = 32

_MEANINGS = {
    "deposit.name": "a deposit in the workspace; or give file, a block model",
    "deposit.file": "the block model, relative to this study",
    "deposit.units": "of grade: %, g/t, ppm, ppb, oz/ton or fraction",
    "deposit.*": "how to read the block model",
    "slopes.angle": "of the pit walls, in degrees from the horizontal",
    "slopes.benches": "how many benches up a block's cone reaches",
    "schedule.periods": "the mine's longest life",
    "schedule.discount_rate": "for each period; 0.1 is 10%",
    "schedule.risk_discount_rate": "discounts the penalties",
    "schedule.timing": 'when a period\'s cash falls: "end", "middle" or "start"',
    "schedule.routing": '"adaptive" feeds the best ore at hand; or "cutoff" or "planned"',
    "schedule.scenarios": "optimise on the first ones, and hold out the rest",
    "schedule.fixed_cost": "$ in each period of the mine's life",
    "mining.cost": "$ per tonne of rock",
    "mining.depth_cost": "more $ per tonne for each metre of depth",
    "mining.capacity": "tonnes of rock in a period, or a list by period",
    "metals.*.price": "$ per unit of metal",
    "metals.*.selling_cost": "$ per unit of metal",
    "metals.*.per": 'that unit: "t", "kg", "g", "lb" or troy "oz"',
    "plants.*.cost": "$ per tonne of feed",
    "plants.*.revenue": "$ per tonne of feed, beside that from metals",
    "plants.*.recovery": "the share of each metal that is sold",
    "plants.*.capacity": "tonnes of feed in a period, or a list by period",
    "plants.*.surplus_penalty": "$ per tonne of ore over capacity, to steer the plan",
    "plants.*.min_feed": "the least tonnes of feed in a period",
    "plants.*.shortfall_penalty": "$ per tonne under min_feed; without it, that is hard",
    "plants.*.grades": "head-grade windows; a penalty is $ per tonne and grade unit",
    "mining.width": "metres of room that the fleet needs on a bench",
    "mineable.narrow_share": "the most rock that may lie in narrower areas",
    "mineable.max_benches": "the most benches that a wall goes down in a period",
    "schedule.period_name": "what pages and reports call a period",
    "finance.capital": "$ that does not depend on size",
    "*.capital": "$ to build it at that capacity",
    "metals.*.deck": "the expected price, or a list by period",
    "metals.*.volatility": "of the price's log, in a period",
    "metals.*.reversion": "the share of a shock that fades in a period",
    "finance.build_periods": "over which the capital is spent",
    "finance.sustaining": "$ in each period of the life",
    "finance.closure": "$ in the period after the life",
    "finance.tax_rate": "0.3 is 30%",
    "finance.depreciation_periods": "over which the capital is written off",
    "market.paths": "how many price paths are drawn",
    "market.correlation": "between the metals' price shocks",
    "market.seed": "another gives other paths",
    "stockpile.rehandling_cost": "$ per tonne, paid on reclaiming",
    "stockpile.capacity": "the most tonnes in stock",
    "stockpile.max_periods": "the longest that ore may wait",
}
_NAMED_TABLES = ("metals", "plants")
_ECONOMICS_OFFER = [
    "",
    "# A cost or a recovery may differ by block. docs/study.md also has dilution, royalties and fixed costs.",
    '# cost = { by = "rock", values = { oxide = 8.0, fresh = 12.0 } }',
]
_SHAPE_OFFER = ["", "# For a plan that a fleet can dig, give mining.width and:", "# [mineable]", "# max_benches = 8"]


def commented(study: Study, heading: Sequence[str], placeholders: Collection[str] = ()) -> str:
    """Each line that holds one of the `placeholders`, which are dotted keys, is marked."""
    lines = [f"# {line}" for sentence in heading for line in textwrap.wrap(_printable(sentence), WIDTH)]
    for path, table in _tables(study):
        lines += ["", f"[{'.'.join(map(toml_key, path))}]"]
        for key, value in table.items():
            remark = _remark(".".join([*path, key]), placeholders)
            line = f"{toml_key(key)} = {inline_toml(value)}"
            lines.append(f"{line:<{COMMENT_COLUMN}}  # {remark}" if remark else line)
    if placeholders:
        lines += _ECONOMICS_OFFER
    if study.phases is None and study.mineable is None:
        lines += _SHAPE_OFFER
    return "\n".join(lines) + "\n"


def _tables(study: Study) -> Iterator[tuple[list[str], dict[str, Any]]]:
    for name, table in study.model_dump(exclude_none=True).items():
        if name in _NAMED_TABLES:
            for inner_name, inner in table.items():
                yield [name, inner_name], _filled(inner)
        elif name == "deposit":
            # Which blocks, before how to read them.
            first = {key: table[key] for key in ("file", "name") if key in table}
            yield [name], _filled(first | table)
        else:
            yield [name], _filled(table)


def _filled(table: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value != {}}


def _remark(key: str, placeholders: Collection[str]) -> str:
    meaning = next((meaning for pattern, meaning in _MEANINGS.items() if fnmatchcase(key, pattern)), "")
    if any(f"{guessed}.".startswith(f"{key}.") for guessed in placeholders):
        return f"{PLACEHOLDER}: {meaning}"
    return meaning


def _printable(sentence: str) -> str:
    """A name from a file could otherwise end the comment that it stands in."""
    return "".join(character if character.isprintable() else " " for character in sentence)
