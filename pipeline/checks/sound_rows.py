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
from uckp_core.screen.digests import DIGEST_BYTES, digests_of
from uckp_core.screen.replay import fit_rows, replay
from uckp_core.solver.options import Options
from uckp_core.steps.incumbent import OPTIMAL_GAP
from workflows.records.batches import as_batch
from workflows.records.cells import lengths_of
from workflows.records.kept import is_kept
from workflows.records.results import in_schedule_order

INSTANCES_AT_ONCE = 8192
FEWEST_ROWS = 32
"""Fewer are checked one by one, which is as quick and compiles less."""
_OF_JOBS = ("order", "machine", "completion_times", "on_time_probability", "input_weights", "input_times")
_VALUES = ("value", "greedy_value", "baseline_value")
_UNDERSTOOD = {
    *("input_row", "instance_id", "job_ids", "status", "upper_bound", "gap", "message", "digest"),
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
    sound &= fit_rows(batch)
    sound &= flags(pc.equal(stored["instance_id"], instances["instance_id"]))
    sound = _with_true_schedules(batch, stored, sound)
    sound &= _have_true_values(batch, stored)
    sound &= _have_true_proofs(batch, stored, options)
    if stored["job_ids"].null_count < len(stored) or instances["job_ids"].null_count < len(instances):
        sound[sound] = _have_true_job_ids(stored.filter(sound), instances["job_ids"].filter(sound))
    return sound


def _is_understood(stored: pa.Schema) -> bool:
    return all(name in _UNDERSTOOD or is_kept(name) for name in stored.names)


def _with_true_schedules(batch: Batch, stored: pa.RecordBatch, chosen: Flags) -> Flags:
    """Replay some rows' orders, and flag those whose lists of jobs are right."""
    sizes = batch.rows["stop"] - batch.rows["first"]
    names = [name for name in _OF_JOBS if name in stored.schema.names]
    sound = chosen & (sizes > 0)
    for name in names:
        sound &= lengths_of(stored[name]) == sizes
    jobs = np.flatnonzero(sound.repeat(sizes))
    owners = np.arange(len(sizes)).repeat(sizes)[jobs]
    found = {name: _items(stored[name], sound) for name in names}

    order = found.pop("order")
    is_job = (order >= 0) & (order < sizes[owners]) & (order == np.floor(order))
    batch.order[jobs] = np.where(is_job, order, 0)
    listings = np.bincount(batch.rows["first"][owners] + batch.order[jobs], minlength=len(batch.order))
    sound[owners[~is_job | (listings[jobs] != 1)]] = False
    replay(batch, sound)

    right = {
        "machine": batch.machine,
        "completion_times": batch.ends,
        "on_time_probability": batch.chances,
        "input_weights": batch.weights,
        "input_times": batch.times,
    }
    for name, items in found.items():
        sound[owners[items != right[name][jobs]]] = False
    return sound


def _have_true_values(batch: Batch, stored: pa.RecordBatch) -> Flags:
    sound = np.ones(len(stored), np.bool_)
    for name in set(_VALUES) & set(stored.schema.names):
        sound &= _numbers(stored[name]) == batch.rows[name]
    if "digest" in stored.schema.names:
        digests = pa.py_buffer(digests_of(batch).astype("<i8"))
        right = pa.Array.from_buffers(pa.binary(DIGEST_BYTES), len(stored), [None, digests])
        sound &= flags(pc.equal(stored["digest"], right))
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


def _have_true_job_ids(stored: pa.RecordBatch, given: pa.ListArray) -> Flags:
    """The rows' orders must be sound."""
    right = in_schedule_order(given, stored["order"].cast(pa.list_(pa.int32())))
    sizes = lengths_of(right)
    sound = lengths_of(stored["job_ids"]) == sizes
    found_ids = stored["job_ids"].filter(sound).flatten()
    right_ids = right.filter(sound).flatten()
    agree = flags(pc.equal(found_ids, right_ids)) | flags(pc.and_(found_ids.is_null(), right_ids.is_null()))
    owners = np.flatnonzero(sound).repeat(sizes[sound])
    sound[owners[~agree]] = False
    return sound


def _items(lists: pa.ListArray, chosen: Flags) -> Floats:
    return _numbers((lists if chosen.all() else lists.filter(chosen)).flatten())


def _numbers(column: pa.Array) -> Floats:
    """A null becomes a NaN, which equals nothing."""
    return column.to_numpy(zero_copy_only=False)
