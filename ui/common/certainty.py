"""What stands in the place of chances and frontiers where nothing is uncertain."""

import streamlit as st

from orecast.sharing.policy import Role
from ui.site import access


def no_uncertainty(with_prices: bool = True) -> None:
    """`with_prices` is for a view that price risk alone would fill."""
    words = "This deposit has one set of grades, so there is no risk from them to weigh."
    if with_prices:
        words = (
            "This deposit has one set of grades, and the study has fixed prices, so there are no chances or frontiers "
            "to show. Make grade scenarios, or turn on Price risk on the Study page."
        )
    st.info(words)
    if access.role() is not Role.GUEST:
        st.page_link(
            "pages/deposits.py", label="Make scenarios", icon=":material/casino:", query_params={"tab": "scenarios"}
        )
