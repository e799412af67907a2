"""The `screen` task: a shard's instances, screened in slices, in turns of about a second."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import pyarrow as pa

from uckp_core.steps.clock import Clock
from workflows.tasks.forecast import in_hand
from workflows.tasks.orders import Terms
from workflows.tasks.search import OpenInstance
from workflows.tasks.slices import Outcomes, Slice

_TURN_SECONDS = 1.0
_FIRST_SLICE, _FIRST_SLICE_BYTES = 32, 1 << 17
"""A small first slice shows the pace, by which the others are sized."""
_SLICE_GROWTH = 32


class Screened(NamedTuple):
    """The `Outcomes` of one turn, and its seconds.

    Attributes:
        unfinished: the slice in which the time ran out, if instances still wait there for the rounds.
        fell_behind: whether a first pass has taken longer than its allowance, so that it must hurry.
    """

    count: int  # type: ignore[assignment]
    seconds: float
    finished: pa.Table
    drafts: pa.Table
    still_open: list[OpenInstance]
    unfinished: Slice | None = None
    fell_behind: bool = False

    @property
    def taken(self) -> int:
        """How many instances, from the front of the batch, have been through the compiled passes."""
        return self.count + (self.unfinished.waiting if self.unfinished else 0)


class Unscreened:
    """What is left of a shard. Each turn goes on from the last, with at most about `most_bytes`."""

    def __init__(self, batches: Iterator[pa.RecordBatch], terms: Terms, most_bytes: int) -> None:
        self._batches = batches
        self.terms = terms
        self._most_bytes = most_bytes
        self._batch: pa.RecordBatch | None = None
        self._unfinished: Slice | None = None

    def has_more(self) -> bool:
        """Return whether any instance is left, reading the next batch if need be."""
        if not (self._unfinished or self._batch):
            self._batch = next(self._batches, None)
        return bool(self._unfinished or self._batch)

    def take_turn(self) -> Screened:
        """Screen some of the instances that `has_more` has found."""
        if self._unfinished:
            screened = _carry_on(self._unfinished)
        else:
            assert self._batch is not None
            fitting = _rows_within(self._batch, self._most_bytes)
            screened = screen_batch(self._batch.slice(0, fitting), self.terms)
            self.terms = self.terms._replace(hurries=screened.fell_behind)
            self._batch = self._batch.slice(screened.taken)
        self._unfinished = screened.unfinished
        return screened

    def rest(self) -> Iterator[pa.RecordBatch]:
        """Yield the instances that have no outcome yet."""
        if self._unfinished:
            yield self._unfinished.waiting_instances()
        if self._batch:
            yield self._batch
        yield from self._batches


def screen_batch(batch: pa.RecordBatch, terms: Terms) -> Screened:
    """Screen the front of a batch for one turn, so that slow instances never hold back the rest."""
    clock = Clock(_TURN_SECONDS)
    outcomes = Outcomes()
    smallest = min(_FIRST_SLICE, _rows_within(batch, _FIRST_SLICE_BYTES))
    size = smallest
    while True:
        with in_hand(batch, terms.options):
            current = Slice(batch.slice(outcomes.count, size), terms)
            current.add_closed(outcomes)
            current.run_rounds(outcomes, clock)
        if not terms.refines and clock.elapsed() > terms.allowance * outcomes.count:
            terms = terms._replace(hurries=True)
        if clock.expired() or outcomes.is_full or outcomes.count == len(batch):
            return _screened(outcomes, clock, current)._replace(fell_behind=terms.hurries)
        growth = min(clock.left() / clock.elapsed(), _SLICE_GROWTH)
        size = max(int(outcomes.count * growth), smallest)


def _rows_within(batch: pa.RecordBatch, size: int) -> int:
    """Return how many of a batch's rows have about so many bytes, and at least one."""
    return math.ceil(len(batch) * size / batch.nbytes)


def _carry_on(unfinished: Slice) -> Screened:
    clock = Clock(_TURN_SECONDS)
    outcomes = Outcomes()
    unfinished.run_rounds(outcomes, clock)
    return _screened(outcomes, clock, unfinished)


def _screened(outcomes: Outcomes, clock: Clock, last: Slice) -> Screened:
    no_rows = last.output_schema.empty_table()
    return Screened(
        count=outcomes.count,
        seconds=clock.elapsed(),
        finished=pa.concat_tables(outcomes.finished or [no_rows]),
        drafts=pa.concat_tables(outcomes.drafts or [no_rows]),
        still_open=outcomes.still_open,
        unfinished=last if last.waiting else None,
    )
