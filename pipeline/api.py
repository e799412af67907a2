"""`pipeline run` as a Python function."""

import os
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import TYPE_CHECKING

from pipeline.caps import checked_caps
from pipeline.running.cluster_choice import ClusterChoice
from pipeline.running.outcome import RunResult
from pipeline.running.request import ArrowStream, Request
from pipeline.running.supervision import supervised
from workflows.run_clock import RunClock

if TYPE_CHECKING:
    from distributed import Client


def run(
    input: str | os.PathLike[str] | ArrowStream,
    output: str | os.PathLike[str] | None = None,
    *,
    client: "Client | None" = None,
    epsilon: float = 0.01,
    time_limit: float = 60,
    method: str = "auto",
    certify: bool = False,
    deadline: str | float | timedelta | None = None,
    machines: int = 1,
    rules: bool = False,
    caps: Mapping[str, float | str] | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    keep: str | Sequence[str] | None = None,
    reuse: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    memory_limit: str | int | None = None,
    scheduler: str | None = None,
    scheduler_file: str | os.PathLike[str] | None = None,
    worker_timeout: str | float = 30,
    max_runtime: str | float | None = None,
    overwrite: bool = False,
    strict: bool = False,
    quiet: bool = False,
) -> RunResult:
    """Solve every instance of `input` and write the output dataset, or resume doing so.

    The arguments are the options of `pipeline run`; `columns` maps a role to a column's name.
    `caps` maps a column of uses to an amount, or to the name of a column with each instance's amount.
    `keep` names the columns to copy to the output, and `reuse` an earlier output to start from.
    `input` may also be a pandas or polars DataFrame or an Arrow table, and `deadline` a timedelta.
    With `client`, the work runs on that Dask cluster, and the client stays open. Without one, a script
    must call this under `if __name__ == "__main__":`, since local workers import the script.

    Raises:
        UsageError: for wrong arguments or an unusable input. Nothing was solved.
        RunError: if the run could not finish. As after KeyboardInterrupt, the same call resumes it.
    """
    if isinstance(deadline, timedelta):
        deadline = f"{deadline.total_seconds():f}s"
    cluster = ClusterChoice(
        workers=workers,
        memory_limit=memory_limit,
        scheduler=scheduler,
        scheduler_file=None if scheduler_file is None else os.fspath(scheduler_file),
        worker_timeout=worker_timeout,
        client=client,
    )
    request = Request(
        input=os.fspath(input) if isinstance(input, os.PathLike) else input,
        output=None if output is None else os.fspath(output),
        epsilon=epsilon,
        time_limit=time_limit,
        method=method,
        deadline=None if deadline is None else str(deadline),
        columns=dict(columns or {}),
        sheet=None if sheet is None else str(sheet),
        machines=machines,
        rules=rules,
        caps=checked_caps(caps),
        certify=certify,
        cluster=cluster,
        max_runtime=max_runtime,
        overwrite=overwrite,
        strict=strict,
        quiet=quiet,
        keep=(keep,) if isinstance(keep, str) else tuple(dict.fromkeys(() if keep is None else keep)),
        reuse=None if reuse is None else os.fspath(reuse),
    )
    return supervised(request, RunClock())
