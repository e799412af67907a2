"""`pipeline generate`."""

from typing import Annotated

import typer

from pipeline.terminal import counted, printable


def generate(
    output: Annotated[
        str, typer.Option(metavar="PATH", help="The parquet or CSV file to write, or its URL.")
    ],
    count: Annotated[int, typer.Option(min=0, metavar="N", help="How many instances.")] = 100,
    jobs: Annotated[int, typer.Option(min=0, max=5_000_000, metavar="N", help="Jobs in each.")] = 50,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The same seed gives the same file.")] = 0,
    machines: Annotated[
        int, typer.Option(min=1, max=10_000, metavar="N", help="Make the deadlines suit this many machines.")
    ] = 1,
    rules: Annotated[
        bool, typer.Option("--rules", help="Add prerequisites, choices, a mandatory job and a cap.")
    ] = False,
) -> None:
    """Write seeded example instances.

    They mix six kinds of jobs with seven kinds of deadline. A name that ends in .csv or .tsv gets one
    row for each job. Otherwise the file is parquet, with one row for each instance.

    \b
    Example:
      pipeline generate --output instances.parquet --count 1000 --jobs 100 --seed 7
    """
    from pipeline.files.passwords import without_password
    from pipeline.generated_rules import OPTIONS
    from pipeline.generator import write_instances

    write_instances(output, count, jobs, seed, machines, rules)
    written = f"{counted(count, 'instance')} of {counted(jobs, 'job')}"
    print(f"Wrote {written} to {printable(without_password(output))}")
    if machines > 1:
        print(f"To solve them on {machines:,} machines, run them with --column machines=machines")
    if rules:
        print(f"To keep their rules, run them with {OPTIONS}")
