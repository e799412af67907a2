"""A run's summary and its schedules, as tables in the terminal."""

from collections.abc import Iterable
from itertools import islice

from rich.table import Table

from pipeline.outputs.dataset import Dataset
from pipeline.outputs.manifest import Manifest
from pipeline.outputs.overview import amount, duration, overview, percent
from pipeline.outputs.summary import Row, Summary
from pipeline.show.schedules import Job, LeftOut, Schedule, chance
from pipeline.show.words import Words
from pipeline.terminal import console, counted, printable, tell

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


def print_schedules(schedules: list[Schedule], manifest: Manifest) -> None:
    """Print each schedule job by job and machine by machine, or why there is none."""
    words = Words.of(manifest)
    for number, schedule in enumerate(schedules):
        if number:
            print()
        print(printable(f"{schedule.instance_id} (row {schedule.input_row}): {schedule.status}"))
        if schedule.message:
            print(printable(schedule.message))
        if schedule.order is not None:
            print(schedule.worth(words))
            if manifest.is_certified:
                print("The bound is certified; `pipeline verify` proves it again.")
        if schedule.order:
            _print_jobs(schedule, words)
        if schedule.left_out:
            _print_left_out(schedule, words)
        if schedule.cap_use:
            print()
            _print_table(("cap on", "used", "of"), map(_cap_cells, schedule.cap_use))
    if "input_weights" in manifest.absent_columns:
        tell("note: this older output has no weights, times or baseline; a run with --overwrite stores them")


def _print_jobs(schedule: Schedule, words: Words) -> None:
    jobs = list(islice(schedule.jobs(), _MOST_JOBS_PRINTED))
    with_why = any(job.why for job in jobs)
    figures = [*_size_headings(schedule, words), words.starts, words.ends, words.on_time]
    headings = ["position", "job", *figures] + ["why"] * with_why
    if schedule.machine is None:
        _print_table(headings, (_job_cells(job, with_why) for job in jobs))
    else:
        by_machine = sorted(jobs, key=lambda job: job.machine)
        _print_table(
            ("machine", *headings), ([str(job.machine), *_job_cells(job, with_why)] for job in by_machine)
        )
    _print_rest(len(schedule.order or []))


def _print_left_out(schedule: Schedule, words: Words) -> None:
    jobs = islice(schedule.jobs_left_out(), _MOST_JOBS_PRINTED)
    headings = ("left out", *_size_headings(schedule, words), "why")
    print()
    _print_table(headings, ([job.name, *_size_cells(job), job.why] for job in jobs))
    _print_rest(len(schedule.left_out or []))


def _print_rest(jobs: int) -> None:
    if jobs > _MOST_JOBS_PRINTED:
        print(f"... and {counted(jobs - _MOST_JOBS_PRINTED, 'more job')}; --to FILE writes them all")


def _size_headings(schedule: Schedule, words: Words) -> list[str]:
    return [] if schedule.input_weights is None else [words.weight_heading, words.time_heading]


def _size_cells(job: Job | LeftOut) -> list[str]:
    return [amount(number) for number in (job.weight, job.time) if number is not None]


def _cap_cells(cap: Row) -> list[str]:
    return [printable(cap["name"], 80), amount(cap["used"]), amount(cap["cap"])]


def _gap_cells(row: Row) -> list[str]:
    names = [str(row["input_row"]), printable(row["instance_id"], 60), printable(row["status"])]
    return [*names, amount(row["value"]), percent(row["gap"]), duration(row["seconds"])]


def _job_cells(job: Job, with_why: bool) -> list[str]:
    times = map(amount, (job.start_time, job.completion_time))
    figures = [*_size_cells(job), *times, chance(job.on_time_probability)]
    return [str(job.position), job.name, *figures] + [job.why] * with_why


def _print_table(headings: Iterable[str], lines: Iterable[list[str]]) -> None:
    table = Table(box=None)
    for heading in headings:
        table.add_column(heading, justify="left" if heading in _TEXT_COLUMNS else "right", overflow="fold")
    for cells in lines:
        table.add_row(*cells)
    console().print(table)
