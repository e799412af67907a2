"""Passing the stored rows that are plainly true, a batch at a time.

Nothing here finds a fault. A row passes only if it holds to the bit what its instance gives, which asks
more than `claims.py` does. Every other row goes there.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.inputs.cells.kinds import flags
from uckp_core.arrays import Flags, Floats
from uckp_core.screen.batch import Batch
from uckp_core.solver.options import Options
from uckp_core.steps.incumbent import OPTIMAL_GAP
from workflows.records.batches import as_batch
from workflows.records.digests import digest_column
from workflows.records.kept import is_kept
from workflows.records.replaying import FEWEST_ROWS, replayed, with_job_ids, with_numbers

INSTANCES_AT_ONCE = 8192
_OF_JOBS = {
    "machine": "machine",
    "completion_times": "ends",
    "on_time_probability": "chances",
    "input_weights": "weights",
    "input_times": "times",
}
"""The array of a batch that each list must equal."""
_VALUES = ("value", "greedy_value", "baseline_value")
_UNDERSTOOD = {
    *("input_row", "instance_id", "order", "job_ids", "status", "upper_bound", "gap", "message", "digest"),
    *_OF_JOBS,
    *_VALUES,
}
"""Rows with any other column, such as certificates or those of rules, are all checked one by one."""


def sound_rows(instances: pa.RecordBatch, stored: pa.RecordBatch | None, options: Options) -> Flags:
    """Flag those of some consecutive instances that have one stored row, and a true one.

    Kept columns are not looked at.
    """
    if stored is None or len(instances) < FEWEST_ROWS or not _is_understood(stored.schema):
        return np.zeros(len(instances), np.bool_)
    owners = stored["input_row"].to_numpy() - instances["input_row"][0].as_py()
    sound = np.bincount(owners, minlength=len(instances)) == 1
    if not np.array_equal(owners, np.arange(len(instances))):
        places = np.zeros(len(instances), np.int64)
        places[owners] = np.arange(len(owners))
        stored = stored.take(places)
    batch = as_batch(instances, options)
    sound &= flags(pc.equal(stored["instance_id"], instances["instance_id"]))
    sound = replayed(batch, stored["order"], sound)
    for name, field in _OF_JOBS.items():
        if name in stored.schema.names:
            sound = with_numbers(batch, stored[name], getattr(batch, field), sound)
    sound &= _have_true_values(batch, stored)
    sound &= _have_true_proofs(batch, stored, options)
    return with_job_ids(stored["job_ids"], instances["job_ids"], stored["order"], sound)


def _is_understood(stored: pa.Schema) -> bool:
    return all(name in _UNDERSTOOD or is_kept(name) for name in stored.names)


def _have_true_values(batch: Batch, stored: pa.RecordBatch) -> Flags:
    sound = np.ones(len(stored), np.bool_)
    for name in set(_VALUES) & set(stored.schema.names):
        sound &= _numbers(stored[name]) == batch.rows[name]
    if "digest" in stored.schema.names:
        sound &= flags(pc.equal(stored["digest"], digest_column(batch)))
    return sound


@np.errstate(all="ignore")  # A bound may be 0, or damaged.
def _have_true_proofs(batch: Batch, stored: pa.RecordBatch, options: Options) -> Flags:
    rows = batch.rows
    value = rows["value"]
    bound = _numbers(stored["upper_bound"])
    gap = np.where(bound == 0, 0.0, 1 - value / bound)
    sound = (bound >= value) & (bound >= rows["greedy_value"]) & (bound >= rows["baseline_value"])
    sound &= _numbers(stored["gap"]) == gap
    if options.method != "greedy" and "baseline_value" in stored.schema.names:
        sound &= value >= rows["baseline_value"]
    keeps_promise = np.zeros(len(stored), np.bool_)
    for status, promised in (("optimal", OPTIMAL_GAP), ("within_epsilon", rows["epsilon"]), ("limit", 1)):
        keeps_promise |= flags(pc.equal(stored["status"], status)) & (gap <= promised)
    return sound & keeps_promise


def _numbers(column: pa.Array) -> Floats:
    """A null becomes a NaN, which equals nothing."""
    return column.to_numpy(zero_copy_only=False)
