"""What makes numba's compiler quicker while it works on a kernel. Other code gets the usual one."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from numba.core.codegen import CPUCodeLibrary
from numba.core.compiler import Compiler, CompilerBase, Flags
from numba.core.ir import Inst, Var

from uckp_core.compiling.linking import compile_as_part

_SEQUENCES = (list, tuple)
_CONTAINERS = (list, tuple, dict)


def quickly(compile_for: Callable[[Any], Any], signature: Any) -> Any:
    """Call the compiler, whose lock must be held."""
    with (
        _fewer_collections(),
        _replaced(Flags, "values", _flag_values),
        _replaced(Inst, "_rec_list_vars", _variables_in),
        _replaced(Compiler, "compile_extra", _compile_built_in),
        _replaced(CPUCodeLibrary, "_optimize_functions", _optimize_definitions),
    ):
        return _from_a_large_frame(compile_for, signature)


@contextmanager
def _fewer_collections() -> Iterator[None]:
    """The compiler makes millions of objects, and looking for cycles among them takes a tenth of its time."""
    before = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        yield
    finally:
        gc.set_threshold(*before)


@contextmanager
def _replaced(owner: type, name: str, method: object) -> Iterator[None]:
    usual = getattr(owner, name)
    setattr(owner, name, method)
    try:
        yield
    finally:
        setattr(owner, name, usual)


def _flag_values(flags: Any) -> dict[str, Any]:
    """numba compares flags for each call that it types, and would ask for them one by one."""
    return _defaults(flags.__class__) | flags._values


@cache
def _defaults(kind: Any) -> dict[str, Any]:
    return {name: option.default for name, option in kind.options.items()}


def _variables_in(instruction: Any, value: Any) -> list[Var]:
    """numba would make a call and a list for each field of an instruction."""
    if isinstance(value, dict):
        items: Any = value.values()
    else:
        items = value if isinstance(value, _SEQUENCES) else (value,)
    found = []
    for item in items:
        if isinstance(item, Var):
            found.append(item)
        elif isinstance(item, Inst):
            found += item.list_vars()
        elif isinstance(item, _CONTAINERS):
            found += _variables_in(instruction, item)
    return found


def _compile_built_in(compiler: Any, function: Any) -> Any:
    """numba would make machine code for its `min`, `np.empty` and the like, which nothing ever runs."""
    is_own = (function.__module__ or "").startswith("numba.")
    if is_own and compiler.state.library is None and compiler.state.flags.no_cpython_wrapper:
        compiler.state.flags.no_cfunc_wrapper = True
        return compile_as_part(compiler, function)
    return CompilerBase.compile_extra(compiler, function)


def _optimize_definitions(library: Any, module: Any) -> None:
    """numba would set up the passes for each mere declaration too."""
    module.data_layout = library._codegen._data_layout
    for function in module.functions:
        if not function.is_declaration:
            passes, builder = library._codegen._function_pass_manager()
            passes.run(function, builder)


def _from_a_large_frame(function: Callable[[Any], Any], argument: Any) -> Any:
    """Make a call from a frame so large that Python reserves as much again for the frames above it.

    It otherwise maps and unmaps memory whenever its stack crosses a multiple of 16 kB.
    """
    return function(argument)


_from_a_large_frame.__code__ = _from_a_large_frame.__code__.replace(co_stacksize=1 << 16)
