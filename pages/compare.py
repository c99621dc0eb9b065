"""Which plan is better?"""

from collections.abc import Callable

import pandas as pd
import streamlit as st

from orecast import Result, text
from orecast.charts.compare import LETTERS, moves_chart, overlays, paired_chart
from orecast.outcome.blocks import period_changes
from orecast.outcome.comparison import moved_blocks, verdict
from orecast.store.workspace import RunEntry
from orecast.whatif.changes import differing_inputs
from ui import shell
from ui.drawing import draw_in_pairs
from ui.markdown import plain
from ui.session import what_if, workspace

shell.enter()
_FIGURES: dict[str, tuple[str, Callable[..., str]]] = {
    "Expected NPV": ("expected_npv", text.money),
    "P10": ("p10_npv", text.money),
    "P90": ("p90_npv", text.money),
    "Capped NPV": ("capped_npv", text.money),
    "Expected surplus": ("expected_surplus", text.tonnes),
    "Chance of surplus": ("surplus_chance", text.percent),
    "Off-grade feed": ("expected_off_grade", text.tonnes),
    "Mine life (periods)": ("life", str),
    "Proved gap": ("gap", text.gap),
}


@st.cache_resource(max_entries=20, show_spinner=False)
def stored(run: str) -> Result:
    return workspace().run(run)


def title(run: RunEntry) -> str:
    return f"{run.name or 'Run'} · {run.deposit} · {text.money(run.summary['capped_npv'])} · {run.id[:4]}"


def table(rows: dict[str, list[str]]) -> None:
    cells = {plain(name): list(map(plain, values)) for name, values in rows.items()}
    st.table(pd.DataFrame.from_dict(cells, "index", columns=list(LETTERS[: len(chosen)])), border="horizontal")


st.title("Compare", anchor=False)
state, runs = what_if(), {run.id: run for run in workspace().runs()}
pinned = [result.run for result in (state.baseline, state.result) if result and result.run in runs]
recent = [run.id for run in runs.values() if run.deposit == state.start.deposit.name]
if "compared" in st.session_state and not set(st.session_state["compared"]) <= set(runs):
    del st.session_state["compared"]
chosen = st.multiselect(
    "Runs",
    list(runs),
    list(dict.fromkeys([*pinned, *recent]))[:2],
    lambda run: title(runs[run]),
    key="compared",
    max_selections=len(LETTERS),
    help="Two to five plans. Every what-if and every case of the Risk vs NPV page is a run.",
)
if len(chosen) < 2:
    st.info("Choose at least two runs. To make more, move a control on the What-if page.")
    st.stop()

results = [stored(run) for run in chosen]
outcomes, summaries = [result.outcome for result in results if result.outcome], [runs[run].summary for run in chosen]
if any(result.deposit and result.deposit.synthetic for result in results):
    st.caption("Synthetic data: this is not a real mine.")
left, right = st.columns(2)
with left:
    st.subheader("What differs in the inputs", anchor=False)
    table({"Run": [runs[run].name or run[:8] for run in chosen]} | differing_inputs(results))
with right:
    st.subheader("What each plan gives", anchor=False)
    shown = {name: entry for name, entry in _FIGURES.items() if any(summary[entry[0]] for summary in summaries)}
    table({name: [show(summary[key]) for summary in summaries] for name, (key, show) in shown.items()})

st.header("Scenario by scenario", anchor=False)
first = results[0]
alike = {
    f"A{letter}": other
    for letter, other in zip(LETTERS[1:], results[1:], strict=False)
    if first.deposit and other.deposit and first.deposit.content_hash == other.deposit.content_hash
}
for names, other in alike.items():
    st.markdown(plain(verdict(first, other, names)))
if len(alike) < len(results) - 1:
    st.info("Runs on different deposits share no scenarios or blocks, so they are not paired.")
if alike:
    names = next(iter(alike))
    if len(alike) > 1:
        names = st.radio(
            "Pair", list(alike), format_func=" and ".join, horizontal=True, help="The two plans drawn below."
        )
    other = alike[names]
    assert first.deposit and first.outcome and other.outcome
    changes = period_changes(
        first.deposit, first.schedule, other.schedule, max(first.outcome.periods, other.outcome.periods)
    )
    moves = moves_chart(changes, names, lambda: moved_blocks(first, other, names))
    draw_in_pairs([paired_chart(first.outcome, other.outcome, names), moves], "paired")

st.header("Period by period", anchor=False)
draw_in_pairs(overlays(outcomes), "overlay")
