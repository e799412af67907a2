"""Where an Arrow file's compressed buffers lie. pyarrow does not tell without unpacking them.

The metadata are FlatBuffers, whose fields are numbered by Arrow's `Message.fbs` and `File.fbs`.
"""

import io
import struct
from collections.abc import Iterator
from typing import IO, NamedTuple, Self

FILE_MARK, STREAM_MARK = b"ARROW1", b"\xff\xff\xff\xff"
_FOOTER_DICTIONARIES, _FOOTER_BATCHES = 2, 3
_MESSAGE_KIND, _MESSAGE_HEADER, _MESSAGE_BODY_LENGTH = 1, 2, 3
_DICTIONARY_DATA = 1
_BATCH_BUFFERS, _BATCH_COMPRESSION = 2, 3
_KIND_DICTIONARY, _KIND_BATCH = 2, 3
# How Arrow 0.17 marked a compressed batch.
_OLD_COMPRESSION = b"ARROW:experimental_compression"


class _FlatTable(NamedTuple):
    data: bytes
    start: int

    @classmethod
    def root(cls, data: bytes) -> Self:
        return cls(data, _unpacked("<I", data, 0))

    def place(self, field: int) -> int | None:
        """Return where a field is stored, or None if it has its default."""
        index = self.start - _unpacked("<i", self.data, self.start)
        entry = 4 + 2 * field
        offset = _unpacked("<H", self.data, index + entry) if entry < _unpacked("<H", self.data, index) else 0
        return self.start + offset if offset else None

    def number(self, field: int, form: str) -> int:
        place = self.place(field)
        return 0 if place is None else _unpacked(form, self.data, place)

    def table(self, field: int) -> "_FlatTable":
        place = self.place(field) or 0
        return _FlatTable(self.data, place + _unpacked("<I", self.data, place))

    def structs(self, field: int, form: str) -> list[tuple[int, ...]]:
        if self.place(field) is None:
            return []
        start = self.table(field).start
        size = _unpacked("<I", self.data, start) * struct.calcsize(form)
        return list(struct.iter_unpack(form, self.data[start + 4 : start + 4 + size]))


def compressed_buffer_starts(stream: IO[bytes]) -> Iterator[int]:
    """Yield the offset of each compressed buffer. Its first eight bytes give its length when unpacked."""
    for message, body in _messages(stream):
        kind = message.number(_MESSAGE_KIND, "<B")
        if kind in (_KIND_DICTIONARY, _KIND_BATCH):
            header = message.table(_MESSAGE_HEADER)
            batch = header.table(_DICTIONARY_DATA) if kind == _KIND_DICTIONARY else header
            if batch.place(_BATCH_COMPRESSION) is not None or _OLD_COMPRESSION in message.data:
                yield from (
                    body + offset for offset, length in batch.structs(_BATCH_BUFFERS, "<qq") if length
                )


def _messages(stream: IO[bytes]) -> Iterator[tuple[_FlatTable, int]]:
    """Yield each message with the offset of its body."""
    stream.seek(0)
    if stream.read(len(FILE_MARK)) == FILE_MARK:
        yield from filter(None, (_message_at(stream, offset) for offset in _offsets_in_footer(stream)))
        return
    offset = 0
    while found := _message_at(stream, offset):
        yield found
        message, body = found
        offset = body + message.number(_MESSAGE_BODY_LENGTH, "<Q")


def _offsets_in_footer(stream: IO[bytes]) -> list[int]:
    stream.seek(0, io.SEEK_END)
    end = stream.tell() - len(FILE_MARK) - 4
    stream.seek(end)
    length = int.from_bytes(stream.read(4), "little")
    stream.seek(end - length)
    footer = _FlatTable.root(stream.read(length))
    blocks = footer.structs(_FOOTER_DICTIONARIES, "<qi4xq") + footer.structs(_FOOTER_BATCHES, "<qi4xq")
    return [offset for offset, _, _ in blocks]


def _message_at(stream: IO[bytes], offset: int) -> tuple[_FlatTable, int] | None:
    stream.seek(offset)
    if (prefix := stream.read(4)) == STREAM_MARK:
        prefix = stream.read(4)
    if not (length := int.from_bytes(prefix, "little")):
        return None
    return _FlatTable.root(stream.read(length)), stream.tell()


def _unpacked(form: str, data: bytes, place: int) -> int:
    return struct.unpack_from(form, data, place)[0]
