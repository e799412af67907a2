"""Compressed files, known by their first bytes."""

import bz2
import gzip
import io
import lzma
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any

import pyarrow as pa

from pipeline.inputs.finding.files import File

ZSTD, LZ4 = b"\x28\xb5\x2f\xfd", b"\x04\x22\x4d\x18"
_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x5d\x00\x00": lzma.open,
    ZSTD: lambda stream: pa.input_stream(stream, "zstd", 1 << 16),
    b"\x50\x2a\x4d\x18": lambda stream: pa.input_stream(stream, "zstd", 1 << 16),  # as pzstd begins
    LZ4: lambda stream: pa.input_stream(stream, "lz4", 1 << 16),
}


@contextmanager
def unpacked(file: File) -> Iterator[IO[bytes]]:
    """Open a file, to be decompressed bit by bit if it is compressed."""
    with file.open() as stream:
        start = stream.read(8)
        unpack = next((each for mark, each in _UNPACKERS.items() if start.startswith(mark)), None)
        if isinstance(stream, io.BytesIO):
            stream.seek(0)
            yield unpack(stream) if unpack else stream
            return
    # It is opened twice, since a web server may be unable to go back to the start.
    with file.open() as stream:
        yield unpack(stream) if unpack else stream
