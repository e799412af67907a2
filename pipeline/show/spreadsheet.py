"""Schedules as a CSV file that a spreadsheet opens without running any of it."""

import codecs
import csv
import re
import sys
from collections.abc import Iterable
from contextlib import nullcontext
from operator import attrgetter

from pipeline.files.destination import writing
from pipeline.files.endings import SEPARATORS, check_ending, ending_of
from pipeline.show.schedules import Job, Schedule
from pipeline.terminal import counted, printable, tell

STANDARD_OUTPUT = "-"
# What starts a formula, in full-width forms too. Some spreadsheets skip blanks before it.
_FORMULA = re.compile(r"[\t\r\n]|[\s\x00-\x1f]*[=+\-@\uff1d\uff0b\uff0d\uff20]")


def write_csv(
    schedules: Iterable[Schedule], location: str, with_machine: bool, with_rules: bool = False
) -> int:
    """Write one line for each job, and return how many there were."""
    check_ending(location, "--csv", "CSV", "give a name that ends in .csv, which a spreadsheet opens too")
    separator = SEPARATORS.get(ending_of(location), ",")
    jobs = 0
    unsolved = []
    is_written = {"machine": with_machine, "why": with_rules}
    names = [name for name in Job._fields if is_written.get(name, True)]
    cells_of = attrgetter(*names)
    is_piped = location == STANDARD_OUTPUT
    with nullcontext(sys.stdout.buffer) if is_piped else writing(location, "--csv") as file:
        # The byte-order mark is what makes Excel read UTF-8, but it trips the next program in a pipe.
        text = codecs.getwriter("utf-8" if is_piped else "utf-8-sig")(file)
        csv.writer(text, delimiter=separator).writerow(["input_row", "instance_id", *names])
        writer = csv.writer(text, delimiter=separator, quoting=csv.QUOTE_NONNUMERIC)
        for schedule in schedules:
            owner = schedule.input_row, schedule.instance_id
            writer.writerows(map(_inert, (*owner, *cells_of(job))) for job in schedule.jobs())
            for job in schedule.left_out or []:
                cells = {
                    "job_index": job["job"],
                    "job_id": job["job_id"],
                    "why": f"left out: {job['reason']}",
                }
                writer.writerow(map(_inert, (*owner, *map(cells.get, names))))
            jobs += len(schedule.order or []) + len(schedule.left_out or [])
            if schedule.order is None:
                unsolved.append(schedule.instance_id)
        file.flush()
    if unsolved:
        first = printable(unsolved[0], 60)
        tell(f"note: left out {counted(len(unsolved), 'instance')} without a schedule, such as {first}")
    return jobs


def _inert(cell: object) -> object:
    """Return a cell, behind an apostrophe if a spreadsheet would take it for a formula.

    >>> _inert("=1+1"), _inert("a=b"), _inert(-3)
    ("'=1+1", 'a=b', -3)
    """
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
