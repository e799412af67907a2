"""Refusing a cluster on another minor version of Python, before it is sent any task."""

from collections.abc import Callable
from typing import Any

from distributed import Client

from workflows.errors import ClusterError
from workflows.tasks.entrance import other_python, python_version


def check_pythons(client: Client) -> None:
    """Raise a `ClusterError` unless the scheduler and its present workers run the driver's Python.

    A worker that joins later checks for itself, in `workflows.tasks.entrance`.
    """
    scheduler: Any = client.scheduler
    # The scheduler comes first, since the question about its workers is sent to it as bytecode.
    _check(f"the scheduler at {scheduler.address}", client.sync(scheduler.versions))
    for address, versions in client.run_on_scheduler(_ask_for_versions()).items():
        _check(f"the worker at {address}", versions)


def _check(member: str, versions: dict[str, Any]) -> None:
    release = versions["packages"]["python"]  # such as 3.12.1.final.0
    found = ".".join(release.split(".")[:2])
    if found != python_version():
        raise ClusterError(f"{member} {other_python(found, python_version())}")


def _ask_for_versions() -> Callable[[Any], dict[str, Any]]:
    """Return a nested function, which is sent as code: the scheduler needs no install of this package."""

    def versions_of_workers(dask_scheduler: Any) -> dict[str, Any]:
        return {address: each.versions for address, each in dask_scheduler.workers.items() if each.versions}

    return versions_of_workers
