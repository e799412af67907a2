"""Worker processes on this machine, which the run starts and ends."""

import logging
from contextlib import suppress
from copy import deepcopy
from typing import Any

import dask.config
import psutil
from distributed import Client, LocalCluster, Nanny, Status

from workflows.cluster.fork_server import deaf_children
from workflows.errors import ClusterError
from workflows.run_clock import RunClock
from workflows.tasks.memory import LEAST_WORKER_BYTES, usable_memory

LOCAL_SETTINGS = {
    # A worker's memory is the solver's, which cannot be spilled: a paused worker would never wake.
    "distributed.worker.memory.target": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.pause": False,
    # Dask's watch on itself competes with the workers for the cores.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.disk": False,
    "distributed.scheduler.active-memory-manager.start": False,
    # The dispatcher does its own retrying, and each further death would cost a worker's start.
    "distributed.scheduler.allowed-failures": 1,
    "distributed.scheduler.work-stealing-interval": "100ms",
}


def start_local(count: int, memory_limit: int | None, clock: RunClock) -> Client:
    """Start a scheduler and workers on loopback. By default they share the memory equally."""
    # Below the least, Dask would end every worker for the libraries that it shares with the others.
    memory_limit = memory_limit or max(usable_memory() // count, LEAST_WORKER_BYTES)
    try:
        with deaf_children(), dask.config.set(LOCAL_SETTINGS):
            cluster = LocalCluster(
                n_workers=count,
                threads_per_worker=1,
                worker_class=_AbruptNanny,
                clock=clock,
                memory_limit=memory_limit,
                # A nanny's own copy is shallow, so a replacement would start without our settings.
                config=deepcopy(dask.config.config),
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                silence_logs=logging.CRITICAL,
            )
        return Client(cluster, set_as_default=False, direct_to_workers=True)
    except Exception as error:
        raise ClusterError(
            f"the local workers did not start ({error.__cause__ or error}); a script must call "
            'pipeline.run under `if __name__ == "__main__":`, and --workers 0 needs none'
        ) from error


class _AbruptNanny(Nanny):
    """Ends its worker at once. The worker holds nothing worth keeping, and may be deep in a search."""

    def __init__(self, *arguments: Any, clock: RunClock, **options: Any) -> None:
        # A named worker is not replaced if its name is still taken, or if it is away when the cluster looks.
        super().__init__(*arguments, **options | {"name": None})
        self._clock = clock

    async def instantiate(self) -> Status:
        # A SIGTERM to the whole process group takes the workers too, and new ones would only delay the end.
        return Status.failed if self._clock.interrupted.is_set() else await super().instantiate()

    async def kill(self, timeout: float = 5, reason: str = "nanny-kill") -> None:
        if self.pid:
            with suppress(psutil.Error):
                psutil.Process(self.pid).kill()
        await super().kill(timeout, reason)
