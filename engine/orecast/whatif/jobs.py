"""Long work, run outside any page's thread.

A job is known by what it computes, so a reloaded page finds its job again, and two visitors who ask
the same thing share one. It is cancelled when the last of them asks for something else, or goes away.

Batches have their own places and their own queue, and they pause while any other job is young. So the
answer to a moved control neither waits behind a batch nor shares the processor with one.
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

ABANDONED_AFTER = 10.0  # seconds; long enough for a reloaded page to come back for its job
RIGHT_OF_WAY = 30.0  # seconds; a job that runs for longer is itself long work, and batches go on beside it
DRAWING_SECONDS = 1.0  # batches also pause while a page draws an answer
PATROL_SECONDS = 0.1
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
    seconds: float = math.inf  # how long it may run, not counting pauses
    began: float | None = None
    watchers: dict[str, float] = field(default_factory=dict)  # when each was last known to be there
    batch: bool = False
    dropped: bool = False  # it was cancelled because nobody wanted it, so whoever wants it now starts it again
    paused: bool = False
    seconds_paused: float = 0.0
    place: int = 0  # in the queue, from 1; 0 once it runs

    def report(self, description: str, done: float) -> None:
        self.description, self.done = description, done
        self.stop_if_due()

    def stop_if_due(self) -> None:
        last_seen = max(list(self.watchers.values()), default=-math.inf)
        if self.overdue:
            self.cancel.set()
        elif time.monotonic() - last_seen > ABANDONED_AFTER:
            self.drop()

    def drop(self) -> None:
        if not self.cancel.is_set():
            self.dropped = True
            self.cancel.set()

    @property
    def seconds_run(self) -> float:
        return 0.0 if self.began is None else time.monotonic() - self.began - self.seconds_paused

    @property
    def overdue(self) -> bool:
        return self.began is not None and self.seconds_run > self.seconds

    def show(self, so_far: Any) -> None:
        self.so_far = so_far

    def give_way(self) -> None:
        """Wait for as long as the job is paused. Any of its threads may call this."""
        while self.paused and not self.cancel.is_set():
            self.cancel.wait(PATROL_SECONDS)

    def tick(self, description: str, done: float) -> None:
        """`report`, for work that has no partial result: it raises once the job is cancelled."""
        self.report(description, done)
        self.give_way()
        if self.cancel.is_set():
            raise Cancelled("Stopped: this server's time limit was reached." if self.overdue else "Stopped.")


class Jobs:
    """Up to `workers` batches run at once, and as many other jobs. Up to `queue` of each kind wait their turn.

    `present` says whether a watcher is still there, though it has not looked at its job of late.
    """

    def __init__(self, workers: int = 2, queue: int = 20, present: Callable[[str], bool] = lambda _: False) -> None:
        self._workers, self._queue, self._present = workers, queue, present
        self._running: list[Job] = []
        self._waiting: list[tuple[Job, Callable[[Job], Any]]] = []
        self._lock = threading.RLock()
        self._patrolling = False
        self._drawing_until = -math.inf
        self._pauses_counted = time.monotonic()

    def submit(
        self, watcher: str, key: str, work: Callable[[Job], Any], seconds: float = math.inf, batch: bool = False
    ) -> Job:
        """The job for `key`, started if need be. It takes the place of the watcher's last job."""
        with self._lock:
            job = next((job for job in self._jobs() if job.key == key and not job.cancel.is_set()), None)
            self.leave(watcher, keep=job)
            if job is None:
                job = Job(key, seconds=seconds, batch=batch)
                if not self._has_room_for(job) and self._waiting_like(job) >= self._queue:
                    job.error = "The server is busy, and its queue is full. Try again in a minute."
                    job.cancel.set()
                self._waiting.append((job, work))
            self.watch(watcher, job)
            if not self._patrolling:
                self._patrolling = True
                threading.Thread(target=self._patrol, name="orecast-patrol", daemon=True).start()
        return job

    def watch(self, watcher: str, job: Job) -> None:
        """Note that the watcher wants this job, and no other."""
        with self._lock:
            job.watchers[watcher] = time.monotonic()
            self.leave(watcher, keep=job)

    def leave(self, watcher: str, keep: Job | None = None) -> None:
        with self._lock:
            for job in self._jobs():
                if job is not keep and job.watchers.pop(watcher, None) is not None and not job.watchers:
                    job.drop()
            self._advance()

    def make_way(self) -> None:
        """Pause the batches for a moment, while a page draws."""
        with self._lock:
            self._drawing_until = time.monotonic() + DRAWING_SECONDS
            self._pause_batches()

    def _jobs(self) -> list[Job]:
        return self._running + [job for job, _ in self._waiting]

    def _has_room_for(self, job: Job) -> bool:
        return sum(other.batch == job.batch for other in self._running) < self._workers

    def _waiting_like(self, job: Job) -> int:
        return sum(other.batch == job.batch for other, _ in self._waiting)

    def _patrol(self) -> None:
        """Limits must hold for work that reports nothing, and for jobs that no page is looking at."""
        while True:
            time.sleep(PATROL_SECONDS)
            with self._lock:
                if not self._jobs():
                    self._patrolling = False
                    return
                for job in self._jobs():
                    job.watchers |= dict.fromkeys(filter(self._present, job.watchers), time.monotonic())
                    job.stop_if_due()
                self._advance()

    def _advance(self) -> None:
        """Drop the waiting jobs that nobody wants, start what there is room for, and tell the rest their place."""
        waiting, self._waiting = self._waiting, []
        starting = []
        for job, work in waiting:
            if job.cancel.is_set():
                job.error = job.error or "Stopped."
                job.finished.set()
            elif self._has_room_for(job):
                job.description, job.began, job.place = "Starting", time.monotonic(), 0
                self._running.append(job)
                starting.append(threading.Thread(target=self._run, args=(job, work), name="orecast-job", daemon=True))
            else:
                job.place = self._waiting_like(job) + 1
                job.description = f"Waiting for a solver: number {job.place} in the queue"
                self._waiting.append((job, work))
        self._pause_batches()
        for thread in starting:
            thread.start()

    def _pause_batches(self) -> None:
        now = time.monotonic()
        young = any(not job.batch and job.seconds_run < RIGHT_OF_WAY for job in self._running)
        for job in self._running:
            if job.paused:
                job.seconds_paused += now - self._pauses_counted
            job.paused = job.batch and (young or now < self._drawing_until)
        self._pauses_counted = now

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
                if not job.batch:
                    self.make_way()
                self._advance()
            job.finished.set()
