"""The `pipeline` command. Commands import their libraries only when they run, to keep `--help` quick."""

import io
import sys
from typing import Annotated

import typer

from pipeline.commands.explain import explain
from pipeline.commands.generate import generate
from pipeline.commands.report import report
from pipeline.commands.run import run
from pipeline.commands.show import show
from pipeline.commands.validate import validate
from pipeline.commands.verify import verify
from pipeline.commands.warm_up import warm_up
from pipeline.errors import RunError, UsageError
from pipeline.terminal import tell
from workflows.version import product_version

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (run, generate, validate, verify, show, explain, report, warm_up):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"uckp-pipeline {product_version()}")
        raise typer.Exit


@app.callback()
def overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Order jobs to finish the most weight before an uncertain deadline, with a proved gap.

    \b
    Example:
      pipeline generate --output instances.parquet
      pipeline run --input instances.parquet
      pipeline show instances_schedules
    """


def main() -> None:
    """Run the command line, turning a user's mistake into one line and an exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # cron and Windows pipes cannot encode every id
    try:
        # On Windows, typer would expand a glob even in quotes, and `--input` takes the glob itself.
        app(prog_name="pipeline", windows_expand_args=False)
    except (UsageError, RunError) as error:
        tell(f"error: {error}")
        sys.exit(2 if isinstance(error, UsageError) else 1)
