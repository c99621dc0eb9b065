"""A real Dask scheduler and two worker processes, on the loopback address."""

import subprocess
import sys

import pytest

from orecast.batch import designs
from orecast.batch.running import Batch
from orecast.batch.shelves import FolderShelf
from orecast.solver.search import Options
from tests import mines
from tests.reference import assert_sound

distributed = pytest.importorskip("distributed")


def test_every_case_ends_checked_though_a_worker_is_killed(tmp_path):
    cases = designs.grid({"plants.mill.capacity": list(range(8_000, 16_000, 1_000))})
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        start = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--host", "127.0.0.1"]
        workers = [subprocess.Popen([*start, "--nthreads", "1", "--no-nanny", "--no-dashboard"]) for _ in range(2)]

        def kill_one_midway(answers):
            if sum(answer.result is not None for answer in answers) == 3:
                workers[0].kill()

        try:
            with distributed.Client(cluster) as client:
                client.wait_for_workers(2, timeout=120)
            batch = Batch(mines.study(), mines.deposit(), Options(effort=0.2), cases)
            answers = batch.run(FolderShelf(tmp_path), cluster.scheduler_address, show=kill_one_midway)
            assert workers[0].wait(30) != 0 and workers[1].poll() is None
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    for answer in answers:
        assert_sound(answer.result)
