"""`pipeline explain`."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.commands.options import InputOption
from pipeline.errors import UsageError
from pipeline.terminal import printable

if TYPE_CHECKING:
    from pipeline.outputs.dataset import Dataset


def explain(
    location: InputOption,
    output: Annotated[
        str | None,
        typer.Option(metavar="DIR", help="The output of the run.  [default: <input stem>_schedules]"),
    ] = None,
    instance: Annotated[
        str | None, typer.Option(metavar="ID", help="The instance with this id.  [default: the only one]")
    ] = None,
    row: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="The instance with this input_row.")
    ] = None,
    job: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help="Say what forcing this job in, or dropping it, costs. Repeatable."),
    ] = None,
    target: Annotated[
        float | None, typer.Option(metavar="WEIGHT", help="Give the chance of finishing at least this much.")
    ] = None,
    epsilon: Annotated[
        float | None, typer.Option(metavar="GAP", help="The gap that ranges aim at.  [default: the run's]")
    ] = None,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="For all the solves together; less leaves wider ranges.")
    ] = 10,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as one JSON object.")] = False,
) -> None:
    """Say how sure a stored schedule is, and what a change would bring.

    Gives the spread of the finished weight, and proved ranges for a shorter or longer deadline, one more
    machine, a deadline known beforehand, and a job forced in or dropped. It reads the input as the run did.

    \b
    Example:
      pipeline explain --input examples/workshop.csv --instance monday --job table --target 400
    """
    from pipeline.explain.answers import explain_row, sections_of
    from pipeline.explain.stored import chosen_row
    from pipeline.outputs.dataset import Dataset
    from uckp_core.explaining.sentences import as_text

    dataset = Dataset(output) if output else _default_dataset(location)
    input_row = chosen_row(dataset, instance, row)
    explanation = explain_row(dataset, location, input_row, job or [], target, epsilon, time_limit)
    if as_json:
        print(json.dumps(explanation, allow_nan=False))
    else:
        print(f"{printable(explanation['instance_id'], 200)} (row {input_row})\n")
        print(as_text(sections_of(explanation, dataset.manifest)))


def _default_dataset(location: str) -> "Dataset":
    from pipeline.files.passwords import without_password
    from pipeline.inputs.finding.locations import stem_of
    from pipeline.outputs.dataset import Dataset
    from pipeline.outputs.folder import Folder
    from pipeline.outputs.names import default_output

    output = default_output(stem_of(location))
    folder = Folder(output)
    with folder.reporting("read", UsageError):
        if not folder.names():
            run = f"`pipeline run --input {without_password(location)}`"
            raise UsageError(f"there is no output {output} to explain; make it with {run}, or give --output")
    return Dataset(output)
