"""A task's rows on their way to the store. Those that are too few for a file go back in the receipt."""

import time

import pyarrow as pa

from workflows.errors import reaching_files
from workflows.records.results import as_drafts
from workflows.records.shards import Store
from workflows.tasks.orders import DRAFT_COLUMNS, Receipt, WrittenDrafts

_FEWEST_FILE_BYTES = 500_000


class Outbox:
    """Holds final rows and drafts in a receipt, and writes either kind once it has `most_bytes` of it."""

    def __init__(self, store: Store, receipt: Receipt, most_bytes: int) -> None:
        self._store = store
        self._receipt = receipt
        self._most_bytes = most_bytes
        self._row_bytes = 0
        self._draft_bytes = 0
        self.total_bytes = 0
        """Of all the rows that it has taken."""

    def add_final(self, rows: pa.Table) -> None:
        """Take final rows."""
        if len(rows):
            self._receipt.rows.append(rows)
            self._row_bytes += rows.nbytes
            self.total_bytes += rows.nbytes
            self._write_rows(at_least=self._most_bytes)

    def add_drafts(self, rows: pa.Table) -> None:
        """Take rows that more time may improve."""
        if len(rows):
            self._receipt.drafts.append(as_drafts(rows))
            self._draft_bytes += rows.nbytes
            self.total_bytes += rows.nbytes
            self._write_drafts(at_least=self._most_bytes)

    def close(self) -> None:
        """Write what is left, unless it is too little for a file."""
        self._write_rows(at_least=1 if self._receipt.parts else _FEWEST_FILE_BYTES)
        self._write_drafts(at_least=_FEWEST_FILE_BYTES)

    def _write_rows(self, at_least: int) -> None:
        if self._row_bytes < at_least:
            return
        rows = pa.concat_tables(self._receipt.rows)
        self._receipt.rows = []
        self._row_bytes = 0
        with reaching_files():
            self._receipt.parts.append(self._store.write_part(rows))

    def _write_drafts(self, at_least: int) -> None:
        if self._draft_bytes < at_least:
            return
        rows = pa.concat_tables(self._receipt.drafts)
        self._receipt.drafts = []
        self._draft_bytes = 0
        start = time.monotonic()
        with reaching_files():
            part = self._store.write_part(rows)
        written = WrittenDrafts(part, rows.select(DRAFT_COLUMNS), time.monotonic() - start)
        self._receipt.written_drafts.append(written)
