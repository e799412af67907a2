"""One function over many arguments on a cluster, with the results in order and few arguments held."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from typing import Protocol, TypeVar

from workflows.background import POLL_SECONDS, Value
from workflows.cluster.dask_workers import DaskWorkers
from workflows.errors import ClusterError, TaskLostError, WorkerLostError

_CALLS_FOR_A_SLOT = 4
_LEAST_WINDOW = 16
"""An adaptive cluster grows only while the scheduler sees work that waits."""
_MOST_HELD_BYTES = 128_000_000
_MOST_LOSSES = 5


class Sized(Protocol):
    """An argument that knows its bytes."""

    @property
    def size(self) -> int: ...


Argument = TypeVar("Argument", bound=Sized)


def results_in_order(
    workers: DaskWorkers, kind: str, function: Callable[[Argument], Value], arguments: Iterator[Argument]
) -> Iterator[Value]:
    """Yield `function(argument)` for each argument. The tasks' keys begin with `kind`."""
    running: deque[tuple[Argument, Future[Value]]] = deque()

    def is_full() -> bool:
        window = max(_CALLS_FOR_A_SLOT * workers.slots, _LEAST_WINDOW)
        return len(running) >= window or sum(held.size for held, _ in running) >= _MOST_HELD_BYTES

    def oldest_result() -> Value:
        argument, outcome = running.popleft()
        return _result(workers, outcome, again=lambda: workers.call(kind, function, argument))

    try:
        for argument in arguments:
            running.append((argument, workers.call(kind, function, argument)))
            while running and (is_full() or running[0][1].done()):
                yield oldest_result()
        while running:
            yield oldest_result()
    finally:
        workers.cancel()


def _result(workers: DaskWorkers, outcome: Future[Value], again: Callable[[], Future[Value]]) -> Value:
    """Wait for a call, and make it again if the cluster loses it."""
    losses = 0
    while True:
        while not (wait([outcome], POLL_SECONDS).done or outcome.cancelled()):
            workers.check()
        error = TaskLostError("cancelled") if outcome.cancelled() else outcome.exception()
        if not isinstance(error, TaskLostError | WorkerLostError):
            return outcome.result()
        workers.check()
        losses += 1
        if losses > _MOST_LOSSES and isinstance(error, WorkerLostError):
            raise ClusterError("the workers keep dying; allow them more memory")
        if losses > _MOST_LOSSES:
            raise ClusterError(f"the cluster keeps losing work ({error}); check its network and logs")
        outcome = again()
