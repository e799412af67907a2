"""Options that several commands share."""

from typing import Annotated, Any

import typer

from pipeline.caps import Caps, checked_caps
from pipeline.errors import UsageError

InputOption = Annotated[
    str,
    typer.Option(
        "--input",
        metavar="PATH",
        help="A file, directory, glob or fsspec URL: parquet, CSV, a workbook, JSON and more.",
    ),
]
ColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="ROLE=NAME",
        help="Read a column under another name, e.g. processing_time=duration. Repeatable.",
    ),
]
KeepOption = Annotated[
    list[str] | None,
    typer.Option("--keep", metavar="COLUMN", help="Copy an input column to the output. Repeatable."),
]
SheetOption = Annotated[
    str | None,
    typer.Option("--sheet", metavar="NAME", help="The sheet of a workbook.  [default: the first with jobs]"),
]
DeadlineOption = Annotated[
    str | None,
    typer.Option(
        "--deadline",
        metavar="SPEC",
        help='The deadline of instances that state none, e.g. 480 or "normal(mean=480, sd=30)".',
    ),
]
MachinesOption = Annotated[
    str | None,
    typer.Option(
        "--machines",
        metavar="N",
        help="Identical machines; --column machines=NAME gives each instance its own count.  [default: 1]",
    ),
]
RulesOption = Annotated[
    bool,
    typer.Option(
        "--rules", help="Read the columns requires, choice and mandatory, and Pabulib's group budgets."
    ),
]
CapOption = Annotated[
    list[str] | None,
    typer.Option(
        "--cap",
        metavar="NAME=AMOUNT",
        help="Limit a column's sum over the jobs that run, e.g. people=12 or people=people_cap. Repeatable.",
    ),
]
WorkersOption = Annotated[
    int | None,
    typer.Option(
        "--workers",
        metavar="N",
        help="Local worker processes; 0 works in this one.  [default: all usable cores]",
    ),
]
MemoryLimitOption = Annotated[
    str | None,
    typer.Option(
        "--memory-limit", metavar="SIZE", help="For each local worker, e.g. 2GB.  [default: an equal share]"
    ),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option(
        "--scheduler", metavar="ADDRESS", help="Use an existing Dask cluster, e.g. tcp://10.0.0.5:8786."
    ),
]
SchedulerFileOption = Annotated[
    str | None,
    typer.Option(
        "--scheduler-file", metavar="PATH", help="Use the cluster that this Dask scheduler file names."
    ),
]
WorkerTimeoutOption = Annotated[
    str,
    typer.Option(
        "--worker-timeout", metavar="TIME", help="How long a cluster may have no workers before giving up."
    ),
]
MaxListedOption = Annotated[
    int, typer.Option("--max-listed", min=0, metavar="N", help="List this many faults, and count the rest.")
]
InstanceOption = Annotated[
    list[str] | None,
    typer.Option("--instance", metavar="ID", help="Choose the instances with this id. Repeatable."),
]
RowOption = Annotated[
    list[int] | None,
    typer.Option("--row", min=0, metavar="N", help="Choose the instance with this input_row. Repeatable."),
]
OutputArgument = Annotated[str, typer.Argument(metavar="DIR", help="The output directory or URL of a run.")]


def parse_machines(text: str | None) -> Any:
    """Return the number given with `--machines`, or else its text. Opening the input checks either."""
    try:
        return 1 if text is None else float(text)
    except ValueError:
        return text


def parse_caps(pairs: list[str] | None) -> Caps:
    """Return the amount, or the column of amounts, for each column given with `--cap`."""
    caps: dict[str, str] = {}
    for pair in pairs or []:
        name, _, amount = (part.strip() for part in pair.rpartition("="))
        if not name or not amount:
            raise UsageError(f"--cap {pair!r} is not NAME=AMOUNT; write e.g. --cap people=12")
        if caps.setdefault(name, amount) != amount:
            raise UsageError(f"--cap gives two amounts for {name}; give one")
    return checked_caps(caps)


def parse_columns(pairs: list[str] | None) -> dict[str, str]:
    """Return the column name for each role given with `--column`."""
    columns: dict[str, str] = {}
    for pair in pairs or []:
        role, _, name = (part.strip() for part in pair.partition("="))
        if not role or not name:
            raise UsageError(
                f"--column {pair!r} is not ROLE=NAME; write e.g. --column processing_time=duration"
            )
        if columns.setdefault(role, name) != name:
            raise UsageError(f"--column names two columns for {role}; give one")
    return columns
