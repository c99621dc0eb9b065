"""Saving a study under a name, and taking it in and out as TOML."""

import streamlit as st

from orecast.files import decoded
from orecast.inputs.study_file import to_toml
from orecast.inputs.words.commented_study import PLACEHOLDER, commented
from orecast.store.study_rows import FIRST, FIRST_NAME
from orecast.store.workspace import LONGEST_NAME
from orecast.whatif.study_edits import from_toml
from ui.common.edits import edits
from ui.common.markdown import plain
from ui.site import access, download_guard
from ui.site.session import WhatIf
from ui.what_if import inputs
from ui.what_if.keeping import reset_button, save_button

_PLANNING = "study_is_saved"  # in the session, from the click until the page has been left


def plan_button(state: WhatIf, key: str) -> None:
    def save() -> None:
        if state.unsaved and access.can_edit():
            state.save()
        st.session_state[_PLANNING] = True

    label = "Save and plan" if access.can_edit() else "Plan"
    st.button(label, key=key, type="primary", help="Go on to What-if.", on_click=inputs.on_click(state, save))


def go_on_if_asked() -> None:
    if st.session_state.pop(_PLANNING, False):
        st.switch_page("pages/what_if.py")


def keeping_bar(state: WhatIf) -> None:
    own = state.start.saved
    with st.container(horizontal=True, vertical_alignment="center"):
        plan_button(state, "plan:top")
        save_button(state)
        if access.can_edit():
            with st.popover("Manage", help="Save under another name, choose the study to open with, or delete it."):
                _manage(state)
        reset_button(state)
        opens = ", which this deposit opens with" if _opens_with_it(state) else ""
        st.caption(plain(f"'{own.name}'{opens}."), width="content")
        if state.unsaved:
            st.badge("Unsaved edits", color="orange")


def _opens_with_it(state: WhatIf) -> bool:
    return (state.kept.opens_with or FIRST_NAME) == state.start.saved.name


def _manage(state: WhatIf) -> None:
    own = state.start.saved
    with st.form("save_as", border=False):
        st.text_input("New name", key="study_name", max_chars=LONGEST_NAME, help="For a copy, with the edits so far.")
        save = inputs.on_click(state, lambda: state.save(st.session_state["study_name"].strip()))
        st.form_submit_button("Save as a new study", on_click=save, help="The open study stays as it was saved.")
    st.button(
        "Open the deposit with this study",
        disabled=_opens_with_it(state),
        help="For everyone who chooses this deposit.",
        on_click=inputs.on_click(state, state.open_with_this),
    )
    if own.id != FIRST:
        sure = st.checkbox(plain(f"Delete '{own.name}' for good"), key=f"sure:{own.id}", help="Its runs stay.")
        help = "Addresses that name it stop working. Share links do not."
        st.button("Delete it", disabled=not sure, help=help, on_click=inputs.on_click(state, state.delete_study))


def toml_view(state: WhatIf) -> None:
    study, placeholders = state.study, state.draft.placeholders
    heading = [f"{state.start.saved.name}, a study of {state.start.deposit.name}."]
    if placeholders:
        heading.append(f"Each value marked {PLACEHOLDER} is a round guess that nobody has confirmed.")
    download_guard.download_button(
        "Download the study",
        lambda: commented(study, heading, placeholders),
        "study.toml",
        icon=":material/download:",
        help="As TOML, which 'orecast solve' takes.",
    )

    def take(written: str, name: str) -> None:
        state.take(from_toml(written, name, state.study))

    def take_file() -> None:
        if file := st.session_state.get(f"study_file:{state.name}"):
            take(decoded(file.getvalue()), file.name)

    help = "It replaces the inputs on this page. Any block model that it names is passed over."
    upload = inputs.on_click(state, take_file)
    st.file_uploader("Take a study from a file", "toml", key=f"study_file:{state.name}", help=help, on_change=upload)

    current = to_toml(study)
    key = edits().key("study", current) + ":text"  # a refused edit stays in the box, to be corrected
    apply = edits().on_change(key, lambda written: inputs.attempt(state, lambda: take(written, "The study")))
    help = "Every key of the study, with those that have no box, such as a recovery curve. Ctrl+Enter applies it."
    edits().note(key, st.text_area("The whole study (TOML)", current, key=key, height=260, help=help, on_change=apply))
