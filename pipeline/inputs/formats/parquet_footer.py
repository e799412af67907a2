"""A parquet file's footer, checked before it is used.

pyarrow aborts the process when it is asked for a damaged entry of a column chunk, whereas its reader raises
an error. So the reader meets each entry first, on a stand-in for the file that costs no fetching.
"""

import io
from collections.abc import Sequence
from typing import IO, cast

import pyarrow.parquet as pq

from pipeline.errors import UsageError, one_line
from pipeline.files.parquet import DECODING_ERRORS, open_by_leaves

_PROBE_BUFFER_BYTES = 64


class Footer:
    """Where a file's row groups and columns lie. A leaf is a column's number in the footer.

    With `is_checked`, a `Footer` of the same bytes has given out each entry that this one is asked for.
    """

    def __init__(self, metadata: pq.FileMetaData, file_name: str, file_size: int, is_checked: bool) -> None:
        self.metadata = metadata
        self._is_checked = is_checked
        self._file_name = file_name
        self._file_size = file_size
        self._all_leaves = range(metadata.num_columns)
        self._faults_by_group: dict[int, dict[int, str]] = {}
        self._probe: tuple[_NoPages, pq.ParquetReader] | None = None

    def rows(self, group: int) -> int:
        """Return how many rows a row group has."""
        rows = self.metadata.row_group(group).num_rows
        if rows < 0:
            raise self.damaged(f"row group {group} has {rows:,} rows")
        return rows

    def rows_before(self, group: int) -> int:
        """Return the number of a row group's first row."""
        return sum(map(self.rows, range(group)))

    def total_rows(self) -> int:
        """Return how many rows the file has. The stated total must agree, unless it was left at 0."""
        in_groups = self.rows_before(self.metadata.num_row_groups)
        if self.metadata.num_rows not in (in_groups, 0):
            raise self.damaged(f"it counts {self.metadata.num_rows:,} rows, but {in_groups:,} in row groups")
        return in_groups

    def column(self, group: int, leaf: int) -> pq.ColumnChunkMetaData:
        """Return the entry of a column chunk."""
        if self._is_checked:
            return self.metadata.row_group(group).column(leaf)
        if fault := self._faults(group).get(leaf):
            raise self.damaged(fault)
        entry = self.metadata.row_group(group).column(leaf)
        declared = self.metadata.schema.column(leaf)
        if entry.physical_type != declared.physical_type:
            raise self.damaged(f"it gives {declared.path} two types")
        return entry

    def byte_range(self, group: int) -> tuple[int, int]:
        """Return where a row group starts and stops, less any columns whose entries are damaged."""
        faults = self._faults(group)
        stored = self.metadata.row_group(group)
        starts, stops = [], []
        for leaf in self._all_leaves:
            if leaf not in faults:
                entry = stored.column(leaf)
                start = min(entry.data_page_offset, entry.dictionary_page_offset or self._file_size)
                starts.append(start)
                stops.append(start + entry.total_compressed_size)
        if min(starts) < 0:
            raise self.damaged(f"row group {group} starts before the file")
        return min(starts), max(stops)

    def damaged(self, reason: str) -> UsageError:
        """Return the error for a fault in this footer."""
        return damaged_footer(self._file_name, reason)

    def _faults(self, group: int) -> dict[int, str]:
        """Return what is wrong with a row group's entries, by leaf. One that is never read does no harm."""
        if group not in self._faults_by_group:
            faults = {}
            if self._fault(group, self._all_leaves):
                faults = {leaf: fault for leaf in self._all_leaves if (fault := self._fault(group, [leaf]))}
            self._faults_by_group[group] = faults
            if len(self._faults_by_group) == self.metadata.num_row_groups:
                self._probe = None
        return self._faults_by_group[group]

    def _fault(self, group: int, leaves: Sequence[int]) -> str | None:
        """Return what keeps Arrow's reader from getting as far as the first page."""
        if self._probe is None:
            stream = _NoPages(self._file_size)
            self._probe = stream, open_by_leaves(cast(IO[bytes], stream), self.metadata, _PROBE_BUFFER_BYTES)
        stream, reader = self._probe
        stream.was_read = False
        try:
            next(reader.iter_batches(1, [group], leaves, use_threads=False), None)
        except DECODING_ERRORS as error:
            if not stream.was_read:
                return one_line(error)
        return None


class _NoPages(io.RawIOBase):
    """A file of a given size in which every read finds nothing."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._position = 0
        self.was_read = False

    def readable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (self._size if whence == io.SEEK_END else 0)
        return self._position

    def tell(self) -> int:
        return self._position

    def read(self, size: int = -1) -> bytes:
        self.was_read = True
        return b""


def damaged_footer(file_name: str, reason: str) -> UsageError:
    """Return the error for a file whose rows cannot even be located."""
    if "decrypt" in reason.lower():  # A plain footer may list encrypted columns.
        return UsageError(f"{file_name} has encrypted columns; write it again without encryption")
    return UsageError(
        f"cannot read {file_name}: its footer is damaged or missing ({reason}); "
        "restore the file, or write it again"
    )
