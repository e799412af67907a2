"""Calls on a cluster that are no part of a run, as `verify` makes them."""

import os
import signal

import numpy as np

from tests.run.support import PATIENCE, Cluster
from workflows.cluster.connection import open_cluster
from workflows.cluster.workers import Placement
from workflows.dispatch.calls import results_in_order
from workflows.run_clock import RunClock


def test_results_come_in_order_although_a_worker_dies(tmp_path, processes):
    """The scheduler gives up at the first death, so it is the driver that must ask again."""
    cluster = Cluster(processes, env={"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"})
    cluster.add_worker()
    cluster.add_worker()
    died = tmp_path / "died"
    taken = []

    def arguments():
        for number in range(60):
            taken.append(number)
            yield np.array([number])

    def double(numbers):
        if numbers[0] == 5 and not died.exists():
            died.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return 2 * int(numbers[0])

    placement = Placement(None, cluster.address, None, None, None, PATIENCE)
    with open_cluster(placement, RunClock(), on_compiling=lambda _: None) as workers:
        results = results_in_order(workers, "verify", double, arguments())
        first = next(results)
        assert len(taken) <= 16
        assert [first, *results] == list(range(0, 120, 2))
    assert died.exists()
