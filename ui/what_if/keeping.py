"""Choosing a deposit and one of its studies, and saving the edits to it."""

import streamlit as st

from orecast.store.study_rows import FIRST, FIRST_NAME
from ui.site import access
from ui.site.resources import deposit_choices
from ui.site.session import WhatIf
from ui.what_if import inputs


def deposit_and_study(state: WhatIf) -> None:
    """The address is kept in step with them, and with the edits."""
    if st.query_params.to_dict() != state.link_parameters():
        st.query_params.from_dict(state.link_parameters())
    titles = deposit_choices() | {state.name: deposit_choices().get(state.name, state.name)}
    help = "The block model and its grade scenarios. Add your own on the Deposits page."
    inputs.select(state, "Deposit", titles, state.name, state.open, help)
    own = state.start.saved
    names = {saved.id: name for name, saved in state.kept.current.items()} | {FIRST: FIRST_NAME}
    names.setdefault(own.id, f"{own.name} (an earlier version)")
    with st.container():  # so that the first save moves no control
        if len(names) > 1:
            # The open one is marked in the heading. Its title stays, since a new title makes a new box.
            names |= {
                key: f"{name} (unsaved edits)"
                for key, name in names.items()
                if key != own.id and state.has_unsaved(key)
            }
            help = "The prices, costs and limits. Unsaved edits to one are still there when you come back to it."
            inputs.select(state, "Study", names, own.id, lambda version: state.open(state.name, version), help)


def unsaved_mark(state: WhatIf) -> None:
    if state.unsaved:
        st.badge("Unsaved edits", color="orange", help="They last until this tab is closed, and are in its address.")
        save_button(state)


def save_button(state: WhatIf) -> None:
    if access.can_edit():
        own = state.start.saved
        help = "Keep these inputs as a new study of this deposit." if own.id == FIRST else "Keep these inputs."
        save = inputs.on_click(state, state.save)
        st.button("Save", icon=":material/save:", help=help, on_click=save, disabled=not state.unsaved)


def reset_button(state: WhatIf) -> None:
    help = "Drop the unsaved edits."
    st.button("Reset inputs", icon=":material/undo:", help=help, on_click=inputs.on_click(state, state.reset))
