"""A directory on any file system. A store's passing errors are waited out."""

import errno
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, TypeVar

import fsspec
from fsspec.implementations.local import LocalFileSystem

from pipeline.errors import RunError, UsageError, one_line
from pipeline.files.passwords import without_password
from pipeline.files.stores import copies_later, is_object_store, is_shared, retried
from workflows.background import Value, in_background
from workflows.errors import EarlyEndError

_CALLS_AT_ONCE = 16

Item = TypeVar("Item")


class Folder:
    """A local directory or an fsspec URL. It need not exist yet."""

    def __init__(self, location: str | os.PathLike[str]) -> None:
        self.location = without_password(os.fspath(location))
        try:
            self._files, root = fsspec.core.url_to_fs(os.fspath(location))
        except (ValueError, ImportError, OSError) as error:
            raise UsageError(f"cannot open {self.location}: {one_line(error)}") from None
        self._root = root.rstrip("/")
        self.local_path = Path(root) if isinstance(self._files, LocalFileSystem) else None
        self._is_object_store, self.is_shared = is_object_store(self._files), is_shared(self._files)

    @contextmanager
    def reporting(self, action: str, kind: type[UsageError | RunError] = RunError) -> Iterator[None]:
        """Turn a store's error into one line. A full disk is never the user's mistake."""
        try:
            yield
        except (UsageError, RunError, EarlyEndError):
            raise
        except Exception as error:  # Each store has its own errors.
            is_full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            remedy = "make room there" if is_full else "check the path and your access to it"
            message = f"cannot {action} {self.location} ({one_line(error)}); {remedy}"
            raise (RunError if is_full else kind)(message) from error

    def is_same_as(self, other: "Folder") -> bool:
        """Return whether two locations are one directory, however they are spelled."""
        if self.local_path is None or other.local_path is None:
            return type(self._files) is type(other._files) and self._root == other._root
        with suppress(OSError):
            return self.local_path.samefile(other.local_path)
        return os.path.realpath(self.local_path) == os.path.realpath(other.local_path)

    def create(self, inner: str = "") -> None:
        """Make the directory, or one inside. An object store has none, and its bucket is not ours to make."""
        if not self._is_object_store:
            self._files.makedirs(self._path(inner), exist_ok=True)

    def names(self, inner: str = "") -> list[str]:
        """Return the names of the entries as they are now, sorted."""
        root = self._path(inner).rstrip("/")
        self._files.invalidate_cache()
        try:
            paths = retried(lambda: self._files.ls(root or "/", detail=False))
        except FileNotFoundError:
            return []
        # Later reads must not trust this listing: another run may have changed the files by then.
        self._files.invalidate_cache()
        return sorted(path.rstrip("/").rpartition("/")[2] for path in paths if path.rstrip("/") != root)

    def open(self, name: str) -> IO[bytes]:
        """Open a file for reading."""
        return self._files.open(self._path(name), "rb", cache_type="none")

    def read(self, name: str, start: int | None = None, stop: int | None = None) -> bytes:
        """Return a file's content, or a range of it."""
        return retried(lambda: self._files.cat_file(self._path(name), start=start, end=stop))

    def write(self, name: str, data: bytes, durably: bool = True) -> None:
        """Create or replace a file. Except on an object store, others may see it half written."""
        if self.local_path is None:
            retried(lambda: self._files.pipe_file(self._path(name), data))
            return
        with (self.local_path / name).open("wb") as file:
            file.write(data)
            file.flush()
            if durably:  # Without this, a power cut could leave a part's name on an empty file.
                os.fsync(file.fileno())

    def move(self, name: str, new_name: str) -> None:
        """Make a file appear whole under another name. Raises FileNotFoundError if it is gone."""
        if self.local_path is not None:
            (self.local_path / name).replace(self.local_path / new_name)
        elif self._is_object_store:
            retried(lambda: self._files.cp_file(self._path(name), self._path(new_name)))
            if copies_later(self._files):
                self._wait_for_copy(name, new_name)
            self.remove(name)
        else:
            self._files.mv(self._path(name), self._path(new_name))

    def remove(self, name: str) -> None:
        """Delete a file if it is there."""
        with suppress(FileNotFoundError):
            retried(lambda: self._files.rm_file(self._path(name)))

    def remove_folder(self, name: str) -> None:
        """Delete a directory of files."""
        self.for_each(self.remove, [f"{name}/{file}" for file in self.names(name)])
        if not self._is_object_store:
            with suppress(OSError):  # A worker may just have written to it. The next run removes that.
                self._files.rmdir(self._path(name))

    def for_each(self, call: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
        """Make a call for each item. On an object store, where most of a call is waiting, many at once."""
        if not self._is_object_store:
            return list(map(call, items))
        groups = (items[start : start + _CALLS_AT_ONCE] for start in range(0, len(items), _CALLS_AT_ONCE))
        started = ([in_background(partial(call, item)) for item in group] for group in groups)
        return [outcome.result() for outcomes in started for outcome in outcomes]

    def _wait_for_copy(self, name: str, new_name: str) -> None:
        """Wait until a copy has its size. Deleting its source before that would leave it empty."""

        def size(name: str) -> int:
            self._files.invalidate_cache()
            return self._files.size(self._path(name))

        def check() -> None:
            if size(new_name) != size(name):
                raise TimeoutError(f"the copy to {new_name} is still pending")

        retried(check)

    def _path(self, name: str) -> str:
        return f"{self._root}/{name}"
