"""Compiled kernels on disk, in a form that any number of processes and machines can share.

numba's own cache keeps an index for each function, on which machines race, and raises on a damaged file.
Here an entry is one file, named after all that it depends on. Whatever goes wrong only costs compiling.
"""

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

import llvmlite
import llvmlite.binding as llvm
import numba
import platformdirs
from filelock import FileLock, Timeout
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from uckp_core.compiling import bundle
from uckp_core.compiling.linking import Callee, callees
from uckp_core.compiling.shortcuts import quickly

_FOLDER = "uckp-pipeline"
_LONGEST_WAIT = 60.0
"""A process that holds a lock for longer is taken to be frozen, or cut off from a network mount."""
_CHECKSUM_BYTES = 32

_listeners: list[Callable[[], None]] = []
_kernels: dict[object, "CachedKernel"] = {}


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
        _kernels[identity] = self

    def add_overload(self, cres: Any) -> None:
        super().add_overload(cres)
        if isinstance(self._cache, _Entries):
            symbol = cres.fndesc.llvm_func_name
            callees[cres.library] = Callee(self._cache.identity, cres.signature.args, symbol)

    def compile(self, sig: Any) -> Any:
        # Waiting under numba's own lock keeps the wait out of the users' time limits.
        with global_compiler_lock:
            entries = self._cache
            if not isinstance(entries, _Entries) or sig in self.overloads or entries.read(sig):
                return super().compile(sig)
            for listener in list(_listeners):
                listener()
            with _turn(entries.file_name(sig)):
                return quickly(super().compile, sig)


class _Entries(NullCache):
    """One function's compiled forms, for each signature and kind of CPU."""

    def __init__(self, name: str, identity: object, context: Any) -> None:
        self._name = name
        self.identity = identity
        self._context = context

    def file_name(self, signature: Any, cpu: tuple[str, str] | None = None) -> str:
        triple, *own_cpu = self._context.codegen().magic_tuple()
        versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__
        key = repr((self.identity, str(signature), triple, *(cpu or own_cpu), versions))
        return f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.nbc"

    def read(self, signature: Any) -> bytes | None:
        """Return an entry that is whole."""
        for path in self._paths(signature):
            with suppress(OSError):
                stored = path.read_bytes()
                checksum = stored[:_CHECKSUM_BYTES]
                entry = stored[_CHECKSUM_BYTES:]
                if hashlib.sha256(entry).digest() == checksum:
                    return entry
        return None

    def _paths(self, signature: Any) -> Iterator[Path]:
        """Yield where an entry may be. One for this very CPU comes before the wheel's."""
        name = self.file_name(signature)
        yield _named_folders()[0] / name
        if root := cache_root():
            yield root / name
        if bundle.fits():
            yield bundle.FOLDER / self.file_name(signature, bundle.CPU)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        if entry := self.read(sig):
            signature, calls, compiled = pickle.loads(entry)
            if signature == sig:  # Two types can print alike.
                for callee in calls:
                    _provide(callee)
                return CompileResult._rebuild(target_context, *compiled)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        # Dynamic globals are addresses in this process.
        if (root := cache_root()) is None or cres.library.has_dynamic_globals:
            return
        entry = serialize.dumps((sig, cres.library.calls, cres._reduce()))
        temporary = root / f"{uuid.uuid4().hex}.tmp"
        with suppress(OSError):
            try:
                temporary.write_bytes(hashlib.sha256(entry).digest() + entry)
                temporary.replace(root / self.file_name(sig))
            finally:
                temporary.unlink(missing_ok=True)


def _provide(callee: Callee) -> None:
    """Load or compile a kernel, and give it the symbol by which a stored caller knows it."""
    kernel = _kernels[callee.kernel]
    kernel.compile(callee.signature)
    compiled: Any = kernel.overloads[callee.signature]
    llvm.add_symbol(callee.symbol, compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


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
