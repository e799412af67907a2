"""Refining one open instance."""

import math
import pickle
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import pyarrow as pa

from uckp_core.solver.report import report
from uckp_core.solver.rounds import refine
from uckp_core.steps.executor import Handle, InlineExecutor, TaskKind
from workflows.errors import ClusterError, CutShortError, TaskLostError, WorkerLostError
from workflows.records.results import failure, result_rows


class OpenInstance(NamedTuple):
    """An instance to refine: the `ids_of` its row, and its pickled progress, where every attempt starts."""

    ids: pa.RecordBatch
    progress: bytes


class SearchExecutor(InlineExecutor):
    """Runs an instance's tasks in its own thread, counts the scheme's, and has no time once it must stop."""

    fanned_out = False

    def __init__(self, host: "Host", memory: int) -> None:
        super().__init__(0, memory)
        self.host, self.seconds, self.counts = host, math.inf, Counter[str]()

    def left(self) -> float:
        return min(self.seconds - self.elapsed(), self.host.seconds_left())

    def submit(self, kind: TaskKind, function: Callable[..., object], *arguments: object) -> Handle:
        self.counts[kind] += kind != "search"
        return super().submit(kind, function, *arguments)

    def close(self) -> None:
        """Drop whatever the instance's tasks have left elsewhere."""


class Host(NamedTuple):
    """The process that runs a task. No seconds are left once the window closes or the task is cancelled."""

    seconds_left: Callable[[], float]
    executor: Callable[["Host", int], SearchExecutor] = SearchExecutor
    in_process: bool = False

    def must_stop(self) -> bool:
        """Return whether the task should end at once."""
        return self.seconds_left() <= 0


def search(
    instance: OpenInstance, executor: SearchExecutor, allowance: float, certify: bool
) -> tuple[pa.Table, bool]:
    """Return an instance's row, and whether it is a draft: cut short by the run, not by its own limits.

    Every attempt starts from the state after screening, so time on a lost worker is not charged.
    """
    progress = pickle.loads(instance.progress)
    executor.seconds = min(allowance - progress.seconds, progress.seconds_left)
    try:
        refine(progress, executor)
    except CutShortError:
        progress.seconds += executor.elapsed()
    except MemoryError:
        progress.steps, progress.out_of_memory = [], True
    except (ClusterError, TaskLostError, WorkerLostError):
        raise
    except Exception as error:
        return result_rows(instance.ids, [failure(error)], certify), False
    finally:
        executor.close()
    is_draft = executor.left() <= 0 < progress.seconds_left
    return result_rows(instance.ids, [report(progress)], certify, [progress.problem.instance]), is_draft
