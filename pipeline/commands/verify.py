"""`pipeline verify`."""

from contextlib import closing
from typing import Annotated

import typer

from pipeline.caps import Caps, checked_caps
from pipeline.commands.options import (
    CapOption,
    ColumnOption,
    DeadlineOption,
    InputOption,
    KeepOption,
    MachinesOption,
    MaxListedOption,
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
from pipeline.errors import FAULTS_FOUND, UsageError
from pipeline.running.cluster_choice import ClusterChoice
from pipeline.running.dask_log import hide_dask_log
from pipeline.terminal import counted


def verify(
    location: InputOption,
    output: Annotated[
        str | None,
        typer.Option(metavar="DIR", help="The output of the run.  [default: <input stem>_schedules]"),
    ] = None,
    column: ColumnOption = None,
    sheet: SheetOption = None,
    deadline: DeadlineOption = None,
    machines: MachinesOption = None,
    rules: RulesOption = False,
    cap: CapOption = None,
    keep: KeepOption = None,
    workers: WorkersOption = None,
    memory_limit: MemoryLimitOption = None,
    scheduler: SchedulerOption = None,
    scheduler_file: SchedulerFileOption = None,
    worker_timeout: WorkerTimeoutOption = "30s",
    max_listed: MaxListedOption = 1000,
) -> None:
    """Recheck stored schedules, values and bounds against the input.

    Recomputes every value, checks each order, gap and status, and finds missing or doubled rows.
    After a run with --certify it proves each bound again. A large output is checked on Dask.
    The options that say how to read the input default to those of the run. Exits with 3 if it finds faults.

    \b
    Example:
      pipeline verify --input instances.parquet --output instances_schedules
    """
    from pipeline.checks.bounds import verdicts_in_words
    from pipeline.checks.faults import list_faults, tally
    from pipeline.checks.verification import Verification
    from pipeline.inputs.finding.locations import stem_of
    from pipeline.inputs.source import open_input
    from pipeline.outputs.dataset import Dataset
    from pipeline.outputs.names import default_output
    from pipeline.running import settings

    cluster = ClusterChoice(workers, memory_limit, scheduler, scheduler_file, worker_timeout)
    placement = settings.placement(cluster)
    hide_dask_log()
    dataset = Dataset(output or default_output(stem_of(location)))
    of_run = dataset.manifest.options
    caps_of_run = checked_caps(of_run.get("caps"))
    kept_by_run = of_run.get("keep") or []
    if unknown := [name for name in keep or () if name not in kept_by_run]:
        raise UsageError(
            f"the run did not keep {unknown[0]}; leave --keep out, and all that it kept is checked"
        )
    source = open_input(
        location,
        parse_columns(column) or of_run.get("columns"),
        deadline or of_run.get("deadline"),
        sheet or of_run.get("sheet"),
        parse_machines(machines or of_run.get("machines")),
        rules=rules or bool(of_run.get("rules")),
        caps=_in_order_of(caps_of_run, parse_caps(cap)) or caps_of_run,
        keep=kept_by_run,
    )
    verification = Verification(source, dataset, placement)
    with closing(verification.faults()) as faults:  # Closing ends the workers, also after an interrupt.
        found = list_faults(faults, max_listed)
    print(verdicts_in_words(verification.tally.verdicts))
    checked = f"{counted(verification.tally.rows, 'row')} against {counted(source.count, 'instance')}"
    print(f"Checked {checked}; {tally(found)}.")
    raise typer.Exit(FAULTS_FOUND if found else 0)


def _in_order_of(of_run: Caps, given: Caps) -> Caps:
    """Return the given caps in the order of the run's, by which its certificates number them."""
    return {name: given[name] for name in of_run if name in given} | given
