"""Finding a stored row's instance in the input, and making sure that it has not changed."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.caps import checked_caps
from pipeline.errors import UsageError
from pipeline.explain.stored import StoredRow, name_of
from pipeline.inputs.fingerprint import Fingerprint
from pipeline.inputs.shards import plan
from pipeline.inputs.source import Source, open_input
from pipeline.outputs.manifest import Manifest
from uckp_core.arrays import Ints
from uckp_core.problem.errors import InputError
from uckp_core.problem.instance import Instance
from uckp_core.screen.digests import digest_of
from uckp_core.solver.options import Options
from workflows.records.instances import Row, rows
from workflows.records.shards import Findings

_ROUNDING = 1e-9
_REMEDY = "give the input that the run read, or repeat the run on this one"


def source_of_run(location: str, manifest: Manifest) -> Source:
    """Open an input as the run did."""
    options = manifest.options
    return open_input(
        location,
        options.get("columns"),
        options.get("deadline"),
        options.get("sheet"),
        options.get("machines") or 1,
        rules=bool(options.get("rules")),
        caps=checked_caps(options.get("caps")),
    )


def unchanged_row(
    source: Source, manifest: Manifest, stored: StoredRow, defaults: Options
) -> tuple[Row, Ints]:
    """Return a solved row's instance, and its stored order by the jobs' present indices."""
    digest = stored.get("digest")
    if digest is None and not Fingerprint(source).matches(manifest, trusts_version=True):
        raise UsageError(f"{source.name} has changed since the run; {_REMEDY}")
    is_there = False
    for batch in _candidates(source, stored):
        for row in rows(batch, defaults):
            is_there = True
            if row.instance is None or digest not in (None, digest_of(row.instance)):
                continue
            if (order := _present_order(stored, row.instance, row.cells["job_ids"])) is not None:
                return row, _checked(stored, row.instance, order)
    change = f"has changed in {source.name} since the run" if is_there else f"is not in {source.name}"
    raise UsageError(f"{name_of(stored)} {change}; {_REMEDY}")


def _candidates(source: Source, stored: StoredRow) -> Iterator[pa.RecordBatch]:
    """Yield the rows with the stored id: first at its old place, which wide parquet finds by its footer."""
    for shard in plan(source, lambda first, stop: np.arange(first, stop) == stored["input_row"]):
        for batch in shard.batches(Findings()):
            yield from _with_id(batch, stored["instance_id"])
    for batch in source.batches():
        yield from _with_id(batch, stored["instance_id"])


def _with_id(batch: pa.RecordBatch, instance_id: Any) -> Iterator[pa.RecordBatch]:
    ids = batch["instance_id"].cast(pa.string())
    found = batch.filter(ids.is_null() if instance_id is None else pc.equal(ids, str(instance_id)))
    if len(found):
        yield found


def _present_order(stored: StoredRow, instance: Instance, job_ids: list | None) -> list[int] | None:
    """A digest stays the same when the jobs are sorted anew, so they are matched by id, weight and time."""
    order = stored["order"]
    if stored.get("digest") is None:
        return order
    ids = job_ids or [None] * len(instance.times)
    present = list(zip(ids, instance.weights.tolist(), instance.times.tolist(), strict=True))
    planned = [
        (job_id, stored["input_weights"][job], stored["input_times"][job])
        for job_id, job in zip(stored["job_ids"] or [None] * len(order), order, strict=True)
    ]
    if planned == [present[job] for job in order]:
        return order
    indices = defaultdict(list)
    for index, job in enumerate(present):
        indices[job].append(index)
    try:
        return [indices[job].pop() for job in planned]
    except IndexError:
        return None


def _checked(stored: StoredRow, instance: Instance, order: list[int]) -> Ints:
    try:
        checked = instance.checked_order(order)
        if math.isclose(instance.timeline(checked).value, stored["value"], rel_tol=_ROUNDING, abs_tol=1e-300):
            return checked
    except InputError:
        pass
    raise UsageError(f"the schedule of {name_of(stored)} does not fit its input; `pipeline verify` says why")
