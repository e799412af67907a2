"""The bytes of an input's files. Nothing else opens them."""

import hashlib
import io
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import IO, Any, cast

import pyarrow as pa
from fsspec import AbstractFileSystem
from fsspec.implementations.local import LocalFileSystem

from pipeline.errors import InputChangedError, RunError, UsageError, one_line
from pipeline.files.stores import is_shared, protocols_of, retried
from pipeline.inputs.finding.ranges import RangeStream

_VERSION_MARKS = ("size", "ETag", "etag", "generation", "last_modified", "mtime", "created", "ino")
_SMALL_BYTES = 1 << 16
"""A local file of this size is read whole, which takes less than to set up a checked stream."""


@dataclass(frozen=True)
class InputFile:
    """One file of an input. `partition` holds the columns that its `name=value` folders stand for.

    A path is not a version. Every read, in any process, checks that the file is the one first opened.
    A read that fails raises a `UsageError` at once, so that no decoder takes it for damaged bytes.
    """

    filesystem: AbstractFileSystem
    path: str
    name: str
    partition: dict[str, str | None] = field(default_factory=dict)
    _pinned: dict[str, Any] = field(default_factory=dict)

    def __hash__(self) -> int:
        return hash(self.path)

    @property
    def version(self) -> dict[str, Any]:
        """What the store said of the file at its first use."""
        if not self._pinned:
            self._pinned.update(self._current_version())
        return self._pinned

    @property
    def is_local(self) -> bool:
        """Whether the operating system can open its path."""
        return type(self.filesystem) is LocalFileSystem

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Open the file as it is stored, compressed or not."""
        with reading(self.name), ExitStack() as stack:
            size = self.version.get("size")
            if self.is_local and size is not None and size <= _SMALL_BYTES:
                yield io.BytesIO(self._checked(partial(_last_fetched, self, id(self)), 0, size))
                return
            fetch = self.read
            if "file" in protocols_of(self.filesystem):
                yield stack.enter_context(io.BufferedReader(_LocalFile(self.path, self.name, self._check)))
                return
            if not is_shared(self.filesystem):  # An archive or a web server may not start in the middle.
                stream = stack.enter_context(self.filesystem.open(self.path, "rb"))
                fetch = partial(self._checked, partial(_read_range, stream))
            yield cast(IO[bytes], RangeStream(fetch, size))

    def read(self, start: int, stop: int) -> bytes:
        """Return a range of the bytes."""
        return self._checked(self._fetch, start, stop)

    def _fetch(self, start: int, stop: int) -> bytes:
        if not self.is_local:
            return self.filesystem.cat_file(self.path, start=start, end=stop)
        with open(self.path, "rb") as stream:  # noqa: PTH123
            stream.seek(start)
            return stream.read(stop - start)

    def _checked(self, fetch: Callable[[int, int], bytes], start: int, stop: int) -> bytes:
        with reading(self.name):
            try:
                data = retried(lambda: fetch(start, stop))
            except OSError:
                self._check()
                raise
            self._check()
        return data

    def _check(self) -> None:
        if self.version != self._current_version():
            raise InputChangedError(
                f"{self.name} changed during the run; the same command resumes on the old content, "
                "and with --overwrite solves the new"
            )

    def _current_version(self) -> dict[str, Any]:
        if self.is_local:
            return retried(lambda: _local_version(self.path))
        self.filesystem.invalidate_cache(self.path)
        details = retried(lambda: self.filesystem.info(self.path))
        return {mark: details[mark] for mark in _VERSION_MARKS if mark in details}


@lru_cache(maxsize=1)
def _last_fetched(file: InputFile, _identity: int, start: int, stop: int) -> bytes:
    """Return a small file's bytes, which opening a table asks for several times in a row.

    They serve this very object alone: on a disk with a coarse clock, another run's file may look equal.
    """
    return file._fetch(start, stop)


def _local_version(path: str) -> dict[str, Any]:
    """Return the marks that fsspec's slower `info` has. Manifests hold a hash of them."""
    status = os.stat(path)  # noqa: PTH116
    created = getattr(status, "st_birthtime", status.st_ctime)
    return {"size": status.st_size, "mtime": status.st_mtime, "created": created, "ino": status.st_ino}


class _LocalFile(io.FileIO):
    """A file that is checked after each read."""

    def __init__(self, path: str, shown_name: str, check: Callable[[], None]) -> None:
        super().__init__(path)
        self._shown_name = shown_name
        self._check = check

    def readinto(self, buffer: Any) -> int:
        with reading(self._shown_name):
            count = super().readinto(buffer)
            self._check()
        return count or 0

    def readall(self) -> bytes:
        with reading(self._shown_name):
            data = super().readall()
            self._check()
        return data


def _read_range(stream: IO[bytes], start: int, stop: int) -> bytes:
    if stream.tell() != start:
        stream.seek(start)
    return stream.read(stop - start)


@dataclass(frozen=True)
class HeldFile:
    """A file that is in memory, or that someone else has opened and will close."""

    content: bytes | pa.Buffer | IO[bytes]
    name: str
    partition: dict[str, str | None] = field(default_factory=dict)
    path: str = ""

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Return to the file's start."""
        with reading(self.name):
            if isinstance(self.content, bytes | pa.Buffer):
                yield pa.BufferReader(self.content)
            else:
                self.content.seek(0)
                yield self.content


File = InputFile | HeldFile


def digest(file: File) -> bytes:
    """Return a hash of a file's content."""
    hashed = hashlib.sha256(repr(file.partition).encode())
    with file.open() as stream:
        while block := stream.read(1 << 22):
            hashed.update(block)
    return hashed.digest()


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn whatever goes wrong while a file is read into a `UsageError` that names it."""
    try:
        yield
    except (UsageError, RunError):
        raise
    except MemoryError:
        raise UsageError(
            f"{name} has a row too large for memory; split or remove the largest instance"
        ) from None
    except ImportError as error:
        raise UsageError(f"cannot read {name}: {one_line(error)}") from error
    except Exception as error:  # each storage back end and decompressor raises classes of its own
        remedy = "check that it is within reach, complete and readable"
        raise UsageError(f"cannot read {name} ({one_line(error)}); {remedy}") from error
