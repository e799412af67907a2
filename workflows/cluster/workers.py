"""Where a run's tasks are done, and the simplest such place: the calling process."""

import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future
from typing import TYPE_CHECKING, NamedTuple

from dask.system import CPU_COUNT

from workflows.background import in_background
from workflows.cluster.open_files import make_room
from workflows.records.shards import Shard
from workflows.tasks.memory import LEAST_WORKER_BYTES, task_memory, usable_memory
from workflows.tasks.orders import Order, Receipt
from workflows.tasks.search import Host
from workflows.tasks.task import Task

if TYPE_CHECKING:
    from distributed import Client


class Placement(NamedTuple):
    """Where to solve. Without a client or a scheduler, `workers` local processes are started."""

    client: "Client | None"
    scheduler: str | None
    scheduler_file: str | None
    workers: int | None
    memory_limit: int | None
    worker_timeout: float

    @property
    def is_local(self) -> bool:
        """Whether the run makes its own workers."""
        return self.client is None and self.scheduler is None and self.scheduler_file is None

    def with_room_for_workers(self, bytes_each: int = 2 * LEAST_WORKER_BYTES) -> "Placement":
        """Settle how many local workers to start: by default what the cores, memory and open files allow."""
        affordable = max(1, usable_memory() // bytes_each)
        wanted = self.workers or min(CPU_COUNT, affordable)
        return self._replace(workers=make_room(wanted, least=self.workers or 1))


class Workers:
    """Does tasks, `slots` at a time and each within `memory` bytes. This kind has one slot, in the driver."""

    in_process = True
    slots = 1
    clock_offset = 0.0
    """How far the clock that tasks read is ahead of ours."""

    def __init__(self, memory_limit: int | None) -> None:
        self.memory = task_memory(min(memory_limit or usable_memory() // 2, usable_memory()), 1)
        self._cancelled = threading.Event()

    def check(self) -> None:
        """Raise a `ClusterError` if no more work can be done."""

    def submit(self, order: Order, shards: Sequence[Shard]) -> Future[Receipt]:
        """Start a task."""
        cancelled = self._cancelled = threading.Event()
        host = Host(lambda: 0.0 if cancelled.is_set() else order.ends_at - time.time(), in_process=True)
        return in_background(lambda: Task(order, host).run(shards))

    def cancel(self) -> None:
        """Give up the tasks that have been started."""
        self._cancelled.set()
