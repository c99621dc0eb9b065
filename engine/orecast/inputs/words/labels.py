"""One label and one unit for each key of a study, for every place in which a person reads it."""

import re
from typing import Any, NamedTuple

from orecast import text
from orecast.inputs.study import Study
from orecast.inputs.study_file import tables_of

PERCENT, MONEY, TONNES = "%", "$", "t"

# A star stands for a plant, an element or a zone, which the label has as {0} and {1}.
_LABELS = {
    "deposit": ("Deposit", ""),
    "deposit.units.*": ("Unit of {0} grade", ""),
    "slopes.angle": ("Slope angle", "degrees"),
    "slopes.azimuths": ("Slope by bearing", "degrees"),
    "slopes.benches": ("Benches in the slope cone", ""),
    "slopes.zones": ("Slope zones", ""),
    "slopes.zones.*.angle": ("Slope angle in {0}", "degrees"),
    "slopes.zones.*.azimuths": ("Slope by bearing in {0}", "degrees"),
    "slopes.zones.*": ("Slope in {0}", ""),
    "schedule.periods": ("{Period}s", ""),
    "schedule.period_name": ("Length of a period", ""),
    "schedule.discount_rate": ("Discount rate", PERCENT),
    "schedule.risk_discount_rate": ("Risk discount rate", PERCENT),
    "schedule.timing": ("Cash timing", ""),
    "schedule.routing": ("Routing", ""),
    "schedule.scenarios": ("Scenarios optimised on", ""),
    "schedule.fixed_cost": ("Fixed cost", "$ a {period}"),
    "mining.cost": ("Mining cost", "$/t"),
    "mining.depth_cost": ("Depth cost", "$/t per metre"),
    "mining.width": ("Width", "m"),
    "mining.capacity": ("Mining capacity", "t a {period}"),
    "mining.dilution": ("Dilution", PERCENT),
    "mining.ore_loss": ("Ore loss", PERCENT),
    "mining.forbid": ("Forbidden ground", ""),
    "mining.pit_price_factor": ("Pit planned at", "% of the price"),
    "mining.capital": ("Fleet capital", ""),
    "mining.capital.cost": ("Fleet capital", MONEY),
    "mining.capital.at": ("Fleet size for that capital", "t a {period}"),
    "mining.capital.exponent": ("Fleet capital exponent", ""),
    "metals": ("Elements that are sold", ""),
    "metals.*.price": ("{0} price", "$/{per}"),
    "metals.*.selling_cost": ("{0} selling cost", "$/{per}"),
    "metals.*.per": ("{0} is sold by the", ""),
    "metals.*.payable": ("{0} payable", PERCENT),
    "metals.*.royalty": ("{0} royalty", PERCENT),
    "metals.*.deck": ("{0} price deck", "$/{per}"),
    "metals.*.volatility": ("{0} price volatility", "% a {period}"),
    "metals.*.reversion": ("{0} price reversion", "% a {period}"),
    "metals.*": ("Sale of {0}", ""),
    "plants.*.recovery.*": ("{0} recovery of {1}", PERCENT),
    "plants.*.grades.*.min": ("{0} lowest {1} grade", ""),
    "plants.*.grades.*.max": ("{0} highest {1} grade", ""),
    "plants.*.grades.*.penalty": ("{0} penalty on {1} grade", "$/t per grade unit"),
    "plants.*.grades.*": ("{0} window on {1} grade", ""),
    "plants.*.capital.cost": ("{0} capital", MONEY),
    "plants.*.capital.at": ("{0} size for that capital", "t a {period}"),
    "plants.*.capital.exponent": ("{0} capital exponent", ""),
    "plants.*.capital": ("{0} capital", ""),
    "plants.*.cost": ("{0} cost", "$/t"),
    "plants.*.revenue": ("{0} revenue", "$/t"),
    "plants.*.capacity": ("{0} capacity", "t a {period}"),
    "plants.*.surplus_penalty": ("{0} surplus penalty", "$/t"),
    "plants.*.min_feed": ("{0} minimum feed", "t a {period}"),
    "plants.*.shortfall_penalty": ("{0} shortfall penalty", "$/t"),
    "plants.*.accepts": ("{0} accepts", ""),
    "plants.*.recovery": ("{0} recoveries", ""),
    "plants.*.grades": ("{0} grade windows", ""),
    "plants.*": ("{0}", ""),
    "stockpile": ("Stockpile", ""),
    "stockpile.rehandling_cost": ("Rehandling cost", "$/t"),
    "stockpile.capacity": ("Stockpile capacity", TONNES),
    "stockpile.max_periods": ("Longest wait in stock", "{period}s"),
    "stockpile.max_open": ("Most piles open", ""),
    "stockpile.max_total": ("Most piles ever", ""),
    "phases": ("Phases", ""),
    "phases.count": ("Phases", ""),
    "phases.pits": ("Pits that end a phase", ""),
    "phases.column": ("Column of phases", ""),
    "phases.shells": ("Nested pits", ""),
    "phases.lowest_factor": ("Smallest nested pit", "% of the price"),
    "phases.mode": ("Phase mode", ""),
    "phases.max_increase": ("Greatest rise in tonnes", "% a {period}"),
    "phases.max_decrease": ("Greatest fall in tonnes", "% a {period}"),
    "phases.integrality": ("Phases on one bench", ""),
    "phases.max_benches": ("Sinking limit of a phase", "benches a {period}"),
    "phases.min_lead": ("Least lead of a phase", "benches"),
    "phases.max_lead": ("Greatest lead of a phase", "benches"),
    "mineable": ("Mineable shape", ""),
    "mineable.narrow_share": ("Most narrow rock", PERCENT),
    "mineable.max_benches": ("Sinking limit", "benches a {period}"),
    "finance": ("Capital and tax", ""),
    "finance.capital": ("Other capital", MONEY),
    "finance.build_periods": ("Time to build", "{period}s"),
    "finance.sustaining": ("Sustaining cost", "$ a {period}"),
    "finance.closure": ("Closure cost", MONEY),
    "finance.tax_rate": ("Tax rate", PERCENT),
    "finance.depreciation_periods": ("Depreciation", "{period}s"),
    "market": ("Price risk", ""),
    "market.paths": ("Price paths", ""),
    "market.correlation": ("Correlation of prices", ""),
    "market.seed": ("Seed of the price paths", ""),
    # How a study was solved.
    "method": ("Method", ""),
    "time_limit": ("Time limit", "s"),
    "gap": ("Gap asked for", PERCENT),
    "seed": ("Seed", ""),
    "effort": ("Effort", ""),
    "threads": ("Threads", ""),
    "tighten": ("Bound below the relaxation", ""),
}
_PATTERNS = [(re.compile(re.escape(key).replace(r"\*", "(.+?)")), label) for key, label in _LABELS.items()]
_IN_A_CATEGORY = re.compile(r"((?:mining|plants\.[^.]+)\.(?:cost|recovery\.[^.]+))\.(?:values\.(.+)|default)")
_KEY_IN_TEXT = re.compile(r"\b(?:mining|plants|stockpile|phases|mineable|schedule)(?:\.[\w-]+)+")


class Label(NamedTuple):
    title: str
    unit: str  # one that starts with % is of a fraction

    def heading(self, scale: float = 1.0) -> str:
        """For a control that shows the value divided by `scale`."""
        unit = self.unit
        if scale >= 1e3:
            prefix = text.money_unit(scale)[1]
            unit = unit.replace(MONEY, f"{MONEY} {prefix}", 1) if unit.startswith(MONEY) else prefix + unit
        return f"{self.title} ({unit})" if unit else self.title


def label_of(key: str, study: Study) -> Label:
    """A key that has none, as a reading option has not, is its own label."""
    if key.endswith(".scale"):
        return Label(label_of(key.removesuffix(".scale"), study).title, "% of the study's")
    if match := _IN_A_CATEGORY.fullmatch(key):
        title, unit = label_of(match[1], study)
        return Label(f"{title}, {match[2] or 'other rock'}", unit)
    for pattern, (title, unit) in _PATTERNS:
        if match := pattern.fullmatch(key):
            period, names = study.schedule.period_name or "period", [text.symbol(name) for name in match.groups()]
            if key.startswith("plants."):
                names[0] = match[1][:1].upper() + match[1][1:]
            per = study.metals[match[1]].per if key.startswith("metals.") and match[1] in study.metals else "unit"
            return Label(title.format(*names, Period=period.capitalize()), unit.format(period=period, per=per))
    return Label(key, "")


def with_unit(value: Any, unit: str) -> str:
    """A value of any kind, as a person would write it."""
    if isinstance(value, dict):
        return _table(value, unit)
    if isinstance(value, list):
        return "; ".join(
            " at ".join(map(text.setting, v)) if isinstance(v, list) else with_unit(v, unit) for v in value
        )
    if type(value) not in (int, float):
        return text.setting(value)
    if unit.startswith(PERCENT):
        return f"{100 * value:,.6g}{unit}"
    divisor, prefix = text.money_unit(abs(value))
    if unit.startswith(MONEY + "/"):
        return f"${value:,.2f}{unit[1:]}" if round(value, 2) == value else f"${value:,.6g}{unit[1:]}"
    if unit.startswith(MONEY):
        return f"${value / divisor:,.6g} {prefix}".strip() + unit[1:]
    if unit.split(" ")[0] == TONNES:
        return f"{value / divisor:,.6g} {prefix}{unit}"
    return f"{text.setting(value)} {unit}".strip()


def _table(table: dict[str, Any], unit: str) -> str:
    """A value that differs by block, or a choice of categories."""
    if isinstance(table.get("column"), str):
        words = f"from the column {table['column']}"
    elif isinstance(table.get("by"), str):
        pairs = [f"{name} {with_unit(own, unit)}" for name, own in table.get("values", {}).items()]
        pairs += [f"{with_unit(own, unit)} at {level:g}" for level, own in table.get("points", [])]
        words = f"by {table['by']} ({', '.join(pairs)})"
    else:
        return "; ".join(f"{name}: {with_unit(own, '').replace(';', ',')}" for name, own in table.items()) or "yes"
    if "default" in table:
        words += f", otherwise {with_unit(table['default'], unit)}"
    return f"{words}, all × {table['scale']:g}" if "scale" in table else words


def stated(study: Study) -> dict[str, Any]:
    """The study by dotted key, without its files. What differs by block, or lists categories, stays whole."""
    whole = {*study.block_values(), "mining.forbid", *(f"plants.{name}.accepts" for name in study.plants)}

    def flat(tables: dict[str, Any], prefix: str) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for name, value in tables.items():
            key = prefix + name
            values |= flat(value, f"{key}.") if isinstance(value, dict) and key not in whole else {key: value}
        return values

    return flat(tables_of(study) | {"deposit": {"units": study.deposit.units}}, "")


def setting_in_words(key: str, value: Any, study: Study) -> str:
    """Such as `Mill capacity 11.3 Mt a year`."""
    title, unit = label_of(key, study)
    return f"{title} removed" if value is None else f"{title} {with_unit(value, unit)}"


def without_keys(message: str, study: Study) -> str:
    """A message for the command line, for someone who has never seen the study's file."""

    def words(match: re.Match[str]) -> str:
        title = label_of(match[0], study).title
        return match[0] if title == match[0] else f"“{title}”"

    return _KEY_IN_TEXT.sub(words, message)
