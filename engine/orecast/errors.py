"""Failures that a user can act on. Each message names the cause and the remedy."""

import difflib
from collections.abc import Iterable


class OrecastError(Exception):
    """Base of every failure that is shown as a plain message."""

    exit_status = 2


class InputError(OrecastError):
    """A study, a file or an option is wrong."""


class WorkspaceError(OrecastError):
    """The workspace cannot be opened or written."""


class NoScheduleError(OrecastError):
    """No schedule meets the hard limits. `proved` is false if one may still exist."""

    exit_status = 3

    def __init__(self, message: str, proved: bool = False) -> None:
        super().__init__(message)
        self.proved = proved


class Cancelled(OrecastError):
    """The user stopped work that has no partial result."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of `known`, or else lists them."""
    choices = list(known)
    close = difflib.get_close_matches(word.lower(), choices, n=1)
    if close:
        return f"Did you mean '{close[0]}'?"
    return f"Choose from: {', '.join(choices)}." if choices else "There is none to choose from."
