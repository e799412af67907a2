"""Parquet files, read in pieces whose size does not depend on how the writer cut its row groups."""

import io
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.errors import UsageError, one_line
from pipeline.files.parquet import DECODING_ERRORS, open_by_leaves
from pipeline.inputs.columns.column import Declared
from pipeline.inputs.columns.table import INSTANCE_ID, WEIGHTS
from pipeline.inputs.finding.files import File
from pipeline.inputs.formats.parquet_columns import StoredColumns
from pipeline.inputs.formats.parquet_footer import Footer, damaged_footer
from pipeline.inputs.formats.parquet_pages import DamagedPagesError, RowGroupPages
from pipeline.inputs.formats.tables import ROWS_PER_CHUNK, Chunk, Columns, Table

_BUFFER_BYTES = 1 << 20
_BYTES_PER_CHUNK = 1 << 22
# A row cannot be skipped without being decoded. One past the limits is decoded only up to this size.
_MOST_VALUES_DECODED = 21_000_000
_REMEDY = "restore the file, or write it again"


class _Read(NamedTuple):
    """Consecutive rows, the faults that each of them has, and the damage that took their cells."""

    batch: pa.RecordBatch
    faults: list[str]
    damage: str = ""


class ParquetTable(Table):
    """A parquet file. Its rows are numbered from 0.

    `like` is a table that may have the same columns. With `is_checked`, the footer is known to be sound.
    """

    format_name = "parquet"
    shows_shape_in_schema = True

    def __init__(self, file: File, declared: Declared, like: Table | None, is_checked: bool = False) -> None:
        super().__init__(file)
        self._declared = declared
        likely = like._columns if isinstance(like, ParquetTable) else None
        with file.open() as stream:
            try:
                parquet = open_by_leaves(stream)
                self._columns: StoredColumns = StoredColumns.of(parquet, likely)
            except DECODING_ERRORS as error:
                raise damaged_footer(file.name, one_line(error)) from error
            stream.seek(0, io.SEEK_END)
            self.footer = Footer(parquet.metadata, file.name, stream.tell(), is_checked)
        # A reader of bytes in memory needs no stream, and so can serve the first reading.
        self._reader = parquet if isinstance(stream, pa.BufferReader) and is_checked else None
        self._row_count = self.footer.total_rows()
        self._all_groups = range(parquet.metadata.num_row_groups)
        self._leaves = self._columns.leaves
        self._frame = self._columns.frame
        self.schema = self._frame.schema
        self.row_labels = self._frame.row_labels

    def holds_objects(self, name: str) -> bool:
        """Return whether a column's cells are structs."""
        return name in self._columns.structs

    def count(self, columns: Columns) -> tuple[int, int | None]:
        """Count from the footer, and check that each row can be read or passed over.

        Lists written as text are not in the footer, so their jobs are left uncounted.
        """
        jobs = 0
        for group in self._groups_with_rows(self._all_groups):
            self._unread_roles(group, columns, self._values(group, columns))
            weights = self._entry(group, columns[WEIGHTS.name])
            jobs += weights.num_values - ((weights.is_stats_set and weights.statistics.null_count) or 0)
        return self._row_count, jobs if self.holds_lists(columns[WEIGHTS.name]) else None

    def chunks(self, columns: Columns, groups: range | None = None) -> Iterator[Chunk]:
        """Yield all rows, or those of consecutive row groups, a bounded number at a time."""
        groups = self._all_groups if groups is None else groups
        start = self.footer.rows_before(groups.start)
        categories = self._columns.categories
        with self.file.open() as stream:
            parquet = self._reader
            self._reader = None
            if parquet is None or categories:
                parquet = open_by_leaves(stream, self.footer.metadata, _BUFFER_BYTES, categories)
            for batch, faults, damage in _joined(self._reads(parquet, columns, groups)):
                names = batch.schema.names
                by_role = {
                    role: self._frame.column(batch, name, start)
                    for role, name in columns.items()
                    if name in names or name not in self._leaves
                }
                chunk = Chunk(by_role, np.arange(start, start + len(batch)), damage=damage)
                for position in range(len(chunk) if faults else 0):
                    chunk.faults[position] += faults
                yield chunk
                start += len(batch)

    def leaves(self, columns: Columns) -> list[int]:
        """Return the numbers under which the footer lists the columns that are read."""
        return sorted({self._leaves[name][-1] for name in columns.values() if name in self._leaves})

    def values_by_group(self, name: str) -> list[int]:
        """Return how many values the footer counts in a column. An empty or missing list counts as one."""
        groups = self._groups_with_rows(self._all_groups)
        return [self._entry(group, name).num_values for group in groups]

    def _reads(self, parquet: pq.ParquetReader, columns: Columns, groups: range) -> Iterator[_Read]:
        """Yield exactly as many rows as the footer counts, whatever the pages hold."""
        for group in self._groups_with_rows(groups):
            values = self._values(group, columns)
            unread = self._unread_roles(group, columns, values)
            faults = [f"{role}: {self._declared.too_long(role)}" for role in unread]
            names = [name for role, name in columns.items() if role not in unread and name in values]
            pages = RowGroupPages(parquet, group, {name: values[name] for name in names}, self._leaves)
            done = 0
            try:
                for batch in pages.batches():
                    yield _Read(batch, faults)
                    done += len(batch)
            except DamagedPagesError as error:
                yield from self._lost_rows(pages, columns, group, done, str(error))

    def _lost_rows(
        self, pages: RowGroupPages, columns: Columns, group: int, done: int, reason: str
    ) -> Iterator[_Read]:
        """Yield the rest of a damaged row group, of which `done` rows were read, with ids if they survive."""
        first = self.footer.rows_before(group)
        rows = self.footer.rows(group)
        place = _rows_named(first, rows)
        if done:
            self.note(
                f"the row group of {place} is damaged; its first {done:,} rows were read before that "
                f"showed, and may be wrong; {_REMEDY}"
            )
            place = _rows_named(first + done, rows - done)
        else:
            self.note(f"{place} cannot be read, because a page is damaged; {_REMEDY}")
        damage = f"a page of {place} of {self.file.name} is damaged ({reason})"
        damaged = pages.damaged_columns()
        roles = [role for role, name in columns.items() if name in damaged] or ["row"]
        faults = [f"{roles[0]}: {damage}; {_REMEDY}"]
        id_column = columns.get(INSTANCE_ID.name, "")
        has_ids = id_column in self._leaves and id_column not in damaged
        for batch in pages.only(id_column).batches() if has_ids else _without_columns(rows):
            if done < len(batch):
                yield _Read(batch.slice(done), faults, damage)
            done = max(done - len(batch), 0)

    def _entry(self, group: int, name: str) -> pq.ColumnChunkMetaData:
        return self.footer.column(group, self._leaves[name][-1])

    def _groups_with_rows(self, groups: range) -> Iterator[int]:
        return filter(self.footer.rows, groups)

    def _values(self, group: int, columns: Columns) -> dict[str, int]:
        """Return how many values the footer counts in each of the stored columns."""
        stored = (name for name in columns.values() if name in self._leaves)
        return {name: self._entry(group, name).num_values for name in stored}

    def _unread_roles(self, group: int, columns: Columns, values: dict[str, int]) -> list[str]:
        """Return the roles in which the footer shows a group's only row to be past the limits."""
        rows = self.footer.rows(group)
        limits = self._declared.list_limits
        counts = {role: values[name] for role, name in columns.items() if role in limits}
        past = [role for role, count in counts.items() if count > rows * limits[role]]
        for role in past:
            if rows > 1 and counts[role] > _MOST_VALUES_DECODED:
                place = f"in one of {_rows_named(self.footer.rows_before(group), rows)} of {self.file.name}"
                raise UsageError(f"{place}, {role} {self._declared.too_long(role)}")
        return past if rows == 1 else []


def _joined(reads: Iterable[_Read]) -> Iterator[_Read]:
    """Yield small reads joined up, and on its own each that has faults."""
    held: list[pa.RecordBatch] = []
    rows = size = 0
    for read in reads:
        if held and (read.faults or rows >= ROWS_PER_CHUNK or size >= _BYTES_PER_CHUNK):
            yield _as_one(held)
            held, rows, size = [], 0, 0
        if read.faults:
            yield read
        else:
            held.append(read.batch)
            rows += len(read.batch)
            size += read.batch.get_total_buffer_size()
    if held:
        yield _as_one(held)


def _as_one(batches: list[pa.RecordBatch]) -> _Read:
    return _Read(batches[0] if len(batches) == 1 else pa.concat_batches(batches), [])


def _without_columns(rows: int) -> Iterator[pa.RecordBatch]:
    for start in range(0, rows, ROWS_PER_CHUNK):
        yield pa.record_batch({"": pa.nulls(min(ROWS_PER_CHUNK, rows - start))}).select([])


def _rows_named(first: int, count: int) -> str:
    return f"row {first:,}" if count == 1 else f"rows {first:,} to {first + count - 1:,}"
