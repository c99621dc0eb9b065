"""Streamlit runs a page without `app.py` when a deep link is the server's first request. So does `AppTest`."""

import threading

import pytest
from streamlit.testing.v1 import AppTest

from tests import mines
from tests.conftest import ROOT
from ui.site import access
from ui.site.shell import PAGES

SECRET = "secret pit"
USERS = {"users": {"board": {"password": "two"}}}


@pytest.fixture
def first_request(workspace, monkeypatch):
    workspace.add_deposit(mines.deposit(name=SECRET), mines.study({"deposit.name": SECRET}))
    monkeypatch.setattr(access, "_hosted", threading.Event())

    def run(page, secrets):
        monkeypatch.setattr(access, "_secrets", lambda: secrets)
        app = AppTest.from_file(ROOT / f"pages/{page}.py", default_timeout=120)
        app.query_params["deposit"] = SECRET
        assert not app.run().exception
        return app

    return run


@pytest.mark.parametrize("page", [page[0] for page in PAGES])
def test_every_page_meets_the_sign_in(page, first_request):
    app = first_request(page, {"access": USERS})
    assert [title.value for title in app.title] == ["Sign in to Orecast"]
    assert [box.label for box in app.text_input] == ["Name", "Password"]
    assert SECRET not in repr(app.main) + repr(app.sidebar)


@pytest.mark.parametrize("table", ["Access", "acess"])
def test_a_mistyped_table_lets_nobody_in(table, first_request):
    app = first_request("runs", {table: USERS})
    assert "access settings have a fault" in app.error[0].value and not app.title
