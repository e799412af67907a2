"""Inputs, outputs and processes for the tests of `pipeline run`."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq

ROOT = Path(__file__).parents[2]
PATIENCE = 120
"""Seconds after which something that should take a moment counts as hung."""


def write_input(path, job_counts, row_group=None, **columns):
    """Write an instance for each job count. The first instances do not depend on the later ones."""
    rng = np.random.default_rng(0)
    jobs = [rng.integers(1, 30, (2, count)) for count in job_counts]
    table = {
        "instance_id": pa.array([f"plan-{row}" for row in range(len(jobs))], pa.string()),
        "weights": pa.array([weights for weights, _ in jobs], pa.list_(pa.int64())),
        "processing_times": pa.array([times for _, times in jobs], pa.list_(pa.int64())),
        "deadline": pa.array(["normal(mean=60, sd=10)"] * len(jobs), pa.string()),
    }
    pq.write_table(pa.table(table | columns), path, row_group)
    return path


def rows_of(output, filesystem=None):
    """Return an output's rows in input order, as a plain parquet reader sees them, less their timing."""
    table = pq.read_table(output, filesystem=filesystem)
    return table.drop_columns("seconds").sort_by("input_row").to_pylist()


def statuses(output):
    """Return each row's status, with both kinds of proof as `proved`."""
    proved = ("optimal", "within_epsilon")
    return ["proved" if row["status"] in proved else row["status"] for row in rows_of(output)]


def manifest_of(output):
    return json.loads((output / "_manifest.json").read_text())


def parts_of(output):
    return {path.name: path.read_bytes() for path in output.glob("*.parquet")}


def until(condition):
    """Wait for a function to return something true, and return that."""
    give_up = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < give_up, "waited in vain"
        time.sleep(0.02)
    return found


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Processes:
    """Python processes, each in a group of its own, that end with this object."""

    def __init__(self, folder, gate):
        self.folder, self._gate, self._started = folder, gate, []

    def start(self, *arguments, prefix=(), env=(), piped=False, **options):
        rigged = {"DASK_DISTRIBUTED__WORKER__PRELOAD": "['tests.run.rig']", "RIG_GATE": str(self._gate)}
        with (self.folder / f"process-{len(self._started)}.log").open("w") as log:
            sink = subprocess.PIPE if piped else log
            process = subprocess.Popen(
                [*prefix, sys.executable, *map(str, arguments)],
                env=os.environ | rigged | {"PYTHONPATH": str(ROOT)} | dict(env),
                cwd=self.folder,
                text=True,
                start_new_session=True,
                **{"stdout": sink, "stderr": sink} | options,
            )
        self._started.append(process)
        return process

    def start_run(self, *arguments, **options):
        return self.start("-m", "pipeline", "run", *arguments, piped=True, **options)

    def start_on_workers(self, *arguments, **options):
        """Start a run that uses its local workers, however small the input."""
        code = "import pipeline.running.solving as s, pipeline.cli as c; s._FEW_INSTANCES = 0; c.main()"
        return self.start("-c", code, "run", *arguments, piped=True, **options)

    def run(self, *arguments, **options):
        return ended(self.start_run(*arguments, **options))

    def close(self):
        for process in self._started:
            if process.poll() is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, 9)
                process.communicate()


def ended(process):
    """Wait for a run. Whatever befell it, it must not have printed a traceback."""
    stdout, stderr = process.communicate(timeout=PATIENCE)
    assert "Traceback" not in (stderr or ""), stderr
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


class Cluster:
    """A `dask scheduler` and its `dask worker`s."""

    def __init__(self, processes, host="127.0.0.1", protocol="tcp", **options):
        self._processes, self._host, self._options = processes, host, options
        self._protocol = ("--protocol", protocol)
        self.file = processes.folder / "scheduler.json"
        self.scheduler = self._start("scheduler", host, "--port", 0, **options)

    @property
    def address(self):
        def read():
            with suppress(OSError, ValueError):
                return json.loads(self.file.read_text())["address"]

        return until(read)

    def add_worker(self, host=None, arguments=(), **options):
        arguments = ("--nthreads", 1, "--no-nanny", *arguments)
        return self._start("worker", host or self._host, *arguments, **self._options | options)

    def _start(self, role, host, *arguments, **options):
        where = ("--host", host, "--dashboard-address", f"{host}:0", "--no-dashboard", *self._protocol)
        return self._processes.start(
            "-m", "dask", role, "--scheduler-file", self.file, *where, *arguments, **options
        )


class Gate:
    """Holds up the workers that reach a `rig.GATED` instance."""

    def __init__(self, folder):
        self.folder = folder

    def waiting(self):
        """Return the process ids of the workers that have reached the gate."""
        return {int(path.name.removeprefix("waiting-")) for path in self.folder.glob("waiting-*")}

    def open(self):
        (self.folder / "open").touch()
