"""What a visitor has entered, kept until a run of the page has applied it.

Streamlit breaks off a run, and with it a widget's callback, at any `st` call once a newer request has
come. It never repeats the callback. So callbacks here only queue their change, which cannot be broken
off, and each change stays in the queue until it is made.
"""

import threading
from collections import deque
from collections.abc import Callable
from typing import Any

import streamlit as st


class Edits:
    def __init__(self) -> None:
        self._queue: deque[Callable[[], object]] = deque()
        self._lock = threading.RLock()  # a run that is being broken off overlaps with the next
        self._revisions: dict[str, int] = {}
        self._held: dict[str, Any] = {}  # by key, the last value that each widget was known to hold

    def later(self, change: Callable[[], object]) -> Callable[[], None]:
        """A callback that queues `change`."""
        return lambda: self._queue.append(change)

    def apply(self) -> None:
        with self._lock:
            while self._queue:
                try:
                    self._queue[0]()
                except Exception:  # not the signal that breaks off a run, which is a BaseException
                    self._queue.popleft()
                    raise
                self._queue.popleft()

    def key(self, name: str, shown: Any) -> str:
        """The key of a widget that is to show `shown`.

        When something else changes the value, the widget gets a new key and so starts afresh. Writing to
        its state instead is lost if the run is broken off before the browser has drawn it.
        """
        revision = self._revisions.setdefault(name, 0)
        if self._held.get(f"{name}:{revision}", shown) != shown:
            revision = self._revisions[name] = revision + 1
        key = f"{name}:{revision}"
        self.note(key, shown)
        return key

    def note(self, key: str, value: Any) -> None:
        """Record what a widget holds as it is drawn."""
        self._held[key] = value

    def on_change(self, key: str, change: Callable[[Any], object]) -> Callable[[], None]:
        """A callback that gives `change` each new value of the widget, once.

        Until the browser has drawn a run, it goes on sending the values of widgets that the run removed,
        with every tick of a progress bar. Streamlit takes each for a change, which would undo a reset.
        """

        def take() -> None:
            entered = st.session_state.get(key, self._held.get(key))
            if entered != self._held.get(key):
                change(entered)
                self.note(key, entered)

        return self.later(take)


def edits() -> Edits:
    """The session's."""
    return st.session_state.setdefault("edits", Edits())
