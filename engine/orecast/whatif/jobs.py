"""Long work, run outside any page's thread.

A job is known by what it computes, so a reloaded page finds its job again, and two visitors who ask
the same thing share one. It is cancelled when the last of them asks for something else, or goes away.
"""

import logging
import math
import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from orecast.errors import Cancelled, OrecastError

ABANDONED_AFTER = 90.0  # seconds; a browser wakes a hidden tab's timers only once a minute
_log = logging.getLogger(__name__)


@dataclass(eq=False)
class Job:
    key: str
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    cancel: threading.Event = field(default_factory=threading.Event)
    finished: threading.Event = field(default_factory=threading.Event)
    description: str = "Starting"
    done: float = 0.0
    value: Any = None
    so_far: Any = None  # a partial result; each is a new object
    error: str | None = None
    seconds: float = math.inf  # how long it may run
    began: float | None = None
    watchers: dict[str, float] = field(default_factory=dict)  # when each last looked

    def report(self, description: str, done: float) -> None:
        self.description, self.done = description, done
        if time.monotonic() - max(list(self.watchers.values()), default=0.0) > ABANDONED_AFTER or self.overdue:
            self.cancel.set()

    @property
    def overdue(self) -> bool:
        return self.began is not None and time.monotonic() - self.began > self.seconds

    def show(self, so_far: Any) -> None:
        self.so_far = so_far

    def tick(self, description: str, done: float) -> None:
        """`report`, for work that has no partial result: it raises once the job is cancelled."""
        self.report(description, done)
        if self.cancel.is_set():
            raise Cancelled("Stopped: this server's time limit was reached." if self.overdue else "Stopped.")


class Jobs:
    """A few jobs run at once. The others wait their turn, up to `queue` of them."""

    def __init__(self, workers: int = 2, queue: int = 20) -> None:
        self._workers, self._queue = workers, queue
        self._running: list[Job] = []
        self._waiting: list[tuple[Job, Callable[[Job], Any]]] = []
        self._lock = threading.RLock()

    def submit(self, watcher: str, key: str, work: Callable[[Job], Any], seconds: float = math.inf) -> Job:
        """The job for `key`, started if need be. It takes the place of the watcher's last job."""
        with self._lock:
            job = next((job for job in self._jobs() if job.key == key and not job.cancel.is_set()), None)
            self.leave(watcher, keep=job)
            if job is None:
                job = Job(key, seconds=seconds, watchers={watcher: time.monotonic()})
                if len(self._running) >= self._workers and len(self._waiting) >= self._queue:
                    job.error = "The server is busy, and its queue is full. Try again in a minute."
                    job.cancel.set()
                self._waiting.append((job, work))
            self.watch(watcher, job)
        return job

    def _jobs(self) -> list[Job]:
        return self._running + [job for job, _ in self._waiting]

    def _advance(self) -> None:
        """Drop the waiting jobs that nobody wants, start what there is room for, and tell the rest their place."""
        with self._lock:
            waiting, self._waiting = self._waiting, []
            for job, work in waiting:
                job.report(f"Waiting for a solver: number {len(self._waiting) + 1} in the queue", 0.0)
                if job.cancel.is_set():
                    job.error = job.error or "Stopped."
                    job.finished.set()
                elif len(self._running) < self._workers:
                    job.description, job.began = "Starting", time.monotonic()
                    self._running.append(job)
                    threading.Thread(target=self._run, args=(job, work), name="orecast-job", daemon=True).start()
                else:
                    self._waiting.append((job, work))

    def watch(self, watcher: str, job: Job) -> None:
        job.watchers[watcher] = time.monotonic()
        self._advance()

    def leave(self, watcher: str, keep: Job | None = None) -> None:
        with self._lock:
            for job in self._jobs():
                if job is not keep and job.watchers.pop(watcher, None) is not None and not job.watchers:
                    job.cancel.set()
            self._advance()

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
                self._running.remove(job)
                self._advance()
            job.finished.set()
