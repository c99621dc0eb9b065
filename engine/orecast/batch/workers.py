"""Where a batch's cases run: on local threads, or on a Dask cluster."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from orecast.batch.cases import Task
from orecast.batch.pausing import Checkpoint
from orecast.errors import InputError, OrecastError
from orecast.inputs.deposit import Deposit
from orecast.outcome.result import Result

LOCAL_LANES = 2
CONNECT_SECONDS = 10
_log = logging.getLogger(__name__)


class Workers(NamedTuple):
    lanes: int  # how many cases run at once
    submit: Callable[[Task], Future[Result]]


@contextmanager
def workers(deposit: Deposit, cluster: str | None, pause: Callable[[], None] = lambda: None) -> Iterator[Workers]:
    """Leaving the context gives up the cases that are still running. Local cases call `pause` often."""
    with _local(deposit, pause) if cluster is None else _dask(deposit, cluster) as pool:
        yield pool


@contextmanager
def _local(deposit: Deposit, pause: Callable[[], None]) -> Iterator[Workers]:
    leaving = Checkpoint(pause)
    with ThreadPoolExecutor(LOCAL_LANES, thread_name_prefix="orecast-case") as pool:
        try:
            yield Workers(LOCAL_LANES, lambda task: pool.submit(task, deposit, leaving))
        finally:
            leaving.set()


@contextmanager
def _dask(deposit: Deposit, address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A cluster needs Dask. Install it with: pip install "dask[distributed]"') from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"No Dask scheduler answers at {address}. Start one, or check the address.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(
                f"The Dask scheduler at {address} has no workers. Start some with: dask worker {address}"
            ) from None
        # Sending waits this long for a worker, so one that is being restarted has time to come back.
        send = partial(client.scatter, deposit, broadcast=True, hash=False, timeout=CONNECT_SECONDS)
        with _losing(address):
            executor, sent = client.get_executor(pure=False), send()
            lanes = max(sum(client.nthreads().values()), 1)

        def submit(task: Task) -> Future[Result]:
            nonlocal sent
            with _losing(address):
                if sent.status != "finished":  # every worker that held it has died
                    sent = send()
                return executor.submit(task, sent)

        yield Workers(lanes, submit)


@contextmanager
def _losing(address: str) -> Iterator[None]:
    """Dask's errors for a lost worker, connection or scheduler have no common base."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        _log.debug("The cluster was lost", exc_info=True)
        raise OrecastError(
            f"The Dask cluster at {address} has lost its last worker or its scheduler ({type(error).__name__}). "
            "The finished cases are kept: start the cluster again, and run the same batch to resume."
        ) from None
