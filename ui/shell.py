"""What surrounds every page: navigation, and failures as plain messages."""

import logging
import sys
import threading
from contextlib import nullcontext

import streamlit as st

from orecast.errors import OrecastError
from orecast.files import app_root
from ui.markdown import plain

PAGES = (
    ("what_if", "What-if", "tune"),
    ("risk", "Risk vs NPV", "balance"),
    ("compare", "Compare", "compare_arrows"),
    ("pit", "Pit", "landscape"),
    ("deposits", "Deposits", "database"),
)

_log = logging.getLogger("orecast.app")
_running = threading.local()


def navigate() -> None:
    st.set_page_config(page_title="Orecast", page_icon=":material/landscape:", layout="wide")
    st.html("<style>.stMainBlockContainer { padding: 4rem clamp(1rem, 2.5vw, 3rem) 3rem; }</style>")
    pages = [
        st.Page(app_root() / "pages" / f"{name}.py", title=title, icon=f":material/{icon}:", default=not index)
        for index, (name, title, icon) in enumerate(PAGES)
    ]
    page = st.navigation(pages, position="top")
    _running.inside = True
    try:
        with st.container(), nullcontext() if "ui.session" in sys.modules else st.spinner("Starting Orecast"):
            import ui.session  # noqa: F401  (the engine takes a few seconds to import)
        page.run()
    except OrecastError as error:
        st.error(plain(str(error)))
    except Exception:
        _log.exception("A page failed")
        st.error("Something went wrong on this page. Your data is safe. Reload it; the server's log has the details.")
    finally:
        _running.inside = False


def enter() -> None:
    """Every page's first call.

    Streamlit runs a page without `app.py` when a deep link is the server's first request. This sends
    such a run through `navigate`.
    """
    if not getattr(_running, "inside", False):
        navigate()
        st.stop()
