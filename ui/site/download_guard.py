"""Downloads that stop when the right to them does.

A click on a download button does not run the page again, so it meets none of the page's checks. A page therefore
states what its downloads depend on, and each click checks that afresh.
"""

import logging
from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from orecast import InputError, OrecastError, Result
from orecast.whatif.starting import demos
from ui.site.resources import workspace

# Raises an OrecastError to refuse. It runs outside the session, so it cannot use `st.session_state` or `st.user`.
Check = Callable[[], object]
_CHECKS = "download_checks"


def start_page() -> None:
    """Buttons that were drawn before keep the checks of their own page."""
    st.session_state[_CHECKS] = []


def _checks() -> list[Check]:
    return st.session_state.setdefault(_CHECKS, [])


def require(check: Check) -> None:
    """Make every download on this page depend on `check`."""
    _checks().append(check)


def require_runs(runs: Sequence[str]) -> None:
    store = workspace()
    require(lambda: [store.entry(run) for run in runs])


def require_deposit(result: Result) -> None:
    """The plan on the What-if page may outlive its run, but not its deposit."""
    if result.deposit is None or result.deposit.name in demos():
        return
    name, store = result.deposit.name, workspace()

    def check() -> None:
        named = any(entry.name == name for entry in store.deposits())
        # A deposit's runs are deleted with it, so one that remains shows that it was only renamed.
        if not named and not any(entry.id == result.run for entry in store.runs()):
            raise InputError("That deposit has been deleted.")

    require(check)


def download_button(label: str, content: Callable[[], str | bytes], file_name: str, **options: Any) -> None:
    """Use this in place of `st.download_button`, whose `options` it takes."""
    checks = _checks()

    def checked_content() -> str | bytes:
        for check in checks:
            check()
        return content()

    st.download_button(label, checked_content, file_name, on_click="ignore", **options)


def _shorten_refusal(record: logging.LogRecord) -> bool:
    """Streamlit logs a refused download as a crash. One line says it better."""
    error = record.exc_info[1] if record.exc_info else None
    if error is not None and isinstance(error.__cause__, OrecastError):
        record.msg = "A download was refused. %s"
        record.args = (error.__cause__,)
        record.exc_info = None
    return True


logging.getLogger("streamlit.runtime.backend_operation_handler").addFilter(_shorten_refusal)
