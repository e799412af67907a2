"""One instance on many workers: the scheme's `guess` and `edges` tasks, sent from the worker that has it."""

import random
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import cycle
from typing import Any
from weakref import WeakSet

from distributed import Client, Future, Worker, get_client, get_worker, secede
from distributed.comm import get_address_host

from uckp_core.steps.executor import Handle, TaskKind
from workflows.errors import CutShortError
from workflows.records.shards import Shard
from workflows.tasks import remote
from workflows.tasks.memory import task_memory, usable_memory
from workflows.tasks.orders import Order, Receipt
from workflows.tasks.search import Host, SearchExecutor
from workflows.tasks.stopwatch import Stopwatch, timed
from workflows.tasks.task import Task

_PATIENCE = 2.0
"""An instance keeps its tasks to itself for this long, unless slots are free and the scheme needs them."""
_POLL_SECONDS = 0.1
_LARGEST_COPIED_BYTES = 1 << 17


def run_on_worker(
    order: Order, shards: Sequence[Shard], workers_on_host: dict[str, int]
) -> tuple[Receipt, str, int]:
    """Do a task on a Dask worker. Return its receipt, the worker's address and its memory for a task."""
    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def seconds_left() -> float:
        return 0.0 if task.state == "cancelled" else order.ends_at - time.time() - worker.scheduler_delay

    def connect() -> Client:
        secede()  # Tasks that hold their thread while they wait for others would deadlock.
        return get_client()

    budget = _own_budget(worker, workers_on_host)
    at_once = (
        () if order.crowded else ("edges", "guess") if order.terms.options.method == "ptas" else ("edges",)
    )
    executor = partial(ClusterExecutor, connect=connect, at_once=at_once)
    terms = order.terms._replace(memory=min(order.terms.memory, budget))
    receipt = Task(order._replace(terms=terms), Host(seconds_left, executor)).run(shards)
    return receipt, worker.address, budget


def _own_budget(worker: Worker, workers_on_host: dict[str, int]) -> int:
    """Return a task's memory here. A worker without a limit gets an equal share of its own machine's."""
    if limit := worker.memory_manager.memory_limit:
        worker_bytes = min(limit, usable_memory())
    else:
        worker_bytes = usable_memory() // workers_on_host.get(get_address_host(worker.address), 1)
    return task_memory(worker_bytes, worker.state.nthreads)


@dataclass
class _Here:
    """A handle on a value in this process, and its copy on the cluster once a task has needed one."""

    handle: Handle
    sent: Handle = None


class ClusterExecutor(SearchExecutor):
    """Works in its own thread up to the scheme's first task that is due `at_once`, or comes late.

    From then on all is a task, so the scheduler can rebuild what a lost worker held.
    """

    def __init__(
        self, host: Host, memory: int, connect: Callable[[], Client], at_once: Sequence[str]
    ) -> None:
        super().__init__(host, memory)
        self._connect, self._at_once, self._futures = connect, at_once, WeakSet[Future]()

    def elapsed(self) -> float:
        return self._stopwatch.elapsed() if self.fanned_out else super().elapsed()

    def share(self, value: object) -> Handle:
        return _Here(value)

    def submit(self, kind: TaskKind, function: Callable[..., object], *arguments: object) -> Handle:
        if not self.fanned_out:
            if kind == "search" or ((seconds := self.elapsed()) < _PATIENCE and kind not in self._at_once):
                own = remote.mapped(
                    lambda each: each.handle if isinstance(each, _Here) else each, [*arguments]
                )
                return _Here(super().submit(kind, function, *own))
            self._client = self._connect()
            members = list(self._client.nthreads())
            random.shuffle(members)  # Or every instance would start on the same few.
            self._workers = cycle(members)
            self._stopwatch, self.fanned_out = Stopwatch(self._client, seconds), True
        # Dask would keep a wave, or new guesses, on one worker, and steal only once a second.
        is_new_guess = kind == "guess" and not any(isinstance(each, Future) for each in arguments)
        workers = [next(self._workers)] if kind == "edges" or is_new_guess else None
        self.counts[kind] += 1
        call = self._stopwatch.address, function, *remote.mapped(self._sent, [*arguments])
        return self._send(kind, timed, *call, workers=workers, allow_other_workers=bool(workers))

    def wait(self, handles: Sequence[Handle]) -> bool:
        own = [handle.handle for handle in handles if isinstance(handle, _Here)]
        sent = (handle for handle in handles if isinstance(handle, Future))
        return super().wait(own) and all(self._await(each, self.expired) for each in sent)

    def result(self, handle: Handle) -> Any:
        if isinstance(handle, _Here):
            return super().result(handle.handle)
        if not self._await(handle, self.host.must_stop):
            raise CutShortError
        with self._stopwatch.waiting(), remote.mishaps(self._client):
            return handle.result()

    def cancel(self, handles: Sequence[Handle]) -> None:
        for handle in handles:
            if isinstance(handle, Future):
                handle.release()

    def close(self) -> None:
        self.cancel(list(self._futures))

    def _send(self, kind: str, *call: Any, **options: Any) -> Future:
        self._futures.add(future := remote.submit(self._client, kind, *call, **options))
        return future

    def _sent(self, argument: object) -> object:
        """Copy a small value into each task, which can then run anywhere, and send a large one once."""
        if not isinstance(argument, _Here):
            return argument
        if argument.sent is None:
            argument.sent = packed = remote.Packed.of(self.result(argument))
            if len(packed.data) > _LARGEST_COPIED_BYTES:
                argument.sent = self._send("search-input", lambda value: value, packed)
        return argument.sent

    def _await(self, future: Future, gives_up: Callable[[], bool]) -> bool:
        with self._stopwatch.waiting(), remote.mishaps(self._client):
            while not future.done():
                if gives_up():
                    return False
                with suppress(TimeoutError):
                    future.exception(_POLL_SECONDS)
            if future.status not in ("finished", "lost"):
                future.result()
        return True
