"""Decorators for compiled code, and the hash of its source that keeps its cache from going stale."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba.core import types
from numba.core.registry import CPUDispatcher
from numba.core.typing.templates import infer_global

from uckp_core.compiling.cache import CachedKernel
from uckp_core.compiling.linking import KernelCompiler, PartCompiler

Function = TypeVar("Function", bound=Callable[..., object])

_INSTALL_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (uckp_core\.[\w.]+) import (\w+)?", re.MULTILINE)
_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_parts: list[CPUDispatcher] = []
"""numba holds them only weakly."""


def kernel(function: Function) -> Function:
    """Compile a function on its first call. It is cached on disk and releases the GIL."""
    return cast(Function, _as_kernel(function, nogil=True))


def helper(function: Function) -> Function:
    """Compile a function into the kernels that call it.

    A helper neither allocates nor returns arrays, which spares inner loops the reference counting.
    """
    return _as_part(function, allocates=False)


def routine(function: Function) -> Function:
    """Like `helper`, for a function that allocates or returns arrays."""
    return _as_part(function, allocates=True)


def shared_routine(function: Function) -> Function:
    """Like `routine`, for a large one that several kernels call. It is compiled once, and never inlined."""
    return _for_kernels(function, _as_kernel(function, no_cpython_wrapper=True))


def _as_kernel(function: Function, **options: bool) -> CPUDispatcher:
    compiled = _Kernel(function, targetoptions=_OPTIONS | options, pipeline_class=KernelCompiler)
    if source_files(function.__module__) and not function.__closure__:  # Else the hash misses something.
        compiled.keep_in_cache(source_digest(function.__module__))
    return compiled


def _as_part(function: Function, allocates: bool) -> Function:
    options = _OPTIONS | {"_nrt": allocates, "no_cpython_wrapper": True}
    return _for_kernels(function, _Dispatcher(function, targetoptions=options, pipeline_class=PartCompiler))


def _for_kernels(function: Function, compiled: CPUDispatcher) -> Function:
    """Leave a function as it is for Python. `register_jitable` would compile it for each kind of caller."""
    infer_global(function, types.Dispatcher(compiled))
    _parts.append(compiled)
    return function


class _Dispatcher(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Compile for the type of a constant argument, and not once more for its very value."""
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)


class _Kernel(CachedKernel, _Dispatcher):
    pass


@cache
def source_digest(module: str) -> str:
    """Return a hash of a module's source and of all the source of this package that it imports."""
    return hashlib.sha256("".join(map(_source, source_files(module))).encode()).hexdigest()[:16]


@cache
def source_files(module: str) -> list[Path]:
    """Return the file of a module and those of this package that it imports, directly or not."""
    found: set[Path] = set()
    pending = [module]
    while pending:
        path = _INSTALL_ROOT / (pending.pop().replace(".", "/") + ".py")
        if path not in found and path.is_file():
            found.add(path)
            for parent, name in _IMPORT.findall(_source(path)):
                pending += [parent, f"{parent}.{name}"]
    return sorted(found)


@cache
def _source(path: Path) -> str:
    return path.read_text(encoding="utf-8")
