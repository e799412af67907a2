"""Rows as the bytes of a parquet file, and the buffer in which they wait to become one."""

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.outputs import checksums

_PART_BYTES = 8_000_000
_MOST_WAITING_TABLES = 1000
_REPETITIVE = ["status", "found_by", "proved_by", "message", "job_ids.list.element"]
_FILTERED_ON = ["input_row", "instance_id", "status", "gap"]


def encoded(rows: pa.Table) -> bytes:
    """Return a parquet file. Dictionaries and statistics of the long lists would only cost time."""
    file = pa.BufferOutputStream()
    leaves = (leaf for field in rows.schema for leaf in _leaves(field.name, field.type))
    kept = (leaf for field in rows.schema if field.metadata for leaf in _leaves(field.name, field.type))
    # An order repeats no number, so packing it takes as long as writing it and saves little.
    compression = {leaf: "none" if leaf == "order.list.element" else "snappy" for leaf in leaves}
    with pq.ParquetWriter(
        file,
        rows.schema,
        compression=compression,
        use_dictionary=[*_REPETITIVE, *kept],
        write_statistics=_FILTERED_ON,
        write_batch_size=1 << 14,
        write_page_checksum=True,
    ) as writer:
        writer.write_table(rows)
        writer.add_key_value_metadata({checksums.KEY: checksums.BLANK})
    return checksums.with_checksum(memoryview(file.getvalue()))


def _leaves(path: str, kind: pa.DataType) -> list[str]:
    """Return the names under which parquet stores a column."""
    if pa.types.is_list(kind):
        return _leaves(f"{path}.list.element", kind.value_type)
    if pa.types.is_struct(kind):
        return [leaf for inner in kind for leaf in _leaves(f"{path}.{inner.name}", inner.type)]
    return [path]


class RowBuffer:
    """Rows that are not stored yet."""

    def __init__(self) -> None:
        self._tables: list[pa.Table] = []
        self._bytes = 0

    def __bool__(self) -> bool:
        return bool(self._tables)

    @property
    def is_full(self) -> bool:
        """Whether the rows are enough for a part."""
        return self._bytes >= _PART_BYTES or len(self._tables) >= _MOST_WAITING_TABLES

    def add(self, rows: pa.Table) -> None:
        """Take more rows."""
        if len(rows):
            self._tables.append(rows)
            self._bytes += rows.nbytes

    def take(self) -> pa.Table:
        """Return all the rows and forget them."""
        rows, self._tables, self._bytes = pa.concat_tables(self._tables), [], 0
        return rows
