"""The workers that a run starts: their replacements, and the limit on open files."""

import os
import signal

import psutil
import pytest

from tests.run import rig
from tests.run.support import ended, rows_of, until, write_input
from workflows.cluster import workers
from workflows.cluster.workers import Placement

ALWAYS_PAUSED = {"DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE": "0.0001"}
"""A worker that goes by this, and not by the run's settings, never takes a task."""


def under_limit(flags):
    return ("sh", "-c", f'ulimit {flags} && exec "$@"', "sh")


def test_a_replacement_keeps_the_runs_settings(tmp_path, output, processes, gate, undisturbed):
    source = write_input(tmp_path / "in.parquet", [rig.PLAIN, rig.GATED])
    arguments = ("--input", source, "--output", output, "--workers", 1)
    run = processes.start_on_workers(*arguments, env=ALWAYS_PAUSED)
    (worker,) = until(gate.waiting)
    os.kill(worker, signal.SIGKILL)

    until(lambda: gate.waiting() - {worker} or run.poll() is not None)
    gate.open()
    assert ended(run).returncode == 0
    assert rows_of(output) == undisturbed(source)


def test_a_low_soft_limit_on_open_files_is_raised(plain, output, processes, undisturbed):
    arguments = ("--input", plain, "--output", output, "--workers", 4)
    done = ended(processes.start_on_workers(*arguments, prefix=under_limit("-Sn 40")))
    assert done.returncode == 0
    assert rows_of(output) == undisturbed(plain)


def test_a_low_hard_limit_is_named_with_a_count_of_workers_that_fits(plain, output, processes):
    def run(count):
        arguments = ("--input", plain, "--output", output, "--workers", count)
        return ended(processes.start_on_workers(*arguments, prefix=under_limit("-n 72")))

    refused = run(24)
    assert refused.returncode == 1
    assert "open files, and this process may have 72" in refused.stderr
    advised = int(refused.stderr.rpartition("or use --workers ")[2])
    assert advised > 0
    assert run(advised).returncode == 0


def test_the_default_count_of_workers_yields_to_the_limit(monkeypatch):
    resource = pytest.importorskip("resource")
    limit = psutil.Process().num_fds() + 100
    monkeypatch.setattr(resource, "getrlimit", lambda _: (limit, limit))
    monkeypatch.setattr(workers, "CPU_COUNT", 64)
    monkeypatch.setattr(workers, "usable_memory", lambda: 1 << 40)
    placement = Placement(None, None, None, workers=None, memory_limit=None, worker_timeout=30)
    assert 1 < placement.with_room_for_workers().workers < 100 / 11
