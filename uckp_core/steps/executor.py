"""Where an instance's tasks run. The control flow is written once, against `Executor`."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, Protocol

from uckp_core.steps.clock import Clock

TaskKind = Literal["guess", "edges", "search"]
Handle = Any


class Executor(Protocol):
    """Runs the tasks of one instance, and keeps that instance's time."""

    memory: int
    """The bytes that one task may use."""

    def elapsed(self) -> float:
        """Return the seconds that the tasks have taken, not counting their wait for a turn."""

    def left(self) -> float:
        """Return the seconds that remain."""

    def share(self, value: object) -> Handle:
        """Return a handle on a value that several tasks need."""

    def submit(self, kind: TaskKind, function: Callable[..., object], *arguments: object) -> Handle:
        """Ask for `function(*arguments)`. Handles among the arguments, or in a list there, become values."""

    def wait(self, handles: Sequence[Handle]) -> bool:
        """Wait for tasks without fetching their results. Return False if the time ran out first."""

    def result(self, handle: Handle) -> Any:
        """Wait for a task and return its result."""

    def cancel(self, handles: Sequence[Handle]) -> None:
        """Drop tasks whose results are no longer wanted."""


class _Deferred:
    """A call that is made when its result is first needed."""

    def __init__(self, function: Callable[..., object], arguments: tuple[object, ...]) -> None:
        self._call: tuple[Callable[..., object], tuple[object, ...]] | None = (function, arguments)
        self._value: object = None

    def value(self) -> Any:
        if self._call is not None:
            function, arguments = self._call
            self._value = function(*map(_resolved, arguments))
            self._call = None
        return self._value


def _resolved(argument: object) -> Any:
    if isinstance(argument, list):
        return [_resolved(item) for item in argument]
    return argument.value() if isinstance(argument, _Deferred) else argument


class InlineExecutor(Clock):
    """Runs tasks in the calling thread, and only those that are waited for."""

    def __init__(self, seconds: float, memory: int) -> None:
        super().__init__(seconds)
        self.memory = memory

    def share(self, value: object) -> Handle:
        return value

    def submit(self, kind: TaskKind, function: Callable[..., object], *arguments: object) -> Handle:
        return _Deferred(function, arguments)

    def wait(self, handles: Sequence[Handle]) -> bool:
        for handle in handles:
            if self.expired():
                return False
            _resolved(handle)
        return True

    def result(self, handle: Handle) -> Any:
        return _resolved(handle)

    def cancel(self, handles: Sequence[Handle]) -> None:
        pass
