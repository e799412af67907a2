"""The memory that a cluster's tasks may use: the least among its workers, since a task may go to any."""

import sys
from collections import Counter
from collections.abc import Collection
from typing import Any

from workflows.tasks.memory import task_memory

Identity = dict[str, Any]
"""What the scheduler says of a worker."""


class Budgets:
    """The bytes for one task on each worker.

    The scheduler knows only the limit that a worker was started with, if any. What its machine and its
    cgroups allow, the worker finds out itself and reports with each task.

    Attributes:
        workers_on_host: how many share each host on which one of them has no limit.
    """

    def __init__(self) -> None:
        self.workers_on_host: dict[str, int] = {}
        self._reported: dict[str, int] = {}

    def count_neighbours(self, workers: Collection[Identity]) -> None:
        """Bring `workers_on_host` up to date."""
        counts = Counter(each["host"] for each in workers)
        self.workers_on_host = {
            each["host"]: counts[each["host"]] for each in workers if not each["memory_limit"]
        }

    def note(self, address: str, budget: int) -> None:
        """Take a worker's own report."""
        self._reported[address] = budget

    def smallest(self, workers: dict[str, Identity]) -> int:
        """Return the least that is known of some workers, which are given by their addresses."""
        limited = (each for each in workers.values() if each["memory_limit"])
        stated = [task_memory(each["memory_limit"], each["nthreads"]) for each in limited]
        reported = [self._reported[address] for address in workers if address in self._reported]
        return min(stated + reported, default=sys.maxsize)
