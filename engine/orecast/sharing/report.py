"""A run, or the checks of a simulation, as one HTML file that needs no network, for a board paper or for printing."""

from html import escape
from typing import Any

from plotly import io as plotly_io
from plotly.offline import get_plotlyjs

from orecast import text
from orecast.charts import grade, npv, surplus, tonnage
from orecast.charts.simulation import check_charts
from orecast.charts.style import Chart
from orecast.outcome.comparison import shape_sentence
from orecast.outcome.figures import CANNOT_BE_DUG, figures, held_out_sentence, sentence
from orecast.outcome.mined import ALL_ROCK, LIFE, mined_table
from orecast.outcome.outcome import Outcome
from orecast.outcome.result import Result
from orecast.reading.report import deposit_facts
from orecast.sharing.exports import assumptions, provenance
from orecast.simulation.scenario_deposit import Made

CHART_WIDTH = 700  # pixels; it fits A4 and Letter
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; }
body { max-width: 720px; margin: 2rem auto; padding: 0 1rem; }
h1 { margin-bottom: 0; overflow-wrap: anywhere; } h2 { margin-top: 2rem; break-after: avoid; }
.cards { display: grid; grid-template-columns: repeat(3, 1fr); gap: 1rem; }
.cards { border: 1px solid #ccc; border-radius: 6px; padding: 1rem; }
.cards b { display: block; font-size: 1.4rem; font-weight: 500; }
.aside { color: #555; white-space: pre-wrap; } .warning { border-left: 4px solid #d55e00; padding-left: .7rem; }
figure { margin: 1rem 0; break-inside: avoid; overflow-x: auto; } figcaption { font-weight: 600; }
table { border-collapse: collapse; width: 100%; font-size: 13px; } tr { break-inside: avoid; }
td, th { border-bottom: 1px solid #ddd; padding: .25rem .5rem; text-align: left; overflow-wrap: anywhere; }
@page { margin: 12mm; } @media print { body { margin: 0; padding: 0; } }
"""
_READING = (
    "Each scenario is one equally likely version of the grades; prices and costs are taken as certain. Eight scenarios "
    "in ten lie between P10 and P90. Penalties steer the plan and are not cash. No schedule that keeps the same limits "
    "can beat this one's NPV less penalties by more than the proved gap."
)
_CAPPED = " Capped NPV dumps the ore that no plant can treat, poorest first, and is the figure to compare plans by."


def _charts(outcome: Outcome) -> dict[str, list[Chart]]:
    plants = range(len(outcome.plants))
    grades = [grade.head_grade(outcome, p, e) for p in plants for e in range(len(outcome.elements))]
    misses = [grade.window_misses(outcome, outcome.in_sample)] if outcome.windows else []
    profile = [tonnage.tonnes_mined(outcome), tonnage.strip_ratio(outcome)]
    if outcome.planned:
        risk = {
            "Grade and metal risk": [
                *misses,
                *grades,
                *(grade.metal_recovered(outcome, m) for m in range(len(outcome.metal))),
            ]
        }
        profile += tonnage.feed_and_stock(outcome)
    else:
        charts = [draw(outcome, p) for p in plants for draw in (surplus.ore_by_period, surplus.surplus_map)]
        if outcome.adaptive:
            charts += [surplus.surplus_fate(outcome), *grade.cutoff_grades(outcome, plants)]
            profile += tonnage.feed_and_stock(outcome)
        risk = {"Ore-surplus risk": charts + misses}
        profile += grades
    return {"Cumulative NPV": [npv.cumulative_npv(outcome)], **risk, "Tonnage profile": profile}


def _figure(chart: Chart) -> str:
    figure = chart.figure.to_dict()
    figure["layout"] |= {"template": plotly_io.templates["plotly_white"].to_plotly_json(), "width": CHART_WIDTH}
    drawn = plotly_io.to_html(
        figure, {"displayModeBar": False}, include_plotlyjs=False, full_html=False, validate=False
    )
    return f"<figure><figcaption>{escape(chart.title)}</figcaption>{drawn}</figure>"


def _table(rows: list[list[str]], header: list[str]) -> str:
    lines = [
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)
        for tag, row in [("th", header), *(("td", row) for row in rows)]
    ]
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def _what_is_mined(outcome: Outcome) -> list[str]:
    """All the rock by period, and each category over the life. The workbook has every category by period too."""
    table = mined_table(outcome)
    measures = list(table.columns[4::3])

    def cell(row: Any, name: str) -> str:
        show = text.tonnes if name == "tonnes" else "{:.3g}".format if " grade" in name else "{:,.0f}".format
        mean, low, high = (show(row[name + ending]) for ending in ("", " P10", " P90"))
        return mean if low == high else f"{mean} ({low} to {high})"

    parts = ["<h2>What is mined</h2><p class=aside>Means, with P10 to P90 in brackets.</p>"] if len(table) else []
    for column, rows in table.groupby("column", sort=False):
        by, title = ("period", "Period") if column == ALL_ROCK else ("category", str(column))
        rows = rows if column == ALL_ROCK else rows[rows["period"] == LIFE]
        cells = [[row[by], row["stream"], *(cell(row, name) for name in measures)] for row in rows.to_dict("records")]
        parts.append(f"<h3>By {escape(title.lower())}</h3>" + _table(cells, [title, "Stream", *measures]))
    return parts


def report_html(result: Result, title: str = "", note: str = "") -> str:
    outcome, source = result.outcome, result.source
    assert outcome is not None and source is not None
    f, title = figures(outcome), title or f"Mine plan for {source.name}"
    cards = {
        "Expected NPV": text.money(f.expected_npv),
        "P10 to P90": f"{text.money(f.p10_npv)} to {text.money(f.p90_npv)}",
    }
    if not f.one_npv:
        cards["Capped NPV"] = text.money(f.capped_npv)
    by_grade = outcome.planned and outcome.windows
    cards |= (
        {"Off-grade feed": text.tonnes(f.expected_off_grade)}
        if by_grade
        else {"Expected surplus": text.tonnes(f.expected_surplus)}
    )
    cards |= {"Mine life": text.count(f.life, "period"), "Proved gap": text.gap(result.gap)}
    means = [
        values[:, outcome.in_sample].mean(axis=1)
        for values in (outcome.ore, outcome.waste, outcome.surplus.sum(axis=0), outcome.cash, outcome.cumulative_npv)
    ]
    periods = [
        [str(t + 1), *(text.tonnes(m[t]) for m in means[:3]), *(text.money(m[t]) for m in means[3:])]
        for t in range(outcome.periods)
    ]
    shape = CANNOT_BE_DUG if result.cannot_be_dug else shape_sentence(result)
    body = [
        f"<h1>{escape(title)}</h1><p class=aside>{escape(provenance(result)['Deposit'])}</p><p "
        f"class=aside>{escape(note)}</p>",
        "<div class=cards>"
        + "".join(f"<div>{name}<b>{escape(value)}</b></div>" for name, value in cards.items())
        + "</div>",
        *(f"<p>{escape(words)}</p>" for words in (sentence(outcome), held_out_sentence(outcome), shape) if words),
        *(f"<p class=warning>{escape(warning)}</p>" for warning in result.warnings),
        f"<p class=aside>{_READING if f.one_npv else _READING + _CAPPED}</p>",
        *(f"<h2>{heading}</h2>" + "".join(map(_figure, charts)) for heading, charts in _charts(outcome).items()),
        "<h2>Means by period</h2>" + _table(periods, ["Period", "Ore", "Waste", "Surplus", "Cash", "Cumulative NPV"]),
        *_what_is_mined(outcome),
        "<h2>Assumptions</h2>" + _table([list(pair) for pair in assumptions(result).items()], ["Key", "Value"]),
        "<h2>How it was made</h2>" + _table([list(pair) for pair in provenance(result).items()], ["Item", "Value"]),
    ]
    return _page(title, body)


def checks_html(made: Made) -> str:
    """How a set of scenarios was made, and its checks."""
    deposit = made.deposit
    title = f"Checks of {deposit.name}"
    body = [
        f"<h1>{escape(title)}</h1>",
        *(f"<p class=warning>{escape(warning)}</p>" for warning in (*deposit.source.caveats(), *deposit.warnings)),
        _table([list(pair) for pair in deposit_facts(deposit).items()], ["Item", "Value"]),
        *(
            f"<h2>{escape(heading)}</h2>" + "".join(map(_figure, charts))
            for heading, charts in check_charts(made).items()
        ),
    ]
    return _page(title, body)


def _page(title: str, body: list[str]) -> str:
    head = f'<meta charset=utf-8><meta name=viewport content="width=device-width"><title>{escape(title)}</title>'
    return (
        "<!doctype html><html "
        f"lang=en><head>{head}<style>{_STYLE}</style><script>{get_plotlyjs()}</script></head><body>{''.join(body)}</body></html>"
    )
