"""A task from its shards to its receipt: read, screen or search, and write."""

import math
import pickle
from collections.abc import Iterator, Sequence
from typing import cast

import pyarrow as pa

from uckp_core.steps.clock import Clock
from workflows.errors import reaching_files
from workflows.records.shards import Parcel, Shard, staged, stored
from workflows.tasks import screen
from workflows.tasks.orders import Order, Receipt
from workflows.tasks.outbox import Outbox
from workflows.tasks.search import Host, OpenInstance, SearchExecutor, search

_PART_BYTES = 32_000_000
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
        self._terms = order.terms
        self._scratch = None if host.in_process else order.store
        self._most_bytes = min(order.terms.memory // _MEMORY_DIVISOR, _PART_BYTES)
        self._outbox = Outbox(order.store, self._receipt, self._most_bytes)
        self._certify = order.terms.options.certify
        self._open_bytes = 0

    def run(self, shards: Sequence[Shard]) -> Receipt:
        """Do the work."""
        order, receipt, clock = self._order, self._receipt, Clock(self._order.seconds)
        with reaching_files():
            order.store.check()
        for shard in shards:
            receipt.reached += 1
            work = self._screen if order.kind == "screen" else self._search
            if not self._host.must_stop() and (not work(shard) or clock.expired() or self._is_full()):
                break
        self._outbox.close()
        receipt.seconds = clock.elapsed()
        return receipt

    def _screen(self, shard: Shard) -> bool:
        """Screen a shard, or some of it. Return whether the task may go on."""
        order, receipt = self._order, self._receipt
        unscreened = screen.Unscreened(self._batches(shard), self._terms, self._most_bytes)
        longest = _CROWDED_SHARD_SECONDS if order.crowded else _SHARD_SECONDS
        done = 0
        seconds = 0.0
        still_open: list[OpenInstance] = []
        while unscreened.has_more() and not self._host.must_stop():
            if seconds > _PARCEL_SECONDS and seconds / done * shard.count > longest:
                self._give_back(unscreened.rest(), most=math.ceil(_PARCEL_SECONDS * done / seconds))
                break
            if self._is_full():
                self._give_back(unscreened.rest(), most=done)
                break
            screened = unscreened.take_turn()
            done += screened.count
            seconds += screened.seconds
            self._outbox.add_final(screened.finished)
            self._outbox.add_drafts(screened.drafts)
            still_open += screened.still_open
            self._open_bytes += sum(len(each.progress) for each in screened.still_open)
        self._terms = unscreened.terms
        receipt.tried += done
        self._pass_on(still_open)
        return not receipt.unscreened

    def _is_full(self) -> bool:
        """Return whether the task must end, since its receipt may have to carry all its proofs."""
        return self._certify and self._outbox.total_bytes + self._open_bytes >= self._most_bytes

    def _give_back(self, batches: Iterator[pa.RecordBatch], most: int) -> None:
        """Leave instances to other tasks, in shards of at most `most`."""
        with reaching_files():
            for batch in batches:
                self._receipt.unscreened += staged(batch, most, self._scratch)

    def _pass_on(self, still_open: list[OpenInstance]) -> None:
        """Leave open instances to `search` tasks. If every slot is busy anyway, try them here first."""
        clock = Clock(self._order.seconds)
        while self._order.crowded and still_open and not (clock.expired() or self._is_full()):
            if not self._closes_at_once(still_open[-1]):
                break
            still_open.pop()
        with reaching_files():
            self._receipt.still_open += stored(
                [(pickle.dumps(each), 1) for each in still_open], self._scratch
            )

    def _closes_at_once(self, instance: OpenInstance) -> bool:
        """Refine an instance where it was screened. One that takes long starts again as a task of its own."""
        executor = SearchExecutor(self._host, self._order.terms.memory)
        allowance = min(self._order.terms.allowance, _BRIEF_SEARCH_SECONDS)
        row, is_draft = search(instance, executor, allowance, self._certify)
        if not is_draft:
            self._outbox.add_final(row)
            self._receipt.tasks += executor.counts
        return not is_draft

    def _search(self, shard: Shard) -> bool:
        """Refine an open instance. Return whether the task still has its worker's thread."""
        with reaching_files():
            instance = pickle.loads(cast(Parcel, shard).read())
        executor = self._host.executor(self._host, self._order.terms.memory)
        row, is_draft = search(instance, executor, self._order.terms.allowance, self._certify)
        if is_draft:
            self._outbox.add_drafts(row)
        else:
            self._outbox.add_final(row)
        self._receipt.tried += 1
        self._receipt.tasks += executor.counts
        return not executor.fanned_out

    def _batches(self, shard: Shard) -> Iterator[pa.RecordBatch]:
        with reaching_files():
            yield from filter(len, shard.batches(self._receipt.findings))
