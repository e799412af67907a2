"""`pipeline report`."""

from importlib.util import find_spec
from typing import Annotated

import typer

from pipeline.commands.options import InstanceOption, OutputArgument, RowOption
from pipeline.errors import UsageError
from pipeline.terminal import printable


def report(
    output: OutputArgument,
    instance: InstanceOption = None,
    row: RowOption = None,
    location: Annotated[
        str | None,
        typer.Option(
            "--input",
            metavar="PATH",
            help="The run's input, if it has moved. The page of one plan solves variants of it.",
        ),
    ] = None,
) -> None:
    """Write DIR/_report.html, one self-contained page about a plan or a batch.

    If the run has one instance, or one is chosen, the page is about its plan. Otherwise it leads with the
    rows that need attention, and draws the chosen schedules or those with the largest gains and worst gap.

    \b
    Example:
      pipeline report instances_schedules
      pipeline report workshop_schedules --instance monday
    """
    if not (find_spec("matplotlib") and find_spec("jinja2")):
        raise UsageError('report needs matplotlib and jinja2; run pip install ".[report]" in the checkout')
    from pipeline.outputs.dataset import Dataset
    from pipeline.outputs.names import REPORT_NAME
    from pipeline.report.page import render
    from pipeline.show.schedules import Choice

    dataset = Dataset(output)
    page = render(dataset, Choice(instance or [], row or []), location)
    with dataset.folder.reporting("write to"):
        dataset.folder.write(REPORT_NAME, page.encode())
    print(f"Wrote {printable(dataset.folder.location.rstrip('/'))}/{REPORT_NAME}")
