"""An output's rows, sorted by instance in a temporary file."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.inputs.layouts.spill import Spill

_CERTIFICATE_BYTES_AT_ONCE = 4_000_000


class SortedRows:
    """The stored rows of `count` instances. With certificates, it holds eight bytes for each in memory."""

    def __init__(self, count: int, is_certified: bool) -> None:
        self._spill = Spill()
        self._certificate_bytes = np.zeros(count, np.int64) if is_certified else None

    def add(self, rows: pa.Table) -> None:
        """Take rows, each with the `input_row` of one of the instances."""
        if self._certificate_bytes is not None:
            sizes = pc.binary_length(rows["certificate"]).fill_null(0)
            np.add.at(self._certificate_bytes, rows["input_row"].to_numpy(), sizes.to_numpy())
        for batch in rows.append_column("key", rows["input_row"]).combine_chunks().to_batches():
            self._spill.add(batch)

    def fitting(self, first: int, most: int) -> int:
        """Return for how many of some instances the certificates can be held at once, and at least 1."""
        if self._certificate_bytes is None:
            return most
        ends = self._certificate_bytes[first : first + most].cumsum()
        return max(int(ends.searchsorted(_CERTIFICATE_BYTES_AT_ONCE, "right")), 1)

    def of(self, first: int, count: int) -> pa.RecordBatch | None:
        """Return the rows of some consecutive instances, or None if they have none."""
        found = self._spill.between(first, first + count)
        return None if found is None else found.drop_columns("key")
