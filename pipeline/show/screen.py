"""A run's summary and its schedules, as tables in the terminal."""

from collections.abc import Iterable
from itertools import islice

from rich.table import Table

from pipeline.outputs.dataset import Dataset
from pipeline.outputs.overview import duration, overview, percent
from pipeline.outputs.summary import Row, Summary
from pipeline.show.schedules import Job, Schedule, amount, chance
from pipeline.terminal import console, counted, printable

_MOST_JOBS_PRINTED = 10_000
_TEXT_COLUMNS = ("instance", "status", "job", "why", "left out", "cap on")


def print_summary(dataset: Dataset) -> None:
    """Print what `run` printed at its end, and the rows with the worst gaps."""
    summary = Summary.of(dataset)
    print(overview(summary, dataset.manifest, dataset.folder.location))
    if worst := [row for row in summary.worst_gaps if row["status"] != "optimal"]:
        print("\nWorst gaps")
        _print_table(("row", "instance", "status", "value", "gap", "time"), map(_gap_cells, worst))
    if summary.gaps.count:
        print("\nTo see a schedule job by job, add --instance ID, or --row 0 for the first.")


def print_schedules(schedules: list[Schedule], is_certified: bool) -> None:
    """Print each schedule job by job and machine by machine, or why there is none."""
    for number, schedule in enumerate(schedules):
        if number:
            print()
        print(printable(f"{schedule.instance_id} (row {schedule.input_row}): {schedule.status}"))
        if schedule.message:
            print(printable(schedule.message))
        if schedule.order is not None:
            print(schedule.worth)
            if is_certified:
                print("The bound is certified; `pipeline verify` proves it again.")
        if schedule.order:
            _print_jobs(schedule)
        if schedule.left_out:
            _print_left_out(schedule)
        if schedule.cap_use:
            print()
            _print_table(("cap on", "used", "of"), map(_cap_cells, schedule.cap_use))


def _print_jobs(schedule: Schedule) -> None:
    jobs = list(islice(schedule.jobs(), _MOST_JOBS_PRINTED))
    with_why = any(job.why for job in jobs)
    headings = ["position", "job", "starts", "ends", "on time"] + ["why"] * with_why
    if schedule.machine is None:
        _print_table(headings, (_job_cells(job, with_why) for job in jobs))
    else:
        by_machine = sorted(jobs, key=lambda job: job.machine)
        _print_table(
            ("machine", *headings), ([str(job.machine), *_job_cells(job, with_why)] for job in by_machine)
        )
    if (rest := len(schedule.order or []) - _MOST_JOBS_PRINTED) > 0:
        print(f"... and {counted(rest, 'more job')}; --csv FILE writes them all")


def _print_left_out(schedule: Schedule) -> None:
    print()
    _print_table(("left out", "why"), map(list, islice(schedule.jobs_left_out(), _MOST_JOBS_PRINTED)))
    if (rest := len(schedule.left_out or []) - _MOST_JOBS_PRINTED) > 0:
        print(f"... and {counted(rest, 'more job')}; --csv FILE writes them all")


def _cap_cells(cap: Row) -> list[str]:
    return [printable(cap["name"], 80), amount(cap["used"]), amount(cap["cap"])]


def _gap_cells(row: Row) -> list[str]:
    names = [str(row["input_row"]), printable(row["instance_id"], 60), printable(row["status"])]
    return [*names, amount(row["value"]), percent(row["gap"]), duration(row["seconds"])]


def _job_cells(job: Job, with_why: bool) -> list[str]:
    times = map(amount, (job.start_time, job.completion_time))
    return [str(job.position), job.name, *times, chance(job.on_time_probability)] + [job.why] * with_why


def _print_table(headings: Iterable[str], lines: Iterable[list[str]]) -> None:
    table = Table(box=None)
    for heading in headings:
        table.add_column(heading, justify="left" if heading in _TEXT_COLUMNS else "right", overflow="fold")
    for cells in lines:
        table.add_row(*cells)
    console().print(table)
