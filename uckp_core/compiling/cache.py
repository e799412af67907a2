"""Compiled kernels on disk, in a form that any number of processes and machines can share.

numba's own cache keeps an index for each function, on which machines race, and raises on a damaged file.
Here an entry is one file, named after all that it depends on. Whatever goes wrong only costs compiling.
"""

import gc
import hashlib
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from filelock import FileLock, Timeout
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

_FOLDER = "uckp-pipeline"
_LONGEST_WAIT = 60.0
"""A process that holds a lock for longer is taken to be frozen, or cut off from a network mount."""
_CHECKSUM_BYTES = 32

_listeners: list[Callable[[], None]] = []


@contextmanager
def on_compiling(listener: Callable[[], None]) -> Iterator[None]:
    """Call `listener` whenever this process starts to compile a kernel, or to wait for another that does."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


class CachedKernel(CPUDispatcher):
    """A kernel that one process compiles, while the others that need it wait and then load it."""

    def keep_in_cache(self, source_digest: str) -> None:
        """Use the entries that were compiled from the source with this hash."""
        function = self.py_func
        identity = source_digest, function.__module__, function.__code__.co_firstlineno
        self._cache = _Entries(function.__name__, identity, self.targetctx)

    def compile(self, sig: Any) -> Any:
        # Waiting under numba's own lock keeps the wait out of the users' time limits.
        with global_compiler_lock:
            entries = self._cache
            if not isinstance(entries, _Entries) or sig in self.overloads or entries.read(sig):
                return super().compile(sig)
            for listener in list(_listeners):
                listener()
            with _turn(entries.file_name(sig)), _fewer_collections():
                return super().compile(sig)


class _Entries(NullCache):
    """One function's compiled forms, for each signature and kind of CPU."""

    def __init__(self, name: str, identity: object, context: Any) -> None:
        self._name = name
        self._identity = identity
        self._context = context

    def file_name(self, signature: Any) -> str:
        machine = self._context.codegen().magic_tuple(), sys.implementation.cache_tag, numba.__version__
        key = repr((self._identity, str(signature), machine))
        return f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.nbc"

    def read(self, signature: Any) -> bytes | None:
        """Return an entry that is whole."""
        for folder in filter(None, (_named_folders()[0], cache_root())):
            with suppress(OSError):
                stored = (folder / self.file_name(signature)).read_bytes()
                checksum = stored[:_CHECKSUM_BYTES]
                entry = stored[_CHECKSUM_BYTES:]
                if hashlib.sha256(entry).digest() == checksum:
                    return entry
        return None

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        if entry := self.read(sig):
            signature, compiled = pickle.loads(entry)
            if signature == sig:  # Two types can print alike.
                return CompileResult._rebuild(target_context, *compiled)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        # Dynamic globals are addresses in this process.
        if (root := cache_root()) is None or cres.library.has_dynamic_globals:
            return
        entry = serialize.dumps((sig, cres._reduce()))
        temporary = root / f"{uuid.uuid4().hex}.tmp"
        with suppress(OSError):
            try:
                temporary.write_bytes(hashlib.sha256(entry).digest() + entry)
                temporary.replace(root / self.file_name(sig))
            finally:
                temporary.unlink(missing_ok=True)


@contextmanager
def _turn(file_name: str) -> Iterator[None]:
    """Hold an entry's lock, or wait for its holder. If that one leaves no entry, nobody waits twice."""
    if (root := cache_root()) is None:
        yield
        return
    # The operating system lifts this lock when its holder dies. A mere file in its place would stay.
    lock = FileLock(root / f"{file_name}.lock", fallback_to_soft=False)
    with suppress(OSError):
        try:
            lock.acquire(blocking=False)
        except Timeout:
            lock.acquire(_LONGEST_WAIT)
            lock.release()
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _fewer_collections() -> Iterator[None]:
    """The compiler makes millions of objects, and looking for cycles among them takes a tenth of its time."""
    before = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        yield
    finally:
        gc.set_threshold(*before)


@cache
def cache_root() -> Path | None:
    """Return the first writable home for compiled kernels, or None if there is none."""
    for folder in _named_folders():
        if _is_writable(folder, mode=0o777):
            return folder
    # Kernels are code, so a folder in the shared temporary space must be ours alone.
    user = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(tempfile.gettempdir(), f"{_FOLDER}-{user}")
    return folder if _is_writable(folder, mode=0o700) and folder.lstat().st_uid == user else None


@cache
def _named_folders() -> list[Path]:
    """Return the homes in order of choice. The first is read even if it cannot be written, as in an image."""
    homes = os.environ.get("NUMBA_CACHE_DIR"), platformdirs.user_cache_dir()
    return [Path(home, _FOLDER) for home in homes if home]


def _is_writable(folder: Path, mode: int) -> bool:
    try:
        folder.mkdir(mode, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
