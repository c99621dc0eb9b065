"""The two ways in which Streamlit loses an edit, played out step by step."""

from streamlit.testing.v1 import AppTest

PAGE = """
import streamlit as st
from ui.common.edits import edits

state = st.session_state

def change(entered):
    if state.pop("break_off", False):
        st.rerun()
    state["price"] = entered

edits().apply()
price = state.setdefault("price", 1)
key = edits().key("price", price)
st.slider("Price", 0, 9, price, key=key, on_change=edits().on_change(key, change))
st.button("Reset", on_click=edits().later(lambda: state.update(price=1)))
"""


def test_a_late_tick_does_not_undo_a_reset():
    app = AppTest.from_string(PAGE, default_timeout=120).run()
    app.slider[0].set_value(5).run()
    assert app.session_state["price"] == 5
    before_the_reset = app._tree.get_widget_states()
    app.button[0].click().run()
    app._run(before_the_reset)  # as a browser sends them until it has drawn the reset
    assert not app.exception and app.session_state["price"] == app.slider[0].value == 1


def test_an_edit_that_is_broken_off_is_made_in_the_next_run():
    app = AppTest.from_string(PAGE, default_timeout=120).run()
    app.session_state["break_off"] = True
    app.slider[0].set_value(5).run()
    assert not app.exception and app.session_state["price"] == app.slider[0].value == 5
