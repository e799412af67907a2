"""From a stored part or draft back to its rows. Damage raises a `DamagedPartError`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc

from pipeline.errors import one_line
from pipeline.files.parquet import DECODING_ERRORS, open_parquet
from pipeline.outputs.absent import with_nulls
from pipeline.outputs.checksums import checksum_holds
from workflows.records.rows import STATUSES

_ONE_ENTRY_FOR_EACH_JOB = ("machine", "start_times", "completion_times", "on_time_probability")


class DamagedPartError(Exception):
    """A file of an output does not hold what was written."""


def decoded(part: bytes, columns: Sequence[str] | None = None) -> pa.Table:
    """Return some or all columns of a file, having checked its checksum if it has one."""
    _has_checksum(part)
    with _as_damage():
        return read_columns(pa.BufferReader(part), columns)


def checked(part: bytes, columns: Sequence[str], schema: pa.Schema, instances: int) -> pa.Table:
    """Return some columns of a file, having made sure of all of them.

    A file without a checksum is decoded whole, and must look like rows of `schema` for so many instances.
    A column that `schema` lacks is null.
    """
    is_intact = _has_checksum(part)
    with _as_damage():
        stored = [name for name in schema.names if name in columns or not is_intact]
        rows = read_columns(pa.BufferReader(part), stored, required=schema.names)
        if not is_intact:
            _check_schedules(rows, schema)
        numbers = rows["input_row"]
        if not _all(pc.and_(pc.greater_equal(numbers, 0), pc.less(numbers, instances))):
            raise DamagedPartError("it has a row for no instance of the input")
    return with_nulls(rows, columns)


def read_columns(
    stream: IO[bytes] | pa.NativeFile, columns: Sequence[str] | None, required: Sequence[str] = ()
) -> pa.Table:
    """Return some or all columns, fetching no others. Damage may also raise one of `DECODING_ERRORS`."""
    with open_parquet(stream) as part:
        if missing := {*(columns or ()), *required} - set(part.schema_arrow.names):
            raise DamagedPartError(f"it has no column {min(missing)}")
        rows = part.read(columns, use_threads=False)
        if len(rows) != part.metadata.num_rows:
            raise DamagedPartError(f"its pages hold {len(rows):,} of {part.metadata.num_rows:,} rows")
    rows.validate(full=True)
    return rows


def _has_checksum(part: bytes) -> bool:
    """Return whether a file has a checksum, and raise an error if that does not hold."""
    holds = checksum_holds(part)
    if holds is False:
        raise DamagedPartError("its checksum does not match")
    return holds is not None


def _check_schedules(rows: pa.Table, schema: pa.Schema) -> None:
    if rows.schema.types != schema.types:
        raise DamagedPartError("its columns have other types than a run writes")
    if not _all(pc.is_in(rows["status"], pa.array(STATUSES))):
        raise DamagedPartError("it has an unknown status")
    solved = rows.filter(pc.invert(pc.is_in(rows["status"], pa.array(["invalid", "failed"]))))
    jobs = pc.list_value_length(solved["order"])
    for name in _ONE_ENTRY_FOR_EACH_JOB:
        if name in schema.names and not _all(pc.equal(pc.list_value_length(solved[name]), jobs)):
            raise DamagedPartError(f"its column {name} does not have one entry for each job")


def _all(truths: pa.ChunkedArray) -> bool:
    """Return whether all are true. A null is not."""
    return bool(pc.all(truths, skip_nulls=False, min_count=0).as_py())


@contextmanager
def _as_damage() -> Iterator[None]:
    """For bytes in memory, where no error can be a store's."""
    try:
        yield
    except DECODING_ERRORS as error:
        raise DamagedPartError(one_line(error)) from error
