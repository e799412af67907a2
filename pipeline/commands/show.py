"""`pipeline show`."""

from typing import Annotated

import typer

from pipeline.commands.options import InstanceOption, OutputArgument, RowOption
from pipeline.errors import UsageError
from pipeline.terminal import counted, printable


def show(
    output: OutputArgument,
    instance: InstanceOption = None,
    row: RowOption = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the summary as JSON, for monitoring.")
    ] = False,
    to: Annotated[
        str | None,
        typer.Option(
            "--to",
            metavar="FILE",
            help="Write one row for each job, with its weight, time and kept columns: "
            ".parquet, .xlsx, .jsonl or .csv.",
        ),
    ] = None,
    csv: Annotated[
        str | None,
        typer.Option(
            "--csv",
            metavar="FILE",
            help="Write only each job's place in its schedule, as CSV; - is standard output.",
        ),
    ] = None,
) -> None:
    """Print a run's summary and worst gaps, or a schedule job by job.

    --to and --csv write the chosen schedules, or else all.

    \b
    Example:
      pipeline show instances_schedules
      pipeline show instances_schedules --json
      pipeline show workshop_schedules --instance monday --to monday.xlsx
    """
    if as_json + (to is not None) + (csv is not None) > 1:
        raise UsageError("give only one of --json, --to and --csv; call show once for each")
    if as_json and (instance or row):
        raise UsageError("--json is the summary of the whole run; for chosen schedules use --to FILE.jsonl")
    from pipeline.outputs.dataset import Dataset
    from pipeline.show.export.files import STANDARD_OUTPUT, write_csv, write_jobs
    from pipeline.show.monitoring import summary_json
    from pipeline.show.schedules import Choice, chosen_schedules
    from pipeline.show.screen import print_schedules, print_summary

    dataset = Dataset(output)
    choice = Choice(instance or [], row or [])
    if as_json:
        print(summary_json(dataset))
    elif to is not None:
        _say_written(write_jobs(dataset, choice, to), to)
    elif csv == STANDARD_OUTPUT:
        write_csv(dataset, choice, csv)
    elif csv is not None:
        _say_written(write_csv(dataset, choice, csv), csv)
    elif any(choice):
        print_schedules(chosen_schedules(dataset, *choice), dataset.manifest)
    else:
        print_summary(dataset)


def _say_written(jobs: int, location: str) -> None:
    from pipeline.files.passwords import without_password

    print(f"Wrote {counted(jobs, 'job')} to {printable(without_password(location))}")
