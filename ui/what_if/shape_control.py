"""The one control for a plan's shape, with its width and its limit on sinking."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

import streamlit as st

from orecast.model.mineable.width import USUAL_WIDTH
from orecast.whatif.changes import FREE, MINEABLE, benches_key, control_value, move_control, shape_name, with_shape
from ui.site.session import WhatIf
from ui.what_if import inputs

_TITLES = {FREE: "Free", MINEABLE: "Mineable", "npv": "Phases, NPV", "balanced": "Phases, Balanced"}


def shape_control(state: WhatIf, field: Callable[[str], AbstractContextManager[object]] = nullcontext) -> None:
    """Each of its boxes is drawn within the `field` for its key."""
    deposit, shape = state.start.deposit, shape_name(state.study)
    help = (
        "Free takes any blocks, so it is worth most and cannot be dug as drawn. Mineable keeps room for the fleet and "
        "limits sinking. Phases follows the pushbacks of the Phases page, bench by bench."
    )

    def reshape(name: str) -> None:
        state.edit(state.draft.guessing(with_shape(state.study, name, deposit)))

    with field("shape"):
        inputs.select(state, "Shape", _TITLES, shape, reshape, help)
    if shape == FREE:
        return
    help = "The least room that the fleet needs on a bench. It is rounded up to whole blocks."
    with field("mining.width"):
        inputs.number(state, "mining.width", help, default=USUAL_WIDTH * min(deposit.block_size[:2]))
    key = benches_key(state.study)
    most = control_value(state.study, key)
    shown = None if most is None else max(round(most), 1)
    bound = inputs.bind(state, key, shown, lambda entered: state.take(move_control(state.study, key, entered)))
    help = "The most benches that a wall may be taken down in one period."
    with field(key):
        st.number_input(inputs.heading(state, key), 1, value=shown, help=help, placeholder="No limit", **bound)
