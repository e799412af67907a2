"""The rows of the long layout, each checked as one job."""

import math
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from pipeline.errors import UsageError
from pipeline.inputs.cells.ids import identifiers
from pipeline.inputs.cells.numbers import Numbers, deadlines, numbers, numbers_without_units
from pipeline.inputs.formats.tables import Chunk
from pipeline.inputs.layouts.part import Part
from pipeline.inputs.layouts.totals import Jobs, Totals

_GROUPS = re.compile(r"[1-9]\d{0,2}([, ]\d{3})+")
_ROWS_SAMPLED = 200


def job_rows(part: Part, part_number: int, schema: pa.Schema, named: bool) -> Iterator[pa.RecordBatch]:
    """Yield a file's jobs with their places and faults. Rows of totals are left out."""
    totals = Totals(part.table, part_number)
    for chunk in part.chunks():
        if chunk.damage and "instance_id" in part.columns and "instance_id" not in chunk.cells:
            raise UsageError(
                f"{chunk.damage}; their instance_id is lost, so any instance may lack jobs; "
                "restore the file, or write it again"
            )
        columns = _converted(chunk, part, schema)
        if named:
            chunk.blame(columns["instance_id"].is_null(), "instance_id", "is empty; give it on every row")
        columns["faults"] = chunk.fault_column()
        columns["row"] = pa.array(chunk.row_numbers)
        columns["part"] = pa.array(np.full(len(chunk), part_number, np.int32))
        rows = pa.record_batch(columns)
        amounts = (rows[role].to_numpy(zero_copy_only=False) for role in ("weight", "processing_time"))
        if left_out := totals.left_out(Jobs(chunk, rows["instance_id"], rows["job_id"], *amounts)):
            rows = rows.take(np.delete(np.arange(len(rows)), left_out))
        if len(rows):
            yield rows
    totals.tell()


def _converted(chunk: Chunk, part: Part, schema: pa.Schema) -> dict[str, pa.Array]:
    weights = numbers_without_units(chunk.column("weight"), part.notation)
    times = numbers(chunk.column("processing_time"), part.notation)
    deadline, specs = deadlines(chunk.column("deadline"), part.notation)
    if not chunk.damage:
        chunk.explain("weight", _amount_faults(weights))
        chunk.explain("processing_time", _amount_faults(times))
    chunk.explain("deadline", deadline.reasons)
    if isinstance(weights.units, np.ndarray) and isinstance(times.units, np.ndarray):
        _doubt_lists(chunk, part)
    columns = {
        "instance_id": identifiers(chunk.column("instance_id"), schema.field("instance_id").type),
        "job_id": identifiers(chunk.column("job_id"), schema.field("job_ids").type.value_type),
        "weight": weights.values,
        "processing_time": times.values,
        "time_units": pa.array(times.unit_of_each()),
        "deadline": deadline.values,
        "deadline_units": pa.array(deadline.unit_of_each()),
        "deadline_spec": specs,
    }
    if "machines" in chunk.cells:
        counts = numbers_without_units(chunk.column("machines"), part.notation)
        chunk.explain("machines", counts.reasons)
        columns["machines"] = counts.values
    return columns


def _amount_faults(found: Numbers) -> dict[int, str]:
    amounts, reasons = found.values.to_numpy(zero_copy_only=False), dict(found.reasons)
    for position in np.flatnonzero(~(np.isfinite(amounts) & (amounts >= 0))).tolist():
        shown = "missing or NaN" if math.isnan(amounts[position]) else f"{amounts[position]:g}"
        reasons.setdefault(position, f"the value is {shown}; give a finite number >= 0")
    return reasons


def _doubt_lists(chunk: Chunk, part: Part) -> None:
    """Point out thousands that may be lists: each row has as many groups in its weight as in its time."""
    columns = (chunk.column(role)[:_ROWS_SAMPLED].to_pylist() for role in ("weight", "processing_time"))
    pairs = [(str(weight), str(time)) for weight, time in zip(*columns, strict=True)]
    if all(len(re.split("[, ]", weight)) == len(re.split("[, ]", time)) for weight, time in pairs):
        for weight, time in pairs:
            if (
                _GROUPS.fullmatch(weight)
                and _GROUPS.fullmatch(time)
                and not re.search("[, ]0", weight + time)
            ):
                remedy = "if they are lists, name the columns weights and processing_times"
                part.notation.note(f"cells such as {weight[:40]!r} were read as one number each; {remedy}")
                return
