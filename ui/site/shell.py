"""What surrounds every page: navigation, access, and failures as plain messages."""

import logging
import sys
import threading
from contextlib import nullcontext

import streamlit as st

from orecast.errors import OrecastError
from orecast.files import app_root
from ui.common.markdown import plain

# File, title, icon, and whether it is open to guests, who see the demos only.
PAGES = (
    ("what_if", "What-if", "tune", True),
    ("study", "Study", "edit_note", True),
    ("risk", "Risk vs NPV", "balance", True),
    ("compare", "Compare", "compare_arrows", True),
    ("pit", "Pit", "landscape", True),
    ("phases", "Phases", "layers", True),
    ("deposits", "Deposits", "database", False),
    ("runs", "Runs", "history", False),
)

# The status line keeps its height while its content changes, so that the charts do not jump.
_STYLE = """<style>
.stMainBlockContainer { padding: 3.6rem clamp(1rem, 2.5vw, 3rem) 3rem; }
.st-key-status { min-height: 2.7rem; }
.st-key-solved > :first-child { flex: 1 1 20rem; }
.st-key-heading h1 { padding: 0.3rem 0 1.2rem; }
[class*="st-key-confirm"] button { min-height: 1.6rem; }
.st-key-doubts { padding: 0.5rem 1rem; background: rgba(230, 159, 0, 0.12); border-radius: 0.5rem; }
.st-key-doubts button { min-height: 1.9rem; padding-block: 0; }
.st-key-headline { padding: 0.6rem 1rem; }
</style>"""
# A pit in section. Streamlit would fetch a Material icon for the browser's tab from Google.
_ICON = """<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16">
<path fill="#0072B2" d="M0 2h2v3h2v3h2v3h4V8h2V5h2V2h2v13H0z"/>
</svg>"""
_log = logging.getLogger("orecast.app")
_running = threading.local()


def navigate() -> None:
    st.set_page_config(page_title="Orecast", page_icon=_ICON, layout="wide")
    st.html(_STYLE)
    _running.inside = True
    try:
        _route()
    except OrecastError as error:
        st.error(plain(str(error)))
    except Exception:
        _log.exception("A page failed")
        st.error("Something went wrong on this page. Your data is safe. Reload it; the server's log has the details.")
    finally:
        _running.inside = False


def _route() -> None:
    # The engine takes a few seconds to import, and a first visitor should see that something is happening.
    with st.container(), nullcontext() if "ui.site.shared_view" in sys.modules else st.spinner("Starting Orecast"):
        from orecast.sharing.policy import Role
        from ui.site import access, download_guard, shared_view

    download_guard.start_page()
    token, role = st.query_params.get("share"), access.role()
    pages = [
        st.Page(app_root() / "pages" / f"{name}.py", title=title, icon=f":material/{icon}:", default=not index)
        for index, (name, title, icon, for_guests) in enumerate(PAGES)
        if for_guests or role is not Role.GUEST
    ]
    page = st.navigation(pages, position="hidden" if token is not None or role is Role.STRANGER else "top")
    if token is not None:
        shared_view.show(token)
    elif role is Role.STRANGER:
        access.sign_in_page()
    else:
        download_guard.require(access.role_check())
        if access.hosting().access is not None:
            with st.container(horizontal=True, horizontal_alignment="right"):
                access.sign_out_button()
        page.run()


def enter() -> None:
    """Every page's first call.

    Streamlit runs a page without `app.py` when a deep link is the server's first request. This sends
    such a run through `navigate`, and so through the access check.
    """
    if not getattr(_running, "inside", False):
        navigate()
        st.stop()
