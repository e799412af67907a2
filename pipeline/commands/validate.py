"""`pipeline validate`."""

from typing import Annotated

import typer

from pipeline.commands.options import (
    CapOption,
    ColumnOption,
    DeadlineOption,
    InputOption,
    KeepOption,
    MachinesOption,
    MaxListedOption,
    RulesOption,
    SheetOption,
    parse_caps,
    parse_columns,
    parse_machines,
)
from pipeline.errors import FAULTS_FOUND
from pipeline.terminal import counted, tell


def validate(
    location: InputOption,
    column: ColumnOption = None,
    sheet: SheetOption = None,
    deadline: DeadlineOption = None,
    machines: MachinesOption = None,
    rules: RulesOption = False,
    cap: CapOption = None,
    keep: KeepOption = None,
    max_listed: MaxListedOption = 1000,
    quiet: Annotated[bool, typer.Option("--quiet", help="Leave out the line on what was read.")] = False,
) -> None:
    """List what is wrong with an input, by row and field.

    Exits with 0 if a run would solve every instance, 3 if some have faults, and 2 if the input is unusable.

    \b
    Example:
      pipeline validate --input jobs.csv --column weight=profit --deadline 480
    """
    from pipeline.checks.faults import list_faults, tally
    from pipeline.checks.validation import Validation
    from pipeline.inputs.source import open_input

    source = open_input(
        location,
        parse_columns(column),
        deadline,
        sheet,
        parse_machines(machines),
        rules=rules,
        caps=parse_caps(cap),
        keep=keep or (),
    )
    if not quiet:
        tell(source.description)
    source.tell_notes()
    validation = Validation(source)
    found = list_faults(validation.faults(), max_listed)
    source.tell_notes()
    valid = f"{validation.valid:,} of {counted(source.count, 'instance')} can be solved"
    print(f"{valid}, with {counted(validation.jobs, 'job')}; {tally(found)}.")
    raise typer.Exit(FAULTS_FOUND if found else 0)
