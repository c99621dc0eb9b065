"""The headline figures, each with its change from the baseline."""

from collections.abc import Callable

import streamlit as st

from orecast import Outcome, text
from orecast.outcome.figures import CANNOT_BE_DUG, figures, held_out_sentence, sentence
from ui.common.markdown import plain


def headline(outcome: Outcome, gap: str, baseline: Outcome | None = None, cannot_be_dug: bool = False) -> None:
    now, base = figures(outcome), None if baseline is None or baseline is outcome else figures(baseline)

    def card(
        label: str,
        field: str,
        show: Callable[..., str],
        help: str,
        better: int,
        note: str = "",
        by: Callable[..., str] | None = None,
    ) -> None:
        value, change = getattr(now, field), None
        if base is not None:
            difference = value - getattr(base, field)
            change = None if abs(difference) <= 1e-9 * abs(value) else text.signed(difference, by or show)
        with st.container(width="stretch", gap=None):
            st.metric(
                label,
                show(value).replace("$", r"\$"),
                change and change.replace("$", r"\$"),
                delta_color="normal" if better > 0 else "inverse" if better < 0 else "off",
                help=help,
            )
            if note:
                st.caption(plain(note).replace(" M", "\u00a0M"))

    def points(share: float) -> str:
        return f"{100 * share:.0f} points"

    with st.container(horizontal=True, border=True, key="headline"):
        spread = f"P10 {text.money(now.p10_npv)} to P90 {text.money(now.p90_npv)}" if now.p90_npv > now.p10_npv else ""
        if cannot_be_dug:
            spread = f"{spread}. {CANNOT_BE_DUG}" if spread else CANNOT_BE_DUG
        help = "Discounted cash, averaged over the scenarios optimised on. Eight in ten lie between P10 and P90."
        card("Expected NPV", "expected_npv", text.money, help, 1, spread)
        if not now.one_npv:
            help = "The expected NPV if ore above a plant's capacity is dumped, poorest first. Compare plans by this."
            card("Capped NPV", "capped_npv", text.money, help, 1)
        if outcome.planned and outcome.windows:
            help = "Feed in blends that miss a grade window, over the mine's life, averaged over the scenarios."
            card("Off-grade feed", "expected_off_grade", text.tonnes, help, -1)
            help = "The share of scenarios in which some blend misses a grade window."
            card("Chance of a miss", "off_grade_chance", text.percent, help, -1, by=points)
        else:
            help = "Ore mined above plant capacity over the mine's life, averaged over the scenarios."
            card("Expected surplus", "expected_surplus", text.tonnes, help, -1)
            help = "The share of scenarios in which some period brings more ore than a plant can treat."
            card("Chance of surplus", "surplus_chance", text.percent, help, -1, by=points)
        card("Mine life", "life", lambda life: text.count(life, "period"), "The last period with mining or feed.", 0)
        with st.container(width="stretch"):
            st.metric("Proved gap", gap, help="No schedule can beat this one's NPV less penalties by more than this.")
    st.markdown(plain(sentence(outcome)))
    if held_out := held_out_sentence(outcome):
        st.caption(plain(held_out))
