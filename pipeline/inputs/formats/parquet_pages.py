"""Decoding one row group of a parquet file, and noticing when its pages are damaged.

Most files have no checksums. Damage then shows as an error, or as counts that differ from the footer's.
"""

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.errors import one_line
from pipeline.files.parquet import DECODING_ERRORS
from pipeline.inputs.cells.kinds import is_list, is_text
from pipeline.inputs.formats.tables import ROWS_PER_CHUNK

_VALUES_PER_READ = 1 << 16
# A row group this large may hide long lists among short ones, so its average length is not trusted.
_LARGE_GROUP = 1 << 22
_ROWS_PER_WARY_READ = 64
_MOST_VALUES_HELD_BACK = 1 << 21
_MOST_BYTES_HELD_BACK = 1 << 25


class DamagedPagesError(Exception):
    """A row group cannot be decoded to its end."""


class RowGroupPages:
    """Some columns of one row group. `values` has the footer's count for each, and `leaves` its numbers."""

    def __init__(
        self,
        parquet: pq.ParquetReader,
        group: int,
        values: Mapping[str, int],
        leaves: Mapping[str, list[int]],
    ) -> None:
        self._leaves = leaves
        self._parquet = parquet
        self._group = group
        self._values = values
        self._rows = parquet.metadata.row_group(group).num_rows

    def batches(self) -> Iterator[pa.RecordBatch]:
        """Yield the rows, or raise a `DamagedPagesError`.

        Damage can shift one column against the others, which only the counts at the end reveal. So the
        rows are held back until then, unless they are too many to hold.
        """
        decoded = self._decoded()
        is_large = sum(self._values.values()) > _MOST_VALUES_HELD_BACK
        held = []
        size = 0
        for batch in decoded:
            held.append(batch)
            size += batch.get_total_buffer_size()
            if is_large or size > _MOST_BYTES_HELD_BACK:
                break
        while held:
            yield held.pop(0)
        yield from decoded

    def only(self, name: str) -> "RowGroupPages":
        """Return one of the columns."""
        return RowGroupPages(self._parquet, self._group, {name: self._values[name]}, self._leaves)

    def damaged_columns(self) -> list[str]:
        """Return the columns that cannot be decoded on their own."""
        damaged = []
        for name in self._values:
            try:
                for _ in self.only(name)._decoded():
                    pass
            except DamagedPagesError:
                damaged.append(name)
        return damaged

    def _decoded(self) -> Iterator[pa.RecordBatch]:
        leaves = [leaf for name in self._values for leaf in self._leaves[name]]
        rows = 0
        values: Counter[str] = Counter()
        try:
            for batch in self._parquet.iter_batches(self._rows_per_read(), [self._group], leaves, False):
                rows += len(batch)
                if rows > self._rows:
                    raise DamagedPagesError(f"the pages hold more than {self._rows:,} rows")
                for name, cells in zip(batch.schema.names, batch.columns, strict=True):
                    _check_buffers(cells)
                    # The footer counts each field of a struct on its own.
                    if is_list(cells.type) and not pa.types.is_nested(_innermost(cells.type)):
                        values[name] += _stored_values(cells)
                yield batch
        except MemoryError:
            raise
        except DECODING_ERRORS as error:  # A store's errors are not among these: `File` raises its own.
            raise DamagedPagesError(one_line(error)) from error
        if rows < self._rows:
            raise DamagedPagesError(f"the pages hold {rows:,} of {self._rows:,} rows")
        for name, count in values.items():
            if count < self._values[name]:
                raise DamagedPagesError(f"the pages hold {count:,} of {self._values[name]:,} values")

    def _rows_per_read(self) -> int:
        values = max(self._values.values(), default=0)
        most = _ROWS_PER_WARY_READ if values > max(self._rows, _LARGE_GROUP) else ROWS_PER_CHUNK
        return max(1, min(most, _VALUES_PER_READ * self._rows // max(values, 1)))


def _innermost(kind: pa.DataType) -> pa.DataType:
    return _innermost(kind.field(0).type) if is_list(kind) else kind


def _stored_values(lists: pa.Array) -> int:
    """Count as a footer does, where an empty or missing list takes one place."""
    if lists.null_count == len(lists):
        return len(lists)
    if len(lists) == 1:
        places = max(len(lists[0]), 1)
    else:
        places = int(np.maximum(lists.value_lengths().fill_null(0).to_numpy(), 1).sum())
    if is_list(lists.type.value_type):
        inner = lists.flatten()
        places += _stored_values(inner) - len(inner)
    return places


def _check_buffers(cells: pa.Array) -> None:
    """Raise an error for what Arrow's reader lets through: text that is not UTF-8, and stray indices."""
    items = cells.values if is_list(cells.type) else cells
    cells.validate(
        full=is_text(items.type) or pa.types.is_dictionary(items.type) or pa.types.is_struct(items.type)
    )
