"""`pipeline run`."""

from typing import Annotated

import typer
from typer import Option

from pipeline.commands.options import (
    CapOption,
    ColumnOption,
    DeadlineOption,
    InputOption,
    KeepOption,
    MachinesOption,
    MemoryLimitOption,
    RulesOption,
    SchedulerFileOption,
    SchedulerOption,
    SheetOption,
    WorkersOption,
    WorkerTimeoutOption,
    parse_caps,
    parse_columns,
    parse_machines,
)
from pipeline.running.cluster_choice import ClusterChoice
from pipeline.running.process import run_as_process
from pipeline.running.request import Request


def run(
    input: InputOption,
    output: Annotated[
        str | None,
        Option(metavar="DIR", help="A directory or fsspec URL.  [default: <input stem>_schedules]"),
    ] = None,
    epsilon: Annotated[float, Option(metavar="GAP", help="The gap to prove; 0 asks for the optimum.")] = 0.01,
    time_limit: Annotated[
        float, Option(metavar="SECONDS", help="For one instance; waiting and compiling do not count.")
    ] = 60,
    method: Annotated[
        str,
        Option(metavar="NAME", help="auto: every step. ptas: the scheme alone. greedy: the density order."),
    ] = "auto",
    certify: Annotated[
        bool, Option("--certify", help="Store a proof of each bound, which `pipeline verify` checks.")
    ] = False,
    deadline: DeadlineOption = None,
    machines: MachinesOption = None,
    rules: RulesOption = False,
    cap: CapOption = None,
    column: ColumnOption = None,
    sheet: SheetOption = None,
    keep: KeepOption = None,
    reuse: Annotated[
        str | None,
        Option(metavar="DIR", help="Start from an earlier output, and keep its plans while they are good."),
    ] = None,
    workers: WorkersOption = None,
    memory_limit: MemoryLimitOption = None,
    scheduler: SchedulerOption = None,
    scheduler_file: SchedulerFileOption = None,
    worker_timeout: WorkerTimeoutOption = "30s",
    max_runtime: Annotated[
        str | None, Option(metavar="TIME", help="Fit the whole run into this wall time, e.g. 90s or 6h.")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the output of a different run.")] = False,
    strict: Annotated[bool, Option("--strict", help="Exit with 3 for `limit` rows too.")] = False,
    quiet: Annotated[bool, Option("--quiet", help="Print no progress and no summary.")] = False,
) -> None:
    """Solve every instance and write the output dataset.

    After an interrupt or a crash, the same command resumes. Exit codes: 0 done; 1 could not finish;
    2 wrong usage or unusable input; 3 done, but some rows are invalid or failed.

    \b
    Example:
      pipeline run --input instances.parquet --epsilon 0.001 --max-runtime 6h
    """
    request = Request(
        input=input,
        output=output,
        epsilon=epsilon,
        time_limit=time_limit,
        method=method,
        deadline=deadline,
        columns=parse_columns(column),
        sheet=sheet,
        machines=parse_machines(machines),
        rules=rules,
        caps=parse_caps(cap),
        certify=certify,
        cluster=ClusterChoice(workers, memory_limit, scheduler, scheduler_file, worker_timeout),
        max_runtime=max_runtime,
        overwrite=overwrite,
        strict=strict,
        quiet=quiet,
        keep=tuple(dict.fromkeys(keep or ())),
        reuse=reuse,
    )
    raise typer.Exit(run_as_process(request))
