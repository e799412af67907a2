"""What an earlier run answered for the instances of a batch.

A run that reuses one gives its batches the column `EARLIER`, of the type `EARLIER_ANSWER`. It is null for an
instance that had no schedule then. The fields are that run's columns, with job ids as text. `digest` is null
if its format had none, so that its bounds are never used. `unnamed_jobs` has the bytes of the weights and
then of the times, if there is a digest but no job ids.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from uckp_core.arrays import Flags, Ints
from uckp_core.screen.batch import NO_CURVE, Batch
from uckp_core.screen.digests import DIGEST_BYTES, digest_of
from uckp_core.solver.reusing import Earlier
from uckp_core.steps.incumbent import Proved
from workflows.records.digests import digest_column
from workflows.records.instances import Row

EARLIER = "earlier"
EARLIER_ANSWER = pa.struct(
    {
        "order": pa.list_(pa.int32()),
        "job_ids": pa.list_(pa.string()),
        "found_by": pa.string(),
        "digest": pa.binary(DIGEST_BYTES),
        "upper_bound": pa.float64(),
        "proved_by": pa.string(),
        "certificate": pa.binary(),
        "unnamed_jobs": pa.binary(),
    }
)


def earlier_answers(instances: pa.RecordBatch, batch: Batch) -> tuple[Flags, Flags]:
    """Flag the rows that have an earlier answer, and those of them that the screen can tell are unchanged."""
    if EARLIER not in instances.schema.names:
        return np.zeros(len(instances), np.bool_), np.zeros(len(instances), np.bool_)
    answers = instances[EARLIER]
    today = digest_column(batch)
    is_same = pc.equal(pc.struct_field(answers, "digest"), today).fill_null(False).to_numpy(False)
    return answers.is_valid().to_numpy(False), is_same & (batch.rows["kind"] != NO_CURVE)


def earlier_answer(row: Row) -> Earlier | None:
    """Return a valid row's earlier answer, if any of its jobs is still there."""
    answer = row.cells.get(EARLIER)
    if answer is None:
        return None
    assert row.instance is not None
    jobs = len(row.instance.times)
    order = _present_indices(answer, row.cells["job_ids"], jobs)
    if answer["digest"] != digest_of(row.instance) or answer["upper_bound"] is None:
        return Earlier(order) if len(order) else None
    if answer["unnamed_jobs"]:
        order = _by_numbers(order, answer["unnamed_jobs"], row)
    proved = Proved(answer["upper_bound"], answer["proved_by"], answer["certificate"])
    return Earlier(order, answer["found_by"], proved)


def _present_indices(answer: dict, job_ids: list | None, jobs: int) -> Ints:
    """Match jobs by their ids, or by their positions if either run has none. Each is listed once."""
    order = answer["order"]
    if job_ids and answer["job_ids"]:
        texts = ["" if each is None else str(each) for each in job_ids]
        if [texts[job] for job in order if 0 <= job < jobs] != answer["job_ids"]:
            order = _by_id(answer["job_ids"], texts)
    return np.array([job for job in dict.fromkeys(order) if 0 <= job < jobs], np.int64)


def _by_numbers(order: Ints, earlier_jobs: bytes, row: Row) -> Ints:
    """Return where the jobs of an unchanged instance stand now. Its digest is the same in any order."""
    weights = row.cells["weights"]
    times = row.cells["processing_times"]
    if earlier_jobs == weights.tobytes() + times.tobytes():
        return order
    places = np.empty(len(times), np.int64)
    places[np.lexsort(np.frombuffer(earlier_jobs).reshape(2, -1))] = np.lexsort((weights, times))
    return places[order]


def _by_id(earlier_ids: list[str], ids: list[str]) -> list[int]:
    """Return where some ids stand now. Jobs that share an id take its places in turn."""
    places: dict[str, list[int]] = {}
    for job in reversed(range(len(ids))):
        places.setdefault(ids[job], []).append(job)
    return [places[each].pop() for each in earlier_ids if places.get(each)]
