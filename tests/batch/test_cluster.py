"""A real Dask scheduler and two worker processes, on the loopback address."""

import subprocess
import sys

import pytest

from orecast.batch import designs
from orecast.batch.finished_cases import FolderShelf
from orecast.batch.running import Batch
from orecast.errors import OrecastError
from orecast.solver.search import Options
from tests import mines
from tests.reference import assert_sound
from tests.solver.adaptive.reference import rule_value

pytestmark = pytest.mark.slow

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
            batch = Batch(
                mines.study(mines.CASH | mines.STOCK), mines.deposit(), Options(effort=0.1, gap=0.05), cases[:2]
            )
            adaptive = [answer.result for answer in batch.run(FolderShelf(tmp_path), cluster.scheduler_address)]
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    for answer in answers:
        assert_sound(answer.result)
    for result in adaptive:
        assert 0 < result.objective == pytest.approx(rule_value(result.study, result.deposit, result.schedule))


@pytest.mark.parametrize("lost", ["worker", "scheduler"])
def test_a_lost_cluster_is_a_plain_error_and_finished_cases_are_kept(tmp_path, monkeypatch, lost):
    monkeypatch.setattr("orecast.batch.workers.CONNECT_SECONDS", 2)
    cases = designs.grid({"plants.mill.capacity": list(range(8_000, 13_000, 1_000))})
    batch, shelf = Batch(mines.study(), mines.deposit(), Options(effort=0.2), cases), FolderShelf(tmp_path)
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        address = cluster.scheduler_address
        start = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1"]
        worker = subprocess.Popen([*start, "--nthreads", "1", "--no-nanny", "--no-dashboard"])

        def lose_it_midway(answers):
            if sum(answer.result is not None for answer in answers) == 2:
                worker.kill() if lost == "worker" else cluster.close()

        try:
            with distributed.Client(cluster) as client:
                client.wait_for_workers(1, timeout=120)
            with pytest.raises(OrecastError, match="finished cases are kept"):
                batch.run(shelf, address, show=lose_it_midway)
        finally:
            worker.kill()
            worker.wait()
    shown = []
    assert all(answer.result for answer in batch.run(shelf, show=shown.append))
    assert [answer.result is not None for answer in shown[0]] == [True, True, False, False, False]
