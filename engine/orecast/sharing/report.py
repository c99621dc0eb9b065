"""A run, or the checks of a simulation, as one HTML file that needs no network, for a board paper or for printing."""

from html import escape
from typing import Any

import numpy as np
from plotly import io as plotly_io
from plotly.offline import get_plotlyjs

from orecast import text
from orecast.batch.mine_designs import DOWNSIDES, choice_sentence
from orecast.charts import grade, npv, surplus, tonnage
from orecast.charts.mine_designs import designs_chart
from orecast.charts.picture import pit_picture
from orecast.charts.sensitivity import tornado_chart
from orecast.charts.simulation import check_charts
from orecast.charts.style import Chart, Unit
from orecast.inputs.words.labels import without_keys
from orecast.outcome.comparison import shape_sentence
from orecast.outcome.figures import CANNOT_BE_DUG, held_out_sentence, sentence
from orecast.outcome.mined import ALL_ROCK, LIFE, mined_table
from orecast.outcome.outcome import Outcome
from orecast.outcome.result import Result
from orecast.outcome.value.context import Context
from orecast.outcome.value.headline import cards
from orecast.outcome.value.worth import Sources, headline_flow, is_certain, worth_of
from orecast.reading.report import deposit_facts
from orecast.sharing.exports import assumptions, provenance
from orecast.simulation.scenario_deposit import Made

CHART_WIDTH = 700  # pixels; it fits A4 and Letter
FIRST_PAGE_HEIGHT = 250  # pixels; two charts then fit under the figures
_STYLE = """
body { font: 14px/1.45 system-ui, sans-serif; color: #1a1a1a; background: #fff; overflow-wrap: anywhere; }
body { max-width: 720px; margin: 2rem auto; padding: 0 1rem; } p { margin: .5rem 0; }
h1 { margin: 0; font-size: 1.6rem; } h2 { margin-top: 2rem; } h2, h3, h2 + p { break-after: avoid; }
.cards { display: grid; grid-template-columns: repeat(auto-fill, minmax(160px, 1fr)); gap: .4rem; }
.cards { border: 1px solid #ccc; border-radius: 6px; padding: .6rem; }
.cards b { display: block; font-size: 1.3rem; font-weight: 500; white-space: nowrap; } small { color: #555; }
.aside { color: #555; white-space: pre-wrap; } .warning { border-left: 4px solid #d55e00; padding-left: .7rem; }
figure { margin: .7rem 0; break-inside: avoid; overflow-x: auto; } figcaption { font-weight: 600; }
table { border-collapse: collapse; width: 100%; font-size: 13px; } tr, .figures { break-inside: avoid; }
td, th { border-bottom: 1px solid #ddd; padding: .25rem .5rem; text-align: left; min-width: 3.5em; }
.figures td, .figures th { text-align: right; } .figures td { white-space: nowrap; }
@page { margin: 12mm; } @media print { body { margin: 0; padding: 0; } .page { break-before: page; } }
"""
_READING = (
    "Each scenario is one equally likely version of the grades. One case in ten is below P10, and one in ten above "
    "P90. Ore that no plant can treat earns nothing. Penalties steer the plan, and are not cash. No schedule within "
    "the same limits can beat this one's operating NPV, less penalties, by more than the proved gap."
)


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
    return {**risk, "Tonnage profile": profile}


def _figure(chart: Chart, **layout: Any) -> str:
    figure = chart.figure.to_dict()
    figure["layout"] |= {"template": plotly_io.templates["plotly_white"].to_plotly_json(), "width": CHART_WIDTH}
    figure["layout"] |= layout
    drawn = plotly_io.to_html(
        figure, {"displayModeBar": False}, include_plotlyjs=False, full_html=False, validate=False
    )
    return f"<figure><figcaption>{escape(chart.title)}</figcaption>{drawn}</figure>"


def _table(rows: list[list[str]], header: list[str], kind: str = "words") -> str:
    lines = [
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)
        for tag, row in [("th", header), *(("td", row) for row in rows)]
    ]
    return f"<table class={kind}>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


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
        by, title = ("period", outcome.period_word.capitalize()) if column == ALL_ROCK else ("category", str(column))
        rows = rows if column == ALL_ROCK else rows[rows["period"] == LIFE]
        cells = [[row[by], row["stream"], *(cell(row, name) for name in measures)] for row in rows.to_dict("records")]
        parts.append(f"<h3>By {escape(title.lower())}</h3>" + _table(cells, [title, "Stream", *measures]))
    return parts


def _cash_flow(outcome: Outcome) -> list[str]:
    """The mean of the headline's cases."""
    flow = headline_flow(outcome)
    columns = {"Operating cash": flow.operating.mean(axis=1)}
    if outcome.finance is not None:
        columns |= {"Capital": -flow.capital, "Sustaining and closure": -flow.sustaining - flow.closure}
        columns |= {"Tax": -flow.tax.mean(axis=1), "Net cash": flow.net.mean(axis=1)}
    columns["Cumulative NPV"] = flow.cumulative_npv.mean(axis=1)
    unit = Unit.money(np.concatenate(list(columns.values())))
    rows = [
        [str(period), *(f"{values[step] / unit.divisor:z,.1f}" for values in columns.values())]
        for step, period in enumerate(flow.period)
    ]
    word = outcome.period_word
    note = f"Means, in {unit.label}." + (f" Production starts in {word} 1." if outcome.finance else "")
    return [f"<h2>Cash flow</h2><p class=aside>{note}</p>", _table(rows, [word.capitalize(), *columns], "figures")]


def _tonnes_by_period(outcome: Outcome) -> str:
    means = [
        tonnes[:, outcome.in_sample].mean(axis=1) for tonnes in (outcome.ore, outcome.waste, outcome.surplus.sum(0))
    ]
    rows = [[str(t + 1), *(text.tonnes(mean[t]) for mean in means)] for t in range(outcome.periods)]
    return _table(rows, [outcome.period_word.capitalize(), "Ore", "Waste", "Surplus"], "figures")


def _paragraphs(*sentences: str | None, kind: str = "text") -> list[str]:
    return [f"<p class={kind}>{escape(words)}</p>" for words in sentences if words]


def _first_page(result: Result, title: str, note: str) -> list[str]:
    """What a board could read alone."""
    outcome, study, context = result.outcome, result.study, result.context or Context()
    assert outcome is not None and study is not None
    figures = [
        f"<div>{card.label}<b>{escape(card.value)}</b><small>{escape(card.change or card.note)}</small></div>"
        for card in cards(outcome, context.baseline)
    ]
    charts = [npv.cumulative_npv(outcome, context.baseline)]
    if result.picture is not None:
        charts.append(pit_picture(result.picture, outcome.life))
    return [
        f"<h1>{escape(title)}</h1>",
        *_paragraphs(provenance(result)["Deposit"], note, kind="aside"),
        f"<div class=cards>{''.join(figures)}</div>",
        *_paragraphs(sentence(outcome), context.difference(outcome), CANNOT_BE_DUG if result.cannot_be_dug else None),
        *_paragraphs(*(without_keys(warning, study) for warning in result.warnings), kind="warning"),
        *_paragraphs(*context.cautions(), kind="warning"),
        *(_figure(chart.by(outcome.period_name), height=FIRST_PAGE_HEIGHT) for chart in charts),
    ]


def _risk(result: Result) -> list[str]:
    outcome, context = result.outcome, result.context or Context()
    assert outcome is not None
    sources, irr = Sources.of(outcome), worth_of(outcome).irr_note if outcome.finance and outcome.life else None
    parts = [
        "<h2 class=page>How sure is it?</h2>",
        *_paragraphs(sources and sources.sentence(), held_out_sentence(outcome)),
    ]
    if not is_certain(outcome):
        parts.append(_figure(npv.npv_distribution(outcome)))
    parts += _paragraphs(shape_sentence(result), irr, _READING, kind="aside")
    if context.designs:
        measure = next(iter(DOWNSIDES))
        parts += ["<h2>How large a mine?</h2>", *_paragraphs(choice_sentence(context.designs, measure))]
        parts.append(_figure(designs_chart(dict(enumerate(context.designs)), measure)))
    if context.tornado:
        parts += ["<h2>What matters most?</h2>", _figure(tornado_chart(context.tornado))]
    return parts


def report_html(result: Result, title: str = "", note: str = "") -> str:
    outcome, source = result.outcome, result.source
    assert outcome is not None and source is not None
    title = title or f"Mine plan for {source.name}"
    body = [*_first_page(result, title, note), *_risk(result), *_cash_flow(outcome)]
    for heading, charts in _charts(outcome).items():
        body += [f"<h2>{heading}</h2>", *(_figure(chart.by(outcome.period_name)) for chart in charts)]
    body += [
        _tonnes_by_period(outcome),
        *_what_is_mined(outcome),
        "<h2>Assumptions</h2>" + _table([list(pair) for pair in assumptions(result).items()], ["Input", "Value"]),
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
