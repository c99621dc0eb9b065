"""The cut-off grades and the ultimate pit, which follow the inputs as they change."""

import math

import streamlit as st

from orecast import text
from orecast.inputs.words.labels import without_keys
from orecast.whatif.preview import Cutoff, Preview, preview
from ui.common.markdown import plain
from ui.common.progress import background
from ui.deposits.deposit_view import facts_table
from ui.site.session import WhatIf

_PIT_HELP = "The pit that is worth most with no discounting and no capacities. Its ore is a mean over the scenarios."
_CUTOFF_HELP = (
    "The grade in the ground at which one metal alone pays for mining and treating a tonne. In brackets, it pays for "
    "the treating, which is enough for rock that has to be mined anyway. Where blocks differ, it is the median block's."
)


def preview_view(state: WhatIf) -> None:
    """The last figures stay, and say so, until the new ones have come."""
    study, deposit, figures = state.study, state.start.deposit, st.container()
    job = background("preview", state.request.key, lambda _: preview(study, deposit))
    if job.value is not None:
        st.session_state["preview"] = deposit.content_hash, job.value
    blocks, shown = st.session_state.get("preview", (None, None))
    with figures:
        if job.error:
            st.error(plain(job.error))
        elif blocks == deposit.content_hash:
            _figures(state, shown, "" if job.value else ", for the last inputs")


def _figures(state: WhatIf, shown: Preview, note: str) -> None:
    st.markdown(f"**Ultimate pit**{note}", help=_PIT_HELP)
    if shown.strip_ratio is None:
        st.warning("No pit pays at these prices and costs.")
    else:
        ratio = f"{shown.strip_ratio:.2f} to 1"
        facts_table({"Ore": text.tonnes(shown.ore), "All rock": text.tonnes(shown.rock), "Strip ratio": ratio})
    if shown.cutoffs:
        st.markdown(f"**Break-even cut-off**{note}", help=_CUTOFF_HELP)
        facts_table({_whose(cutoff): _grades(cutoff) for cutoff in shown.cutoffs})
    for warning in shown.warnings:
        st.warning(plain(without_keys(warning, state.study)))


def _whose(cutoff: Cutoff) -> str:
    return ", ".join(filter(None, [f"{text.symbol(cutoff.element)} at {cutoff.plant}", cutoff.rock]))


def _grades(cutoff: Cutoff) -> str:
    if math.isinf(cutoff.marginal):
        return "never pays"
    break_even = "never" if math.isinf(cutoff.break_even) else f"{float(f'{cutoff.break_even:.3g}'):g} {cutoff.unit}"
    return f"{break_even} ({float(f'{cutoff.marginal:.3g}'):g})"
