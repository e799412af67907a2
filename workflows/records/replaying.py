"""Stored orders played out on a batch, as `verify` and `--reuse` need them."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from uckp_core.arrays import Flags, Floats, Ints
from uckp_core.screen.batch import Batch
from uckp_core.screen.replay import fit_rows, replay
from workflows.records.cells import lengths_of
from workflows.records.results import in_schedule_order

FEWEST_ROWS = 32
"""Fewer are taken one by one, which is as quick and compiles less."""


def replayed(batch: Batch, orders: pa.ListArray, wanted: Flags) -> Flags:
    """Play out the orders of the wanted rows that are fit and list each job once, and flag those rows."""
    sizes = _sizes(batch)
    played = wanted & fit_rows(batch) & (sizes > 0) & (lengths_of(orders) == sizes)
    jobs, owners = _jobs_of(batch, played)
    order = _items(orders, played)
    is_job = (order >= 0) & (order < sizes[owners]) & (order == np.floor(order))
    batch.order[jobs] = np.where(is_job, order, 0)
    listings = np.bincount(batch.rows["first"][owners] + batch.order[jobs], minlength=len(batch.order))
    played[owners[~is_job | (listings[jobs] != 1)]] = False
    replay(batch, played)
    return played


def with_numbers(batch: Batch, found: pa.ListArray, right: Floats | Ints, wanted: Flags) -> Flags:
    """Flag the wanted rows whose lists equal their part of one of the batch's arrays."""
    agree = wanted & (lengths_of(found) == _sizes(batch))
    jobs, owners = _jobs_of(batch, agree)
    agree[owners[_items(found, agree) != right[jobs]]] = False
    return agree


def with_job_ids(found: pa.ListArray, given: pa.ListArray, orders: pa.ListArray, played: Flags) -> Flags:
    """Flag the `replayed` rows for which `found` holds the `given` ids in their order, or both have none."""
    if found.null_count == given.null_count == len(found):
        return played.copy()
    rows = np.flatnonzero(played)
    right = in_schedule_order(given.take(rows), orders.take(rows).cast(pa.list_(pa.int32())))
    sizes = lengths_of(right)
    is_as_long = lengths_of(found)[rows] == sizes
    rows = rows[is_as_long]
    found_ids = found.take(rows).flatten()
    right_ids = right.filter(is_as_long).flatten().cast(found_ids.type)
    is_same = pc.coalesce(pc.equal(found_ids, right_ids), pc.and_(found_ids.is_null(), right_ids.is_null()))
    agree = np.zeros(len(found), np.bool_)
    agree[rows] = True
    agree[rows.repeat(sizes[is_as_long])[~is_same.to_numpy(zero_copy_only=False)]] = False
    return agree


def _sizes(batch: Batch) -> Ints:
    return batch.rows["stop"] - batch.rows["first"]


def _jobs_of(batch: Batch, chosen: Flags) -> tuple[Ints, Ints]:
    """Return the places of some rows' jobs, and the row of each."""
    sizes = _sizes(batch)
    return np.flatnonzero(chosen.repeat(sizes)), np.flatnonzero(chosen).repeat(sizes[chosen])


def _items(lists: pa.ListArray, chosen: Flags) -> Floats:
    """A null becomes a NaN, which equals nothing."""
    return (lists if chosen.all() else lists.filter(chosen)).flatten().to_numpy(zero_copy_only=False)
