"""A task from its shards to its receipt: read, screen or search, and write."""

import math
import pickle
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import cast

import pyarrow as pa

from uckp_core.steps.clock import Clock
from workflows.errors import UnreachableError
from workflows.records.shards import Parcel, Shard, staged, stored
from workflows.tasks import screen
from workflows.tasks.orders import Order, Receipt
from workflows.tasks.search import Host, OpenInstance, SearchExecutor, search

_FEWEST_PART_BYTES, _PART_BYTES = 500_000, 32_000_000
_MEMORY_DIVISOR = 16
"""Screening and encoding take several times the bytes of their rows."""
_SHARD_SECONDS, _CROWDED_SHARD_SECONDS = 1.5, 10.0
"""A shard that would take longer is cut up, so that others can share it and a crash loses little."""
_PARCEL_SECONDS = 0.5
_BRIEF_SEARCH_SECONDS = 0.2


class Task:
    """Works through shards until the order's time is up. Where it ends depends on timing, but no row does."""

    def __init__(self, order: Order, host: Host) -> None:
        self._order, self._host, self._receipt = order, host, Receipt()
        self._scratch = None if host.in_process else order.store
        self._unwritten_bytes, self._most_bytes = 0, min(order.terms.memory // _MEMORY_DIVISOR, _PART_BYTES)

    def run(self, shards: Sequence[Shard]) -> Receipt:
        """Do the work."""
        order, receipt, clock = self._order, self._receipt, Clock(self._order.seconds)
        with _reaching_files():
            order.store.check()
        for shard in shards:
            receipt.reached += 1
            work = self._screen if order.kind == "screen" else self._search
            if not self._host.must_stop() and (not work(shard) or clock.expired()):
                break
        self._write_part(at_least=1 if receipt.parts else _FEWEST_PART_BYTES)
        receipt.seconds = clock.elapsed()
        return receipt

    def _screen(self, shard: Shard) -> bool:
        """Screen a shard, or some of it. Return whether the task may go on."""
        order, receipt = self._order, self._receipt
        unscreened = screen.Unscreened(self._batches(shard), order.terms, self._most_bytes)
        longest = _CROWDED_SHARD_SECONDS if order.crowded else _SHARD_SECONDS
        done = 0
        seconds = 0.0
        still_open: list[OpenInstance] = []
        while unscreened.has_more() and not self._host.must_stop():
            if seconds > _PARCEL_SECONDS and seconds / done * shard.count > longest:
                self._give_back(unscreened.rest(), most=math.ceil(_PARCEL_SECONDS * done / seconds))
                break
            screened = unscreened.take_turn()
            done += screened.count
            seconds += screened.seconds
            self._keep(screened.finished)
            self._keep(screened.drafts, are_drafts=True)
            still_open += screened.still_open
        receipt.tried += done
        self._pass_on(still_open)
        return not receipt.unscreened

    def _give_back(self, batches: Iterator[pa.RecordBatch], most: int) -> None:
        """Leave instances to other tasks, in shards of at most `most`."""
        with _reaching_files():
            for batch in batches:
                self._receipt.unscreened += staged(batch, most, self._scratch)

    def _pass_on(self, still_open: list[OpenInstance]) -> None:
        """Leave open instances to `search` tasks. If every slot is busy anyway, try them here first."""
        clock = Clock(self._order.seconds)
        while self._order.crowded and still_open and not clock.expired():
            if not self._closes_at_once(still_open[-1]):
                break
            still_open.pop()
        with _reaching_files():
            self._receipt.still_open += stored(
                [(pickle.dumps(each), 1) for each in still_open], self._scratch
            )

    def _closes_at_once(self, instance: OpenInstance) -> bool:
        """Refine an instance where it was screened. One that takes long starts again as a task of its own."""
        executor = SearchExecutor(self._host, self._order.terms.memory)
        row, is_draft = search(instance, executor, min(self._order.terms.allowance, _BRIEF_SEARCH_SECONDS))
        if not is_draft:
            self._keep(row)
            self._receipt.tasks += executor.counts
        return not is_draft

    def _search(self, shard: Shard) -> bool:
        """Refine an open instance. Return whether the task still has its worker's thread."""
        with _reaching_files():
            instance = pickle.loads(cast(Parcel, shard).read())
        executor = self._host.executor(self._host, self._order.terms.memory)
        row, is_draft = search(instance, executor, self._order.terms.allowance)
        self._keep(row, is_draft)
        self._receipt.tried += 1
        self._receipt.tasks += executor.counts
        return not executor.fanned_out

    def _batches(self, shard: Shard) -> Iterator[pa.RecordBatch]:
        with _reaching_files():
            yield from filter(len, shard.batches(self._receipt.findings))

    def _keep(self, rows: pa.Table, are_drafts: bool = False) -> None:
        if len(rows):
            (self._receipt.drafts if are_drafts else self._receipt.rows).append(rows)
            self._unwritten_bytes += 0 if are_drafts else rows.nbytes
            self._write_part(at_least=self._most_bytes)

    def _write_part(self, at_least: int) -> None:
        if self._unwritten_bytes >= at_least:
            rows, self._receipt.rows, self._unwritten_bytes = pa.concat_tables(self._receipt.rows), [], 0
            with _reaching_files():
                self._receipt.parts.append(self._order.store.write_part(rows))


@contextmanager
def _reaching_files() -> Iterator[None]:
    """Leave it to the driver to judge an error of storage: it will meet the same one, or do without us."""
    try:
        yield
    except Exception as error:
        raise UnreachableError(str(error) or type(error).__name__) from error
