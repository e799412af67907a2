"""Sending a call to a worker. The worker first checks that it runs the sender's Python and code."""

import inspect
import pickle
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self

import cloudpickle
from distributed import Client, Future, KilledWorker, get_worker

from uckp_core.compiling.cache import on_compiling
from workflows.errors import ClusterError, TaskLostError, WorkerLostError
from workflows.tasks import entrance
from workflows.tasks.forecast import likely_exercises
from workflows.version import code_version

COMPILING = "uckp-compiling"
"""The topic on which workers say that they wait for the compiler, and what they are likely to need."""
_ENTRANCE_SOURCE = inspect.getsource(entrance)
_RUN_ENTRANCE = "exec(source, scope := {}) or scope['enter'](*arguments)"
"""What a task evaluates. It is text and built-ins alone, which any Python can read."""


@dataclass(frozen=True)
class Packed:
    """A value that Dask neither searches nor splits into buffers, so its arrays arrive writable."""

    data: bytes

    @classmethod
    def of(cls, value: object) -> Self:
        return cls(cloudpickle.dumps(value, protocol=4))


@dataclass(frozen=True)
class _Input:
    """Stands for another task's result."""

    index: int


def submit(
    client: Client, kind: str, function: Callable[..., object], *arguments: object, **options: Any
) -> Future:
    """Ask for `function(*arguments)`. Futures and `Packed` values, also in a list, arrive as values."""
    inputs: list[Future] = []

    def marked(argument: object) -> object:
        if not isinstance(argument, Future):
            return argument
        inputs.append(argument)
        return _Input(len(inputs) - 1)

    call = Packed.of((function, mapped(marked, list(arguments)))).data
    names = {
        "source": _ENTRANCE_SOURCE,
        "arguments": [entrance.python_version(), code_version(), call, *inputs],
    }
    return client.submit(eval, _RUN_ENTRANCE, names, key=f"{kind}-{uuid.uuid4().hex}", **options)


def mapped(change: Callable[[Any], object], argument: object) -> Any:
    """Apply `change` to an argument, or to each item of a list."""
    return [mapped(change, item) for item in argument] if isinstance(argument, list) else change(argument)


@contextmanager
def mishaps(client: Client) -> Iterator[None]:
    """Tell the cluster's mishaps apart from errors in the solver."""
    try:
        yield
    except KilledWorker as error:
        raise WorkerLostError from error
    except Exception as error:
        if isinstance(error, ImportError) and error.name == entrance.PACKAGE:
            raise ClusterError(str(error)) from error
        if isinstance(error, CancelledError | OSError) or client.status != "running":
            raise TaskLostError(str(error)) from error
        raise


def run_call(call: bytes, inputs: Sequence[object]) -> object:
    """Make a call that `submit` sent."""

    def opened(argument: object) -> object:
        if isinstance(argument, _Input):
            return inputs[argument.index]
        return pickle.loads(argument.data) if isinstance(argument, Packed) else argument

    worker, (function, arguments) = get_worker(), pickle.loads(call)
    with on_compiling(lambda: worker.log_event(COMPILING, {"likely": likely_exercises()})):
        return function(*mapped(opened, arguments))
