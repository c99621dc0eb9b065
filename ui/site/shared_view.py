"""What a share link shows. It never loads a deposit or a schedule, so it cannot leak a block."""

import streamlit as st

from orecast.batch.cases import Case
from orecast.batch.running import Answer
from orecast.outcome.comparison import shape_sentence
from orecast.sharing.exports import provenance
from orecast.store import links
from ui.common.markdown import plain
from ui.risk.designs_view import designs_view
from ui.risk.frontier_view import frontier_view
from ui.runs.comparison_view import comparison_view
from ui.runs.run_view import run_summary
from ui.site import download_guard
from ui.site.resources import stored_run, workspace
from ui.what_if.outcome_view import outcome_charts


def show(token: str) -> None:
    store = workspace()
    link = links.follow(store, token)
    download_guard.require(lambda: links.follow(store, token))
    results = [stored_run(run, with_blocks=False) for run in link.runs]
    entries = {entry.id: entry for entry in store.runs()}
    names, first = [entries[run].name for run in link.runs], results[0]
    titles = {"run": names[0] or "Mine plan", "comparison": "Plans compared", "frontier": "Risk vs NPV"}
    titles["designs"] = "How large a mine?"
    st.title(plain(titles[link.kind]), anchor=False)
    st.caption(plain(f"{provenance(first)['Deposit']}. Shared on {link.created:%d %B %Y}."))
    answers = [
        Answer(Case(name, {}, result.bound is None), result) for name, result in zip(names, results, strict=True)
    ]
    if link.kind == "comparison":
        comparison_view(results, names)
    elif link.kind == "frontier":
        frontier_view(answers, final=True)
    elif link.kind == "designs":
        designs_view(answers, final=True)
    else:
        assert first.outcome is not None
        if note := entries[link.runs[0]].note:
            st.markdown(plain(note))
        run_summary(first, names[0], note)
        outcome_charts(first.outcome, first.context.baseline if first.context else None, shape_sentence(first))
