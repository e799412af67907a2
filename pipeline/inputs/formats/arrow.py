"""Arrow's own files, Feather among them, and tables that a program hands over."""

import json
from collections.abc import Collection, Iterator
from typing import IO, Any

import numpy as np
import pyarrow as pa

from pipeline.errors import UsageError, one_line
from pipeline.inputs.finding.files import File, HeldFile
from pipeline.inputs.formats.arrow_buffers import STREAM_MARK, compressed_buffer_starts
from pipeline.inputs.formats.compression import LZ4, ZSTD
from pipeline.inputs.formats.frames import Frame
from pipeline.inputs.formats.json_rows import as_text
from pipeline.inputs.formats.tables import ROWS_PER_CHUNK, Chunk, Columns, Table

_MOST_BYTES_UNPACKED = 1 << 29
_BYTES_PER_CHUNK = 1 << 23


class ArrowTable(Table):
    """An Arrow file or stream. Its rows are numbered from 0."""

    format_name = "Arrow"

    def __init__(self, file: File) -> None:
        super().__init__(file)
        self._check_unpacked_size()
        with file.open() as stream:
            self._is_stream = stream.read(4) == STREAM_MARK
            stream.seek(0)
            stored = (pa.ipc.open_stream if self._is_stream else pa.ipc.open_file)(stream).schema
            self._stored = stored.names
        indexed = b'"range"' in (stored.metadata or {}).get(b"pandas", b"")
        self._frame = Frame(stored, sum(map(len, self._batches(stored.names[:1]))) if indexed else 0)
        self.schema, self.row_labels = self._frame.schema, self._frame.row_labels

    def chunks(self, columns: Columns) -> Iterator[Chunk]:
        """Yield all rows, a bounded number at a time."""
        start = 0
        for batch in self._batches(columns.values()):
            step = max(1, min(ROWS_PER_CHUNK, _BYTES_PER_CHUNK * len(batch) // max(batch.nbytes, 1)))
            for rows in (batch.slice(offset, step) for offset in range(0, len(batch), step)):
                cells = {role: self._frame.column(rows, name, start) for role, name in columns.items()}
                yield Chunk(cells, np.arange(start, start + len(rows)))
                start += len(rows)

    def _batches(self, names: Collection[str]) -> Iterator[pa.RecordBatch]:
        wanted = [index for index, name in enumerate(self._stored) if name in names]
        options = pa.ipc.IpcReadOptions(included_fields=wanted, use_threads=False)
        with self.file.open() as stream:
            if self._is_stream:
                batches = pa.ipc.open_stream(stream, options=options)
            else:
                reader = pa.ipc.open_file(stream, options=options)
                batches = map(reader.get_batch, range(reader.num_record_batches))
            for batch in batches:
                batch.validate(full=True)  # Arrow itself trusts the offsets, and would crash on damaged ones.
                yield batch

    def _check_unpacked_size(self) -> None:
        """Refuse a column that is too large to unpack."""
        with self.file.open() as stream:
            # The search is quick however many batches there are, but plain numbers can look like a hit.
            if not _may_state_a_large_size(stream):
                return
            for start in compressed_buffer_starts(stream):
                stream.seek(start)
                if int.from_bytes(stream.read(8), "little", signed=True) > _MOST_BYTES_UNPACKED:
                    raise UsageError(
                        f"{self.file.name} has a batch with a column past the limit of "
                        f"{_MOST_BYTES_UNPACKED:,} bytes unpacked; write smaller batches, or parquet"
                    )


def _may_state_a_large_size(stream: IO[bytes]) -> bool:
    """Search for the start of a compressed buffer: its length in eight bytes, and then a codec's mark."""
    marks, before = np.frombuffer(LZ4 + ZSTD, "<u4"), bytes(8)
    while len(block := before + stream.read(1 << 22)) >= 16:
        words = np.frombuffer(block, "<u8", len(block) // 8)
        lengths = words[:-1][np.isin(words[1:].astype("<u4"), marks)]
        if np.any((lengths > _MOST_BYTES_UNPACKED) & (lengths < 1 << 48)):
            return True
        before = block[8 * (len(words) - 1) :]
    return False


def held_table(table: Any) -> HeldFile:
    """Return a DataFrame, or anything else with the Arrow stream interface, as a file in memory."""
    is_pandas = hasattr(table, "iloc") and hasattr(table, "columns")
    if not (is_pandas or hasattr(table, "__arrow_c_stream__")):
        kinds = "a path, a URL, a pandas or polars DataFrame or an Arrow table"
        remedy = (
            "collect or compute it first"
            if hasattr(table, "collect") or hasattr(table, "compute")
            else f"give {kinds}"
        )
        raise UsageError(f"the input is of the type {type(table).__name__}; {remedy}")
    packed = pa.BufferOutputStream()
    try:
        rows = _from_pandas(table) if is_pandas else pa.table(table)
        with pa.ipc.new_stream(packed, rows.schema) as writer:
            writer.write_table(rows)
    except Exception as error:  # each library raises classes of its own
        remedy = "give a table whose columns have distinct names and one type each"
        raise UsageError(f"cannot read the table ({one_line(error)}); {remedy}") from error
    return HeldFile(packed.getvalue(), "the table")


def _from_pandas(frame: Any) -> pa.Table:
    """Convert a DataFrame, whose columns may mix types as `[480, "normal(480, 30)"]` does."""
    frame = frame.rename(columns=str)
    if named := [name for name in frame.index.names if isinstance(name, str) and name not in frame.columns]:
        frame = frame.reset_index(named)
    for name in frame.columns[~frame.columns.duplicated(keep=False)]:
        if not _suits_arrow(frame[name]):
            frame[name] = frame[name].astype(object).map(as_text, na_action="ignore")
    rows = pa.Table.from_pandas(frame)
    # Resuming compares the bytes, which must not depend on the libraries' versions.
    described = {key: rows.schema.pandas_metadata[key] for key in ("index_columns", "columns")}
    return rows.replace_schema_metadata({"pandas": json.dumps(described)})


def _suits_arrow(column: Any) -> bool:
    try:
        pa.array(column)
    except (pa.ArrowException, OverflowError, TypeError):
        return False
    return not str(column.dtype).startswith("period")  # Arrow would hold its number and not its name.
