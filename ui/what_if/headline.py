"""The headline figures, each with its change from the baseline, and what they include."""

import streamlit as st

from orecast import Outcome
from orecast.outcome.figures import CANNOT_BE_DUG
from orecast.outcome.value.context import Standing
from orecast.outcome.value.headline import LESS, MORE, cards
from orecast.outcome.value.worth import what_it_includes
from ui.common.markdown import plain


def headline(outcome: Outcome, baseline: Standing | None = None, cannot_be_dug: bool = False) -> None:
    with st.container(horizontal=True, border=True, key="headline", horizontal_alignment="distribute"):
        for card in cards(outcome, baseline):
            with st.container(width="content", gap=None):
                st.metric(
                    card.label,
                    card.value.replace("$", r"\$"),
                    card.change and card.change.replace("$", r"\$"),
                    delta_color="normal" if card.better == MORE else "inverse" if card.better == LESS else "off",
                    help=plain(card.help),
                    width="content",
                )
                if card.note:
                    st.caption(plain(card.note), width="content")
    words = plain(what_it_includes(outcome))
    st.caption(f"**{plain(CANNOT_BE_DUG)}** {words}" if cannot_be_dug else words)
