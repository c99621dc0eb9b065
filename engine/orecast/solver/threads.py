"""The threads that a solve has been given."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

USUAL_THREADS, MOST_THREADS = 2, 256

_T = TypeVar("_T")
_given: ContextVar[int] = ContextVar("threads", default=USUAL_THREADS)


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def using(threads: int) -> Iterator[None]:
    token = _given.set(threads)
    try:
        yield
    finally:
        _given.reset(token)


def side_by_side(tasks: Sequence[Callable[[], _T]]) -> list[_T]:
    """The first runs on this thread. With only one thread, each runs after the last."""
    if _given.get() == 1 or len(tasks) == 1:
        return [task() for task in tasks]
    with ThreadPoolExecutor(len(tasks) - 1) as pool:
        others = [pool.submit(copy_context().run, task) for task in tasks[1:]]
        return [tasks[0](), *(other.result() for other in others)]
