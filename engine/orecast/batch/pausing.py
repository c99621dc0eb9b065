"""A way to hold a solve still."""

import threading
from collections.abc import Callable


class Checkpoint(threading.Event):
    """A solve's `cancel` that first calls `check`, which may wait, and whose true answer ends the solve.

    Each of a solve's threads asks often whether it is cancelled, so all of them pause here. Progress
    is reported by only some, and under the solve's lock.
    """

    def __init__(self, check: Callable[[], bool | None]) -> None:
        super().__init__()
        self._check = check

    def is_set(self) -> bool:
        if not super().is_set() and self._check():
            self.set()
        return super().is_set()
