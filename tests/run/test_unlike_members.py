"""Clusters whose members differ from the driver, in their Python or their memory."""

import sys

import pytest
from distributed import Client

import pipeline
from tests.run import rig
from tests.run.support import PATIENCE, Cluster, parts_of, until, write_input
from workflows.background import in_background
from workflows.cluster.budgets import Budgets
from workflows.tasks.memory import task_memory

OURS, NEXT = f"3.{sys.version_info.minor}", f"3.{sys.version_info.minor + 1}"
CLAIM_NEXT_PYTHON = f"""
import collections, sys

Version = collections.namedtuple("Version", "major minor micro releaselevel serial")
sys.version_info = Version(3, {sys.version_info.minor + 1}, 0, "final", 0)
"""
HAVE_SMALL_MACHINE = """
import psutil

real = psutil.virtual_memory()
psutil.virtual_memory = lambda: real._replace(total=1_600_000_000)
"""

pytestmark = pytest.mark.filterwarnings("ignore::distributed.versions.VersionMismatchWarning")


@pytest.fixture
def preloading(tmp_path):
    """Return a function that gives the environment in which a scheduler or a worker first runs some code."""

    def environment(role, code, *others):
        (script := tmp_path / "preload.py").write_text(code)
        return {f"DASK_DISTRIBUTED__{role.upper()}__PRELOAD": repr([str(script), *others])}

    return environment


@pytest.mark.parametrize("role", ["scheduler", "worker"])
def test_another_python_is_refused_before_the_first_task(plain, output, processes, preloading, role):
    cluster = Cluster(processes, env=preloading(role, CLAIM_NEXT_PYTHON))
    worker = cluster.add_worker()
    with Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(1, PATIENCE)
        message = f"the {role} at .* runs Python {NEXT}, and this driver Python {OURS}; use one"
        with pytest.raises(pipeline.RunError, match=message):
            pipeline.run(plain, output, client=client)
        assert client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.task_prefixes)) == 0
    assert worker.poll() is None


def test_a_worker_that_joins_with_another_python_refuses_its_task(plain, output, processes, preloading):
    cluster = Cluster(processes)
    with Client(cluster.address, set_as_default=False) as client:
        run = in_background(lambda: pipeline.run(plain, output, client=client, worker_timeout=PATIENCE))
        until(lambda: client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))
        worker = cluster.add_worker(env=preloading("worker", CLAIM_NEXT_PYTHON))
        with pytest.raises(pipeline.RunError, match=f"the worker at .* runs Python {NEXT}"):
            run.result(PATIENCE)
    assert worker.poll() is None
    assert not parts_of(output)


def test_workers_without_a_limit_share_their_own_machine(tmp_path, output, processes, gate, preloading):
    cluster = Cluster(processes, env=preloading("worker", HAVE_SMALL_MACHINE, "tests.run.rig"))
    for _ in range(2):
        cluster.add_worker(arguments=("--memory-limit", 0))
    gate.open()
    with Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(2, PATIENCE)
        pipeline.run(write_input(tmp_path / "in.parquet", [rig.GATED]), output, client=client)
    assert int((gate.folder / "memory").read_text()) == task_memory(800_000_000, 1)


def test_the_budget_is_the_least_that_is_known_of_the_present_workers():
    limited = {"memory_limit": 10**9, "nthreads": 1}
    unlimited = {"memory_limit": None, "nthreads": 1}
    budgets = Budgets()
    assert budgets.smallest({"a": unlimited}) == sys.maxsize  # The driver's own memory says nothing.
    assert budgets.smallest({"a": unlimited, "b": limited}) == task_memory(10**9, 1)
    budgets.note("a", 10**8)
    assert budgets.smallest({"a": unlimited, "b": limited}) == 10**8
    assert budgets.smallest({"b": limited}) == task_memory(10**9, 1)
