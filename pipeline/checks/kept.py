"""The kept columns of stored rows, held against the input's. Values of any type stay in Arrow."""

from collections.abc import Iterator

import pyarrow as pa

from pipeline.checks.claims import Finding
from workflows.records.kept import IN_LEFT_OUT, PREFIX, is_kept, is_per_job


def false_copies(stored: pa.RecordBatch, instance: pa.RecordBatch) -> Iterator[Finding]:
    """Yield the kept columns that are wrong in one row. Both batches have them under their `PREFIX`."""
    for column in filter(is_kept, instance.schema.names):
        name = column.removeprefix(PREFIX)
        if not is_per_job(instance.schema.field(column)):
            if not _are_same(stored[column], instance[column]):
                yield name, "is not the input's value"
            continue
        given = instance[column][0].values
        if not _are_those_of(stored[column][0].values, given, stored["order"][0].values):
            yield name, "are not the input's values in the order of the schedule"
        left_out = stored["left_out"][0].values if "left_out" in stored.schema.names else None
        if left_out is not None and given is not None:
            found = left_out.field(IN_LEFT_OUT).field(name)
            if not _are_those_of(found, given, left_out.field("job")):
                yield "left_out", f"does not hold the input's {name}"


def _are_those_of(found: pa.Array | None, given: pa.Array | None, jobs: pa.Array | None) -> bool:
    if given is None or jobs is None:
        return found is None
    try:
        return found is not None and _are_same(found, given.take(jobs.cast(pa.int64())))
    except (pa.ArrowInvalid, pa.ArrowIndexError):  # These are no jobs of the instance, which is a fault too.
        return False


def _are_same(found: pa.Array, right: pa.Array) -> bool:
    """To Arrow, no NaN equals another, so values that differ there are compared as they print."""
    try:
        return found.equals(right) or repr(found.to_pylist()) == repr(right.to_pylist())
    except (ValueError, OverflowError):  # Python's dates reach less far than Arrow's.
        return False
