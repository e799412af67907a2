"""The cells of a batch as Python values, whatever its columns are."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from uckp_core.arrays import Ints


class Cells:
    """One row of a batch, by the names of its columns."""

    __slots__ = ("_columns", "_position")

    def __init__(self, columns: "_Columns", position: int) -> None:
        self._columns = columns
        self._position = position

    def __getitem__(self, name: str) -> Any:
        return self._columns[name][self._position]

    def get(self, name: str) -> Any:
        """Return the row's cell in a column that only some runs have, or None."""
        return self[name] if self._columns.batch.schema.get_field_index(name) >= 0 else None

    def items_of(self, name: str) -> pa.Array | None:
        """Return the row's list in a column, still in Arrow's buffers."""
        column = self._columns.batch[name]
        return None if column.null_count == len(column) else column[self._position].values


class _Columns(dict[str, list]):
    """A batch's columns. Each is converted when a row first asks for it, so an unused one costs nothing."""

    def __init__(self, batch: pa.RecordBatch) -> None:
        self.batch = batch

    def __missing__(self, name: str) -> list:
        self[name] = cells_of(self.batch[name])
        return self[name]


def cells_by_row(batch: pa.RecordBatch) -> Iterator[Cells]:
    """Yield the rows of a batch in order."""
    columns = _Columns(batch)
    return (Cells(columns, position) for position in range(len(batch)))


def cells_of(column: pa.Array) -> list:
    """Return a column's cells, with lists of numbers as views of the batch's buffer."""
    if column.null_count == len(column):
        return [None] * len(column)
    if column.type != pa.list_(pa.float64()):
        return column.to_pylist()
    numbers = column.values.to_numpy(zero_copy_only=False)
    spans = zip(pairwise(column.offsets.to_pylist()), column.is_valid().to_pylist(), strict=True)
    return [numbers[start:end] if stated else None for (start, end), stated in spans]


def lengths_of(lists: pa.ListArray) -> Ints:
    """Return how many items each list has. A null has none."""
    if lists.null_count == len(lists):
        return np.zeros(len(lists), np.int64)
    offsets = lists.offsets.to_numpy().astype(np.int64)
    lengths = offsets[1:] - offsets[:-1]
    return lengths * lists.is_valid().to_numpy(zero_copy_only=False) if lists.null_count else lengths
