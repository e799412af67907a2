"""The input and the output of a run, joined as the `Backlog` that the workflow works through."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa

from pipeline.errors import one_line
from pipeline.inputs.fingerprint import Fingerprint
from pipeline.inputs.shards import plan
from pipeline.inputs.source import Source
from pipeline.outputs.writer import Writer
from pipeline.reuse.matching import EarlierAnswers, WithEarlier
from pipeline.running.progress import Show
from workflows.records.shards import Findings, Shard, Store
from workflows.run_clock import RunClock
from workflows.tasks.orders import Receipt


class StoredBacklog:
    """The instances of a source that a writer has no row for, with their `earlier` answers if it reuses."""

    def __init__(
        self,
        source: Source,
        fingerprint: Fingerprint,
        writer: Writer,
        clock: RunClock,
        earlier: EarlierAnswers | None,
    ) -> None:
        self._earlier = earlier
        self._source, self._fingerprint, self._writer, self._clock = source, fingerprint, writer, clock
        self._ledger, self._least_reserve, self._has_told_of_relay = writer.ledger, clock.reserve, False
        self.store: Store = (
            writer.workspace if writer.workspace.folder.is_shared else writer.workspace.relayed()
        )
        self.findings = Findings()
        self.show: Show = lambda finals, drafts: None
        self._keep_time_to_finish()

    def count(self, with_drafts: bool) -> int:
        return self._ledger.untouched + (self._ledger.drafts if with_drafts else 0)

    def shards(self, with_drafts: bool) -> Iterator[Shard]:
        if with_drafts and self._ledger.drafts:
            self._writer.review_drafts()
            self._keep_time_to_finish()
        shards = plan(self._source, partial(self._wanted, with_drafts))
        if self._earlier is None:
            return shards
        return (WithEarlier(shard, self._earlier) for shard in shards)

    def enter(self, receipt: Receipt, why_relayed: str) -> None:
        for findings in (self.findings, receipt.findings):
            self._fingerprint.add(findings.hashes)
            findings.hashes.clear()
            if findings.notes:
                self._source.tell_notes(findings.notes)
        if why_relayed and not self._has_told_of_relay:
            self._has_told_of_relay = True
            self._source.tell_notes([_relay_note(why_relayed)])
        self._writer.tasks += receipt.tasks
        for part in receipt.parts:
            self._writer.adopt(part)
        for written in receipt.written_drafts:
            self._writer.draft_files.add(written)
        for take, tables in ((self._writer.keep, receipt.rows), (self._writer.draft, receipt.drafts)):
            if tables:
                take(pa.concat_tables(tables))

    def discard(self, file: str) -> None:
        self._writer.discard(file)

    def tick(self) -> None:
        self._writer.flush_if_due()
        self._keep_time_to_finish()
        self.show(self._ledger.finals, self._ledger.drafts)

    def _wanted(self, with_drafts: bool, start: int, stop: int) -> np.ndarray:
        """Flag the instances of a span that are about to be handed out."""
        if with_drafts:
            self._writer.draft_files.reach(stop)
            self._keep_time_to_finish()
        return self._ledger.wanted(with_drafts, start, stop)

    def _keep_time_to_finish(self) -> None:
        self._clock.reserve = self._least_reserve + self._writer.draft_files.seconds_to_finish


def _relay_note(reason: str) -> str:
    return (
        f"a worker cannot reach the run's files ({one_line(Exception(reason.partition('; ')[0]))}), so the "
        "driver relays them; a large cluster is faster with the input and the output on shared storage"
    )
