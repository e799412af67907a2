"""`pipeline show`."""

from typing import Annotated

import typer

from pipeline.commands.options import InstanceOption, OutputArgument, RowOption
from pipeline.terminal import counted, printable


def show(
    output: OutputArgument,
    instance: InstanceOption = None,
    row: RowOption = None,
    csv: Annotated[
        str | None,
        typer.Option(
            "--csv",
            metavar="FILE",
            help="Write the chosen schedules, or else all, for a spreadsheet; - is standard output.",
        ),
    ] = None,
) -> None:
    """Print a run's summary and worst gaps, or a schedule job by job.

    \b
    Example:
      pipeline show instances_schedules
      pipeline show workshop_schedules --instance monday --csv monday.csv
    """
    from pipeline.files.passwords import without_password
    from pipeline.outputs.dataset import Dataset
    from pipeline.show.schedules import all_schedules, chosen_schedules
    from pipeline.show.screen import print_schedules, print_summary
    from pipeline.show.spreadsheet import STANDARD_OUTPUT, write_csv

    dataset = Dataset(output)
    chosen = chosen_schedules(dataset, instance or [], row or []) if instance or row else None
    if csv is not None:
        schedules = chosen or all_schedules(dataset)
        written = write_csv(schedules, csv, dataset.manifest.has_machines, dataset.manifest.has_rules)
        if csv != STANDARD_OUTPUT:
            print(f"Wrote {counted(written, 'job')} to {printable(without_password(csv))}")
    elif chosen:
        print_schedules(chosen, dataset.manifest.is_certified)
    else:
        print_summary(dataset)
