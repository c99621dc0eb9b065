"""Two to five runs, side by side."""

from collections.abc import Callable, Sequence
from dataclasses import asdict

import pandas as pd
import streamlit as st

from orecast import Result, text
from orecast.charts.compare import LETTERS, moves_chart, overlays, paired_chart, value_against_time
from orecast.inputs.words.labels import label_of
from orecast.outcome.blocks import period_changes
from orecast.outcome.comparison import better_first, moved_blocks, verdict
from orecast.outcome.value.context import Standing
from orecast.whatif.changes import differing_inputs
from ui.common.drawing import draw, draw_in_pairs
from ui.common.markdown import plain

_FIGURES: dict[str, tuple[str, Callable[..., str]]] = {
    "NPV": ("mean_npv", text.money),
    "P10": ("p10_npv", text.money),
    "P90": ("p90_npv", text.money),
    "Capital": ("capital", text.money),
    "IRR": ("irr", lambda rate: text.percent(rate, 1)),
    "Chance of a loss": ("loss_chance", text.percent),
    "Expected surplus": ("expected_surplus", text.tonnes),
    "Chance of surplus": ("surplus_chance", text.percent),
    "Off-grade feed": ("expected_off_grade", text.tonnes),
    "Mine life ({}s)": ("life", str),
    "Working areas a {}": ("mean_working_areas", "{:.1f}".format),
    "Rock in narrow areas": ("narrow_tonnes", text.tonnes),
    "Most benches a {}": ("most_benches_sunk", "{:.3g}".format),
    "Proved gap": ("gap", text.gap),
}


def _table(rows: dict[str, list[str]], columns: Sequence[str]) -> None:
    cells = {plain(name): list(map(plain, values)) for name, values in rows.items()}
    st.table(pd.DataFrame.from_dict(cells, "index", columns=list(columns)), border="horizontal")


def _period_name(results: list[Result]) -> str | None:
    """The word for a period, if all their studies have the same one."""
    names = {result.outcome.period_name for result in results if result.outcome}
    return names.pop() if len(names) == 1 else None


def figures_table(results: list[Result], columns: Sequence[str]) -> None:
    word = _period_name(results) or "period"
    summaries = [result.summary() | Standing.of(result.outcome).model_dump() for result in results if result.outcome]
    rows = {
        name.format(word): ["" if summary.get(key) is None else show(summary[key]) for summary in summaries]
        for name, (key, show) in _FIGURES.items()
        if any(summary.get(key) for summary in summaries)
    }
    _table(rows, columns)


def comparison_view(results: list[Result], names: list[str]) -> None:
    """Blocks are compared only for results that have their deposit."""
    letters = LETTERS[: len(results)]
    for label in dict.fromkeys(result.source.label for result in results if result.source and result.source.label):
        st.caption(label)
    if "method" in (differing := differing_inputs(results)) and set(differing) <= set(asdict(results[0].options)):
        draw(value_against_time(results), "race")
    left, right = st.columns(2)
    with left:
        st.subheader("What differs in the inputs", anchor=False)
        study = results[0].study
        assert study is not None
        _table({"Run": names} | {label_of(key, study).title: row for key, row in differing.items()}, letters)
    with right:
        st.subheader("What each plan gives", anchor=False)
        figures_table(results, letters)
    st.header("Scenario by scenario", anchor=False)
    _pairs(results[0], results[1:])
    st.header("Over time", anchor=False)
    outcomes = [result.outcome for result in results if result.outcome]
    draw_in_pairs([chart.by(_period_name(results)) for chart in overlays(outcomes)], "overlay")


def _pairs(first: Result, others: list[Result]) -> None:
    alike = {
        f"A{letter}": other
        for letter, other in zip(LETTERS[1:], others, strict=False)
        if first.source and other.source and first.source.content_hash == other.source.content_hash
    }
    for names, other in alike.items():
        st.markdown(plain(verdict(first, other, names)))
    if len(alike) < len(others):
        st.info("Runs on different deposits share no scenarios or blocks, so they are not paired.")
    if not alike:
        return
    names = next(iter(alike))
    if len(alike) > 1:
        names = st.radio(
            "Pair", list(alike), format_func=" and ".join, horizontal=True, help="The two plans drawn below."
        )
    other = alike[names]
    assert first.outcome and other.outcome
    charts = [paired_chart(*better_first(first, other, names))]
    if first.deposit is not None:
        changes = period_changes(
            first.deposit, first.schedule, other.schedule, max(first.outcome.periods, other.outcome.periods)
        )
        charts.append(moves_chart(changes, names, lambda: moved_blocks(first, other, names)))
    draw_in_pairs([chart.by(_period_name([first, other])) for chart in charts], "paired")
