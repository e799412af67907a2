"""How inputs and outputs both open parquet, and which of Arrow's errors mean damage."""

from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

# Arrow raises a plain OSError for bytes that it cannot parse, and a UnicodeError for a name or a message.
DECODING_ERRORS = (OSError, UnicodeError, pa.ArrowException)

_OPTIONS = {"pre_buffer": False, "page_checksum_verification": True, "arrow_extensions_enabled": True}
"""Arrow buffers ahead in threads of its own, and one that lets go of a Python object while the interpreter
shuts down aborts the process."""


def open_parquet(stream: IO[bytes] | pa.NativeFile) -> pq.ParquetFile:
    """Return a reader that checks the checksums of the pages that have them. Read it without threads."""
    return pq.ParquetFile(stream, **_OPTIONS)


def open_by_leaves(
    stream: IO[bytes] | pa.NativeFile,
    metadata: pq.FileMetaData | None = None,
    buffer_size: int = 0,
    categories: list[str] | None = None,
) -> pq.ParquetReader:
    """Like `open_parquet`, for a reader that takes columns by their numbers and opens sooner.

    `categories` are columns to read as dictionaries with indices of 32 bits, whatever their writer used.
    """
    reader = pq.ParquetReader()
    reader.open(stream, metadata=metadata, buffer_size=buffer_size, read_dictionary=categories, **_OPTIONS)
    return reader
