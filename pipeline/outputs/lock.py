"""One writer for each output. A dead run's lock blocks nobody."""

import json
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
from filelock import FileLock, Timeout

from pipeline.errors import UsageError
from pipeline.outputs.folder import Folder
from pipeline.outputs.names import LEASE, LOCK_NAME, WORKSPACE, lease_name, workspace_name
from pipeline.outputs.stores import check_replacing
from pipeline.outputs.workspace import Workspace
from workflows.background import in_background
from workflows.run_clock import RunClock

_RENEWAL_SECONDS = 2.0
_LEASE_SECONDS = 15.0
_HURRIED_SECONDS = 1.0


@contextmanager
def locked(folder: Folder, clock: RunClock) -> Iterator[Workspace]:
    """Hold an output, and yield the workspace through which it is written.

    No lock stops a run that slept through its own takeover, or that holds one which other machines do not
    see. So the new holder also removes every other workspace, and with it that run's way to publish.
    """
    with ExitStack() as stack:
        lease = _Lease(folder)
        if not _lock_file(folder, stack):
            stack.push(_tidying(lease.give_up))
            lease.take()
        lease.outlive_others(clock)
        workspace = Workspace(folder, workspace_name())
        stack.push(_tidying(workspace.remove))
        workspace.create()
        check_replacing(workspace)
        for name in filter(WORKSPACE.fullmatch, folder.names()):
            if name != workspace.name:
                Workspace(folder, name).remove()
        yield workspace


def _lock_file(folder: Folder, stack: ExitStack) -> bool:
    """Take a lock that the operating system lifts when its process ends. Return whether it has any."""
    if folder.local_path is None:
        return False
    try:
        stack.enter_context(FileLock(folder.local_path / LOCK_NAME, blocking=False, fallback_to_soft=False))
    except Timeout:
        raise _taken(folder) from None
    except (OSError, NotImplementedError):
        return False
    return True


def _tidying(call: Callable[[], None]) -> Callable[..., None]:
    """Return an exit that makes a call. What it leaves, the next run removes, so it need not succeed."""

    def tidy(error_type: object, *_: object) -> None:
        with suppress(Exception):
            in_background(call).result(_HURRIED_SECONDS if error_type else None)

    return tidy


class _Lease:
    """A lock for stores that have none: each run writes a file of its own, and then looks for others.

    A living run keeps changing its file. Rivals watch for that, so no two clocks need agree.
    """

    def __init__(self, folder: Folder) -> None:
        self._folder, self._name = folder, lease_name()
        self._released, self._renewing = threading.Event(), threading.Lock()

    def take(self) -> None:
        self._write()
        in_background(self._keep_renewing)

    def give_up(self) -> None:
        self._released.set()
        with self._renewing:
            self._folder.remove(self._name)

    def outlive_others(self, clock: RunClock) -> None:
        """Remove dead runs' leases, or raise an error if one of them shows a sign of life."""
        for rival in set(filter(LEASE.fullmatch, self._folder.names())) - {self._name}:
            first = latest = self._read(rival)
            expiry = time.monotonic() + _LEASE_SECONDS
            while latest is not None and not _is_known_dead(latest) and time.monotonic() < expiry:
                clock.check()
                time.sleep(_RENEWAL_SECONDS / 8)
                if (latest := self._read(rival)) not in (first, None):
                    raise _taken(self._folder)
            self._folder.remove(rival)

    def _write(self) -> None:
        holder = {"machine": _machine(), "pid": os.getpid(), "renewed": time.time()}
        self._folder.write(self._name, json.dumps(holder).encode())

    def _keep_renewing(self) -> None:
        while not self._released.wait(_RENEWAL_SECONDS):
            with self._renewing, suppress(Exception):  # The run's own next write reports a lasting fault.
                if not self._released.is_set() and self._read(self._name) is not None:
                    self._write()

    def _read(self, name: str) -> bytes | None:
        try:
            return self._folder.read(name)
        except FileNotFoundError:
            return None


def _is_known_dead(lease: bytes) -> bool:
    try:
        holder = json.loads(lease)
        return holder["machine"] == _machine() and not psutil.pid_exists(holder["pid"])
    except (ValueError, KeyError, TypeError):
        return False


def _machine() -> str:
    """Name the place where a process id means one process. Containers may share a host name."""
    namespace = Path("/proc/self/ns/pid")
    return f"{socket.gethostname()} {namespace.readlink() if namespace.is_symlink() else ''}".strip()


def _taken(folder: Folder) -> UsageError:
    return UsageError(
        f"{folder.location} is locked: another run is writing it; wait for it, or choose another --output"
    )
