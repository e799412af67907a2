"""Giving each instance of a batch its earlier answer, as the driver stages the batch."""

from collections.abc import Callable, Iterator
from typing import Self

import numpy as np
import pyarrow as pa

from pipeline.outputs.dataset import Dataset
from pipeline.reuse.index import Entry, Index
from pipeline.reuse.packing import as_values
from pipeline.reuse.reading import Note, schedules
from pipeline.terminal import counted
from uckp_core.screen.digests import digest_of
from uckp_core.solver.options import Options
from workflows.records.earlier import EARLIER, EARLIER_ANSWER
from workflows.records.instances import rows
from workflows.records.shards import Findings, Shard

EARLIER_FIELD = pa.field(EARLIER, EARLIER_ANSWER)
_ANSWER_BYTES_OF_A_BATCH = 8_000_000
"""One certificate can have 16 MB, so a batch is cut by the bytes of its answers too."""
_LONGEST_ID_SHOWN = 60


class EarlierAnswers:
    """What an earlier output holds. Until one is `read`, every instance is new."""

    def __init__(self) -> None:
        self._index = Index()
        self._place = ""
        self._first_id: bytes | None = None
        self._asked = 0
        self._matched = 0

    def close(self) -> None:
        """Free the temporary file."""
        self._index.close()

    def read(self, dataset: Dataset, certify: bool, note: Note, check: Callable[[], None]) -> None:
        """Index an output. `check` is called often, and raises an error if the run must end."""
        self._place = dataset.folder.location
        for batch, are_drafts in schedules(dataset, certify, note):
            check()
            self._index.add(batch, are_drafts)
        self._index.seal()
        if shared := self._index.shared_ids:
            note(
                f"several instances of {self._place} share an id ({counted(shared, 'id')}); a changed "
                "instance with such an id starts from the one in the nearest row. Give each its own id"
            )

    def attached(self, batch: pa.RecordBatch) -> Iterator[pa.RecordBatch]:
        """Yield the same instances with the column `EARLIER`, in one batch or several."""
        entries = self._entries(batch)
        ends = np.cumsum([0, *(entry[1] if entry else 0 for entry in entries)])
        start = 0
        while True:
            fitting = int(ends.searchsorted(ends[start] + _ANSWER_BYTES_OF_A_BATCH, "right")) - 1
            stop = max(fitting, start + 1)
            yield batch[start:stop].append_column(EARLIER_FIELD, self._answers(entries[start:stop]))
            if stop >= len(batch):
                return
            start = stop

    def doubts(self, instances: int) -> list[str]:
        """Return a note if so many instances were looked up and none was found."""
        if not self._place or self._first_id is None or self._matched or self._asked < instances:
            return []
        there = self._index.some_id()
        if there is None:
            return [f"{self._place} holds no schedule that can be used, so nothing was reused"]
        ours, theirs = (each.decode()[:_LONGEST_ID_SHOWN] for each in (self._first_id, there))
        return [
            f"no instance has an id that {self._place} has, so nothing was reused: the first is {ours!r} "
            f"here and {theirs!r} there; name instances alike in both, e.g. with --column instance_id=NAME"
        ]

    def _entries(self, batch: pa.RecordBatch) -> list[Entry | None]:
        ids = as_values(batch["instance_id"].cast(pa.string()).cast(pa.binary()))
        shared = self._index.shared_among(ids)
        found = self._index.entries([each for each in ids if each not in shared])
        entries = list(map(found.get, ids))
        if shared:
            positions = [position for position, each in enumerate(ids) if each in shared]
            for position, row in zip(positions, rows(batch.take(positions), Options()), strict=True):
                digest = digest_of(row.instance) if row.instance else None
                unchanged = self._index.nearest(ids[position], row.input_row, digest)
                entries[position] = unchanged or self._index.nearest(ids[position], row.input_row)
        if ids and self._first_id is None:
            self._first_id = ids[0]
        self._asked += len(ids)
        self._matched += len(ids) - entries.count(None)
        return entries

    def _answers(self, entries: list[Entry | None]) -> pa.Array:
        input_rows = [entry[0] for entry in entries if entry]
        if not input_rows:
            return pa.nulls(len(entries), EARLIER_ANSWER)
        answers = self._index.answers(input_rows)
        if len(answers) == len(entries):
            return answers
        is_new = np.array([entry is None for entry in entries])
        return answers.take(pa.array((~is_new).cumsum() - 1, mask=is_new))


class WithEarlier:
    """A shard whose instances get their earlier answers. Only the driver has those, so it is staged."""

    size = 0
    travels = False

    def __init__(self, shard: Shard, answers: EarlierAnswers) -> None:
        self._shard = shard
        self._answers = answers
        self.count = shard.count

    def batches(self, findings: Findings) -> Iterator[pa.RecordBatch]:
        for batch in self._shard.batches(findings):
            yield from self._answers.attached(batch)

    def relayed(self) -> Self:
        return self
