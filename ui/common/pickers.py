"""Lists of things that come and go, such as runs. What was picked stays picked when the list changes.

A box knows its choice only by its label, so new titles need a new box. The choice is therefore kept in
the session, and one that is made in the old box still counts.
"""

from typing import Any

import streamlit as st

from ui.common.edits import edits


def remember(name: str, choice: str | list[str]) -> None:
    """Make this the choice of the picker called `name`."""
    st.session_state[f"picked:{name}"] = choice


def pick_one(label: str, name: str, titles: dict[str, str], **options: Any) -> str:
    """The first of `titles`, until another is picked."""
    edits().apply()
    picked = st.session_state.get(f"picked:{name}")
    if picked not in titles:
        picked = next(iter(titles))
        remember(name, picked)
    ids = list(titles)
    st.selectbox(label, ids, ids.index(picked), titles.__getitem__, **_bound(name, titles, picked), **options)
    return picked


def pick_many(label: str, name: str, titles: dict[str, str], usual: list[str], **options: Any) -> list[str]:
    """The first `usual` that is not empty, until others are picked."""
    edits().apply()
    if usual and f"picked:{name}" not in st.session_state:
        remember(name, usual)
    picked = [choice for choice in st.session_state.get(f"picked:{name}", []) if choice in titles]
    st.multiselect(label, list(titles), picked, titles.__getitem__, **_bound(name, titles, picked), **options)
    return picked


def _bound(name: str, titles: dict[str, str], picked: str | list[str]) -> dict[str, Any]:
    key = edits().key(f"picker:{name}:{hash(tuple(titles.items()))}", picked)
    return {"key": key, "on_change": edits().on_change(key, lambda choice: remember(name, choice))}
