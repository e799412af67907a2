"""`pipeline verify`."""

from typing import Annotated

import typer

from pipeline.commands.options import (
    ColumnOption,
    DeadlineOption,
    InputOption,
    MachinesOption,
    MaxListedOption,
    SheetOption,
    parse_columns,
    parse_machines,
)
from pipeline.errors import FAULTS_FOUND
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
    max_listed: MaxListedOption = 1000,
) -> None:
    """Recheck stored schedules and values against the input.

    Recomputes every value, checks each order, gap and status, and finds missing or doubled rows.
    --column, --sheet, --deadline and --machines default to those of the run. Exits with 3 if it finds faults.

    \b
    Example:
      pipeline verify --input instances.parquet --output instances_schedules
    """
    from pipeline.checks.faults import list_faults, tally
    from pipeline.checks.verification import Verification
    from pipeline.inputs.finding.locations import stem_of
    from pipeline.inputs.source import open_input
    from pipeline.outputs.dataset import Dataset
    from pipeline.outputs.names import default_output

    dataset = Dataset(output or default_output(stem_of(location)))
    of_run = dataset.manifest.options
    source = open_input(
        location,
        parse_columns(column) or of_run.get("columns"),
        deadline or of_run.get("deadline"),
        sheet or of_run.get("sheet"),
        parse_machines(machines or of_run.get("machines")),
    )
    verification = Verification(source, dataset)
    found = list_faults(verification.faults(), max_listed)
    checked = f"{counted(verification.checked, 'row')} against {counted(source.count, 'instance')}"
    print(f"Checked {checked}; {tally(found)}.")
    raise typer.Exit(FAULTS_FOUND if found else 0)
