"""What does this plan assume?"""

import streamlit as st

from orecast import text
from ui.common.markdown import plain
from ui.site import shell
from ui.site.session import what_if
from ui.study import keeping_view, mine, money, plants
from ui.study.preview_view import preview_view
from ui.what_if.keeping import deposit_and_study
from ui.what_if.status import deposit_heading

shell.enter()
state = what_if()
keeping_view.go_on_if_asked()

deposit_heading(state, "Study", with_save=False)
keeping_view.keeping_bar(state)
with st.container():
    if count := len(state.draft.placeholders):
        st.info(f"{text.count(count, 'value')} below came from no study of your mine. Type over each, or confirm it.")

sections = {
    "What is sold": plants.what_is_sold,
    "Plants and recoveries": plants.plants,
    "Mining": mine.mining,
    "Slopes": mine.slopes,
    "Shape": mine.shape,
    "Capital and tax": money.capital_and_tax,
    "Prices over time": money.prices,
}
for number, (title, section) in enumerate(sections.items(), 1):
    with st.container():
        st.header(f"{number}\\. {title}", anchor=False)
        section(state)
keeping_view.plan_button(state, "plan:bottom")
st.header("As a file", anchor=False)
keeping_view.toml_view(state)

with st.sidebar:
    deposit_and_study(state)
    with st.container():
        if state.refusal:  # the heading may be far out of sight
            st.error(plain(state.refusal))
    preview_view(state)
