"""What ends a run early, and what only costs it a task."""

from collections.abc import Iterator
from contextlib import contextmanager


class EarlyEndError(Exception):
    """The run must end before its work is done."""


class InterruptedRunError(EarlyEndError):
    """The run was told to stop."""


class WindowClosedError(EarlyEndError):
    """The time for the whole run is up."""


class ClusterError(EarlyEndError):
    """The cluster cannot do the work. The message says why, and what to do."""


class WorkerLostError(Exception):
    """Workers died again and again while they held a task. It may or may not be the cause."""


class TaskLostError(Exception):
    """A task was lost on its way, through no fault of its own."""


class UnreachableError(Exception):
    """A worker could not read or write the run's files. The driver may still be able to."""


class CutShortError(Exception):
    """The run stopped while an instance waited for a task."""


@contextmanager
def reaching_files() -> Iterator[None]:
    """Leave it to the driver to judge an error of storage: it will meet the same one, or do without us."""
    try:
        yield
    except Exception as error:
        raise UnreachableError(str(error) or type(error).__name__) from error
