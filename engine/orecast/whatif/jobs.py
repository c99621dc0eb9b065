"""Long work, run outside any page's thread.

A job is known by what it computes, so a reloaded page finds its job again, and two visitors who ask
the same thing share one. It is cancelled when the last of them asks for something else, or goes away.
"""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from orecast.errors import Cancelled, OrecastError

ABANDONED_AFTER = 90.0  # seconds; a browser wakes a hidden tab's timers only once a minute
_log = logging.getLogger(__name__)


@dataclass(eq=False)
class Job:
    key: str
    cancel: threading.Event = field(default_factory=threading.Event)
    finished: threading.Event = field(default_factory=threading.Event)
    description: str = "Waiting for a free solver"
    done: float = 0.0
    value: Any = None
    so_far: Any = None  # a partial result; each is a new object
    error: str | None = None
    watchers: dict[str, float] = field(default_factory=dict)  # when each last looked

    def report(self, description: str, done: float) -> None:
        self.description, self.done = description, done
        if time.monotonic() - max(list(self.watchers.values()), default=0.0) > ABANDONED_AFTER:
            self.cancel.set()

    def show(self, so_far: Any) -> None:
        self.so_far = so_far

    def tick(self, description: str, done: float) -> None:
        """`report`, for work that has no partial result: it raises once the job is cancelled."""
        self.report(description, done)
        if self.cancel.is_set():
            raise Cancelled("Stopped.")


class Jobs:
    def __init__(self, workers: int = 2) -> None:
        self._pool = ThreadPoolExecutor(workers, thread_name_prefix="orecast-job")
        self._active: list[Job] = []
        self._lock = threading.RLock()

    def submit(self, watcher: str, key: str, work: Callable[[Job], Any]) -> Job:
        """The job for `key`, started if need be. It takes the place of the watcher's last job."""
        with self._lock:
            job = next((job for job in self._active if job.key == key and not job.cancel.is_set()), None)
            self.leave(watcher, keep=job)
            if job is None:
                job = Job(key, watchers={watcher: time.monotonic()})
                self._active.append(job)
                self._pool.submit(self._run, job, work)
            self.watch(watcher, job)
        return job

    def watch(self, watcher: str, job: Job) -> None:
        job.watchers[watcher] = time.monotonic()

    def leave(self, watcher: str, keep: Job | None = None) -> None:
        with self._lock:
            for job in self._active:
                if job is not keep and job.watchers.pop(watcher, None) is not None and not job.watchers:
                    job.cancel.set()

    def _run(self, job: Job, work: Callable[[Job], Any]) -> None:
        try:
            job.tick("Starting", 0.0)
            job.value = work(job)
        except OrecastError as error:
            job.error = str(error)
        except MemoryError:
            job.error = "This needs more memory than there is. Use fewer periods or scenarios."
        except Exception:
            _log.exception("A job failed")
            job.error = "Orecast failed on these inputs. The server's log has the details; please report it."
        finally:
            with self._lock:
                self._active.remove(job)
            job.finished.set()
