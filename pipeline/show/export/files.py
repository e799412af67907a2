"""Choosing the format of a file of jobs, and where it may go."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.errors import UsageError, one_line
from pipeline.files.destination import writing
from pipeline.files.endings import SEPARATORS, check_ending, ending_of
from pipeline.files.passwords import without_password
from pipeline.outputs.dataset import Dataset
from pipeline.outputs.folder import Folder
from pipeline.outputs.names import is_visible_parquet
from pipeline.show.export.delimited import write_delimited
from pipeline.show.export.jobs import JobRows
from pipeline.show.export.json_lines import write_json_lines
from pipeline.show.export.workbook import write_workbook
from pipeline.show.schedules import Choice, chosen_rows
from pipeline.terminal import tell

STANDARD_OUTPUT = "-"

Writer = Callable[[IO[bytes], pa.Schema, Iterable[pa.Table]], None]


def write_jobs(dataset: Dataset, choice: Choice, location: str) -> int:
    """Write the file of `--to`, and return how many jobs it has."""
    write = _WRITERS.get(ending_of(location))
    if write is None:
        remedy = "give a name that ends in .parquet, .xlsx, .jsonl or .csv"
        raise UsageError(f"--to {without_password(location)}: the ending chooses the format; {remedy}")
    _check_place(dataset, location)
    jobs = JobRows(dataset, with_input=True)
    parts = _parts(dataset, choice, jobs.sources)
    with _replacing(location) as file:
        write(file, jobs.schema, jobs.of(parts))
    _tell_notes(dataset, choice, jobs)
    return jobs.count


def write_csv(dataset: Dataset, choice: Choice, location: str) -> int:
    """Write the file of `--csv`, whose columns are fixed, and return how many jobs it has."""
    check_ending(location, "--csv", "CSV", "give a name that ends in .csv, or use --to")
    jobs = JobRows(dataset, with_input=False)
    tables = jobs.of(_parts(dataset, choice, jobs.sources))
    if location == STANDARD_OUTPUT:
        # A byte-order mark would trip the next program in the pipe.
        write_delimited(sys.stdout.buffer, jobs.schema, tables, encoding="utf-8")
    else:
        with writing(location, "--csv") as file:
            write_delimited(file, jobs.schema, tables, SEPARATORS.get(ending_of(location), ","))
    _tell_notes(dataset, choice, jobs)
    return jobs.count


def _parts(dataset: Dataset, choice: Choice, columns: list[str]) -> Iterable[pa.Table]:
    return chosen_rows(dataset, *choice, columns) if any(choice) else dataset.tables(columns, whole=True)


def _tell_notes(dataset: Dataset, choice: Choice, jobs: JobRows) -> None:
    jobs.tell_notes()
    if not dataset.manifest.complete and not any(choice):
        tell("note: the output is incomplete, so instances are missing; the same run command resumes it")


def _check_place(dataset: Dataset, location: str) -> None:
    """Refuse a file that would spoil the run's input or output."""
    place = without_password(location)
    folder, _, name = location.replace(os.sep, "/").rpartition("/")
    if is_visible_parquet(name) and _is_same(Folder(folder or "."), dataset.folder):
        raise UsageError(f"--to {place} would be read as rows of the output; give a name outside that folder")
    if "://" not in location and _is_same_path(Path(location).expanduser(), Path(dataset.manifest.input)):
        raise UsageError(f"--to {place} would replace the run's input; give another name")


def _is_same(one: Folder, other: Folder) -> bool:
    if one.local_path and other.local_path:
        return _is_same_path(one.local_path, other.local_path)
    return one.location.rstrip("/") == other.location.rstrip("/")


def _is_same_path(one: Path, other: Path) -> bool:
    with suppress(OSError, ValueError):
        return one.samefile(other)
    return False


@contextmanager
def _replacing(location: str) -> Iterator[IO[bytes]]:
    """Open a file. A local one appears only when it is whole, since a cut one would look whole too."""
    if "://" in location:
        with writing(location, "--to") as file:
            yield file
        return
    path = Path(location).expanduser().resolve()
    hidden = path.with_name(f".uckp-{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with hidden.open("wb") as file:
            yield file
        hidden.replace(path)
    except OSError as error:
        cause = error.strerror or one_line(error)
        raise UsageError(f"cannot write {location} ({cause}); choose another --to") from error
    finally:
        with suppress(OSError):
            hidden.unlink()


def _write_parquet(file: IO[bytes], schema: pa.Schema, tables: Iterable[pa.Table]) -> None:
    with pq.ParquetWriter(file, schema) as writer:
        for table in tables:
            writer.write_table(table)


_WRITERS: dict[str, Writer] = {
    **dict.fromkeys((".parquet", ".parq", ".pq"), _write_parquet),
    ".xlsx": write_workbook,
    **dict.fromkeys((".jsonl", ".ndjson"), write_json_lines),
    **{ending: partial(write_delimited, separator=separator) for ending, separator in SEPARATORS.items()},
}
