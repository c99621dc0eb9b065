"""The open deposit's doubts, each with its usual fixes."""

from functools import partial

import streamlit as st

from orecast.reading.doubts import Doubt, Fix
from orecast.whatif.study_edits import with_units
from orecast.whatif.successors import add_corrected
from ui.common.markdown import plain
from ui.common.progress import background
from ui.deposits.importing import for_the_page
from ui.site import access
from ui.site.resources import imported_deposits, workspace
from ui.site.session import WhatIf
from ui.what_if import inputs

_CORRECTING = "correcting"  # in the session: the deposit, the fix, and a count of the clicks


def doubts_view(state: WhatIf) -> None:
    if doubts := state.doubts:
        with st.container(key="doubts", gap="xsmall"):
            for doubt in doubts:
                with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
                    st.markdown(plain(doubt.sentence), help=for_the_page(doubt.warning), width="stretch")
                    if access.can_edit():
                        _answers(state, doubt)
    if st.session_state.get(_CORRECTING, (None,))[0] == state.name:
        _correct(state)


def _answers(state: WhatIf, doubt: Doubt) -> None:
    def button(label: str, help: str, change: partial[None], disabled: bool = False) -> None:
        key = f"doubt:{state.name}:{doubt.key}:{label}"
        st.button(plain(label), key=key, help=help, on_click=inputs.on_click(state, change), disabled=disabled)

    if doubt.element is not None:
        guess, *others = doubt.fixes
        button(guess.label, "Confirm the guess, for every study of this deposit.", partial(state.dismiss, doubt))
        for fix in others:
            button(fix.label, "Change the unit in this study.", partial(_change_unit, state, fix))
        return
    has_file = bool(doubt.fixes) and workspace().has_original(state.name, to_read_again=True)
    help = "Read the file again, as a new deposit with the same studies. This one is kept."
    if not has_file:
        help = "This deposit cannot be read again. Import its model with this correction, and make any scenarios anew."
    for fix in doubt.fixes:
        button(fix.label, help, partial(_ask_for, state, fix), disabled=not has_file)
    button("Dismiss", "The model is right. Stop saying this, on links and reports too.", partial(state.dismiss, doubt))


def _change_unit(state: WhatIf, fix: Fix) -> None:
    state.take(with_units(state.study, fix.options["units"]))


def _ask_for(state: WhatIf, fix: Fix) -> None:
    access.require_editor()
    st.session_state[_CORRECTING] = state.name, fix, st.session_state.get(_CORRECTING, (0, 0, 0))[2] + 1


def _correct(state: WhatIf) -> None:
    name, fix, _ = request = st.session_state[_CORRECTING]
    store = workspace()
    job = background("correct", repr(request), lambda job: add_corrected(store, name, fix.options, job.tick))
    if job.error:
        st.error(for_the_page(job.error))
    elif job.value:
        imported_deposits.clear()
        inputs.attempt(state, lambda: state.carry_to(job.value))
        del st.session_state[_CORRECTING], st.session_state["job:correct"]
        st.rerun()
