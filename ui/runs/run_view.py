"""A stored run, to look at."""

import streamlit as st

from orecast import Result, text
from orecast.outcome.comparison import shape_sentence
from orecast.sharing.exports import assumptions, provenance
from ui.common.markdown import plain
from ui.common.sharing import downloads
from ui.deposits.deposit_view import facts_table
from ui.site import download_guard
from ui.what_if.headline import headline


def run_summary(result: Result, name: str, note: str) -> None:
    assert result.outcome is not None
    if result.run is not None:
        download_guard.require_runs([result.run])
    for warning in result.warnings:
        st.warning(plain(warning))
    headline(result.outcome, text.gap(result.gap), cannot_be_dug=result.cannot_be_dug)
    if sentence := shape_sentence(result):
        st.caption(plain(sentence))
    downloads(result, name, note)
    with st.expander("Assumptions, and how it was made"):
        for column, facts in zip(st.columns(2), (assumptions(result), provenance(result)), strict=True):
            with column:
                facts_table(facts)
