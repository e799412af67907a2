"""The schedules of an earlier output, a file at a time, with only those bounds that can be trusted."""

from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.errors import UsageError, one_line
from pipeline.outputs.checksums import has_checksum
from pipeline.outputs.dataset import Dataset
from pipeline.outputs.decoding import DamagedPartError, decoded
from pipeline.terminal import counted
from workflows.records.earlier import EARLIER_ANSWER

SCHEDULES = pa.schema(
    [("input_row", pa.int64()), ("instance_id", pa.string()), ("gap", pa.float64()), *EARLIER_ANSWER]
)
"""Ids are text, so that a number matches the text that reads alike."""
_ROWS_AT_ONCE = 8192
_ONLY_ORDERS = "so its orders are used, but its bounds are proved again"

Note = Callable[[str], None]


def schedules(dataset: Dataset, certify: bool, note: Note) -> Iterator[tuple[pa.RecordBatch, bool]]:
    """Yield the rows that have an order, as `SCHEDULES`, and whether they are drafts."""
    manifest = dataset.manifest
    place = dataset.folder.location
    absent = set(manifest.absent_columns)
    if not (certify and manifest.is_certified):
        absent.add("certificate")
    if "digest" in absent:
        note(f"{place} has format {manifest.format_version}, which cannot show what changed, {_ONLY_ORDERS}")
    elif certify and not manifest.is_certified:
        note(f"{place} has no certificates, {_ONLY_ORDERS}")
    final_rows = 0
    is_whole = True
    for name in dataset.parts + dataset.drafts:
        rows = _rows_of(dataset, name, absent, note)
        if rows is None:
            is_whole = False
            continue
        is_draft = name in dataset.drafts
        final_rows += 0 if is_draft else len(rows)
        for batch in _with_an_order(rows).to_batches(_ROWS_AT_ONCE):
            yield batch, is_draft
    if is_whole and final_rows < manifest.instances:
        instances = counted(manifest.instances, "instance")
        note(
            f"{place} is incomplete, with final rows for {final_rows:,} of {instances}; "
            "those without a schedule there are solved afresh"
        )


def _rows_of(dataset: Dataset, name: str, absent: set[str], note: Note) -> pa.Table | None:
    """Return a file's rows, or None if it is damaged or gone."""
    folder = dataset.folder
    place = f"{name} in {folder.location}"
    with folder.reporting(f"read {name} in", UsageError):
        try:
            content = folder.read(name)
        except FileNotFoundError:  # A run may still be writing there.
            note(f"{place} is gone; its instances are solved afresh")
            return None
    # Without a checksum, nothing shows that a bound is the one that was proved.
    is_unchecked = "digest" not in absent and not has_checksum(content)
    try:
        rows = _as_schedules(content, absent | {"digest"} if is_unchecked else absent)
    except (DamagedPartError, pa.ArrowException) as error:
        note(f"{place} is damaged ({one_line(error)}); its instances are solved afresh")
        return None
    if is_unchecked:
        note(f"{place} has no checksum, {_ONLY_ORDERS}")
    return rows


def _as_schedules(content: bytes, absent: set[str]) -> pa.Table:
    stored = [name for name in SCHEDULES.names if name not in absent and name != "unnamed_jobs"]
    rows = decoded(content, stored)
    if pc.list_flatten(rows["order"]).null_count:
        raise DamagedPartError("an order lacks a job")
    if "digest" in stored and rows["job_ids"].null_count:
        jobs = decoded(content, ["input_weights", "input_times"])
        joined = pc.binary_join_element_wise(*map(_as_bytes, jobs.columns), b"")
        rows = rows.append_column("unnamed_jobs", pc.if_else(rows["job_ids"].is_null(), joined, None))
    columns = [
        rows[field.name].cast(field.type)
        if field.name in rows.schema.names
        else pa.nulls(len(rows), field.type)
        for field in SCHEDULES
    ]
    return pa.table(columns, schema=SCHEDULES)


def _as_bytes(numbers: pa.ChunkedArray) -> pa.Array:
    """Return each list of floats as its bytes."""
    lists = numbers.combine_chunks()
    items = lists.values.to_numpy(zero_copy_only=False)
    offsets = lists.offsets.to_numpy() * items.itemsize
    return pa.Array.from_buffers(pa.binary(), len(lists), [None, pa.py_buffer(offsets), pa.py_buffer(items)])


def _with_an_order(rows: pa.Table) -> pa.Table:
    needed = ("input_row", "instance_id", "gap", "order", "found_by", "proved_by")
    is_usable = np.logical_and.reduce([rows[name].is_valid().to_numpy() for name in needed])
    return rows if is_usable.all() else rows.filter(is_usable)
