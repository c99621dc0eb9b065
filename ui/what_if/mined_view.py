"""The table of what is mined."""

import streamlit as st

from orecast import Outcome
from orecast.outcome.mined import ALL_ROCK, LIFE, mined_table
from orecast.spreadsheets import to_csv
from ui.site import download_guard


def mined_view(outcome: Outcome) -> None:
    if outcome.mined is None:
        return
    box = st.expander("What is mined: tonnes, grade and metal", key="mined", on_change="rerun")
    if not box.open:
        return
    table = mined_table(outcome)
    with box:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            help = "A category column of the block model, such as the rock type or the resource class."
            columns = list(dict.fromkeys([ALL_ROCK, *table["column"]]))
            column = st.selectbox("Divide by", columns, key="mined:by", help=help, width=200)
            by_period = st.toggle("By period", True, key="mined:periods", help="Or just the totals over the life.")
            download_guard.download_button(
                "CSV",
                lambda: to_csv(table),
                file_name="what-is-mined.csv",
                mime="text/csv",
                key="download:mined",
                icon=":material/download:",
                type="tertiary",
                help="Download the whole table, by every column.",
            )
        shown = table[(table["column"] == column) & (by_period | (table["period"] == LIFE))].drop(columns="column")
        formats = {
            name: st.column_config.NumberColumn(format="%.3f" if " grade" in name else "%,.0f")
            for name in shown.columns[3:]
        }
        st.dataframe(
            shown.drop(columns="category") if column == ALL_ROCK else shown, hide_index=True, column_config=formats
        )
        st.caption(
            "Means over the scenarios optimised on, with P10 and P90. Mined rock is as it lies in the ground. Feed is "
            "after dilution and ore loss, in the period in which it is fed."
        )
