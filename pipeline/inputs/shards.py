"""An input as shards. Wide parquet is split by its footers alone; anything else is one shard to stage."""

import hashlib
import io
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import IO, NamedTuple, Self, cast

import numpy as np
import pyarrow as pa

from pipeline.files.stores import is_shared
from pipeline.inputs.finding.files import InputFile
from pipeline.inputs.finding.ranges import RangeStream
from pipeline.inputs.layouts.batching import recut
from pipeline.inputs.row_groups import RowGroupReader, Stretch, WideParquet, instances_in
from pipeline.inputs.source import Source
from workflows.records.shards import Findings, Shard

_BATCH_LIMITS = 8192, 1 << 19
_TAIL_BYTES = 1 << 16
"""Arrow reads this much of a file's end to find the footer."""
_MOST_HELD_BYTES, _HASHED_BYTES = 32_000_000, 1 << 23
_MOST_VALUES, _MOST_RELAYED_VALUES = 1 << 25, 1 << 22
"""A larger row group is too much for one worker, or for one message."""
_JOINED_ROWS, _JOINED_VALUES, _LEAST_SHARDS = 2048, 1 << 20, 16
_JOINED_FILES = 64

Wanted = Callable[[int, int], np.ndarray]
"""Flags the instances from one `input_row` up to another that have no row yet."""


class RowGroup(NamedTuple):
    """Where a row group lies. `number` counts through all files, and `index` through its own."""

    number: int
    index: int  # type: ignore[assignment]
    first_row: int
    rows: int
    values: int
    start: int
    stop: int


def splittable(source: Source) -> list[WideParquet] | None:
    """Return an input's files if workers can read them by row groups."""
    is_stored = all(isinstance(file, InputFile) and is_shared(file.filesystem) for file in source.files)
    return source.wide_parquet() if is_stored else None


def row_groups(files: list[WideParquet]) -> Iterator[tuple[WideParquet, RowGroup]]:
    """Yield the row groups that hold rows."""
    number = first_row = 0
    for file in files:
        footer = file.footer
        for index in range(footer.metadata.num_row_groups):
            if rows := footer.rows(index):
                values = sum(footer.column(index, leaf).num_values for leaf in file.leaves)
                yield file, RowGroup(number, index, first_row, rows, values, *footer.byte_range(index))
                number += 1
                first_row += rows


def hashing(group: RowGroup, stream: IO[bytes], hashes: dict[int, int]) -> Iterator[None]:
    """Enter a row group's hash, and yield between the reads."""
    hashed = hashlib.sha256(b"row group %d " % group.number)
    stream.seek(group.start)
    for start in range(group.start, group.stop, _HASHED_BYTES):
        hashed.update(stream.read(min(_HASHED_BYTES, group.stop - start)))
        yield
    hashes[group.number] = int.from_bytes(hashed.digest())


def plan(source: Source, wanted: Wanted) -> Iterator[Shard]:
    """Yield shards that hold the wanted instances, and no others."""
    if (files := splittable(source)) is None:
        yield _Stream(source, wanted)
        return
    most_rows = min(_JOINED_ROWS, source.count / _LEAST_SHARDS)
    for shards in _small_files_joined(_wanted_row_groups(files, most_rows, wanted), most_rows):
        yield shards[0] if len(shards) == 1 else _SmallFiles(shards)


def _wanted_row_groups(files: list[WideParquet], most_rows: float, wanted: Wanted) -> Iterator["_RowGroups"]:
    for file, groups in _joined(files, most_rows):
        flags = wanted(groups[0].first_row, groups[-1].first_row + groups[-1].rows)
        if count := int(flags.sum()):
            stored = cast(InputFile, file.file)
            mask = None if count == len(flags) else np.packbits(flags)
            travels = groups[0].values <= _MOST_VALUES
            tail_bytes = max(file.footer.metadata.serialized_size + 8, _TAIL_BYTES)
            tail_start = max(stored.version["size"] - tail_bytes, 0)
            yield _RowGroups(stored, file.reader, groups, tail_start, mask, count, travels)


def _joined(files: list[WideParquet], most_rows: float) -> Iterator[tuple[WideParquet, list[RowGroup]]]:
    """Put small row groups of one file together."""
    held: list[RowGroup] = []
    rows, values, holder = 0, 0, files[0]
    for file, group in row_groups(files):
        rows, values = rows + group.rows, values + group.values
        if held and (file is not holder or rows > most_rows or values > _JOINED_VALUES):
            yield holder, held
            held, rows, values = [], group.rows, group.values
        held.append(group)
        holder = file
    if held:
        yield holder, held


def _small_files_joined(shards: Iterator["_RowGroups"], most_rows: float) -> Iterator[list["_RowGroups"]]:
    """Put together consecutive shards that are each of a small file."""
    held: list[_RowGroups] = []
    values = 0
    for shard in shards:
        values += shard.values
        if held and (
            not shard.is_small
            or shard.rows.start != held[-1].rows.stop
            or shard.rows.stop - held[0].rows.start > most_rows
            or values > _JOINED_VALUES
            or len(held) == _JOINED_FILES
        ):
            yield held
            held = []
            values = shard.values
        if shard.is_small:
            held.append(shard)
        else:
            yield [shard]
            values = 0
    if held:
        yield held


@dataclass
class _RowGroups:
    """Consecutive row groups of a file. `mask` has a bit for each row, unless all are wanted."""

    file: InputFile
    reader: RowGroupReader
    groups: list[RowGroup]
    tail_start: int
    mask: np.ndarray | None
    count: int
    travels: bool
    pieces: tuple[tuple[int, bytes], ...] = ()
    size: int = 0

    @property
    def rows(self) -> range:
        """Its `input_row`s, wanted or not."""
        return range(self.groups[0].first_row, self.groups[-1].first_row + self.groups[-1].rows)

    @property
    def values(self) -> int:
        """How many its columns hold."""
        return sum(group.values for group in self.groups)

    @property
    def is_small(self) -> bool:
        """Whether all of the file comes with its footer, and a worker can read it."""
        return self.tail_start == 0 and self.travels and self.values <= _JOINED_VALUES

    def batches(self, findings: Findings) -> Iterator[pa.RecordBatch]:
        fetch = partial(self._read, self.pieces or self._fetched())
        stream = cast(IO[bytes], RangeStream(fetch, self.file.version["size"], reads_ahead=False))
        nothing = pa.RecordBatch.from_pylist([], self.reader.schema)
        for group in self.groups:
            yield from (nothing for _ in hashing(group, stream, findings.hashes))
        yield from _wanted_instances([self], [stream], findings.notes)

    def whole_file(self, hashes: dict[int, int]) -> bytes:
        """Return the bytes of a file that `is_small`, and enter the hashes."""
        _, content = (self.pieces or self._fetched())[-1]
        for group in self.groups:
            deque(hashing(group, io.BytesIO(content), hashes), maxlen=0)
        return content

    def relayed(self) -> Self:
        if self.pieces or not self.travels:
            return self
        start, stop = self._span()
        if self.values > _MOST_RELAYED_VALUES or stop - start > _MOST_HELD_BYTES:
            return replace(self, travels=False)
        pieces = self._fetched()
        return replace(self, pieces=pieces, size=sum(len(data) for _, data in pieces))

    def _span(self) -> tuple[int, int]:
        return min(group.start for group in self.groups), max(group.stop for group in self.groups)

    def _fetched(self) -> tuple[tuple[int, bytes], ...]:
        """Return the footer and, if they are small enough to hold, the row groups, each with its offset."""
        (start, stop), tail_start = self._span(), self.tail_start
        tail = _tail(self.file, tail_start)
        if start >= tail_start or stop - start > _MOST_HELD_BYTES:
            return ((tail_start, tail),)
        body = self.file.read(start, min(stop, tail_start)) + tail[: max(stop - tail_start, 0)]
        return (start, body), (tail_start, tail)

    def _read(self, pieces: tuple[tuple[int, bytes], ...], start: int, stop: int) -> bytes:
        for offset, data in pieces:
            if offset <= start and stop <= offset + len(data):
                return data[start - offset : stop - offset]
        return self.file.read(start, stop)


class _SmallFiles:
    """Consecutive shards that are read as one, so that their rows are converted and screened together."""

    def __init__(self, shards: list[_RowGroups]) -> None:
        self._shards = shards
        self.count = sum(shard.count for shard in shards)
        self.size = sum(shard.size for shard in shards)
        self.travels = all(shard.travels for shard in shards)

    def batches(self, findings: Findings) -> Iterator[pa.RecordBatch]:
        contents = [shard.whole_file(findings.hashes) for shard in self._shards]
        yield from _wanted_instances(self._shards, contents, findings.notes)

    def relayed(self) -> "_SmallFiles":
        return _SmallFiles([shard.relayed() for shard in self._shards])


def _wanted_instances(
    shards: list[_RowGroups], contents: Sequence[bytes | IO[bytes]], notes: list[str]
) -> Iterator[pa.RecordBatch]:
    """Read consecutive shards from the contents of their files."""
    stretches = []
    masks = []
    for shard, content in zip(shards, contents, strict=True):
        groups = range(shard.groups[0].index, shard.groups[-1].index + 1)
        stretches.append(Stretch(shard.reader, content, groups))
        rows = len(shard.rows)
        masks.append(np.ones(rows, np.uint8) if shard.mask is None else np.unpackbits(shard.mask, count=rows))
    flags = np.concatenate(masks).view(bool)
    start = 0
    for batch in recut(instances_in(stretches, shards[0].rows.start, notes), *_BATCH_LIMITS):
        is_wanted = flags[start : start + len(batch)]
        yield batch if is_wanted.all() else batch.filter(is_wanted)
        start += len(batch)


@lru_cache(maxsize=4)
def _tail(file: InputFile, start: int) -> bytes:
    return file.read(start, file.version["size"])


class _Stream:
    """An input that can only be read from its start."""

    size, travels = 0, False

    def __init__(self, source: Source, wanted: Wanted) -> None:
        self._source, self._wanted, self.count = source, wanted, source.count

    def batches(self, findings: Findings) -> Iterator[pa.RecordBatch]:
        seen = 0
        for batch in self._source.batches(*_BATCH_LIMITS):
            flags = self._wanted(seen, seen := seen + len(batch))
            yield batch if flags.all() else batch.filter(flags)

    def relayed(self) -> Self:
        return self
