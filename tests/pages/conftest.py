"""Pages run in this process, with no browser: for what they say, and not for how they look or what a click hits."""

import re
import threading

import pytest
import streamlit as st
from streamlit.testing.v1 import AppTest

from tests.conftest import ROOT
from ui.site import access

SLOTS = ("batch", "race", "pits", "design", "preview", "correct", "simulate", "save", "attach")
RUNS = 200  # of a page, while it waits for its jobs
BETWEEN_RUNS = 4  # seconds; a job that nobody looks at for ten is dropped


class Visitor:
    def __init__(self, page, parameters):
        self.app, self._held = AppTest.from_file(ROOT / "app.py", default_timeout=120), {}
        self.app.query_params.update(parameters)
        self.go(page)

    def go(self, page):
        self.app.switch_page(f"pages/{page}.py")
        return self.run()

    def hold(self, key, value):
        """Open a tab or a box, which `AppTest` cannot click."""
        self._held[key] = value
        return self.run()

    def run(self):
        """Until the page has been drawn with all its work done."""
        for _ in range(RUNS):
            for key, value in self._held.items():
                self.app.session_state[key] = value
            self.app.run()
            assert not self.app.exception and not self.app.error, self.text
            if not self.app.get("progress"):
                return self
            state = self.app.session_state
            jobs = [state[f"job:{slot}"] for slot in SLOTS if f"job:{slot}" in state]
            for job in filter(None, [*jobs, state["what_if"].job]):
                job.finished.wait(BETWEEN_RUNS)
        raise TimeoutError(self.text)

    def control(self, kind, label):
        (found,) = (own for own in self.app.get(kind) if _as_read(own.label).startswith(label))
        return found

    def enter(self, kind, label, value):
        self.control(kind, label).set_value(value)
        return self.run()

    def press(self, label):
        next(button for button in self.app.button if _as_read(button.label) == label).click()
        return self.run()

    @property
    def text(self):
        kinds = ("title", "markdown", "caption", "info", "warning", "error")
        parts = [element.value for kind in kinds for element in self.app.get(kind)]
        return _as_read("\n".join([*parts, *(table.value.to_string() for table in self.app.table)]))

    @property
    def charts(self):
        """Each one's figure, as JSON."""
        return [chart.proto.spec for chart in self.app.get("plotly_chart")]


def _as_read(markdown):
    return re.sub("[\\\\\u2060]", "", markdown).replace("\u00a0", " ")


@pytest.fixture
def visit(monkeypatch):
    """Open a page as the owner of this test's workspace."""
    monkeypatch.setattr(access, "is_local", lambda *_: True)
    monkeypatch.setattr(access, "_hosted", threading.Event())
    st.cache_resource.clear()
    st.cache_data.clear()
    return lambda page, **parameters: Visitor(page, parameters)
