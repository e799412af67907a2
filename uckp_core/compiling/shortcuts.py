"""What makes numba's compiler quicker without changing what it makes."""

import gc
from collections.abc import Callable
from functools import cache
from typing import Any

from numba.core.compiler import Flags


def quickly(compile_for: Callable[[Any], Any], signature: Any) -> Any:
    """Call the compiler."""
    thresholds = gc.get_threshold()
    # It makes millions of objects, and looking for cycles among them takes a tenth of its time.
    gc.set_threshold(100_000)
    flag_values = Flags.values
    Flags.values = _flag_values  # type: ignore[method-assign]
    try:
        return _from_a_large_frame(compile_for, signature)
    finally:
        Flags.values = flag_values  # type: ignore[method-assign]
        gc.set_threshold(*thresholds)


def _flag_values(self: Any) -> dict[str, Any]:
    """Return what numba's method does. It compares flags for each call that it types, one by one."""
    return _defaults(type(self)) | self._values


@cache
def _defaults(flags: Any) -> dict[str, Any]:
    return {name: option.default for name, option in flags.options.items()}


def _from_a_large_frame(function: Callable[[Any], Any], argument: Any) -> Any:
    """Make a call from a frame so large that Python reserves as much again for the frames above it.

    It otherwise maps and unmaps 16 kB whenever the stack crosses a multiple of that, thousands of times a second.
    """
    return function(argument)


_from_a_large_frame.__code__ = _from_a_large_frame.__code__.replace(co_stacksize=1 << 16)
