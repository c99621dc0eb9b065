"""The last few results of slow work, which may be stopped before it has one."""

import threading
from collections.abc import Hashable
from typing import Generic, TypeVar

_T = TypeVar("_T")


class Recent(Generic[_T]):
    """Unlike `lru_cache`, it leaves the caller to say which arguments count, and which results are worth keeping."""

    def __init__(self, size: int) -> None:
        self._size, self._lock = size, threading.Lock()
        self._kept: dict[Hashable, _T] = {}

    def get(self, key: Hashable) -> _T | None:
        with self._lock:
            if key in self._kept:
                self._kept[key] = self._kept.pop(key)  # now the newest
            return self._kept.get(key)

    def keep(self, key: Hashable, result: _T) -> _T:
        with self._lock:
            self._kept[key] = result
            for old in list(self._kept)[: -self._size]:
                del self._kept[old]
        return result
