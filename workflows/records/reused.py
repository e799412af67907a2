"""Unchanged instances whose earlier answers stand, a batch at a time.

Only the bound is taken on trust, by the digest. This accepts no row that `report_plan` would not.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from uckp_core.arrays import Flags, Floats
from uckp_core.screen.batch import Batch
from uckp_core.steps.incumbent import OPTIMAL_GAP
from workflows.records.cells import lengths_of
from workflows.records.earlier import EARLIER
from workflows.records.replaying import FEWEST_ROWS, replayed, with_job_ids


def reuse_answers(instances: pa.RecordBatch, batch: Batch, is_unchanged: Flags, epsilons: Floats) -> Flags:
    """Give unchanged rows their earlier schedules and bounds, and flag those that need nothing more."""
    if is_unchanged.sum() < FEWEST_ROWS:
        return np.zeros(len(instances), np.bool_)
    orders, job_ids, bounds, unnamed_jobs = (
        pc.struct_field(instances[EARLIER], name)
        for name in ("order", "job_ids", "upper_bound", "unnamed_jobs")
    )
    played = replayed(batch, orders, is_unchanged)
    is_in_place = played & pc.equal(unnamed_jobs, _job_bytes(batch)).fill_null(False).to_numpy(False)
    is_in_place |= with_job_ids(job_ids, instances["job_ids"], orders, played & (lengths_of(job_ids) > 0))
    rows = batch.rows
    value = rows["value"]
    bound = bounds.to_numpy(zero_copy_only=False)
    with np.errstate(all="ignore"):
        gap = np.where(bound == 0, 0.0, 1 - value / bound)
    stands = is_in_place & (value >= rows["greedy_value"]) & (value >= rows["baseline_value"])
    stands &= (value <= bound) & (gap <= np.maximum(epsilons, OPTIMAL_GAP))
    rows["bound"][stands] = bound[stands]
    rows["gap"][stands] = gap[stands]
    return stands


def as_reused(rows: pa.Table, answers: pa.StructArray) -> pa.Table:
    """Return the `closed_rows` of such instances with what their earlier answers say of them."""
    columns = {name: pc.struct_field(answers, name) for name in ("found_by", "proved_by")}
    columns["reuse"] = pa.repeat("reused", len(rows))
    for name, column in columns.items():
        rows = rows.set_column(rows.schema.get_field_index(name), name, column)
    return rows


def _job_bytes(batch: Batch) -> pa.Array:
    """Return each row's jobs as `unnamed_jobs` holds them."""
    offsets = pa.py_buffer((np.append(0, batch.rows["stop"]) * batch.times.itemsize).astype(np.int32))
    weights, times = (
        pa.Array.from_buffers(pa.binary(), len(batch.rows), [None, offsets, pa.py_buffer(numbers)])
        for numbers in (batch.weights, batch.times)
    )
    return pc.binary_join_element_wise(weights, times, b"")
