"""Columns of the input that go on to the output.

A batch holds each under a prefix, so that it may have a role's name, with a job's values in input order.
The output holds it under its own name, with a job's values in schedule order. In both, the field's
metadata says whether it has a value for each job or for the instance.
"""

import numpy as np
import pyarrow as pa

PREFIX = "kept "
PER_JOB = {b"uckp": b"kept_per_job"}
PER_INSTANCE = {b"uckp": b"kept_per_instance"}
IN_LEFT_OUT = "kept"
"""The field of a `left_out` entry that holds the job's values, as it has no place in schedule order."""


def kept_field(name: str, kind: pa.DataType, per_job: bool) -> pa.Field:
    """Return a batch's field for an output column. `kind` is the type of one value."""
    if per_job:
        return pa.field(PREFIX + name, pa.list_(kind), metadata=PER_JOB)
    return pa.field(PREFIX + name, kind, metadata=PER_INSTANCE)


def is_kept(name: str) -> bool:
    """Return whether a batch's column is a kept one."""
    return name.startswith(PREFIX)


def is_per_job(field: pa.Field) -> bool:
    """Return whether a field of a batch or of the output is kept for each job."""
    return field.metadata == PER_JOB


def kept_fields(instances: pa.Schema) -> list[pa.Field]:
    """Return the output's fields for the kept columns of a batch."""
    names = filter(is_kept, instances.names)
    return [instances.field(name).with_name(name.removeprefix(PREFIX)) for name in names]


def left_out_type(without: pa.DataType, kept: list[pa.Field]) -> pa.DataType:
    """Return the type of `left_out`, given the one that it has without kept columns."""
    of_jobs = [(field.name, field.type.value_type) for field in kept if is_per_job(field)]
    if not of_jobs:
        return without
    return pa.list_(pa.struct([*without.value_type, (IN_LEFT_OUT, pa.struct(of_jobs))]))


def with_kept_values(left_out: pa.ListArray, instances: pa.RecordBatch) -> pa.ListArray:
    """Return the jobs that each instance leaves out, with their kept values."""
    names = [field.name for field in kept_fields(instances.schema) if is_per_job(field)]
    if not names:
        return left_out
    entries = left_out.values
    owners = np.arange(len(left_out)).repeat(np.diff(left_out.offsets.to_numpy()))
    jobs = entries.field("job").to_numpy()
    values = [_items_at(instances[PREFIX + name], owners, jobs) for name in names]
    entries = pa.StructArray.from_arrays(
        [*entries.flatten(), pa.StructArray.from_arrays(values, names)],
        [*entries.type.names, IN_LEFT_OUT],
    )
    return pa.ListArray.from_arrays(left_out.offsets, entries, mask=left_out.is_null())


def _items_at(lists: pa.ListArray, rows: np.ndarray, positions: np.ndarray) -> pa.Array:
    has_no_list = lists.is_null().to_numpy(False)[rows]
    return lists.values.take(pa.array(lists.offsets.to_numpy()[rows] + positions, mask=has_no_list))
