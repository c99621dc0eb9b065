"""A stored run, to look at."""

import streamlit as st

from orecast import Result
from orecast.inputs.words.labels import without_keys
from orecast.outcome.value.context import Context
from orecast.sharing.exports import assumptions, provenance
from ui.common.markdown import plain
from ui.common.sharing import downloads
from ui.deposits.deposit_view import facts_table
from ui.site import download_guard
from ui.what_if.headline import headline


def run_summary(result: Result, name: str, note: str) -> None:
    assert result.outcome is not None and result.study is not None
    if result.run is not None:
        download_guard.require_runs([result.run])
    for warning in result.warnings:
        st.warning(plain(without_keys(warning, result.study)))
    context = result.context or Context()
    for caution in context.cautions():
        st.warning(plain(caution))
    headline(result.outcome, context.baseline, cannot_be_dug=result.cannot_be_dug)
    if difference := context.difference(result.outcome):
        st.markdown(plain(difference))
    downloads(result, name, note)
    with st.expander("Assumptions, and how it was made"):
        for column, facts in zip(st.columns(2), (assumptions(result), provenance(result)), strict=True):
            with column:
                facts_table(facts)
