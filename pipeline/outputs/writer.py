"""Storing rows as they finish, in an order of steps that a crash may cut at any point."""

import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from pipeline.errors import RunError
from pipeline.outputs import names
from pipeline.outputs.absent import with_nulls, without
from pipeline.outputs.decoding import DamagedPartError, decoded
from pipeline.outputs.drafts import DraftFiles
from pipeline.outputs.ledger import Ledger
from pipeline.outputs.manifest import Manifest
from pipeline.outputs.parts import RowBuffer, encoded
from pipeline.outputs.resume import Holdings, recount
from pipeline.outputs.spans import numbers_in
from pipeline.outputs.summary import Summary
from pipeline.outputs.workspace import Workspace, WrittenPart
from workflows.errors import WindowClosedError
from workflows.records.results import as_drafts
from workflows.run_clock import RunClock
from workflows.tasks.orders import DRAFT_COLUMNS, WrittenDrafts

_SHORTEST_WAIT, _LONGEST_WAIT = 1.0, 15.0
_WAIT_SHARE = 0.05
"""Rows wait for this share of the run's age, so a crash loses little and a long run has few parts."""
_FILES_AT_ONCE = 64


class Writer:
    """Carries on a locked output. Making one only reads; `begin` is the first to change anything.

    `stamp` puts the input's fingerprint into a manifest. `schema` is that of the rows that come in,
    of which an older output stores fewer columns.

    Attributes:
        summary: of the rows that are stored.
        draft_files: the stored drafts, which tell how long `finish` will need.
    """

    def __init__(
        self,
        workspace: Workspace,
        held: Holdings,
        manifest: Manifest,
        stamp: Callable[[Manifest], None],
        schema: pa.Schema,
        clock: RunClock,
    ) -> None:
        self._absent = manifest.absent_columns
        self.workspace = workspace = replace(workspace, absent_columns=self._absent)
        self._held = held
        self._schema = schema
        stored = without(schema.empty_table(), self._absent).schema
        self._folder = folder = workspace.folder
        self._stamp, self._clock = stamp, clock
        self.ledger, self.summary = Ledger(manifest.instances), Summary()
        earlier = held.resumed
        self.draft_files = DraftFiles(workspace, self.ledger)
        self._repairs = (
            recount(folder, held, stored, self.ledger, self.summary, self.draft_files) if earlier else {}
        )
        self._spent_drafts = self.draft_files.review()
        self._part_count = len(held.parts) if earlier else 0
        self.was_complete = (
            bool(earlier and earlier.complete and held.parts and not self._repairs)
            and self.ledger.finals == manifest.instances
        )
        self.manifest = earlier if earlier and self.was_complete else manifest
        self.tasks: Counter[str] = Counter(earlier.tasks if earlier else ())
        self._earlier_seconds = earlier.seconds if earlier else 0.0
        self._rows, self._drafts = RowBuffer(), RowBuffer()
        self._written: list[WrittenPart] = []
        self._spent: list[str] = []
        self._stored_fingerprint = ""
        self._flushed, self._published, self._has_begun = 0.0, 0.0, False

    def begin(self) -> None:
        """Remove what does not stand. Until it is gone, the manifest stays that of the run that wrote it."""
        if self._has_begun:
            return
        held, self._has_begun = self._held, True
        if held.manifest is not None and held.manifest.complete:
            self._write(names.MANIFEST_NAME, replace(held.manifest, complete=False, ended=None).to_json())
        self._remove(
            held.leftovers + self._spent_drafts + (held.parts + held.drafts if held.conflict else [])
        )
        for name, numbers in self._repairs.items():
            if self.ledger.untouched:  # Otherwise the run goes on to `finish`, which needs every repair.
                self._clock.check()
            if numbers:
                rows = self._read(name)
                positions = pc.index_in(pa.array(numbers), rows["input_row"].combine_chunks())
                self._write(name, encoded(without(rows.take(positions), self._absent)))
            else:
                self._remove([name])
        self._write_manifest()
        self._flushed = self._clock.elapsed()

    def keep(self, rows: pa.Table) -> None:
        """Take final rows."""
        self._rows.add(self.ledger.add_final(rows))

    def adopt(self, part: WrittenPart) -> None:
        """Take final rows that a task has encoded."""
        self.ledger.add_numbers(numbers_in(part.input_rows))
        self._written.append(self.workspace.stored(part))

    def discard(self, file: str) -> None:
        """Have a file of the workspace removed."""
        self._spent.append(file)

    def draft(self, rows: pa.Table) -> None:
        """Take rows that a later pass may improve. Readers do not see them until `finish`."""
        self._drafts.add(self.ledger.add_drafts(rows))

    def flush_if_due(self) -> None:
        """Publish parts each second, and store the waiting rows if they are many or have waited long."""
        now = self._clock.elapsed()
        wait = min(max(now * _WAIT_SHARE, _SHORTEST_WAIT), _LONGEST_WAIT)
        if self._rows.is_full or self._drafts.is_full or now > self._flushed + wait:
            self.flush()
        elif now > self._published + _SHORTEST_WAIT:
            self._publish_written()

    def flush(self) -> None:
        """Store the waiting rows."""
        if self._drafts:
            start, drafts = time.monotonic(), self._drafts.take()
            part = WrittenPart.of(drafts, self._absent)
            self.draft_files.add(WrittenDrafts(part, drafts.select(DRAFT_COLUMNS), time.monotonic() - start))
        if self._rows:
            self._written.append(self.workspace.write_part(self._rows.take()))
        self._publish_written()
        self._flushed = self._clock.elapsed()

    def review_drafts(self) -> None:
        """Store the waiting rows, and remove the files of drafts that have all been replaced."""
        self.flush()
        self._remove(self.draft_files.review())

    def finish(self) -> None:
        """Make the best draft of each open instance its row, and mark the output complete."""
        if self._drafts:
            self._make_final(self._drafts.take())
        self.review_drafts()
        while parts := self.draft_files.take_whole(_FILES_AT_ONCE):
            for part in parts:
                self.adopt(part)
            self._publish_written()
        self._rewrite_drafts()
        has_parts = self._part_count > len(self._repairs)
        if not self.manifest.instances and not has_parts:
            self._written.append(self.workspace.write_part(self._schema.empty_table()))
        self.flush()
        assert self.summary.rows == self.manifest.instances
        self.manifest.mark_complete()
        self._remove(self.draft_files.review())
        self._write_manifest()

    def _rewrite_drafts(self) -> None:
        """Take what stands of the partly replaced files. What does not fit is left to a later run."""
        files, start = self.draft_files.files, time.monotonic()
        total = sum(file.seconds for file in files)
        done = 0.0
        for file in files:
            pace = (time.monotonic() - start) / done if done else 0.0
            if not self._clock.can_go_on(pace * file.seconds, pace * (total - done)):
                self.review_drafts()
                raise WindowClosedError
            self._make_final(as_drafts(self._read(file.name)))
            done += file.seconds

    def _make_final(self, drafts: pa.Table) -> None:
        self.keep(self.ledger.best_drafts(drafts))
        if self._rows.is_full:
            self._written.append(self.workspace.write_part(self._rows.take()))

    def _publish_written(self) -> None:
        parts, self._written, spent, self._spent = self._written, [], self._spent, []
        if parts:
            self._store_fingerprint()
            numbered = enumerate(parts, self._part_count)
            self.workspace.publish(
                [(str(part.content), names.part_name(number)) for number, part in numbered]
            )
            self._part_count += len(parts)
            self.summary.merge(*(part.summary for part in parts))
            self._write_manifest()
        if self.draft_files.unpublished:
            self._store_fingerprint()
            self.draft_files.publish()
        self.workspace.discard(spent)
        self._published = self._clock.elapsed()

    def _store_fingerprint(self) -> None:
        """Have the stored fingerprint cover all that was read, before a row from it can be seen."""
        self._stamp(self.manifest)
        if self.manifest.input_fingerprint != self._stored_fingerprint:
            self._write_manifest()

    def _write_manifest(self) -> None:
        self._stamp(self.manifest)
        self.manifest.counts = dict(self.summary.counts)
        self.manifest.tasks = {kind: self.tasks[kind] for kind in ("screen", "guess", "edges", "search")}
        self.manifest.seconds = round(self._earlier_seconds + self._clock.elapsed(), 3)
        self._write(names.MANIFEST_NAME, self.manifest.to_json())
        self._stored_fingerprint = self.manifest.input_fingerprint

    def _write(self, name: str, data: bytes) -> None:
        self.workspace.publish([(self.workspace.write(data), name)])

    def _remove(self, files: list[str]) -> None:
        with self._folder.reporting("write to"):
            for start in range(0, len(files), _FILES_AT_ONCE):
                self.workspace.check()
                self._folder.for_each(self._folder.remove, files[start : start + _FILES_AT_ONCE])

    def _read(self, name: str) -> pa.Table:
        with self._folder.reporting("read"):
            data = self._folder.read(name)
        try:
            return with_nulls(decoded(data), self._schema.names).cast(self._schema)
        except DamagedPartError as error:
            raise RunError(
                f"{name} in {self._folder.location} was damaged during the run ({error})"
            ) from None
