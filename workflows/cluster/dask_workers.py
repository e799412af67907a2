"""A run's tasks on a Dask cluster. Only the scheduler is ever asked, so no slow worker holds the run up."""

import asyncio
import threading
import time
import uuid
from collections.abc import Callable, Coroutine, Sequence
from concurrent.futures import Future
from typing import Any
from weakref import WeakSet

from distributed import Client

from workflows.background import Value, in_background
from workflows.cluster.budgets import Budgets
from workflows.cluster.pythons import check_pythons
from workflows.cluster.workers import Workers
from workflows.errors import ClusterError
from workflows.records.shards import Shard
from workflows.run_clock import RunClock
from workflows.tasks import remote
from workflows.tasks.fan_out import run_on_worker
from workflows.tasks.orders import Order, Receipt

_REFRESH_SECONDS = 2.0
_SLOWEST_ANSWER = 5.0


class DaskWorkers(Workers):
    """The workers of a client's cluster, whoever they are at the moment. A thread watches until `closed`."""

    in_process = False

    def __init__(self, client: Client, patience: float, on_compiling: Callable[[list[str]], None]) -> None:
        self._client, self._patience, self._on_compiling = client, patience, on_compiling
        self._scheduler: Any = client.scheduler
        self._started: WeakSet[Future[Any]] = WeakSet()
        self._last_answer = self._last_staffed = self._last_check = time.monotonic()
        self._silence, self._paused = 0.0, False
        self._budgets = Budgets()
        self._staffed, self.closed = threading.Event(), threading.Event()
        self._watch = in_background(self._keep_up)

    def wait_for_one(self, clock: RunClock) -> None:
        """Return once a worker can take tasks."""
        while not self._staffed.wait(0.01):
            clock.check()
            self.check()

    def check(self) -> None:
        if self._watch.done() and isinstance(refusal := self._watch.exception(), ClusterError):
            raise refusal
        # Time in which this process stood still, as after Ctrl-Z, is not held against the scheduler.
        earlier, self._last_check = self._last_check, time.monotonic()
        self._silence += min(self._last_check - earlier, _REFRESH_SECONDS)
        address, is_silent = (
            getattr(self._scheduler, "address", "?"),
            self._silence > self._patience + _SLOWEST_ANSWER,
        )
        if is_silent or self._watch.done() or self._client.status != "running":
            raise ClusterError(f"lost the scheduler at {address}; check that it is running and reachable")
        if self._last_answer - self._last_staffed > self._patience:
            state = "only workers paused for lack of memory" if self._paused else "no workers"
            raise ClusterError(
                f"the cluster at {address} has had {state} for {self._patience:g} s; "
                "start some with `dask worker`, or wait longer with --worker-timeout"
            )

    def submit(self, order: Order, shards: Sequence[Shard]) -> Future[Receipt]:
        async def run() -> Receipt:
            # Screening finishes the most rows for each second. An instance's own tasks go before both.
            priority = -1 if order.kind == "screen" else -2
            call = run_on_worker, order, shards, self._budgets.workers_on_host
            receipt, worker, budget = await self._result_of(order.kind, *call, priority=priority)
            self._budgets.note(worker, budget)
            self.memory = min(self.memory, budget)
            return receipt

        return self._start(run())

    def call(self, kind: str, function: Callable[[Any], Value], argument: object) -> Future[Value]:
        """Start a task that is no part of a run. Its key begins with `kind`."""
        return self._start(self._result_of(kind, function, argument))

    async def _result_of(self, kind: str, *call: Any, priority: int = 0) -> Any:
        with remote.mishaps(self._client):
            future = remote.submit(self._client, kind, *call, priority=priority)
            try:
                return await self._client.gather(future, asynchronous=True)
            finally:
                future.release()

    def _start(self, task: Coroutine[Any, Any, Value]) -> Future[Value]:
        loop: Any = self._client.loop
        outcome = asyncio.run_coroutine_threadsafe(task, loop.asyncio_loop)
        self._started.add(outcome)
        return outcome

    def cancel(self) -> None:
        for outcome in list(self._started):
            outcome.cancel()

    def _keep_up(self) -> None:
        client, call = self._client, None
        check_pythons(client)
        client.subscribe_topic(remote.COMPILING, lambda event: self._on_compiling(event[1]["likely"]))
        self.clock_offset = client.run_on_scheduler(time.time) - time.time()
        while not self.closed.is_set():
            workers = client.sync(self._scheduler.identity, n_workers=-1)["workers"]
            self._last_answer, self._silence = self._count(workers), 0.0
            if self._paused:
                client.run_on_scheduler(_rescue())
            if not self._staffed.is_set():  # An adaptive cluster starts workers only when a task waits.
                call = call or client.submit(int, key=f"screen-call-{uuid.uuid4().hex}")
            self.closed.wait(_REFRESH_SECONDS if self._staffed.is_set() else _REFRESH_SECONDS / 10)

    def _count(self, workers: dict[str, dict[str, Any]]) -> float:
        now = time.monotonic()
        self._paused = any(each["status"] == "paused" for each in workers.values())
        if running := {address: each for address, each in workers.items() if each["status"] == "running"}:
            self._budgets.count_neighbours(workers.values())
            self.memory = self._budgets.smallest(running)
            self.slots = sum(each["nthreads"] for each in running.values())
            self._last_staffed = now
            self._staffed.set()
        return now


def _rescue() -> Callable[[Any], None]:
    """Return a nested function, which is sent as code: the scheduler needs no install of this package."""

    def free_tasks_of_paused_workers(dask_scheduler: Any) -> None:
        for worker in [each for each in dask_scheduler.workers.values() if each.status.name == "paused"]:
            for task in worker.processing - worker.executing.keys() - worker.long_running:
                if task.prefix.name.startswith(("screen", "search", "guess", "edges", "verify")):
                    dask_scheduler._reschedule(task.key, worker.address, stimulus_id="uckp-paused")

    return free_tasks_of_paused_workers
